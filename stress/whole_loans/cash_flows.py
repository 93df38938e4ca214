"""3.6.3.7 and 3.6.3.8: a group's cash flows, and the amortization of its deferred balances."""

from typing import Annotated

from stress.flows import MONTHS
from stress.jit import inlined, kernel
from stress.records import ByMonth, Float, FloatArray, Record
from stress.rule import Rule
from stress.scenario import Scenario
from stress.whole_loans.amortization import Schedule
from stress.whole_loans.book import MAX_TERM, LoanGroup
from stress.whole_loans.level_yield import NO_YIELD, amortize_by_level_yield
from stress.whole_loans.performance import Performance
from stress.whole_loans.severity import Losses

# Interest received in month 121 is earned in month 120, so the flows run one month past the test.
FLOW_MONTHS = MONTHS + 2

# The rows of a group's flows: Tables 3-52 and 3-55, two amounts that the accounts need, and a memo.
(
    SCHEDULED,  # SPR
    PREPAID,  # PPR
    DEFAULTED,  # DP
    CREDIT_LOSS,  # CL
    PERFORMING,  # PUPB
    INTEREST,  # NIR
    GUARANTEE_FEE,  # GF
    FLOAT_INCOME,  # FI
    AMORTIZATION,  # AE
    SECURITY_AMORTIZATION,  # SAE
    CAPITALIZED,  # negative amortization on the loans that did not default
    UNPAID_AT_MATURITY,  # the part of CL that is a balance left at month RM
    DEFAULT_GAIN,  # what CL is net of, in a month when the group's severity is negative
) = range(13)
FLOW_ROWS = DEFAULT_GAIN + 1


class CashTerms(Record):
    earnings_rate: ByMonth  # FER
    full_shortfall_days: Float
    half_shortfall_days: Float
    max_level_yield: Float


class GroupFlows(Record):
    amounts: Annotated[FloatArray, FLOW_ROWS, FLOW_MONTHS]
    shortfall: ByMonth  # PIS
    irr: Float
    security_irr: Float
    # Over the group's whole life, for the deferred balance last amortized:
    balance: Annotated[FloatArray, MAX_TERM + 1]  # PUPB or SPUPB
    allocated: Annotated[FloatArray, MAX_TERM + 1]  # AI or SAI


def cash_terms(scenario: Scenario, rule: Rule) -> CashTerms:
    return CashTerms(
        earnings_rate=scenario.rate("fed_funds_1w"),
        full_shortfall_days=rule.number("loan_cash_flows.full_shortfall_days"),
        half_shortfall_days=rule.number("loan_cash_flows.half_shortfall_days"),
        max_level_yield=rule.number("loan_cash_flows.max_level_yield"),
    )


@kernel
def set_cash_flows(
    group: LoanGroup, schedule: Schedule, performance: Performance, losses: Losses, flows: GroupFlows
) -> None:
    """3.6.3.7.3 steps 1 to 8 and 9.a. `flows.amounts` must start as zeros."""
    amounts, last, servicing_fee = flows.amounts, schedule.last, group.servicing_fee
    monthly_fee = group.guarantee_fee / 12 * group.sold
    amounts[PERFORMING, 0] = group.upb
    for month in range(1, min(last + 1, FLOW_MONTHS)):
        opening, closing, principal = schedule.upb[month - 1], schedule.upb[month], schedule.principal[month]
        paying = performance.performing[month] + performance.prepaying[month]
        net_interest = opening * (schedule.rate[month] - servicing_fee) / 12 + min(principal, 0.0)
        amounts[SCHEDULED, month] = max(principal, 0.0) * paying
        amounts[CAPITALIZED, month] = max(-principal, 0.0) * paying
        amounts[INTEREST, month] = net_interest * performance.performing[month - 1]
        amounts[PREPAID, month] = closing * performance.prepaying[month]
        amounts[PERFORMING, month] = closing * performance.performing[month]
        amounts[GUARANTEE_FEE, month] = opening * monthly_fee * paying
    for month in range(1, losses.months + 1):
        amounts[DEFAULTED, month] = losses.defaulted[month]
        amounts[CREDIT_LOSS, month] = losses.defaulted[month] * losses.net[month]
        amounts[DEFAULT_GAIN, month] = max(-amounts[CREDIT_LOSS, month], 0.0)
    if last <= MONTHS:
        amounts[UNPAID_AT_MATURITY, last] = amounts[PERFORMING, last]
        amounts[CREDIT_LOSS, last] += amounts[PERFORMING, last]
        amounts[PERFORMING, last] = 0.0


@kernel
def set_float_income(
    group: LoanGroup, schedule: Schedule, performance: Performance, terms: CashTerms, flows: GroupFlows
) -> None:
    """3.6.3.7.3 step 9.b, for a sold group."""
    amounts, days = flows.amounts, group.float_days_prepaid
    shortfall_years = 1 / 24 if days >= terms.half_shortfall_days else 0.0
    if days >= terms.full_shortfall_days:
        shortfall_years = 1 / 12
    scheduled_years, prepaid_years = group.float_days_scheduled / 365, days / 365
    fees, outstanding = group.servicing_fee + group.guarantee_fee, 1 - group.fraction_repurchased
    for month in range(1, min(schedule.last, MONTHS) + 1):
        remitted = amounts[SCHEDULED, month] + amounts[INTEREST, month] - amounts[GUARANTEE_FEE, month]
        held = remitted * scheduled_years + amounts[PREPAID, month] * prepaid_years
        prepaying = schedule.upb[month - 1] * performance.prepaying[month]
        shortfall = flows.shortfall[month] = prepaying * (schedule.rate[month] - fees) * shortfall_years
        amounts[FLOAT_INCOME, month] = (held * terms.earnings_rate[month] - shortfall) * outstanding


@kernel
def set_amortization(
    group: LoanGroup, schedule: Schedule, performance: Performance, terms: CashTerms, flows: GroupFlows
) -> None:
    """3.6.3.8.3.1 for the loans, and 3.6.3.8.3.2 for the MBS repurchased from a sold group."""
    net_yield = group.rate - group.servicing_fee
    if group.unamortized_balance != 0:
        _allocate_interest(1.0, net_yield, schedule, performance, flows)
        flows.irr = _amortize(group.unamortized_balance, AMORTIZATION, schedule.last, terms, flows)
    if group.sold and group.security_unamortized_balance != 0:
        pass_through = net_yield - group.guarantee_fee
        _allocate_interest(group.fraction_repurchased, pass_through, schedule, performance, flows)
        deferred = group.security_unamortized_balance
        flows.security_irr = _amortize(deferred, SECURITY_AMORTIZATION, schedule.last, terms, flows)


@inlined
def _allocate_interest(
    share: float, rate: float, schedule: Schedule, performance: Performance, flows: GroupFlows
) -> None:
    monthly_rate = rate / 12
    for month in range(schedule.last):
        balance = flows.balance[month] = share * schedule.upb[month] * performance.performing[month]
        flows.allocated[month + 1] = balance * monthly_rate
    flows.balance[schedule.last] = 0.0


@inlined
def _amortize(deferred: float, row: int, last: int, terms: CashTerms, flows: GroupFlows) -> float:
    expense = flows.amounts[row]
    irr = amortize_by_level_yield(
        flows.balance, flows.allocated, last, deferred, terms.max_level_yield, expense
    )
    if irr == NO_YIELD:
        expense[1] = -deferred
    return irr
