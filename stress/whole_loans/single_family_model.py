"""3.6.3.4: everything in the single family model that is the same for every group in a scenario.

A logit is a sum of weights, so its exponential is a product of factors. The factors are worked out here
once, and a group then needs no logarithm, exponential or normal distribution.
"""

from statistics import NormalDist
from typing import Annotated

import numpy as np

from stress.flows import QUARTERS, Floats
from stress.records import Bool, Float, FloatArray, Int, Record
from stress.rule import Rule
from stress.scenario import SERIES_ROW, ZERO, Scenario
from stress.whole_loans.classes import TOLERANCE
from stress.whole_loans.logit_terms import (
    AGE,
    BURNOUT,
    CONSTANT,
    GROUP_VARIABLES,
    INITIAL_RATE,
    LTV,
    NEGATIVE_EQUITY,
    PRODUCT,
    SLOPE,
    SPREAD,
    Coefficients,
)

AGES = 400  # quarters; an older loan is treated as this old
_COEFFICIENT_SETS = len(Coefficients)
_MOST_CLASSES = 8  # of any variable of Table 3-35


class SingleFamilyModel(Record):
    constant: Annotated[FloatArray, _COEFFICIENT_SETS, 2]  # weights: intercept and product
    # By place in `GROUP_VARIABLES`. One that has classes has weights of 0, and any other has factors of 1.
    group_weights: Annotated[FloatArray, len(GROUP_VARIABLES), _COEFFICIENT_SETS, 2]
    group_factors: Annotated[FloatArray, len(GROUP_VARIABLES), _COEFFICIENT_SETS, _MOST_CLASSES, 2]
    group_tops: Annotated[FloatArray, len(GROUP_VARIABLES), _MOST_CLASSES - 1]  # infinite after the last
    age: Annotated[
        FloatArray, _COEFFICIENT_SETS, AGES, 2, 2
    ]  # factors by Aq and burnout flag, with the initial rate effect
    ltv: Annotated[FloatArray, _COEFFICIENT_SETS, 6, 2]  # factors, with BCal
    negative_equity: Annotated[FloatArray, _COEFFICIENT_SETS, 8, 2]
    spread: Annotated[FloatArray, _COEFFICIENT_SETS, 7, 2]  # with payment shock
    slope: Annotated[FloatArray, _COEFFICIENT_SETS, QUARTERS + 1, 2]  # by quarter
    ltv_tops: Annotated[FloatArray, 5]
    spread_tops: Annotated[FloatArray, 6]
    negative_equity_tops: Annotated[FloatArray, AGES, 7]  # by Aq: the LTV at the top of each PNEQ class
    price_factor: Annotated[FloatArray, QUARTERS + 1]  # exp(HPGR[1] + ... + HPGR[q])
    mean_mortgage_rate: Annotated[FloatArray, QUARTERS + 1]
    refinancing_rate: Annotated[FloatArray, ZERO + 3 * QUARTERS + 1]  # MCON + 0.02, by ZERO + month
    zero_rate_spread: Float
    step_arms: Bool  # they take the weights of ARMs
    burnout_quarters: Int
    burnout_chances: Int
    burnout_from_origination: Int  # 1 if the quarter of origination is looked back on


def single_family_model(scenario: Scenario, rule: Rule) -> SingleFamilyModel:
    mortgage_rate = scenario.rates[SERIES_ROW["mortgage_30y"]]
    slope_class = SLOPE.classes(yield_curve_slope(scenario), rule)
    product = PRODUCT.weights(rule)[np.arange(_COEFFICIENT_SETS), np.arange(_COEFFICIENT_SETS)]
    group_weights, group_factors, group_tops = _group_terms(rule)
    return SingleFamilyModel(
        constant=CONSTANT.weights(rule)[:, 0] + product,
        group_weights=group_weights,
        group_factors=group_factors,
        group_tops=group_tops,
        age=np.exp(_age_weights(rule)),
        ltv=np.exp(LTV.weights(rule)),
        negative_equity=np.exp(NEGATIVE_EQUITY.weights(rule)),
        spread=np.exp(SPREAD.weights(rule)),
        slope=np.exp(SLOPE.weights(rule)[:, slope_class]),
        ltv_tops=LTV.tops(rule),
        spread_tops=SPREAD.tops(rule),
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


def _group_terms(rule: Rule) -> tuple[Floats, Floats, Floats]:
    count = len(GROUP_VARIABLES)
    weights, factors = (
        np.zeros((count, _COEFFICIENT_SETS, 2)),
        np.ones((count, _COEFFICIENT_SETS, _MOST_CLASSES, 2)),
    )
    tops = np.full((count, _MOST_CLASSES - 1), np.inf)
    for at, variable in enumerate(GROUP_VARIABLES):
        if bounds := len(variable.tops(rule)):
            tops[at, :bounds] = variable.tops(rule)
            factors[at, :, : bounds + 1] = np.exp(variable.weights(rule))
        else:
            weights[at] = variable.weights(rule)[:, 0]
    return weights, factors, tops


def _age_weights(rule: Rule) -> Floats:
    fresh = AGE.weights(rule)[:, AGE.classes(np.arange(AGES), rule)]
    fresh += INITIAL_RATE.weights(rule) * initial_rate_by_age(rule)[:, None]
    burnout = BURNOUT.weights(rule) * burnout_by_age(rule)[:, None]
    return np.stack([fresh, fresh + burnout], axis=2)


def _negative_equity_tops(rule: Rule) -> Floats:
    """N(ln(LTV) / sigma) is at most p exactly when LTV is at most exp(sigma * inverse N(p))."""
    tops = np.clip(NEGATIVE_EQUITY.tops(rule), TOLERANCE, 1 - TOLERANCE)
    return np.exp(np.outer(dispersion(rule), [NormalDist().inv_cdf(top) for top in tops]))


def _quarterly_mean(monthly: Floats) -> Floats:
    return np.concatenate([monthly[:1], monthly[1:].reshape(QUARTERS, 3).mean(axis=1)])
