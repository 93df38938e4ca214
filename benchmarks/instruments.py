"""Debt and swap cash flows (3.8) beside QuantLib from Python, on the same legs and one scenario.

QuantLib gives the coupons alone. The engine's time also covers principal, accruals, deferred balances,
haircuts and the debt-mix sums. Neither time covers reading the rows or loading the rates.
"""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.instrument_baseline import QuantLibBook
from benchmarks.instrument_book import QUARTER, frames_of, seeded_rows
from benchmarks.kernels import example_scenarios, on_threads
from benchmarks.measure import Figure, best_time, main
from pipelines.core.rulebook import load_rule
from pipelines.filings.rbc_report.nonmortgage.convert import to_engine
from stress.flows import InstrumentFlows
from stress.nonmortgage.book import InstrumentBook
from stress.nonmortgage.projection import project_instruments

LEGS = 30_000
_AGREEMENT = 1e-8  # of a month's interest, beside the half cent a leg by which the rule rounds coupons


def run(scale: float, work: Path) -> list[Figure]:
    rule, legs = load_rule(), max(int(LEGS * scale), 100)
    scenario = example_scenarios(rule)["up"]  # few options are exercised, so most dates are tested

    def project(book: InstrumentBook, threads: int) -> InstrumentFlows:
        with on_threads(threads):
            return project_instruments(book, scenario, rule, np.empty((0, 0)))

    frames = frames_of(_off_month_ends(seeded_rows(legs, seed=1)))
    book, baseline = to_engine(frames, QUARTER, "FNM"), QuantLibBook(frames["instruments"], scenario)
    flows = project(book, 1)
    interest = flows.debt.interest + flows.debt_derivatives.interest
    np.testing.assert_allclose(interest, baseline.monthly_interest(), rtol=_AGREEMENT, atol=0.005 * legs)

    quantlib = best_time(baseline.monthly_interest, repeats=2)
    one, two = (best_time(partial(project, book, threads), repeats=5) for threads in (1, 2))
    conversion = best_time(lambda: to_engine(frames, QUARTER, "FNM"))
    callable_book = to_engine(frames_of(seeded_rows(legs, seed=1, options=True)), QUARTER, "FNM")
    with_options = best_time(partial(project, callable_book, 1))
    return [
        Figure(f"Debt and swaps, {legs:,} legs: QuantLib from Python", quantlib, "s"),
        Figure("Debt and swaps: engine, one thread", 1000 * one, "ms"),
        Figure("Debt and swaps: engine, two threads", 1000 * two, "ms"),
        Figure("Debt and swaps: one thread against QuantLib", quantlib / one, "x", at_least=20),
        Figure(
            "Debt and swaps: rows to the engine's arrays, once for both scenarios", 1000 * conversion, "ms"
        ),
        Figure("Debt and swaps: one thread, options on 40% of fixed legs", 1000 * with_options, "ms"),
    ]


def _off_month_ends(rows: pd.DataFrame) -> pd.DataFrame:
    """The rule and QuantLib treat February's end differently; the tests name how."""
    dates = {name: rows[name] for name in ("issue_date", "first_coupon_date", "maturity_date")}
    excess = {name: pd.to_timedelta((days.dt.day - 27).clip(lower=0), "D") for name, days in dates.items()}
    return rows.assign(**{name: days - excess[name] for name, days in dates.items()})


if __name__ == "__main__":
    main(run)
