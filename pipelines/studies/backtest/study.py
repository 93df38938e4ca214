"""Runs each loan from its origination along what followed, and under the statutory stress of that time."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipelines.core.errors import Fault, InputRefused, ProcessError
from pipelines.core.geography import STATE_NAMES
from pipelines.core.progress import progress
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions, read_table
from pipelines.filings.public_loans.layouts import has_header
from pipelines.filings.public_loans.terms import GUARANTEE_FEE, LoanTerms
from pipelines.filings.tape.grouping import ltv_classes
from pipelines.market.hpi.places import RESTS_ON_DIVISIONS, house_price_cautions, hpi_places
from pipelines.market.hpi.settings import HousePrices
from pipelines.studies.backtest.loans import Loans, open_cohorts, open_loan_files, runs_of
from pipelines.studies.backtest.market import Market, load_market
from pipelines.studies.backtest.rates import (
    COUNTS_BY_AGE,
    PATHS,
    by_age,
    model_over_observed,
    rates_by,
    with_outcomes,
)
from pipelines.studies.backtest.tables import VINTAGE_OUTCOMES
from stress.flows import MONTHS, Floats
from stress.rule import Rule
from stress.threads import map_blocks
from stress.whole_loans.book import LoanBook
from stress.whole_loans.group import conditions_in
from stress.whole_loans.history import MEASURES, follow, in_region

_logger = logging.getLogger(__name__)
# No vintage of either Enterprise has reached this default rate.
_HIGHEST_LIKELY_RATE = 0.25

UNCOVERED = "the market files or monthly records do not cover its first quarter"
DEFAULT_DEFINED = (
    "A default is what 12 CFR 1750.11(f) calls one: a sale before or at foreclosure, a property acquired, "
    "or a note sold at a loss (zero balance codes 02, 03, 09, 15, 97 and 98), dated by the first record "
    "that shows it. Delinquency and modification are not defaults. A loan that is repurchased, sold while "
    "performing or no longer reported is counted as removed, and as not defaulting."
)


@dataclass(frozen=True)
class Sources:
    market: Sequence[Path]
    loans: Sequence[Path] = ()
    cohorts: Sequence[Path] = ()
    outcomes: Sequence[Path] = ()  # monthly files, or a table by vintage
    terms: LoanTerms = field(default_factory=LoanTerms)
    stand_ins: Path | None = None
    options: ReadOptions = DEFAULT_OPTIONS
    house_prices: HousePrices = HousePrices.DIVISION


@dataclass(frozen=True, eq=False)
class Backtest:
    """`summary` is the contents of backtest.json, `by_vintage` of backtest.csv, and so on."""

    summary: dict[str, Any] = field(repr=False)
    by_vintage: pd.DataFrame
    by_ltv: pd.DataFrame = field(repr=False)
    by_state: pd.DataFrame = field(repr=False)
    by_age: pd.DataFrame = field(repr=False)

    def write(self, folder: str | Path) -> None:
        """The files and page of `rbc backtest`."""
        from pipelines.studies.backtest.output import write_backtest

        write_backtest(self.summary, self.tables, Path(folder))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in ("by_vintage", "by_ltv", "by_state", "by_age")}


def run_backtest(sources: Sources, rule: Rule) -> Backtest:
    tables = [path for path in sources.outcomes if has_header(path, ["vintage"], sources.options)]
    monthly_files = [path for path in sources.outcomes if path not in tables]
    if bool(sources.loans) == bool(sources.cohorts):
        raise ProcessError("a backtest needs either loans or cohorts, and not both")
    if sources.cohorts and monthly_files:
        raise ProcessError(f"{monthly_files[0]}: the outcomes of cohorts are a table with a vintage column")
    outcomes = read_table(tables, VINTAGE_OUTCOMES, sources.options) if tables else None
    opener = open_cohorts if sources.cohorts else open_loan_files
    with opener([*sources.cohorts, *sources.loans, *monthly_files], sources.terms, sources.options) as loans:
        if loans.monthly_records and tables:
            raise ProcessError(
                f"{tables[0]}: the loans have monthly records, which already give their outcomes"
            )
        market, regional = market_for(loans, sources)
        cells, ages = _follow_all(loans, market, rule)

    left_out = Counter(loans.left_out) + Counter({UNCOVERED: cells["uncovered"].sum()})
    cells = cells[cells["loans"] > 0] if len(cells) else cells
    if cells.empty:
        raise ProcessError(f"no loan can be followed ({left_out_text(left_out)})")
    observed = bool(loans.monthly_records)
    by_vintage = rates_by(cells, "vintage", observed)
    notes = _notes(loans, cells, outcomes is not None) + market.notes(loans.first_start)
    cautions = [*regional, *loans.cautions, *market.cautions(loans.first_start)]
    if sources.house_prices == HousePrices.DIVISION and cells["place"].isin(STATE_NAMES).any():
        notes.append(f"The table by state: {RESTS_ON_DIVISIONS}")
    if outcomes is not None:
        by_vintage = with_outcomes(by_vintage, outcomes)
        cautions += _check_table(by_vintage, outcomes, tables[0])
    for caution in cautions:
        _logger.warning(caution)
    summary = {
        "loan_count": int(by_vintage["loan_count"].sum()),
        "monthly_records": loans.monthly_records,
        "outcomes": "monthly records" if observed else "table" if tables else None,
        "model_over_observed": model_over_observed(by_vintage),
        "left_out": {reason: round(count) for reason, count in left_out.items()},
        "files": [*loans.files, *(path.name for path in tables)],
        "rule": rule.text,
        "statutory": sources.house_prices == HousePrices.DIVISION and not rule.overrides,
        "house_prices": str(sources.house_prices),
        "generated": market.generated,
        "cautions": cautions,
        "treatments": notes + loans.notes,
        "stand_ins": market.stand_ins,
        "overrides": dict(rule.overrides),
    }
    return Backtest(
        summary,
        by_vintage,
        rates_by(cells, "ltv_class", observed),
        _with_index_followed(rates_by(cells, "place", observed).rename(columns={"place": "state"}), market),
        by_age(ages, observed),
    )


def market_for(loans: Loans, sources: Sources) -> tuple[Market, list[str]]:
    """Also assigns each loan its index, and gives the cautions that come of that."""
    choice = sources.house_prices
    market = load_market(
        sources.market, loans.indexes, loans.first_start, sources.stand_ins, sources.options, choice
    )
    loans.follow_indexes(hpi_places(market.hpi, choice))
    if choice == HousePrices.DIVISION:
        return market, []
    counts = loans.counts_by_place()
    stateless = sum(count for place, count in counts.items() if place not in STATE_NAMES)
    if counts and counts.keys().isdisjoint(STATE_NAMES):
        raise ProcessError(
            f"{', '.join(loans.files)}: names no state, so no loan can follow its state's house prices"
        )
    cautions = house_price_cautions(market.hpi, choice, counts)
    return market, cautions + [
        f"{stateless:,.0f} loans have no state, and follow their census division."
    ] * bool(stateless)


def _with_index_followed(by_state: pd.DataFrame, market: Market) -> pd.DataFrame:
    own = dict(hpi_places(market.hpi, market.house_prices).to_numpy())
    return by_state.assign(hpi_place=[own.get(place, place) for place in by_state["state"]])


def left_out_text(left_out: dict[str, Any]) -> str:
    return "; ".join(f"{count:,.0f} loans: {reason}" for reason, count in left_out.items())


def _check_table(by_vintage: pd.DataFrame, outcomes: pd.DataFrame, file: Path) -> list[str]:
    """Refuses a table of other vintages, and says where its figures do not compare with the model's."""
    vintages, unobserved = by_vintage["vintage"], by_vintage["actual_default_rate"].isna()
    if unobserved.all():
        cause = f"has none of the loans' vintages, which are {_listed(vintages)}"
        raise InputRefused(Fault(str(file), cause, field="vintage", rule="backtest-08"))
    high = outcomes.loc[outcomes["default_rate"].fillna(0) > _HIGHEST_LIKELY_RATE, "vintage"]
    doubts = {
        "The table has no outcomes for {}.": vintages[unobserved],
        f"The table's default_rate is over {_HIGHEST_LIKELY_RATE:.0%} for {{}}. If it is in percent, give "
        "--read-as percent=default_rate.": vintages[vintages.isin(high)],
        "The market files cover under ten years of {}, so the model's rates are for a shorter time than the "
        "table's may be.": vintages[~unobserved & (by_vintage["months_followed"] < MONTHS - 0.5)],
    }
    return [sentence.format(_listed(years)) for sentence, years in doubts.items() if len(years)]


def _listed(years: pd.Series) -> str:
    return ", ".join(map(str, years))


def _follow_all(loans: Loans, market: Market, rule: Rule) -> tuple[pd.DataFrame, dict[int, Floats]]:
    """Sums by vintage, LTV class and place; and for each vintage, `COUNTS_BY_AGE` by month."""
    cells, ages = [], dict[int, Floats]()
    with progress("Following loans"):
        for frame, book in loans.batches():
            months, measures = np.zeros(len(frame), int), np.zeros((len(PATHS), len(frame), len(MEASURES)))
            starts = runs_of(frame, "start")
            batch = _Batch(frame, book, runs_of(frame, "start", "hpi_place", "vintage"), months, measures)
            for found in map_blocks(partial(batch.follow, starts, market, rule), len(starts), 1):
                for vintage, counts in found:
                    ages[vintage] = ages.get(vintage, 0) + counts
            cells.append(_cells(frame, months, measures, rule))
    return pd.concat(cells) if cells else pd.DataFrame({"uncovered": []}), ages


class _Batch:
    """Threads fill in `months` and `measures`, each for loans of its own."""

    def __init__(
        self, frame: pd.DataFrame, book: LoanBook, parts: list[slice], months: np.ndarray, measures: Floats
    ) -> None:
        self.book, self.parts, self.months, self.measures = book, parts, months, measures
        self.firsts = frame.iloc[[part.start for part in parts]].to_dict("records")
        self.weights = frame["weight"].to_numpy(float, copy=True)
        self.event_age = frame["event_age"].to_numpy(float, na_value=np.inf)
        self.events = [
            (frame["event"] == name).to_numpy(bool, na_value=False) for name in ("default", "prepayment")
        ]

    def follow(
        self, starts: list[slice], market: Market, rule: Rule, at: int, _: int
    ) -> list[tuple[int, Floats]]:
        """The loans that began in one month."""
        own = [
            (part, first)
            for part, first in zip(self.parts, self.firsts, strict=True)
            if starts[at].start <= part.start < starts[at].stop
        ]
        start, seen = own[0][1]["start"], own[0][1]["months_seen"]
        reach = market.months_after(start, {first["hpi_place"] for _, first in own})
        months = max(int(reach if pd.isna(seen) else min(reach, seen)), 0)
        if not months:
            return []
        self.months[starts[at]] = months
        actual = conditions_in(market.actual(start, rule), rule)
        stressed = {name: conditions_in(each, rule) for name, each in market.statutory(start, rule).items()}
        whole = self.book.part(starts[at].start, starts[at].stop)
        for row, name in enumerate(PATHS[1:], 1):
            conditions = stressed.get(name.removeprefix("stress_"))
            self.measures[row, starts[at]] = (
                follow(whole, self.weights[starts[at]], conditions, months)[0] if conditions else np.nan
            )
        found = []
        for part, first in own:
            regional = in_region(actual, market.house_price_growth(start, first["hpi_place"]))
            book, weights = self.book.part(part.start, part.stop), self.weights[part]
            self.measures[0, part], leaving = follow(book, weights, regional, months)
            counts = np.zeros((MONTHS + 1, len(COUNTS_BY_AGE)))
            counts[: months + 1, 0], counts[:, 1:3] = weights.sum(), leaving
            for column, happened in enumerate(self.events, 3):
                rows = happened[part] & (self.event_age[part] <= months)
                counts[:, column] = np.bincount(
                    self.event_age[part][rows].astype(int), weights[rows], MONTHS + 1
                )
            found.append((first["vintage"], counts))
        return found


def _cells(frame: pd.DataFrame, months: np.ndarray, measures: Floats, rule: Rule) -> pd.DataFrame:
    weight = frame["weight"] * (months > 0)
    event = frame["event"].where(frame["event_age"] <= months)
    defaulted = event == "default"
    each = {
        "loans": 1,
        "months": months,
        "complete": months == MONTHS,
        "stressed": ~np.isnan(measures[1, :, 0]),
        **{
            f"{path}_{name}": np.nan_to_num(measures[row, :, column])
            for row, path in enumerate(PATHS)
            for column, name in enumerate(MEASURES)
        },
        "actual_defaults": defaulted,
        "actual_prepayments": event == "prepayment",
        "actual_defaulted_principal": frame["upb_lost"].where(defaulted).fillna(0),
        "actual_credit_loss": frame["net_loss"].where(defaulted).fillna(0),
        "removed": event == "removed",
    }
    sums = pd.DataFrame({name: weight * values for name, values in each.items()})
    keys = [frame["vintage"], ltv_classes(frame["ltv_orig"], rule).rename("ltv_class"), frame["place"]]
    cells = sums.assign(uncovered=frame["weight"] - weight).groupby(keys, observed=True).sum()
    return cells.reset_index()


def _notes(loans: Loans, cells: pd.DataFrame, from_table: bool) -> list[str]:
    total = cells[["loans", "complete", "stressed"]].sum()
    notes = [DEFAULT_DEFINED] if loans.monthly_records else []
    if from_table:
        notes.append(
            "The observed figures are the table's, over however long it followed the loans and by its own "
            "definition of default. The model's stop at ten years, so a lifetime figure is somewhat the "
            "higher."
        )
    if short := total["loans"] - total["complete"]:
        notes.append(
            f"{short:,.0f} loans have under ten years of history in the market files or monthly records. "
            f"The model and the stress{' and the observed figures' if loans.monthly_records else ''} stop "
            "in that same month, and nothing is extrapolated: see months_followed."
        )
    if unstressed := total["loans"] - total["stressed"]:
        notes.append(
            f"{unstressed:,.0f} loans were made before the market files have the three years of rates that "
            "the statutory stress needs. A row shows the stress only if nearly all its loans have one."
        )
    return [
        *notes,
        "Rates are shares of the number of loans. The rule's default comes 13 months before its "
        "foreclosure, so the model runs ahead of the records by about that much.",
        "Severity is the loss, net of mortgage insurance, over the balance at default. The model's is "
        f"discounted, on sold loans with fees of {GUARANTEE_FEE + loans.terms.servicing_fee:.2%}, and may be "
        "negative; the publishers' includes unpaid interest and is not discounted.",
    ]
