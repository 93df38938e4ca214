"""What sections 3.2 and 3.6 to 3.9 hand to the accounts of section 3.10.

Every array has 121 entries, indexed by month. Month 0 is the reporting date, where flows are zero.
"""

from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

MONTHS = 120
QUARTERS = 40


def monthly_zeros() -> Floats:
    return np.zeros(MONTHS + 1)


@dataclass(frozen=True)
class Additive:
    """Totals that add field by field, so that a book can be projected in parts."""

    def __add__(self, other: Self) -> Self:
        return type(self)(**{f.name: getattr(self, f.name) + getattr(other, f.name) for f in fields(self)})


@dataclass(frozen=True)
class BookFlows(Additive):
    """One book of positions on the balance sheet, signed from the Enterprise's side.

    Assets, receipts and income are positive; liabilities, payments and expense are negative; the two
    losses are positive when money is lost. In every month:

        change in balance          = capitalized - principal - credit_loss - other_loss
        change in deferred balance = amortization + deferred_paid
        change in accrued interest = accrual - interest
    """

    balance: Floats = field(default_factory=monthly_zeros)  # principal at month end; never a notional
    principal: Floats = field(default_factory=monthly_zeros)  # cash, after haircuts and with recoveries
    interest: Floats = field(default_factory=monthly_zeros)  # cash, after haircuts
    accrual: Floats = field(default_factory=monthly_zeros)  # interest earned, after haircuts
    capitalized: Floats = field(default_factory=monthly_zeros)  # interest earned and added to principal
    amortization: Floats = field(default_factory=monthly_zeros)  # of deferred balances
    deferred_paid: Floats = field(default_factory=monthly_zeros)  # premium paid at a forward settlement
    credit_loss: Floats = field(default_factory=monthly_zeros)  # CL of Table 3-52, against the allowance
    other_loss: Floats = field(default_factory=monthly_zeros)  # principal haircuts and exchange losses
    opening_deferred: float = 0.0  # the carrying value at month 0 is balance[0] + opening_deferred
    opening_accrued: float = 0.0  # interest accrued at month 0, as the cash flows imply it


@dataclass(frozen=True)
class GuaranteeFlows(Additive):
    """The sold portfolio (3.10.3.6.1[a]4), with repurchased pools in full, signed as `BookFlows`."""

    balance: Floats = field(default_factory=monthly_zeros)  # performing UPB, off the balance sheet
    guarantee_fee: Floats = field(default_factory=monthly_zeros)
    float_income: Floats = field(default_factory=monthly_zeros)
    credit_loss: Floats = field(default_factory=monthly_zeros)
    amortization: Floats = field(default_factory=monthly_zeros)
    opening_deferred: float = 0.0


@dataclass(frozen=True)
class LoanFlows(Additive):
    """Section 3.6.4."""

    retained: BookFlows = field(default_factory=BookFlows)
    repurchased: BookFlows = field(default_factory=BookFlows)  # Table 3-53
    sold: GuaranteeFlows = field(default_factory=GuaranteeFlows)
    defaulted_principal: Floats = field(default_factory=monthly_zeros)  # DP, retained and sold
    prepaid_principal: Floats = field(default_factory=monthly_zeros)  # PPR, retained and sold
    # Two memos on the credit losses, retained and sold, which the accounts do not read:
    default_gains: Floats = field(default_factory=monthly_zeros)  # netted against them
    unpaid_at_maturity: Floats = field(default_factory=monthly_zeros)  # among them


@dataclass(frozen=True)
class SecurityFlows(Additive):
    """Section 3.7.4."""

    securities: BookFlows = field(default_factory=BookFlows)  # single class MBS, REMICs and strips
    revenue_bonds: BookFlows = field(default_factory=BookFlows)  # with miscellaneous MRS


@dataclass(frozen=True)
class InstrumentFlows(Additive):
    """Section 3.8.4, and the two sums that the debt-mix rule (3.10.3.1[b]3.c) needs."""

    investments: BookFlows = field(default_factory=BookFlows)
    debt: BookFlows = field(default_factory=BookFlows)
    # Contractual dividends are in `interest`; 3.10.3.2 decides whether they are paid.
    preferred: BookFlows = field(default_factory=BookFlows)
    debt_derivatives: BookFlows = field(default_factory=BookFlows)  # with forecast and non-linked ones
    investment_derivatives: BookFlows = field(default_factory=BookFlows)
    mortgage_derivatives: BookFlows = field(default_factory=BookFlows)
    net_short_term_debt: Floats = field(default_factory=monthly_zeros)  # NSDO, positive when owed
    total_debt: Floats = field(default_factory=monthly_zeros)  # TDO
    # Recorded principal of hedged foreign currency debt, less the dollar pay legs that stand for it in
    # `debt`: an increase in retained earnings at month 0 (3.10.3.6.2[a]9.a).
    currency_restatement: float = 0.0


@dataclass(frozen=True)
class TraceColumn:
    """One intermediate of one position, month by month, for a validator to follow."""

    symbol: str  # the rule's own, such as PNEQ
    section: str
    meaning: str
    values: Floats
