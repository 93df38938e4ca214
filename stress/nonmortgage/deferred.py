"""Amortization of premiums, discounts, fees and hedging results (3.8.3.9)."""

import math

from stress.flows import MONTHS, Floats
from stress.jit import inlined, kernel
from stress.nonmortgage.book import Contract, Interest, Kind, Leg
from stress.nonmortgage.dates import last_day_number, month_of
from stress.nonmortgage.state import Line, Period, Workspace
from stress.nonmortgage.yields import continuous_yield, unaccreted
from stress.records import Records


@kernel
def amortize_deferred(
    contract: Contract,
    leg: Leg,
    deferred: float,
    periods: Records[Period],
    today: int,
    end: int,
    work: Workspace,
    months: Floats,
) -> None:
    """AA for each month. `periods` are those before options; whatever is left goes in the month of `end`."""
    month_zero = month_of(today)
    last = month_of(end) - month_zero
    stop = min(last, MONTHS + 1)
    amortization = months[Line.AMORTIZATION]
    if contract.kind >= Kind.SWAP:
        amortization[1:stop] = -deferred / (month_of(leg.maturity) - month_zero)  # [a]2
    elif leg.interest == Interest.ZERO:
        left = deferred
        for month in range(1, stop):
            day = last_day_number(month_zero + month)
            before, left = left, unaccreted(contract, leg, deferred, today, day)
            amortization[month] = left - before
    elif not contract.perpetual:
        _level_yield(leg, deferred, periods, month_zero, stop, work, months)
    if last <= MONTHS:
        left = deferred + months[Line.DEFERRED_PAID, last]
        for month in range(1, last):
            left += amortization[month]
        amortization[last] = -left


@inlined
def _level_yield(
    leg: Leg,
    deferred: float,
    periods: Records[Period],
    month_zero: int,
    stop: int,
    work: Workspace,
    months: Floats,
) -> None:
    """3.8.3.9[a]3, from the reporting date or from the end of a later month of issue."""
    first = max(month_of(leg.issue) - month_zero, 0)
    final = month_of(periods[-1].end) - month_zero
    if first + 1 >= stop:
        return
    interest, factor_sum = -months[Line.ACCRUAL, 0], 0.0
    for period in periods:
        interest += period.interest
    for month in range(first, final):
        factor_sum += work.factors[month]
    allocated = interest / factor_sum  # AI for a factor of 1
    for month in range(first, final):
        repaid = leg.balance * (work.factors[month] - work.factors[month + 1])
        work.amounts[month] = repaid + allocated * work.factors[month]  # ACF
        work.gaps[month] = 1.0
    book_value = leg.balance * work.factors[first] + deferred
    amounts, gaps = work.amounts[first:final], work.gaps[first:final]
    rate = math.expm1(continuous_yield(amounts, gaps, book_value, allocated / leg.balance))
    left = deferred
    for month in range(first + 1, stop):
        factor = work.factors[month - 1]
        amount = (leg.balance * factor + left) * rate - allocated * factor
        left += amount
        months[Line.AMORTIZATION, month] = amount
        months[Line.ALLOCATED_INTEREST, month] = allocated * factor
        months[Line.INTERNAL_RATE, month] = rate
