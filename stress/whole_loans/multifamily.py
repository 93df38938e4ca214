"""3.6.3.5: multifamily default and prepayment rates."""

import math

import numpy as np

from stress.flows import MONTHS
from stress.jit import inlined, kernel
from stress.records import Record, layout, record
from stress.rule import Rule
from stress.scenario import Scenario
from stress.whole_loans.amortization import is_balloon
from stress.whole_loans.book import FIXED_RATE
from stress.whole_loans.classes import TOLERANCE, is_below

# Beyond this a default within the year is certain, or impossible, to the last digit of a double.
_LOGIT_LIMIT = 100.0

_PARAMETERS = {
    "age": "multifamily_coefficients.age",
    "age_squared": "multifamily_coefficients.age_squared",
    "new_book": "multifamily_coefficients.new_book",
    "not_updated_arm": "multifamily_coefficients.not_updated_arm",
    "dcr": "multifamily_coefficients.dcr",
    "underwater": "multifamily_coefficients.underwater",
    "ltv": "multifamily_coefficients.ltv",
    "balloon_maturity": "multifamily_coefficients.balloon_maturity",
    "intercept": "multifamily_coefficients.intercept",
    "underwater_dcr": "multifamily_variables.underwater_dcr",
    "balloon_window": "multifamily_variables.balloon_window",
    "not_updated_multiplier": "multifamily_variables.not_updated_multiplier",
}
MULTIFAMILY_MODEL = layout(
    **dict.fromkeys(_PARAMETERS, float),
    prepayment_rate=float,  # APR once the penalty has ended
    income_growth=(float, MONTHS + 1),  # net operating income over that of the month before
)

# The explanatory variables by month from 0, and the annual rates by month from 1.
MONTHLY = layout(
    dcr=(float, MONTHS + 1),
    underwater=(np.int8, MONTHS + 1),  # UWDCRF
    near_balloon=(np.int8, MONTHS + 1),  # BMF
    logit=(float, MONTHS + 1),  # X
    annual_default_rate=(float, MONTHS + 1),  # ADR
    annual_prepayment_rate=(float, MONTHS + 1),  # APR
)


def multifamily_model(scenario: Scenario, rule: Rule) -> Record:
    # Only an override can leave a property no income; its DCR is then all but zero.
    expenses = rule.number("multifamily_variables.operating_expenses")
    margin = np.maximum(1 - expenses - scenario.vacancy, TOLERANCE)
    up, down = "multifamily_variables.prepayment_rate_up", "multifamily_variables.prepayment_rate_down"
    return record(
        MULTIFAMILY_MODEL,
        **{field: rule.number(name) for field, name in _PARAMETERS.items()},
        prepayment_rate=rule.number(up if scenario.is_up else down),
        income_growth=np.append(1.0, (1 + scenario.rent_growth[1:]) * margin[1:] / margin[:-1]),
    )


@kernel
def set_multifamily_rates(
    group: Record, schedule: Record, model: Record, monthly: Record, performance: Record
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
def _set_variables(group: Record, schedule: Record, model: Record, monthly: Record) -> None:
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
