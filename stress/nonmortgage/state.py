"""What the kernels of 3.8 read from a scenario, and the arrays they work in, one contract at a time."""

from enum import IntEnum
from typing import NamedTuple, cast

import numpy as np

from stress.flows import MONTHS, Floats
from stress.nonmortgage.book import InstrumentBook, Leg
from stress.nonmortgage.dates import to_stamp
from stress.records import Float, Int, Record, Records
from stress.rule import Rule
from stress.scenario import CURVES, Scenario


class Line(IntEnum):
    """Rows of a leg's months, as its holder sees them. Those that are summed are named as in `BookFlows`."""

    BALANCE = 0  # principal or notional
    PRINCIPAL = 1
    INTEREST = 2
    ACCRUAL = 3  # month 0 holds the interest accrued before the test
    AMORTIZATION = 4
    DEFERRED_PAID = 5  # month 0 holds the deferred balances brought into it
    OTHER_LOSS = 6
    SHORT_TERM_DEBT = 7
    TOTAL_DEBT = 8
    # The rest are only written, for a trace to show.
    OPTION_YIELD = 9
    COST_OF_FUNDS = 10
    ALLOCATED_INTEREST = 11
    INTERNAL_RATE = 12
    NEXT_REPRICING = 13


SUMMED_LINES = int(Line.OPTION_YIELD)


class Period(Record):
    start: Int
    end: Int
    balance: Float  # outstanding during the period
    factor: Float  # the share of the opening balance left after its payment date
    rate: Float  # in force at its start
    coupon_factor: Float
    interest: Float


class Assumptions(Record):
    today: Int  # the reporting date
    short_term_months: Int
    mix_counts_latest_issues: Int
    mix_counts_options: Int
    zero_leg_constant_yield: Int
    caps_follow_notional: Int
    added_look_back: Int
    amortize_fees: Int
    swaptions_exercised_early: Int
    swaps_start_on_exercise: Int
    swaps_keep_their_term: Int
    swaps_start_at_index: Int
    deposit_futures_by_term: Int
    fixed_abs_prepayment: Float
    floating_abs_prepayment: Float
    exercise_margin: Float
    longest_equivalent_maturity: Float


class Market(NamedTuple):
    assumptions: Assumptions
    index_rates: Floats  # [index, month]
    funding_terms: Floats  # in months
    funding_rates: Floats  # the Enterprise cost of funds, [term, month]
    pool_factors: Floats  # [pool, month]


class Workspace(NamedTuple):
    periods: Records[Records[Period]]  # [leg, period]
    months: Floats  # [leg, Line, month]
    factors: Floats  # the share of the opening balance left at each month's end, before options
    amounts: Floats  # cash flows whose yield is wanted
    gaps: Floats  # and the time from each to the one before


def market_for(book: InstrumentBook, scenario: Scenario, rule: Rule, pool_factors: Floats) -> Market:
    if len(pool_factors) != len(book.reference_pool_ids):
        raise ValueError(f"{len(book.reference_pool_ids)} pools are referred to, not {len(pool_factors)}")
    assumptions = Assumptions(
        today=to_stamp(scenario.reporting_date),
        short_term_months=rule.integer("nonmortgage.short_term_months"),
        mix_counts_latest_issues=rule.flag("new_debt.mix_counts_latest_issues"),
        mix_counts_options=rule.flag("new_debt.mix_counts_options"),
        zero_leg_constant_yield=rule.flag("nonmortgage.zero_leg_constant_yield"),
        caps_follow_notional=rule.flag("nonmortgage.caps_follow_notional"),
        added_look_back=rule.integer("nonmortgage.added_look_back"),
        amortize_fees=rule.flag("nonmortgage.amortize_fees"),
        swaptions_exercised_early=rule.flag("nonmortgage.swaptions_exercised_early"),
        swaps_start_on_exercise=rule.flag("nonmortgage.swaps_start_on_exercise"),
        swaps_keep_their_term=rule.flag("nonmortgage.swaps_keep_their_term"),
        swaps_start_at_index=rule.flag("nonmortgage.swaps_start_at_index"),
        deposit_futures_by_term=rule.flag("nonmortgage.deposit_futures_by_term"),
        fixed_abs_prepayment=rule.number("nonmortgage.fixed_abs_prepayment"),
        floating_abs_prepayment=rule.number("nonmortgage.floating_abs_prepayment"),
        exercise_margin=rule.number("nonmortgage.exercise_margin"),
        longest_equivalent_maturity=rule.number("nonmortgage.longest_equivalent_maturity"),
    )
    index_rates = [
        scenario.curve_rate(name, term) if name in CURVES else scenario.rate(name)
        for name, term in book.indexes
    ]
    return Market(
        assumptions,
        np.array(index_rates).reshape(-1, MONTHS + 1),
        np.array(list(CURVES["enterprise"].values()), dtype=np.float64),
        np.array([scenario.rate(series) for series in CURVES["enterprise"]]),
        np.ascontiguousarray(pool_factors, dtype=np.float64) if len(pool_factors) else np.ones((0, 1)),
    )


def workspace_for(legs: Records[Leg], today: int) -> Workspace:
    """Room for a payment in every month of the longest leg."""
    size = max(int(legs[Leg.maturity].max(initial=0)) // 32 - today // 32, MONTHS) + 2
    months = np.full((2, len(Line), MONTHS + 1), np.nan)
    periods = cast("Records[Records[Period]]", np.zeros((2, size), Period.dtype))
    return Workspace(periods, months, np.zeros(size), np.zeros(size), np.zeros(size))
