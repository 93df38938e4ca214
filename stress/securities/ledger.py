"""Contractual flows of one security, their sum by rating, and the haircuts on that sum (3.7.3.1[g])."""

import numpy as np

from stress.counterparty import Rating, haircuts
from stress.flows import BookFlows, Floats
from stress.jit import kernel
from stress.rule import Rule
from stress.securities.book import Holding
from stress.whole_loans.book import MAX_TERM
from stress.whole_loans.cash_flows import FLOW_MONTHS

# The rows of a security's flows. Its columns cover its whole life, over which deferred balances amortize.
(
    BALANCE,  # PUPB, or a notional
    PRINCIPAL,  # TPR
    INTEREST,  # TIR
    CAPITALIZED,  # interest added to the balance
    AMORTIZATION,  # AE, to month 120
    ALLOCATED,  # AI, which is not posted
) = range(6)


def new_flows(*leading: int) -> Floats:
    return np.zeros((*leading, ALLOCATED + 1, MAX_TERM + 1))


def new_ledger() -> Floats:
    """Totals by [rating, row, month]. Haircuts are linear, so they are taken once, on the totals."""
    return np.zeros((len(Rating), ALLOCATED, FLOW_MONTHS))


@kernel
def clear(flows: Floats) -> None:
    """As `flows[:] = 0`, which is slow to compile each time that it is written."""
    for row in range(flows.shape[0]):
        for month in range(flows.shape[1]):
            flows[row, month] = 0.0


@kernel
def post(flows: Floats, holding: Holding, ledger: Floats) -> None:
    """Add one holding's dollar flows. A notional brings interest, but no principal and no asset."""
    totals = ledger[holding.rating]
    for row in range(ALLOCATED):
        if row in (INTEREST, AMORTIZATION) or not holding.notional:
            for month in range(FLOW_MONTHS):
                totals[row, month] += flows[row, month]


def after_haircuts(ledger: Floats, opening_deferred: float, rule: Rule) -> BookFlows:
    """Lost principal is an other loss when due, and lost interest is never earned (3.10.3.3[b]1)."""
    lost = np.pad(haircuts(rule), ((0, 0), (0, 1)), mode="edge")
    due = ledger.sum(axis=0)[:, :-1]
    interest = (ledger[:, INTEREST] * (1 - lost)).sum(axis=0)
    return BookFlows(
        balance=due[BALANCE],
        principal=(ledger[:, PRINCIPAL] * (1 - lost)).sum(axis=0)[:-1],
        interest=interest[:-1],
        accrual=np.append(0.0, interest[2:]),  # 3.10.3.6.1[a]2: earned in the month before receipt
        capitalized=due[CAPITALIZED],
        amortization=due[AMORTIZATION],
        other_loss=(ledger[:, PRINCIPAL] * lost).sum(axis=0)[:-1],
        opening_deferred=opening_deferred,
        opening_accrued=interest[1].item(),
    )
