"""Single family loans followed along a path of history, for setting the models beside what happened.

Nothing of the rule is computed here: `project_group` does the work, and these read its workings.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from stress.flows import MONTHS, QUARTERS, Floats, Integers
from stress.jit import kernel
from stress.records import Records
from stress.rule import Rule
from stress.scenario import Scenario
from stress.whole_loans.book import Combination, LoanBook, LoanGroup
from stress.whole_loans.classes import class_of
from stress.whole_loans.group import Conditions, Workings, new_workings, project_group
from stress.whole_loans.logit_terms import (
    AGE,
    BURNOUT,
    DEFAULT,
    INITIAL_RATE,
    NEGATIVE_EQUITY,
    PREPAY,
    PRODUCT,
    SLOPE,
    SPREAD,
    VARIABLES,
    Variable,
)
from stress.whole_loans.single_family_model import (
    burnout_by_age,
    initial_rate_by_age,
    yield_curve_slope,
)

# What `follow` gives for each loan: two chances, then two amounts.
MEASURES = ("defaults", "prepayments", "defaulted_principal", "credit_loss")
_COEFFICIENTS, _AGE, _BURNED_OUT, _NEGATIVE_EQUITY, _SPREAD = range(5)


def in_region(conditions: Conditions, house_price_growth: Floats) -> Conditions:
    """The same rates with other house prices, without working out every table again."""
    model = copy(conditions.single_family)
    model.price_factor = np.exp(np.cumsum(house_price_growth))
    return conditions._replace(single_family=model)


def follow(
    book: LoanBook, weights: Floats, conditions: Conditions, months: int, after: int = 0
) -> tuple[Floats, Floats]:
    """Each loan's `MEASURES` through `months`, and the weighted loans leaving, as [month, DEFAULT or PREPAY].

    The loans are known to have lasted through the month `after`.
    """
    measures, by_month = np.zeros((len(book), len(MEASURES))), np.zeros((MONTHS + 1, 2))
    groups = book.groups.copy()
    # Later months change nothing in the first 120, and are most of the work.
    groups[LoanGroup.remaining_term] = np.minimum(groups[LoanGroup.remaining_term], MONTHS + 1)
    _sum_measures(
        groups,
        book.combinations,
        book.offsets,
        weights,
        conditions,
        new_workings(),
        after,
        months,
        measures,
        by_month,
    )
    return measures, by_month


@kernel
def _sum_measures(
    groups: Records[LoanGroup],
    combinations: Records[Combination],
    offsets: Integers,
    weights: Floats,
    conditions: Conditions,
    workings: Workings,
    after: int,
    months: int,
    measures: Floats,
    by_month: Floats,
) -> None:
    performance, losses = workings.performance, workings.losses
    for row in range(len(groups)):
        project_group(groups[row], combinations[offsets[row] : offsets[row + 1]], conditions, workings)
        for month in range(after + 1, min(months, workings.schedule.last) + 1):
            lasted = performance.performing[after]
            defaulting, prepaying = performance.defaulting[month], performance.prepaying[month]
            measures[row, 0] += defaulting / lasted
            measures[row, 1] += prepaying / lasted
            measures[row, 2] += losses.defaulted[month] / lasted
            measures[row, 3] += losses.defaulted[month] * losses.net[month] / lasted
            by_month[month, DEFAULT] += weights[row] * defaulting / lasted
            by_month[month, PREPAY] += weights[row] * prepaying / lasted


class Decade(NamedTuple):
    variables: dict[str, np.ndarray]  # of 3.6.3.4.3.1, each as [loan, quarter - 1]; a class counts from 0
    later: Records[LoanGroup]  # the loans as scheduled to stand after it


def explanatory_variables(
    groups: Records[LoanGroup], scenario: Scenario, conditions: Conditions, rule: Rule
) -> Decade:
    """`conditions` are those of `scenario`. Quarters after a loan's maturity mean nothing."""
    later, found = groups.copy(), np.zeros((5, len(groups), QUARTERS), np.int64)
    no_cover = Combination.zeros(0)
    _record_variables(later, no_cover, conditions, new_workings(), found)
    age = found[_AGE]
    by_quarter = {
        PRODUCT: found[_COEFFICIENTS],
        AGE: AGE.classes(age, rule),
        NEGATIVE_EQUITY: found[_NEGATIVE_EQUITY],
        BURNOUT: found[_BURNED_OUT] * burnout_by_age(rule)[age],
        SPREAD: found[_SPREAD],
        SLOPE: SLOPE.classes(yield_curve_slope(scenario), rule)[1:],
        INITIAL_RATE: initial_rate_by_age(rule)[age],
    }

    def values_of(variable: Variable) -> np.ndarray:
        if not variable.field:
            return by_quarter[variable]
        own = groups[variable.field][:, None]
        return variable.classes(own, rule) if variable.bounds else own

    return Decade({each.name: np.broadcast_to(values_of(each), age.shape) for each in VARIABLES}, later)


@kernel
def _record_variables(
    groups: Records[LoanGroup],
    no_cover: Records[Combination],
    conditions: Conditions,
    workings: Workings,
    found: Integers,
) -> None:
    """Fill `found`, and age each loan by ten years."""
    model, schedule, quarterly = conditions.single_family, workings.schedule, workings.quarterly
    for row in range(len(groups)):
        group = groups[row]
        project_group(group, no_cover, conditions, workings)
        for quarter in range(1, quarterly.quarters + 1):
            age, at = quarterly.age[quarter], quarter - 1
            found[_COEFFICIENTS, row, at] = quarterly.coefficients
            found[_AGE, row, at] = age
            found[_BURNED_OUT, row, at] = quarterly.burned_out[quarter]
            found[_NEGATIVE_EQUITY, row, at] = class_of(
                quarterly.ltv[quarter], model.negative_equity_tops[age]
            )
            found[_SPREAD, row, at] = class_of(quarterly.relative_spread[quarter], model.spread_tops)
        if schedule.last > MONTHS:
            group.upb, group.rate = schedule.upb[MONTHS], schedule.rate[MONTHS]
            group.payment = schedule.payment[MONTHS + 1]
        group.age += MONTHS
        group.remaining_term -= MONTHS
        group.interest_only_months = max(group.interest_only_months - MONTHS, 0)
        group.house_price_growth *= model.price_factor[QUARTERS]
