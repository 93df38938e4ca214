"""3.7.3.2[b]: securities whose cash flows come from a modelling service."""

from stress.flows import Floats
from stress.jit import kernel
from stress.securities.deferred import allocate_interest, amortize_deferred, last_cash_month
from stress.securities.ledger import ALLOCATED, BALANCE, CAPITALIZED, INTEREST, PRINCIPAL
from stress.whole_loans.records import Record, Records


@kernel
def project_supplied(
    supplied: Records, holding: Record, rate: float, up: int, max_yield: float, flows: Floats
) -> float:
    """Lay one security's rows out by month, and amortize its deferred balance. Return the monthly IRR."""
    flows[:] = 0.0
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
