"""Payment dates (3.8.3.2) and coupon factors (3.8.3.4).

A date is a stamp, 32 x (months since January 1800) + the day of the month. Stamps sort as dates do,
and give up their month and day without a calendar. No date moves for a weekend or a holiday.
"""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from stress.flows import Integers
from stress.jit import inlined
from stress.nonmortgage.book import DayCount, Leg

_EPOCH = np.datetime64("1800-01", "M")
_CALENDAR_MONTHS = 12 * 600
# Days before each month, so that the day number of a stamp is this plus its day.
_DAYS_BEFORE = (_EPOCH + np.arange(_CALENDAR_MONTHS + 1)).astype("datetime64[D]").astype(np.int64)

NEVER = 32 * _CALENDAR_MONTHS
# No instrument may run longer than this from the reporting date; perpetual stock is given this life.
LONGEST_LIFE_YEARS = 100


def to_stamps(days: NDArray[np.datetime64]) -> Integers:
    """NaT becomes NEVER."""
    months = days.astype("datetime64[M]")
    day = (days.astype("datetime64[D]") - months).astype(np.int64) + 1
    return np.where(np.isnat(days), NEVER, 32 * (months - _EPOCH).astype(np.int64) + day)


def to_stamp(day: date) -> int:
    return int(to_stamps(np.array([day], dtype="datetime64[D]"))[0])


def to_dates(stamps: Integers) -> NDArray[np.datetime64]:
    return (_EPOCH + stamps // 32).astype("datetime64[D]") + (stamps % 32 - 1)


def months_later(stamps: Integers, months: Integers, roll_day: Integers) -> Integers:
    """On the roll day, or the last day of a shorter month."""
    month = stamps // 32 + months
    return 32 * month + np.minimum(roll_day, np.diff(_DAYS_BEFORE)[month])


def coupon_grid(
    issue: Integers, first_coupon: Integers, maturity: Integers, payment_months: Integers
) -> tuple[Integers, Integers]:
    """Each leg's first coupon date, filled in where it is NEVER, and its roll day.

    A first coupon on the last day of a short month does not show the roll day; the maturity date does.
    """
    lengths = np.diff(_DAYS_BEFORE)
    given = first_coupon != NEVER
    anchor = np.where(given, first_coupon, np.where(payment_months > 0, issue, maturity))
    maturity_day = np.where(maturity % 32 == lengths[maturity // 32], 31, maturity % 32)
    day = anchor % 32
    roll_day = np.where(day == lengths[anchor // 32], np.maximum(day, maturity_day), day)
    month = anchor // 32 + np.where(given, 0, payment_months)
    return np.minimum(32 * month + np.minimum(roll_day, lengths[month]), maturity), roll_day


@inlined
def month_of(stamp: int) -> int:
    return stamp >> 5


@inlined
def day_number(stamp: int) -> int:
    return _DAYS_BEFORE[stamp >> 5] + (stamp & 31)


@inlined
def last_day_number(month: int) -> int:
    return _DAYS_BEFORE[month + 1]


@inlined
def date_in(month: int, roll_day: int) -> int:
    """That day of the month, or the last if the month is shorter."""
    return 32 * month + min(roll_day, _DAYS_BEFORE[month + 1] - _DAYS_BEFORE[month])


@inlined
def anniversary_after(leg: Leg, every: int, after: int) -> int:
    """The first date after `after` that is a multiple of `every` months from the first coupon date."""
    month = month_of(after)
    month += (month_of(leg.first_coupon) - month) % every
    found = date_in(month, leg.roll_day)
    return found if found > after else date_in(month + every, leg.roll_day)


@inlined
def payment_after(leg: Leg, after: int) -> int:
    """3.8.3.2: the next coupon date. The last period is short if maturity is not one of them."""
    if leg.payment_months == 0:
        return leg.maturity
    if after < leg.first_coupon:
        return leg.first_coupon
    return min(anniversary_after(leg, leg.payment_months, after), leg.maturity)


@inlined
def period_start(leg: Leg, today: int) -> int:
    """3.8.3.2: the last payment date up to today, or the issue date if there has been none."""
    if leg.payment_months == 0 or today < leg.first_coupon:
        return leg.issue
    following = anniversary_after(leg, leg.payment_months, today)
    # A swaption that is exercised late starts its swap after the first coupon date.
    return max(date_in(month_of(following) - leg.payment_months, leg.roll_day), leg.issue)


@inlined
def year_fraction(day_count: int, roll_day: int, start: int, end: int) -> float:
    """3.8.3.4 and Table 3-67. Under 30/360 every regular month has 30 days, February included."""
    if day_count == DayCount.THIRTY_360:
        first = min(_nominal_day(start, roll_day), 30)
        last = _nominal_day(end, roll_day)
        if last == 31 and first == 30:
            last = 30
        return (30 * (month_of(end) - month_of(start)) + last - first) / 360
    return (day_number(end) - day_number(start)) / (360 if day_count == DayCount.ACTUAL_360 else 365)


@inlined
def _nominal_day(stamp: int, roll_day: int) -> int:
    """The day of the month; the end of February counts as the roll day that it stands in for."""
    day = stamp & 31
    if 28 <= day < min(roll_day, 30) and stamp == date_in(month_of(stamp), roll_day):
        return min(roll_day, 30)
    return day
