"""3.6.3.3: the amortization schedule of a loan group, before any default or prepayment."""

import math
from typing import Annotated

from stress.flows import MONTHS
from stress.jit import inlined, kernel
from stress.records import FloatArray, Int, Record
from stress.scenario import ALL_SERIES, ZERO, Scenario
from stress.whole_loans.book import FIXED_RATE, MAX_TERM, LoanGroup, Product
from stress.whole_loans.classes import TOLERANCE


class Indexes(Record):
    rates: Annotated[FloatArray, len(ALL_SERIES), ZERO + MONTHS + 1]


class Schedule(Record):
    """Table 3-33. Entries after `last` are left over from an earlier group."""

    last: Int  # the month of the last payment: RM, or sooner where the payment is more than enough
    rate: Annotated[FloatArray, MAX_TERM + 1]  # MIR
    payment: Annotated[FloatArray, MAX_TERM + 1]  # PMT
    principal: Annotated[FloatArray, MAX_TERM + 1]  # SP
    upb: Annotated[FloatArray, MAX_TERM + 1]


def index_rates(scenario: Scenario) -> Indexes:
    indexes = Indexes.blank()
    indexes.rates[:] = math.nan
    indexes.rates[: len(scenario.rates)] = scenario.rates  # which may stop short of the later series
    return indexes


@kernel
def amortize(group: LoanGroup, indexes: Indexes, schedule: Schedule) -> None:
    """Fill `schedule` for months 0 to `schedule.last` (3.6.3.3.3)."""
    set_rates(group, indexes, schedule)
    adjustable = group.index != FIXED_RATE
    balloon_month = group.remaining_term if is_balloon(group) else 0
    recast_month = group.interest_only_months + 1 if group.interest_only_months > 0 else 0
    reset_month = _first_payment_reset(group) if adjustable else 0
    ceiling = group.upb_orig * group.neg_am_cap if adjustable else math.inf
    upb, payment = group.upb, group.payment
    schedule.upb[0], schedule.payment[0] = upb, payment
    month = 0
    while month < group.remaining_term and upb > 0:
        month += 1
        monthly_rate = schedule.rate[month] / 12
        interest = upb * monthly_rate
        if month == reset_month or month == recast_month:  # noqa: SIM109 (a tuple is slow in a kernel)
            uncapped = _uncapped_payment(group, month, upb, monthly_rate)
            payment = _limit_payment(group, month, uncapped, payment) if adjustable else uncapped
            if month == reset_month:
                reset_month += group.payment_reset_period or group.rate_reset_period
        if upb + interest - payment > ceiling:
            payment = _uncapped_payment(group, month, upb, monthly_rate)
        # A rounding error left as a balance could default, and would recover the value of a whole house.
        if payment >= (upb + interest) * (1 - TOLERANCE) or month == balloon_month:
            schedule.payment[month], schedule.principal[month] = upb + interest, upb
            schedule.upb[month] = 0.0
            break
        principal = payment - interest
        upb -= principal
        schedule.payment[month], schedule.principal[month], schedule.upb[month] = payment, principal, upb
    schedule.last = month


@kernel
def set_rates(group: LoanGroup, indexes: Indexes, schedule: Schedule) -> None:
    """Step 1: fill `schedule.rate` for months 0 to RM. No rate is reset after month 120."""
    rate = group.rate
    schedule.rate[0] = rate
    resetting = 0 if group.index == FIXED_RATE else min(group.remaining_term, MONTHS)
    reset_month = _next_rate_reset(group, 1) if resetting else 0
    for month in range(1, resetting + 1):
        if month == reset_month:
            indexed = indexes.rates[group.index, ZERO + month - 1 - group.lookback] + group.margin
            limited = min(max(indexed, rate - group.rate_reset_limit), rate + group.rate_reset_limit)
            rate = min(max(limited, group.rate_min), group.rate_max)
            reset_month = _next_rate_reset(group, month + 1)
        schedule.rate[month] = rate
    schedule.rate[resetting + 1 : group.remaining_term + 1] = rate


@inlined
def is_balloon(group: LoanGroup) -> bool:
    """Whether the balance left at maturity is paid. On any other loan it is lost (3.6.3.3.1[c]4)."""
    if Product.BALLOON5.value <= group.product <= Product.BALLOON_ARM.value:
        return True
    unspecified = Product.SECOND_LIEN.value <= group.product <= Product.OTHER.value
    matures_early = group.amortizing_term - group.age > group.remaining_term
    return group.interest_only_months >= group.remaining_term or (unspecified and matures_early)


@inlined
def level_payment(upb: float, monthly_rate: float, months: int) -> float:
    """The payment that repays `upb` over `months`; at once, if the amortizing term has run out."""
    if months <= 1:
        return upb + upb * monthly_rate
    if monthly_rate == 0:
        return upb / months
    return upb * monthly_rate / -math.expm1(-months * math.log1p(monthly_rate))


@inlined
def _resets_together(group: LoanGroup) -> bool:
    return group.payment_reset_period == 0 or group.payment_reset_period == group.rate_reset_period


@inlined
def _next_rate_reset(group: LoanGroup, month: int) -> int:
    """Step 1.b: the first rate reset month from `month` on."""
    age = group.age + month - 1
    if age <= group.initial_rate_period:
        return month + group.initial_rate_period - age
    counted_from = group.initial_rate_period if _resets_together(group) else 0
    return month + (counted_from - age) % group.rate_reset_period


@inlined
def _first_payment_reset(group: LoanGroup) -> int:
    """Steps 2.b.2 and 2.b.3. Later resets follow at even intervals."""
    if _resets_together(group):
        return _next_rate_reset(group, 1)
    return 1 + -group.age % group.payment_reset_period


@inlined
def _uncapped_payment(group: LoanGroup, month: int, upb: float, monthly_rate: float) -> float:
    """Step 2.b.4, before any limit."""
    if month <= group.interest_only_months:
        return upb * monthly_rate
    return level_payment(upb, monthly_rate, group.amortizing_term - (group.age + month - 1))


@inlined
def _limit_payment(group: LoanGroup, month: int, uncapped: float, previous: float) -> float:
    limit, unlimited_period = group.payment_reset_limit, group.unlimited_payment_reset_period
    if limit == math.inf or month <= group.interest_only_months:
        return uncapped
    if unlimited_period > 0 and (group.age + month - 1) % unlimited_period == 0:
        return uncapped
    return min(max(uncapped, previous * (1 - limit)), previous * (1 + limit))
