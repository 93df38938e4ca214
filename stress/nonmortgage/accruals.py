"""Monthly interest accruals (3.8.3.8).

The section's four cases come to one rule: a payment is spread evenly over the days after the previous
payment date, through its own.
"""

import numpy as np

from stress.flows import MONTHS, Floats
from stress.jit import inlined, kernel
from stress.nonmortgage.book import Contract, Interest, Leg
from stress.nonmortgage.dates import day_number, last_day_number, month_of
from stress.nonmortgage.state import Assumptions, Line, Period
from stress.nonmortgage.yields import unaccreted
from stress.records import Records


@kernel
def opening_accrued(leg: Leg, period: Period, today: int) -> float:
    """Interest accrued at the reporting date, at the current coupon (3.8.3.1[a]2) in either scenario."""
    if period.start > today:
        return 0.0
    whole = period.interest
    if leg.interest != Interest.FIXED:
        whole = period.balance * leg.coupon * period.coupon_factor
    start = _start_day(leg, period)
    return whole * (day_number(today) - start) / (_payment_day(period.end) - start)


@kernel
def accrue_coupons(leg: Leg, periods: Records[Period], today: int, months: Floats) -> None:
    """Book each payment, and spread what of it had not accrued by the reporting date."""
    month_zero = month_of(today)
    accrued = months[Line.ACCRUAL, 0]
    for period in periods:
        paid_in = month_of(period.end) - month_zero
        since, through = max(_start_day(leg, period), day_number(today)), _payment_day(period.end)
        left = period.interest - accrued
        daily = left / max(through - since, 1)
        accrued = 0.0
        for month in range(max(month_of(period.start) - month_zero, 1), min(paid_in, MONTHS + 1)):
            month_end = last_day_number(month_zero + month)
            months[Line.ACCRUAL, month] += daily * (month_end - since)
            left -= daily * (month_end - since)
            since = month_end
        if paid_in > MONTHS:
            return
        months[Line.ACCRUAL, paid_in] += left
        months[Line.INTEREST, paid_in] += period.interest


@kernel
def accrete_zero_coupon_leg(
    contract: Contract, leg: Leg, assumptions: Assumptions, end: int, price: float, months: Floats
) -> None:
    """A zero coupon swap leg earns its discount, and pays at `end` what it has earned since its issue.

    Cancelled at an exercise `price` (3.8.3.1[a]3.b), it has grown to that share of its notional.
    """
    today = assumptions.today
    last = month_of(end) - month_of(today)
    first = max(month_of(leg.issue) - month_of(today), 0)
    life = max(month_of(leg.maturity) - month_of(today) - first, 1)
    left = leg.discount
    months[Line.ACCRUAL, 0] = leg.payment + left
    for month in range(1, min(last, MONTHS) + 1):
        before = left
        if month == last and not np.isnan(price):
            left = leg.balance * (price - 1)
        elif assumptions.zero_leg_constant_yield or (month == last and end == leg.maturity):
            day = min(last_day_number(month_of(today) + month), day_number(end))
            left = unaccreted(contract, leg, leg.discount, today, day)
        elif month > first:
            left -= leg.discount / life  # 3.8.3.9[a]2
        months[Line.ACCRUAL, month] = left - before
    if last <= MONTHS:
        months[Line.INTEREST, last] = leg.payment + left


@inlined
def _payment_day(date: int) -> int:
    """A payment on or after the 30th counts as made on the last day of the month."""
    return last_day_number(month_of(date)) if date & 31 >= 30 else day_number(date)


@inlined
def _start_day(leg: Leg, period: Period) -> int:
    return day_number(period.start) if period.start == leg.issue else _payment_day(period.start)
