"""3.6.3.5: multifamily default and prepayment rates."""

import math
from typing import Annotated

import numpy as np

from stress.flows import MONTHS
from stress.jit import inlined, kernel
from stress.records import ByMonth, Float, Int8Array, Record
from stress.rule import Rule
from stress.scenario import Scenario
from stress.whole_loans.amortization import Schedule, is_balloon
from stress.whole_loans.book import FIXED_RATE, LoanGroup
from stress.whole_loans.classes import TOLERANCE, is_below
from stress.whole_loans.performance import Performance

# Beyond this a default within the year is certain, or impossible, to the last digit of a double.
_LOGIT_LIMIT = 100.0


class MultifamilyModel(Record):
    age: Float
    age_squared: Float
    new_book: Float
    not_updated_arm: Float
    dcr: Float
    underwater: Float
    ltv: Float
    balloon_maturity: Float
    intercept: Float
    underwater_dcr: Float
    balloon_window: Float
    not_updated_multiplier: Float
    prepayment_rate: Float  # APR once the penalty has ended
    income_growth: ByMonth  # net operating income over that of the month before


class MonthlyVariables(Record):
    """The explanatory variables by month from 0, and the annual rates by month from 1."""

    dcr: ByMonth
    underwater: Annotated[Int8Array, MONTHS + 1]  # UWDCRF
    near_balloon: Annotated[Int8Array, MONTHS + 1]  # BMF
    logit: ByMonth  # X
    annual_default_rate: ByMonth  # ADR
    annual_prepayment_rate: ByMonth  # APR


def multifamily_model(scenario: Scenario, rule: Rule) -> MultifamilyModel:
    # Only an override can leave a property no income; its DCR is then all but zero.
    expenses = rule.number("multifamily_variables.operating_expenses")
    margin = np.maximum(1 - expenses - scenario.vacancy, TOLERANCE)
    return MultifamilyModel(
        age=rule.number("multifamily_coefficients.age"),
        age_squared=rule.number("multifamily_coefficients.age_squared"),
        new_book=rule.number("multifamily_coefficients.new_book"),
        not_updated_arm=rule.number("multifamily_coefficients.not_updated_arm"),
        dcr=rule.number("multifamily_coefficients.dcr"),
        underwater=rule.number("multifamily_coefficients.underwater"),
        ltv=rule.number("multifamily_coefficients.ltv"),
        balloon_maturity=rule.number("multifamily_coefficients.balloon_maturity"),
        intercept=rule.number("multifamily_coefficients.intercept"),
        underwater_dcr=rule.number("multifamily_variables.underwater_dcr"),
        balloon_window=rule.number("multifamily_variables.balloon_window"),
        not_updated_multiplier=rule.number("multifamily_variables.not_updated_multiplier"),
        prepayment_rate=rule.number(
            "multifamily_variables.prepayment_rate_up"
            if scenario.is_up
            else "multifamily_variables.prepayment_rate_down"
        ),
        income_growth=np.append(1.0, (1 + scenario.rent_growth[1:]) * margin[1:] / margin[:-1]),
    )


@kernel
def set_multifamily_rates(
    group: LoanGroup,
    schedule: Schedule,
    model: MultifamilyModel,
    monthly: MonthlyVariables,
    performance: Performance,
) -> None:
    """3.6.3.5.3.2 steps 1 to 3: MDR and MPR, each from the variables of the month before."""
    _set_variables(group, schedule, model, monthly)
    adjustable = group.index != FIXED_RATE
    steady = (
        model.intercept
        + model.new_book * group.new_book
        + model.not_updated_arm * (adjustable and not group.ratio_updated)
        + model.ltv * math.log(group.ltv_orig)
    )
    multiplier = 1.0 if adjustable or group.ratio_updated else model.not_updated_multiplier
    for month in range(1, min(schedule.last, MONTHS) + 1):
        years = (group.age + month - 1) / 12
        logit = monthly.logit[month] = (
            steady
            + model.age * years
            + model.age_squared * years**2
            + model.dcr * math.log(monthly.dcr[month - 1])
            + model.underwater * monthly.underwater[month - 1]
            + model.balloon_maturity * monthly.near_balloon[month - 1]
        )
        odds = math.exp(min(max(logit, -_LOGIT_LIMIT), _LOGIT_LIMIT))
        prepay = model.prepayment_rate if month > group.prepayment_penalty_end else 0.0
        surviving = (1 - prepay) / (1 + odds)  # 1 - ADR - APR
        default = odds * surviving
        monthly.annual_default_rate[month], monthly.annual_prepayment_rate[month] = default, prepay
        monthly_share = (1 - surviving ** (1 / 12)) / (default + prepay)
        performance.prepayment_rate[month] = prepay * monthly_share
        # The multiplier cannot make more loans default than there are.
        performance.default_rate[month] = min(
            default * monthly_share * multiplier, 1 - prepay * monthly_share
        )


@inlined
def _set_variables(
    group: LoanGroup, schedule: Schedule, model: MultifamilyModel, monthly: MonthlyVariables
) -> None:
    """3.6.3.5.3.1 steps 3 to 5. Across a payment of zero, DCR follows income alone."""
    balloon = is_balloon(group)
    dcr = group.dcr
    for month in range(min(schedule.last, MONTHS) + 1):
        if month > 0:
            dcr *= model.income_growth[month]
            if schedule.payment[month] > 0 and schedule.payment[month - 1] > 0:
                dcr *= schedule.payment[month - 1] / schedule.payment[month]
        monthly.dcr[month] = dcr
        monthly.underwater[month] = is_below(dcr, model.underwater_dcr)
        monthly.near_balloon[month] = balloon and group.remaining_term - month < model.balloon_window
