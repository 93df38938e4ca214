"""What the kernels of 3.8 read from a scenario, and the arrays they work in, one contract at a time."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from stress.flows import MONTHS, Floats
from stress.nonmortgage.book import InstrumentBook, Record, Records, record_type
from stress.nonmortgage.dates import to_stamp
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

PERIOD = record_type(
    [
        ("start", "i8"),
        ("end", "i8"),
        ("balance", "f8"),  # outstanding during the period
        ("factor", "f8"),  # the share of the opening balance left after its payment date
        ("rate", "f8"),  # in force at its start
        ("coupon_factor", "f8"),
        ("interest", "f8"),
    ]
)

ASSUMPTIONS = record_type(
    [
        ("today", "i8"),  # the reporting date
        ("short_term_months", "i8"),
        ("mix_counts_latest_issues", "i8"),
        ("mix_counts_options", "i8"),
        ("zero_leg_constant_yield", "i8"),
        ("caps_follow_notional", "i8"),
        ("added_look_back", "i8"),
        ("amortize_fees", "i8"),
        ("swaptions_exercised_early", "i8"),
        ("swaps_start_on_exercise", "i8"),
        ("swaps_keep_their_term", "i8"),
        ("swaps_start_at_index", "i8"),
        ("deposit_futures_by_term", "i8"),
        ("fixed_abs_prepayment", "f8"),
        ("floating_abs_prepayment", "f8"),
        ("exercise_margin", "f8"),
        ("longest_equivalent_maturity", "f8"),
    ]
)


class Market(NamedTuple):
    assumptions: Record  # ASSUMPTIONS
    index_rates: Floats  # [index, month]
    funding_terms: Floats  # in months
    funding_rates: Floats  # the Enterprise cost of funds, [term, month]
    pool_factors: Floats  # [pool, month]


class Workspace(NamedTuple):
    periods: Records  # PERIOD, [leg, period]
    months: Floats  # [leg, Line, month]
    factors: Floats  # the share of the opening balance left at each month's end, before options
    amounts: Floats  # cash flows whose yield is wanted
    gaps: Floats  # and the time from each to the one before


def market_for(book: InstrumentBook, scenario: Scenario, rule: Rule, pool_factors: Floats) -> Market:
    if len(pool_factors) != len(book.reference_pool_ids):
        raise ValueError(f"{len(book.reference_pool_ids)} pools are referred to, not {len(pool_factors)}")
    assumptions = (
        to_stamp(scenario.reporting_date),
        rule.integer("nonmortgage.short_term_months"),
        rule.flag("new_debt.mix_counts_latest_issues"),
        rule.flag("new_debt.mix_counts_options"),
        rule.flag("nonmortgage.zero_leg_constant_yield"),
        rule.flag("nonmortgage.caps_follow_notional"),
        rule.integer("nonmortgage.added_look_back"),
        rule.flag("nonmortgage.amortize_fees"),
        rule.flag("nonmortgage.swaptions_exercised_early"),
        rule.flag("nonmortgage.swaps_start_on_exercise"),
        rule.flag("nonmortgage.swaps_keep_their_term"),
        rule.flag("nonmortgage.swaps_start_at_index"),
        rule.flag("nonmortgage.deposit_futures_by_term"),
        rule.number("nonmortgage.fixed_abs_prepayment"),
        rule.number("nonmortgage.floating_abs_prepayment"),
        rule.number("nonmortgage.exercise_margin"),
        rule.number("nonmortgage.longest_equivalent_maturity"),
    )
    index_rates = [
        scenario.curve_rate(name, term) if name in CURVES else scenario.rate(name)
        for name, term in book.indexes
    ]
    return Market(
        np.array([assumptions], dtype=ASSUMPTIONS)[0],
        np.array(index_rates).reshape(-1, MONTHS + 1),
        np.array(list(CURVES["enterprise"].values()), dtype=np.float64),
        np.array([scenario.rate(series) for series in CURVES["enterprise"]]),
        np.ascontiguousarray(pool_factors, dtype=np.float64) if len(pool_factors) else np.ones((0, 1)),
    )


def workspace_for(legs: Records, today: int) -> Workspace:
    """Room for a payment in every month of the longest leg."""
    size = max(int(legs["maturity"].max(initial=0)) // 32 - today // 32, MONTHS) + 2
    months = np.full((2, len(Line), MONTHS + 1), np.nan)
    return Workspace(np.zeros((2, size), PERIOD), months, np.zeros(size), np.zeros(size), np.zeros(size))
