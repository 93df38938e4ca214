"""Calls, puts and cancellations (3.8.3.7), on the dates and under the assumptions of 3.8.3.1[a]3."""

import numpy as np

from stress.flows import MONTHS
from stress.jit import inlined, kernel
from stress.nonmortgage.book import Account, Contract, DatedValue, DayCount, Exercise, Interest, Kind, Leg
from stress.nonmortgage.dates import (
    NEVER,
    anniversary_after,
    day_number,
    month_of,
    payment_after,
    year_fraction,
)
from stress.nonmortgage.exercise import is_called, is_cancelled, is_put
from stress.nonmortgage.state import Line, Market, Period, Workspace
from stress.nonmortgage.yields import bond_equivalent, continuous_yield, unaccreted, zero_coupon_yield
from stress.records import Records


@inlined
def has_option(contract: Contract, leg: Leg) -> bool:
    """3.8.3.1[a]3.c: floating-rate securities and basis swaps are taken to have none."""
    return (contract.has_call or contract.has_put) and leg.interest < Interest.FLOATING


@kernel
def exercise_date(
    contract: Contract,
    leg: Leg,
    schedule: Records[DatedValue],
    market: Market,
    work: Workspace,
    periods: Records[Period],
) -> int:
    """The first date in the stress period on which the option is exercised, or NEVER.

    `leg` is the security, or the swap's fixed leg, and `periods` are its own, before options.
    """
    today = market.assumptions.today
    is_swap = contract.kind >= Kind.CURRENCY_SWAP
    _list_cash_flows(leg, periods, work)
    # A forward swap can be cancelled before it starts. What has principal must first have been issued.
    after = today if contract.kind == Kind.SWAP else max(today, leg.issue)
    date = option_date_after(contract, leg, schedule, after)
    running, solved = 0, leg.coupon
    while date < periods[-1].end and month_of(date) - month_of(today) <= MONTHS:
        while periods[running].end <= date:
            running += 1
        if leg.interest == Interest.ZERO:
            rate = zero_coupon_yield(leg, today)
        elif is_swap or _years_for_yield(leg, date, periods[-1].end) == 0:
            rate = periods[running].rate
        else:
            solved = _yield_to_maturity(leg, periods, running, date, work, solved)
            rate = bond_equivalent(solved)
        month = month_of(date) - month_of(today)
        cost = cost_of_funds(leg, market, date, month)
        work.months[0, Line.OPTION_YIELD, month], work.months[0, Line.COST_OF_FUNDS, month] = rate, cost
        if _is_exercised(contract, leg, rate, cost, market.assumptions.exercise_margin):
            return date
        date = option_date_after(contract, leg, schedule, date)
    return NEVER


@inlined
def exercise_price(contract: Contract, schedule: Records[DatedValue], date: int) -> float:
    """3.8.3.1[a]3.b: the price that a zero coupon instrument lists for that date, or NaN."""
    for row in range(contract.option_dates[0], contract.option_dates[1]):
        if schedule[row].date == date:
            return schedule[row].value
    return np.nan


@kernel
def discount_at_exercise(contract: Contract, leg: Leg, price: float, today: int, date: int) -> float:
    """The part of its face that a zero coupon or discount security does not repay."""
    if np.isnan(price):
        return -unaccreted(contract, leg, leg.discount, today, day_number(date))
    return leg.balance * (1 - price)


@inlined
def option_date_after(contract: Contract, leg: Leg, schedule: Records[DatedValue], after: int) -> int:
    """3.8.3.1[a]3.a."""
    first, stop = contract.option_dates[0], contract.option_dates[1]
    if contract.exercise == Exercise.EUROPEAN or leg.interest == Interest.ZERO:
        for row in range(first, stop):
            if schedule[row].date > after:
                return schedule[row].date
        return NEVER
    if after < schedule[first].date:
        return schedule[first].date
    if contract.exercise == Exercise.BERMUDAN:
        return payment_after(leg, after)
    return anniversary_after(leg, 1, after)


@inlined
def _is_exercised(contract: Contract, leg: Leg, rate: float, cost: float, margin: float) -> bool:
    if contract.kind >= Kind.CURRENCY_SWAP:
        paid, received = (rate, cost) if leg.sign < 0 else (cost, rate)  # by the Enterprise
        return (contract.has_call and is_cancelled(paid, received, margin)) or (
            contract.has_put and is_cancelled(received, paid, margin)
        )
    can_call = contract.has_call and contract.account != Account.PREFERRED  # 3.8.3.1[a]3.e
    return (can_call and is_called(rate, cost, margin)) or (contract.has_put and is_put(rate, cost, margin))


@inlined
def _years_for_yield(leg: Leg, start: int, end: int) -> float:
    """Time for a yield: a bond-equivalent year is never 360 actual days."""
    basis = DayCount.THIRTY_360 if leg.day_count == DayCount.THIRTY_360 else DayCount.ACTUAL_365
    return year_fraction(basis.value, leg.roll_day, start, end)


@inlined
def _list_cash_flows(leg: Leg, periods: Records[Period], work: Workspace) -> None:
    """3.8.3.7[b]1."""
    for k in range(len(periods)):
        period = periods[k]
        work.amounts[k] = period.interest + period.balance - leg.balance * period.factor
        work.gaps[k] = _years_for_yield(leg, period.start, period.end)


@inlined
def _yield_to_maturity(
    leg: Leg, periods: Records[Period], running: int, date: int, work: Workspace, guess: float
) -> float:
    """3.8.3.7[b]2: the price is par plus accrued interest, as there is no premium."""
    period, count = periods[running], len(periods)
    whole, left = _years_for_yield(leg, period.start, period.end), _years_for_yield(leg, date, period.end)
    accrued = period.interest * (1 - left / whole) if whole > 0 else 0.0
    work.gaps[running] = left
    amounts, gaps = work.amounts[running:count], work.gaps[running:count]
    return continuous_yield(amounts, gaps, period.balance + accrued, guess)


@inlined
def cost_of_funds(leg: Leg, market: Market, date: int, month: int) -> float:
    """3.8.3.7[b]3: at the remaining maturity, linear between the curve's points and flat beyond them."""
    terms, rates = market.funding_terms, market.funding_rates
    left = 12 * year_fraction(DayCount.THIRTY_360.value, leg.roll_day, date, leg.maturity)
    term = max(min(left, market.assumptions.longest_equivalent_maturity, terms[-1]), terms[0])
    above = 1
    while terms[above] < term:
        above += 1
    weight = (term - terms[above - 1]) / (terms[above] - terms[above - 1])
    return rates[above - 1, month] + weight * (rates[above, month] - rates[above - 1, month])
