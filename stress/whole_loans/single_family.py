"""3.6.3.4: single family default and prepayment rates.

The work is in two steps because the LTV subgroups of an MBS (3.7.3.1[c]) share the first.
"""

import math
from typing import Annotated

from numba import literal_unroll

from stress.flows import MONTHS, QUARTERS
from stress.jit import inlined, kernel
from stress.records import FloatArray, Int, IntArray, Record
from stress.scenario import ZERO
from stress.whole_loans.amortization import Schedule
from stress.whole_loans.book import FIXED_RATE, LoanGroup, Product
from stress.whole_loans.classes import FLOAT32_STEP, as_reported, class_of, is_below
from stress.whole_loans.logit_terms import DEFAULT, GROUP_VARIABLES, MODEL_OF, PREPAY, Coefficients
from stress.whole_loans.performance import Performance
from stress.whole_loans.single_family_model import AGES, SingleFamilyModel

_GROUP_FIELDS = tuple(each.field for each in GROUP_VARIABLES)
_MODEL_OF = tuple(MODEL_OF)


class QuarterlyVariables(Record):
    """The explanatory variables and the odds, by quarter from 1 to `quarters`."""

    coefficients: Int
    quarters: Int
    age: Annotated[IntArray, QUARTERS + 1]  # Aq
    refinancing_chance: Annotated[IntArray, QUARTERS + 1]  # bq
    burned_out: Annotated[IntArray, QUARTERS + 1]  # Bqf
    relative_spread: Annotated[FloatArray, QUARTERS + 1]  # RSq
    shared_odds: Annotated[FloatArray, QUARTERS + 1, 2]  # exp(X) without the terms that depend on LTV
    ltv: Annotated[FloatArray, QUARTERS + 1]  # LTVq
    odds: Annotated[FloatArray, QUARTERS + 1, 2]  # exp(X)


@kernel
def set_shared_odds(
    group: LoanGroup, schedule: Schedule, model: SingleFamilyModel, quarterly: QuarterlyVariables
) -> None:
    """3.6.3.4.3.1 steps 1 and 3 to 7, and their part of the logits."""
    chosen = quarterly.coefficients = _coefficients_of(group, model)
    quarterly.quarters = (min(schedule.last, MONTHS) + 2) // 3
    _set_burnout(group, schedule, model, quarterly)
    default = _group_odds(group, model, chosen, DEFAULT)
    prepay = _group_odds(group, model, chosen, PREPAY)
    rate = group.rate if group.index == FIXED_RATE else group.rate_orig
    exact_rate = as_reported(rate)
    for quarter in range(1, quarterly.quarters + 1):
        spread = 1 - model.mean_mortgage_rate[quarter] / rate if rate > 0 else model.zero_rate_spread
        quarterly.relative_spread[quarter] = spread
        if exact_rate != rate:
            spread = 1 - model.mean_mortgage_rate[quarter] / exact_rate
        spread_class = class_of(spread, model.spread_tops)
        age, burned_out = quarterly.age[quarter], quarterly.burned_out[quarter]
        for outcome in range(2):
            quarterly.shared_odds[quarter, outcome] = (
                (default if outcome == DEFAULT else prepay)
                * model.age[chosen, age, burned_out, outcome]
                * model.spread[chosen, spread_class, outcome]
                * model.slope[chosen, quarter, outcome]
            )


@kernel
def set_single_family_rates(
    ltv_orig: float,
    ltv_now: float,
    schedule: Schedule,
    model: SingleFamilyModel,
    quarterly: QuarterlyVariables,
    performance: Performance,
) -> None:
    """3.6.3.4.3.1 step 2 and 3.6.3.4.3.2 steps 1 to 4: MDR and MPR, after `set_shared_odds`.

    `ltv_orig` only chooses the LTV class. `ltv_now` is the LTV at month 0, at that month's prices.
    """
    chosen, ltv_class = quarterly.coefficients, class_of(as_reported(ltv_orig), model.ltv_tops)
    ltv_per_dollar = ltv_now / schedule.upb[0]
    previous_total, monthly_share = 0.0, 0.0
    for quarter in range(1, quarterly.quarters + 1):
        ltv = ltv_per_dollar * schedule.upb[3 * quarter - 3] / model.price_factor[quarter]
        quarterly.ltv[quarter] = ltv
        equity_class = class_of(ltv, model.negative_equity_tops[quarterly.age[quarter]])
        for outcome in range(2):
            quarterly.odds[quarter, outcome] = (
                quarterly.shared_odds[quarter, outcome]
                * model.ltv[chosen, ltv_class, outcome]
                * model.negative_equity[chosen, equity_class, outcome]
            )
        default, prepay = quarterly.odds[quarter, DEFAULT], quarterly.odds[quarter, PREPAY]
        total = default + prepay
        if total != previous_total:  # the odds move only when a class does, and a root is slow
            # 1 - QDR - QPR is 1 / (1 + total), and QDR / (QDR + QPR) is default / total.
            previous_total, monthly_share = total, (1 - (1 + total) ** (-1 / 3)) / total
        for month in range(3 * quarter - 2, 3 * quarter + 1):
            performance.default_rate[month] = default * monthly_share
            performance.prepayment_rate[month] = prepay * monthly_share


@inlined
def _coefficients_of(group: LoanGroup, model: SingleFamilyModel) -> int:
    """Table 3-36."""
    if group.product == Product.ARM.value or (group.product == Product.STEP_ARM.value and model.step_arms):
        return Coefficients.ARM.value
    if group.government:
        return Coefficients.GOVERNMENT.value
    if group.product == Product.FRM30.value:
        return Coefficients.FRM30.value
    if group.product == Product.FRM20.value:
        return Coefficients.FRM20.value
    if group.product == Product.FRM15.value:
        return Coefficients.FRM15.value
    return Coefficients.BALLOON.value


@kernel
def _group_odds(group: LoanGroup, model: SingleFamilyModel, chosen: int, outcome: int) -> float:
    """exp(X) of the terms that are the same in every quarter."""
    logit = model.constant[chosen, outcome] + group.added_weight[_MODEL_OF[chosen], outcome]
    factor, at = 1.0, 0
    for field in literal_unroll(_GROUP_FIELDS):
        value = group[field]  # type: ignore[index]  # a kernel has no getattr
        logit += model.group_weights[at, chosen, outcome] * value
        own_class = class_of(as_reported(value), model.group_tops[at])
        factor *= model.group_factors[at, chosen, own_class, outcome]
        at += 1  # noqa: SIM113 (Numba cannot unroll an enumerate)
    return math.exp(logit) * factor


@inlined
def _set_burnout(
    group: LoanGroup, schedule: Schedule, model: SingleFamilyModel, quarterly: QuarterlyVariables
) -> None:
    """Steps 1 and 3."""
    chances = 0  # bq of the quarters so far, a bit each, the latest in the lowest place
    for quarter in range(1 - model.burnout_quarters, 1):
        chances = 2 * chances + _could_refinance(schedule, model, quarter)
    for quarter in range(1, quarterly.quarters + 1):
        age = quarterly.age[quarter] = min(group.age // 3 + quarter, AGES - 1)
        young = age < model.burnout_quarters
        window = age - 1 + model.burnout_from_origination if young else model.burnout_quarters
        recent = chances & ((1 << window) - 1)
        for _ in range(model.burnout_chances - 1):
            recent &= recent - 1  # clears one bit
        quarterly.burned_out[quarter] = recent != 0
        chance = 3 * quarter <= schedule.last and _could_refinance(schedule, model, quarter)
        quarterly.refinancing_chance[quarter] = chance
        chances = 2 * chances + chance


@inlined
def _could_refinance(schedule: Schedule, model: SingleFamilyModel, quarter: int) -> bool:
    for month in range(3 * quarter - 2, 3 * quarter + 1):
        if is_below(schedule.rate[max(month, 0)] * (1 + FLOAT32_STEP), model.refinancing_rate[ZERO + month]):
            return False
    return True
