"""Swaptions (3.8.3.6.2[e], added in 2006).

The book holds each one's underlying swap. Exercise starts that swap, which then goes through 3.8.3 like any
other; the premium is amortized here.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stress.flows import MONTHS, Floats, Integers
from stress.jit import kernel
from stress.nonmortgage.book import (
    Account,
    Contract,
    Exercise,
    InstrumentBook,
    Interest,
    Leg,
    Swaption,
    Terms,
)
from stress.nonmortgage.dates import NEVER, month_of, months_later
from stress.nonmortgage.exercise import is_called, is_put
from stress.nonmortgage.options import cost_of_funds, option_date_after
from stress.nonmortgage.state import SUMMED_LINES, Assumptions, Line, Market
from stress.records import Records


class Exercised(NamedTuple):
    """What becomes of a book's swaptions in one scenario."""

    terms: Terms  # the book's, with each underlying swap started, or else emptied
    dates: Integers  # NEVER where the option is not exercised
    costs: Floats  # [swaption, month]: the cost of funds on each date that was tested, else NaN
    amortization: Floats  # [swaption, month]


def exercise_swaptions(book: InstrumentBook, market: Market) -> Exercised:
    swaptions, terms = book.swaptions, book.terms
    dates, costs = exercise_dates(book, market)
    if len(swaptions):
        legs, first = terms.legs.copy(), terms.contracts[Contract.legs][swaptions[Swaption.contract], 0]
        for rows in (first, first + 1):
            started = rows[dates != NEVER]
            legs[started] = _legs_after_exercise(legs[started], dates[dates != NEVER], market.assumptions)
            if market.assumptions.swaps_start_at_index:
                legs[Leg.coupon][started] = _coupons_at_start(legs[started], market)
            legs[Leg.balance][rows[dates == NEVER]] = 0.0
        terms = terms._replace(legs=legs)
    month_zero = market.assumptions.today // 32
    expiry, exercise = swaptions[Swaption.expiry] // 32 - month_zero, dates // 32 - month_zero
    return Exercised(terms, dates, costs, premium_amortization(swaptions[Swaption.premium], expiry, exercise))


def exercise_dates(book: InstrumentBook, market: Market) -> tuple[Integers, Floats]:
    """The `dates` and `costs` of `Exercised`."""
    count = len(book.swaptions)
    dates, costs = np.full(count, NEVER), np.full((count, MONTHS + 1), np.nan)
    _find_exercises(book.swaptions, book.terms, market, dates, costs)
    return dates, costs


def _legs_after_exercise(legs: Records[Leg], dates: Integers, assumptions: Assumptions) -> Records[Leg]:
    """A late start joins the filed schedule. An early one, or a swap that keeps its term, moves it."""
    start = dates if assumptions.swaps_start_on_exercise else np.maximum(dates, legs[Leg.issue])
    moved = start // 32 - legs[Leg.issue] // 32
    if assumptions.swaps_keep_their_term:
        legs[Leg.maturity] = months_later(legs[Leg.maturity], moved, legs[Leg.maturity] % 32)
    else:
        moved = np.minimum(moved, 0)
    first = np.where(
        moved, months_later(legs[Leg.first_coupon], moved, legs[Leg.roll_day]), legs[Leg.first_coupon]
    )
    legs[Leg.issue], legs[Leg.first_coupon] = start, np.minimum(first, legs[Leg.maturity])
    return legs


def _coupons_at_start(legs: Records[Leg], market: Market) -> Floats:
    """A floating leg's, as if it were reset on its issue date (3.8.3.6.1[d])."""
    coupons, floating = legs[Leg.coupon].copy(), legs[Leg.interest] == Interest.FLOATING
    own: Records[Leg] = legs[floating]
    month = (own[Leg.issue] // 32 - market.assumptions.today // 32 - own[Leg.look_back]).clip(0, MONTHS)
    index = market.index_rates[own[Leg.index], month].clip(own[Leg.index_floor], own[Leg.index_cap])
    coupons[floating] = (own[Leg.coefficient] * index + own[Leg.spread]).clip(
        own[Leg.life_floor], own[Leg.life_cap]
    )
    return coupons


def premium_amortization(premiums: Floats, expiry: Integers, exercise: Integers) -> Floats:
    """[option, month]: a straight line to the month of expiry, and any remainder in that of exercise."""
    month = np.arange(MONTHS + 1)
    left = np.where(month < exercise[:, None], np.maximum(1 - month / expiry[:, None], 0.0), 0.0)
    return premiums[:, None] * np.diff(left, prepend=1.0)


def premium_totals(book: InstrumentBook, exercised: Exercised) -> Floats:
    """[Account, Line, month]."""
    totals = np.zeros((len(Account), SUMMED_LINES, MONTHS + 1))
    accounts = book.terms.contracts[Contract.account][book.swaptions[Swaption.contract]]
    np.add.at(totals[:, Line.DEFERRED_PAID, 0], accounts, book.swaptions[Swaption.premium])
    np.add.at(totals[:, Line.AMORTIZATION], accounts, exercised.amortization)
    return totals


def own_premium(book: InstrumentBook, exercised: Exercised, row: int) -> Floats:
    """`premium_totals` of one of `book.swaptions`."""
    one = slice(row, row + 1)
    alone = replace(book, swaptions=book.swaptions[one])
    return premium_totals(alone, exercised._replace(amortization=exercised.amortization[one]))


@kernel
def _find_exercises(
    swaptions: Records[Swaption], terms: Terms, market: Market, dates: Integers, costs: Floats
) -> None:
    """On the dates of 3.8.3.1[a]3.a, for whichever party holds the option."""
    assumed = market.assumptions
    today, margin = assumed.today, assumed.exercise_margin
    for row in range(len(swaptions)):
        swaption = swaptions[row]
        contract = terms.contracts[swaption.contract]
        fixed = terms.legs[contract.legs[0]]
        date = option_date_after(contract, fixed, terms.option_dates, today)
        if not assumed.swaptions_exercised_early and contract.exercise != Exercise.EUROPEAN:
            date = swaption.expiry
        while (
            date <= swaption.expiry and date < fixed.maturity and month_of(date) - month_of(today) <= MONTHS
        ):
            month = month_of(date) - month_of(today)
            start = date if assumed.swaps_start_on_exercise else max(date, fixed.issue)
            term_from = fixed.issue if assumed.swaps_keep_their_term else start
            cost = costs[row, month] = cost_of_funds(fixed, market, term_from, month)
            strike = swaption.strike
            if (
                is_put(strike, cost, margin)
                if swaption.holder_pays_fixed
                else is_called(strike, cost, margin)
            ):
                dates[row] = date
                break
            date = option_date_after(contract, fixed, terms.option_dates, date)
