"""The variables and terms of the single family logits (3.6.3.4.3.2[a]1 and Table 3-35), listed once.

The kernels' factors, the trace, the counts of a refit and its estimates all follow these lists. To add a
term, put its weights in `include/rule/` and a line in `TERMS`. If its variable is new, add that to
`VARIABLES`. A field of the loan group needs nothing more; one that changes by quarter needs a kernel.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from stress.flows import Floats, Integers
from stress.parameter_names import ParameterName
from stress.records import Column
from stress.rule import Rule
from stress.whole_loans.book import LoanGroup
from stress.whole_loans.classes import FLOAT32_NOISE, TOLERANCE

DEFAULT, PREPAY = 0, 1  # the last axis of every table of weights or factors
FRM30_MODEL, ARM_MODEL, OTHER_MODEL = range(3)  # the three models of Table 3-35


class Coefficients(IntEnum):
    """The right-hand column of Table 3-36."""

    FRM30 = 0
    ARM = 1
    BALLOON = 2
    FRM15 = 3
    FRM20 = 4
    GOVERNMENT = 5


# The model that each of the above belongs to.
MODEL_OF = [FRM30_MODEL, ARM_MODEL, OTHER_MODEL, OTHER_MODEL, OTHER_MODEL, OTHER_MODEL]


class Variable(NamedTuple):
    """With `bounds`, each class has a weight. Without, one weight multiplies the value."""

    name: str  # its column in the counts of a refit
    symbol: str  # its line in a trace
    bounds: ParameterName | None = None
    field: Column[LoanGroup] | None = None  # where it is the same in every quarter
    includes_top: bool = True  # whether a value on a bound is in the class below it

    def tops(self, rule: Rule) -> Floats:
        return rule.array(self.bounds) if self.bounds else np.zeros(0)

    def classes(self, values: Floats | Integers, rule: Rule) -> Integers:
        """Counted from 0."""
        tops = self.tops(rule)
        margin = FLOAT32_NOISE * tops if self.field else TOLERANCE
        return np.searchsorted(tops + (margin if self.includes_top else -margin), values)

    def weights(self, rule: Rule) -> Floats:
        """The sum of its terms, as [set of coefficients, class, default or prepayment]."""
        return np.sum([term.weights(rule) for term in TERMS if term.variable is self], axis=0)


class Term(NamedTuple):
    parameter: ParameterName
    symbol: str  # the subscript of its beta and gamma
    variable: Variable
    meaning: str = ""  # in a trace, if more can be said than which variable it weighs
    # The table has a dash for the other models and outcomes.
    models: tuple[int, ...] = (FRM30_MODEL, ARM_MODEL, OTHER_MODEL)
    outcomes: tuple[int, ...] = (DEFAULT, PREPAY)
    estimated: bool = True  # by a refit

    @property
    def name(self) -> str:
        return self.parameter.partition(".")[2]

    def weights(self, rule: Rule) -> Floats:
        """As [set of coefficients, class, default or prepayment]."""
        return rule.array(self.parameter).reshape(-1, 3, 2).swapaxes(0, 1)[MODEL_OF]


CONSTANT = Variable("constant", "1")
VARIABLES = (
    PRODUCT := Variable("product", "Prod"),  # its class is one of `Coefficients`
    AGE := Variable("age", "Aq", "single_family_coefficients.age_bounds"),
    LTV := Variable("ltv", "ltv_orig", "single_family_coefficients.ltv_bounds", LoanGroup.ltv_orig),
    NEGATIVE_EQUITY := Variable(
        "negative_equity", "PNEQ", "single_family_coefficients.negative_equity_bounds"
    ),
    BURNOUT := Variable("burnout", "Bq"),
    LOAN_SIZE := Variable(
        "loan_size",
        "relative_loan_size",
        "single_family_coefficients.loan_size_bounds",
        LoanGroup.relative_loan_size,
    ),
    INVESTOR := Variable("investor", "IF", field=LoanGroup.investor_fraction),
    SPREAD := Variable("spread", "RS", "single_family_coefficients.spread_bounds"),
    SLOPE := Variable("slope", "YCS", "single_family_coefficients.slope_bounds", includes_top=False),
    INITIAL_RATE := Variable("initial_rate_effect", "IREF"),
)
# Those that the kernels read from the group. An MBS has one group, but an LTV for each subgroup.
GROUP_VARIABLES = tuple(each for each in VARIABLES if each.field and each is not LTV)

# Of two terms that a refit cannot tell apart, it estimates the first.
TERMS = (
    Term("single_family_coefficients.intercept", "0", CONSTANT, "intercept"),
    Term("single_family_coefficients.age", "Aq", AGE),
    Term("single_family_coefficients.ltv", "LTV", LTV),
    Term("single_family_coefficients.calibration", "Cal", LTV, "calibration for that class", estimated=False),
    Term("single_family_coefficients.negative_equity", "PNEQ", NEGATIVE_EQUITY),
    Term("single_family_coefficients.relative_spread", "RS", SPREAD, outcomes=(PREPAY,)),
    Term("single_family_coefficients.payment_shock", "PS", SPREAD, "weight of the class of PS", (ARM_MODEL,)),
    Term(
        "single_family_coefficients.product",
        "Prod",
        PRODUCT,
        "weight of the product",
        (ARM_MODEL, OTHER_MODEL),
    ),
    Term("single_family_coefficients.burnout", "Bq", BURNOUT),
    Term("single_family_coefficients.investor", "IF", INVESTOR),
    Term("single_family_coefficients.loan_size", "RLS", LOAN_SIZE, outcomes=(PREPAY,)),
    Term("single_family_coefficients.slope", "YCS", SLOPE, outcomes=(PREPAY,)),
    Term("single_family_coefficients.initial_rate_effect", "IREF", INITIAL_RATE, models=(ARM_MODEL,)),
)
