"""3.7.3.2[b]: securities whose cash flows come from a modelling service."""

from stress.flows import Floats, Integers
from stress.jit import kernel, merged
from stress.records import Records
from stress.securities.book import Holding, SuppliedFlow
from stress.securities.deferred import allocate_interest, amortize_deferred, last_cash_month
from stress.securities.ledger import ALLOCATED, BALANCE, CAPITALIZED, INTEREST, PRINCIPAL, clear, post


@kernel
def post_supplied(
    supplied: Records[SuppliedFlow],
    offsets: Integers,
    holdings: Records[Holding],
    rates: Floats,
    up: int,
    max_yield: float,
    flows: Floats,
    ledger: Floats,
) -> None:
    for row in range(len(holdings)):
        own = supplied[offsets[row] : offsets[row + 1]]
        project_supplied(own, holdings[row], rates[row], up, max_yield, flows)
        post(flows, holdings[row], ledger)


@merged
def project_supplied(
    supplied: Records[SuppliedFlow], holding: Holding, rate: float, up: int, max_yield: float, flows: Floats
) -> float:
    """Lay one security's rows out by month, and amortize its deferred balance. Return the monthly IRR."""
    clear(flows)
    for position in range(len(supplied)):
        row = supplied[position]
        if row.up == up:
            flows[PRINCIPAL, row.month] = row.principal
            flows[INTEREST, row.month] = row.interest
            flows[CAPITALIZED, row.month] = row.capitalized
    last = last_cash_month(flows)
    if holding.notional:  # its notional is not supplied, so its own interest stands for AI
        for month in range(1, last + 1):
            flows[ALLOCATED, month] = flows[INTEREST, month]
    else:
        _run_off(holding.balance, flows)
        allocate_interest(flows, rate, last)
    return amortize_deferred(flows, last, holding.deferred, holding.notional, max_yield)


@kernel
def _run_off(balance: float, flows: Floats) -> None:
    """The last principal payment takes up the rounding of the earlier ones."""
    final = flows.shape[1] - 1
    while final > 1 and flows[PRINCIPAL, final] == 0 and flows[CAPITALIZED, final] == 0:
        final -= 1
    flows[BALANCE, 0] = balance
    for month in range(1, final):
        balance += flows[CAPITALIZED, month] - flows[PRINCIPAL, month]
        flows[BALANCE, month] = balance
    flows[PRINCIPAL, final] = balance + flows[CAPITALIZED, final]
