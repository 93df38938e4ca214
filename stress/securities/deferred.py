"""3.7.3.4: amortization of a security's deferred balance."""

import numpy as np

from stress.flows import MONTHS, Floats
from stress.jit import kernel
from stress.securities.ledger import ALLOCATED, AMORTIZATION, BALANCE, INTEREST, PRINCIPAL
from stress.whole_loans.book import MAX_TERM
from stress.whole_loans.level_yield import NO_YIELD, amortize_by_level_yield

_NO_BALANCE = np.zeros(MAX_TERM + 1)


@kernel
def allocate_interest(flows: Floats, rate: float, last: int) -> None:
    """AI, at the security's rate on the reporting date. A notional earns it too."""
    for month in range(1, last + 1):
        flows[ALLOCATED, month] = flows[BALANCE, month - 1] * (rate / 12)


@kernel
def amortize_deferred(flows: Floats, last: int, deferred: float, notional: bool, max_yield: float) -> float:
    """Write AE from BALANCE and ALLOCATED. Return the monthly IRR, or NO_YIELD for a straight line."""
    balance = _NO_BALANCE if notional else flows[BALANCE]
    irr = amortize_by_level_yield(balance, flows[ALLOCATED], last, deferred, max_yield, flows[AMORTIZATION])
    if irr == NO_YIELD:
        months = max(last, 1)
        for month in range(1, min(months, MONTHS) + 1):
            flows[AMORTIZATION, month] = -deferred / months
    return irr


@kernel
def last_cash_month(flows: Floats) -> int:
    month = flows.shape[1] - 1
    while month > 0 and flows[PRINCIPAL, month] == 0 and flows[INTEREST, month] == 0:
        month -= 1
    return month
