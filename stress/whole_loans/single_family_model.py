"""3.6.3.4: everything in the single family model that is the same for every group in a scenario.

A logit is a sum of weights, so its exponential is a product of factors. The factors are worked out here
once, and a group then needs no logarithm, exponential or normal distribution.
"""

from enum import IntEnum
from statistics import NormalDist

import numpy as np

from stress.flows import QUARTERS, Floats
from stress.records import Record, layout, record
from stress.rule import Rule
from stress.scenario import SERIES_ROW, ZERO, Scenario
from stress.whole_loans.classes import TOLERANCE

AGES = 400  # quarters; an older loan is treated as this old
DEFAULT, PREPAY = 0, 1  # the last axis of every table of weights or factors


class Coefficients(IntEnum):
    """The right-hand column of Table 3-36."""

    FRM30 = 0
    ARM = 1
    BALLOON = 2
    FRM15 = 3
    FRM20 = 4
    GOVERNMENT = 5


# Which of the three models of Table 3-35 each of the above belongs to.
MODEL_OF = [0, 1, 2, 2, 2, 2]
_SETS = len(Coefficients)

SINGLE_FAMILY_MODEL = layout(
    constant=(float, (_SETS, 2)),  # weights: intercept and product
    investor=(float, (_SETS, 2)),  # weights
    age=(float, (_SETS, AGES, 2, 2)),  # factors by Aq and burnout flag, with the initial rate effect
    ltv=(float, (_SETS, 6, 2)),  # factors, with BCal
    negative_equity=(float, (_SETS, 8, 2)),
    loan_size=(float, (_SETS, 7, 2)),
    spread=(float, (_SETS, 7, 2)),  # with payment shock
    slope=(float, (_SETS, QUARTERS + 1, 2)),  # by quarter
    ltv_tops=(float, 5),
    loan_size_tops=(float, 6),
    spread_tops=(float, 6),
    negative_equity_tops=(float, (AGES, 7)),  # by Aq: the LTV at the top of each PNEQ class
    price_factor=(float, QUARTERS + 1),  # exp(HPGR[1] + ... + HPGR[q])
    mean_mortgage_rate=(float, QUARTERS + 1),
    refinancing_rate=(float, ZERO + 3 * QUARTERS + 1),  # MCON + 0.02, by ZERO + month
    zero_rate_spread=float,
    step_arms=bool,  # they take the weights of ARMs
    burnout_quarters=int,
    burnout_chances=int,
    burnout_from_origination=int,  # 1 if the quarter of origination is looked back on
)


def single_family_model(scenario: Scenario, rule: Rule) -> Record:
    mortgage_rate = scenario.rates[SERIES_ROW["mortgage_30y"]]
    slope_bottoms = rule.array("single_family_coefficients.slope_bounds") - TOLERANCE
    slope_class = np.searchsorted(slope_bottoms, yield_curve_slope(scenario))
    product = weights_of(rule, "single_family_coefficients.product")[np.arange(_SETS), np.arange(_SETS)]
    ltv = weights_of(rule, "single_family_coefficients.ltv")
    spread = weights_of(rule, "single_family_coefficients.relative_spread")
    return record(
        SINGLE_FAMILY_MODEL,
        constant=weights_of(rule, "single_family_coefficients.intercept")[:, 0] + product,
        investor=weights_of(rule, "single_family_coefficients.investor")[:, 0],
        age=np.exp(_age_weights(rule)),
        ltv=np.exp(ltv + weights_of(rule, "single_family_coefficients.calibration")),
        negative_equity=np.exp(weights_of(rule, "single_family_coefficients.negative_equity")),
        loan_size=np.exp(weights_of(rule, "single_family_coefficients.loan_size")),
        spread=np.exp(spread + weights_of(rule, "single_family_coefficients.payment_shock")),
        slope=np.exp(weights_of(rule, "single_family_coefficients.slope")[:, slope_class]),
        ltv_tops=rule.array("single_family_coefficients.ltv_bounds"),
        loan_size_tops=rule.array("single_family_coefficients.loan_size_bounds"),
        spread_tops=rule.array("single_family_coefficients.spread_bounds"),
        negative_equity_tops=_negative_equity_tops(rule),
        price_factor=np.exp(np.cumsum(scenario.house_price_growth)),
        mean_mortgage_rate=_quarterly_mean(scenario.rate("mortgage_30y")),
        refinancing_rate=mortgage_rate + rule.number("single_family_variables.burnout_spread"),
        zero_rate_spread=rule.number("single_family_variables.zero_rate_spread"),
        step_arms=rule.flag("single_family_variables.step_arms_as_arms"),
        burnout_quarters=rule.integer("single_family_variables.burnout_quarters"),
        burnout_chances=rule.integer("single_family_variables.burnout_chances"),
        burnout_from_origination=rule.flag("single_family_variables.burnout_from_origination"),
    )


def yield_curve_slope(scenario: Scenario) -> Floats:
    """YCS by quarter (3.6.3.4.3.1[a]5). A one-year yield of zero makes it the steepest class."""
    return _quarterly_mean(scenario.rate("cmt_10y") / np.maximum(scenario.rate("cmt_1y"), TOLERANCE))


def dispersion(rule: Rule) -> Floats:
    """Sigma by age in quarters (3.6.3.4.3.1[a]2.b)."""
    alpha = rule.number("single_family_variables.dispersion_alpha")
    beta = rule.number("single_family_variables.dispersion_beta")
    age = np.minimum(np.arange(AGES), -alpha / (2 * beta))
    return np.sqrt(alpha * age + beta * age**2)


def burnout_by_age(rule: Rule) -> Floats:
    """Bq of a burned-out loan, by age in quarters (3.6.3.4.3.1[a]3.c)."""
    young = rule.array("single_family_variables.burnout_weights")
    return np.concatenate([[0], young, np.ones(AGES - 1 - len(young))])


def initial_rate_by_age(rule: Rule) -> Floats:
    """IREF of an ARM, by age in quarters (3.6.3.4.3.1[a]7)."""
    return (np.arange(AGES) <= rule.number("single_family_variables.initial_rate_quarters")).astype(float)


def weights_of(rule: Rule, name: str) -> Floats:
    """Rows of Table 3-35, as [set of coefficients, row, default or prepayment]."""
    return rule.array(name).reshape(-1, 3, 2).swapaxes(0, 1)[MODEL_OF]


def _age_weights(rule: Rule) -> Floats:
    age_class = np.searchsorted(rule.array("single_family_coefficients.age_bounds"), np.arange(AGES))
    initial_rate = weights_of(rule, "single_family_coefficients.initial_rate_effect")
    fresh = weights_of(rule, "single_family_coefficients.age")[:, age_class]
    fresh += initial_rate * initial_rate_by_age(rule)[:, None]
    burnout = weights_of(rule, "single_family_coefficients.burnout") * burnout_by_age(rule)[:, None]
    return np.stack([fresh, fresh + burnout], axis=2)


def _negative_equity_tops(rule: Rule) -> Floats:
    """N(ln(LTV) / sigma) is at most p exactly when LTV is at most exp(sigma * inverse N(p))."""
    tops = np.clip(rule.array("single_family_coefficients.negative_equity_bounds"), TOLERANCE, 1 - TOLERANCE)
    return np.exp(np.outer(dispersion(rule), [NormalDist().inv_cdf(top) for top in tops]))


def _quarterly_mean(monthly: Floats) -> Floats:
    return np.concatenate([monthly[:1], monthly[1:].reshape(QUARTERS, 3).mean(axis=1)])
