"""3.7.3.3: mortgage revenue bonds and miscellaneous MRS."""

from stress.flows import Floats
from stress.jit import kernel, merged
from stress.records import Records
from stress.securities.book import Bond, Holding
from stress.securities.coupons import reset_coupon
from stress.securities.deferred import allocate_interest, amortize_deferred
from stress.securities.ledger import BALANCE, INTEREST, PRINCIPAL, clear, post
from stress.whole_loans.amortization import Indexes, level_payment


@merged
def project_bond(
    bond: Bond, holding: Holding, indexes: Indexes, up: int, max_yield: float, flows: Floats
) -> float:
    """Interest only until the payment window, then a level-pay mortgage over it. Return the monthly IRR."""
    start, last = bond.window_start[up], bond.window_end[up]
    balance, rate, payment = holding.balance, bond.rate, 0.0
    clear(flows)
    flows[BALANCE, 0] = balance
    for month in range(1, last + 1):
        previous_rate = rate
        if (bond.age + month - 1) % bond.rate_reset_period == 0:
            rate = reset_coupon(bond, indexes, month)
        interest = flows[INTEREST, month] = balance * rate / 12
        if month >= start:
            if month == start or rate != previous_rate:
                payment = level_payment(balance, rate / 12, last - month + 1)
            flows[PRINCIPAL, month] = payment - interest if month < last else balance
            balance -= flows[PRINCIPAL, month]
        flows[BALANCE, month] = balance
    allocate_interest(flows, bond.rate, last)
    life = last if holding.balance > 0 else 0
    return amortize_deferred(flows, life, holding.deferred, holding.notional, max_yield)


@kernel
def post_bonds(
    bonds: Records[Bond],
    holdings: Records[Holding],
    indexes: Indexes,
    up: int,
    max_yield: float,
    flows: Floats,
    ledger: Floats,
) -> None:
    for row in range(len(bonds)):
        project_bond(bonds[row], holdings[row], indexes, up, max_yield, flows)
        post(flows, holdings[row], ledger)
