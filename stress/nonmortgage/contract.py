"""Takes one instrument, or the two legs of a swap, through the steps of 3.8.3."""

import math

from stress.flows import MONTHS, Floats
from stress.jit import inlined, kernel, merged
from stress.nonmortgage.accruals import accrete_zero_coupon_leg, accrue_coupons, opening_accrued
from stress.nonmortgage.book import Contract, Interest, Kind, Leg, Terms
from stress.nonmortgage.dates import month_of
from stress.nonmortgage.debt_mix import classify_debt, counts_as_debt
from stress.nonmortgage.deferred import amortize_deferred
from stress.nonmortgage.haircuts import Shocks, shock_payments
from stress.nonmortgage.interest import project_interest
from stress.nonmortgage.options import discount_at_exercise, exercise_date, exercise_price, has_option
from stress.nonmortgage.principal import lay_out_periods, month_end_factors, project_factors, set_balances
from stress.nonmortgage.state import SUMMED_LINES, Line, Market, Period, Workspace
from stress.records import Records


@merged
def project_contract(
    contract: Contract, terms: Terms, market: Market, shocks: Shocks, work: Workspace
) -> int:
    """Fill `work` with each leg's periods and months, short of the swap haircut. Returns the last date."""
    today = market.assumptions.today
    legs = terms.legs[contract.legs[0] : contract.legs[1]]
    # The fixed leg sets the dates of principal changes, unless it is a zero coupon leg and has none.
    pacing = len(legs) - 1 if legs[0].interest == Interest.ZERO else 0
    count = lay_out_periods(legs[pacing], today, legs[pacing].maturity, work.periods[pacing])
    repaid = project_factors(contract, legs[pacing], terms, market, work.periods[pacing, :count])
    pace = _periods_before(work.periods[pacing, :count], repaid)
    month_end_factors(pace, month_of(today), work.factors)

    end = repaid
    for side in range(len(legs)):
        leg, months = legs[side], work.months[side]
        periods = pace
        if side != pacing:
            periods = work.periods[side, : lay_out_periods(leg, today, repaid, work.periods[side])]
        set_balances(leg, pace, periods)
        if contract.kind == Kind.CAP_OR_FLOOR and not market.assumptions.caps_follow_notional:
            for period in periods:
                period.balance = leg.original_face  # Table 3-68
        project_interest(contract, leg, terms.steps, market.index_rates, market.assumptions, periods)
        if side == 0 and has_option(contract, leg):
            end = min(repaid, exercise_date(contract, leg, terms.option_dates, market, work, periods))

        _book_principal(contract, leg, work.factors, month_of(today), end, months)
        months[Line.ACCRUAL, 0] = opening_accrued(leg, periods[0], today)
        if leg.interest == Interest.ZERO:
            price = exercise_price(contract, terms.option_dates, end) if end < repaid else math.nan
            if contract.kind == Kind.SWAP:
                # Cancelled before it starts, a swap owes nothing.
                owed = price if end > leg.issue else math.nan
                accrete_zero_coupon_leg(contract, leg, market.assumptions, end, owed, months)
            elif end < repaid:
                unpaid = discount_at_exercise(contract, leg, price, today, end)
                months[Line.DEFERRED_PAID, month_of(end) - month_of(today)] = unpaid
        deferred = leg.deferred if market.assumptions.amortize_fees else leg.deferred - leg.fees
        if deferred != 0:
            amortize_deferred(contract, leg, deferred, periods, today, end, work, months)
        if leg.interest != Interest.ZERO:
            _book_interest(contract, leg, terms, market, periods, end, months)
        shock_payments(contract, leg, shocks, months)
        _book_issue(contract, leg, today, months)
        if counts_as_debt(contract):
            classify_debt(contract, leg, terms.option_dates, market.assumptions, end, months)
    return end


@merged
def _periods_before(periods: Records[Period], date: int) -> Records[Period]:
    """The periods that start before `date`."""
    count = len(periods)
    while count > 0 and periods[count - 1].start >= date:
        count -= 1
    return periods[:count]


@kernel
def _book_principal(
    contract: Contract, leg: Leg, factors: Floats, month_zero: int, end: int, months: Floats
) -> None:
    """3.8.3.5, after options, on cleared months."""
    for line in range(SUMMED_LINES):
        for month in range(MONTHS + 1):
            months[line, month] = 0.0
    last = month_of(end) - month_zero
    before = leg.balance
    for month in range(max(month_of(leg.issue) - month_zero, 0), min(last, MONTHS) + 1):
        factor = 1.0 if leg.interest == Interest.ZERO else factors[month]
        balance = leg.balance * factor if month < last else 0.0
        months[Line.BALANCE, month] = balance
        if contract.kind < Kind.SWAP:
            months[Line.PRINCIPAL, month] = before - balance
        before = balance


@merged
def _book_interest(
    contract: Contract,
    leg: Leg,
    terms: Terms,
    market: Market,
    periods: Records[Period],
    end: int,
    months: Floats,
) -> None:
    """An option exercised between coupon dates ends the period there, with the interest earned so far."""
    today = market.assumptions.today
    paid = _periods_before(periods, end)
    if len(paid) > 0 and paid[-1].end > end:
        paid[-1].end = end
        project_interest(contract, leg, terms.steps, market.index_rates, market.assumptions, paid)
    accrue_coupons(leg, paid, today, months)


@inlined
def _book_issue(contract: Contract, leg: Leg, today: int, months: Floats) -> None:
    """A security issued after the reporting date is paid for then; a derivative's premium already was."""
    month = month_of(leg.issue) - month_of(today)
    if month <= 0 or contract.kind >= Kind.SWAP:
        months[Line.DEFERRED_PAID, 0] = leg.deferred
    elif month <= MONTHS:
        months[Line.PRINCIPAL, month] -= leg.balance
        months[Line.DEFERRED_PAID, month] += leg.deferred
