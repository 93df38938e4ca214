"""A backtest: the loans' files in, and the tables and cautions out."""

import logging
from collections import Counter
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.core.errors import Fault, InputRefused, ProcessError
from pipelines.core.geography import STATE_NAMES
from pipelines.core.output import with_none
from pipelines.core.quarter import Quarter
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions, read_table
from pipelines.core.rule_texts import chosen_text
from pipelines.core.rulebook import refit_cautions
from pipelines.filings.derived.loans import LoanSources
from pipelines.filings.public_loans.terms import GUARANTEE_FEE, LoanTerms
from pipelines.market.hpi.places import RESTS_ON_DIVISIONS, house_price_cautions, hpi_places
from pipelines.market.hpi.settings import HousePrices
from pipelines.studies.backtest.challenger import Challenger, FittedOn
from pipelines.studies.backtest.following import follow_all
from pipelines.studies.backtest.loans import (
    ALREADY_OBSERVED,
    Loans,
    open_cohorts,
    open_loan_files,
    sorted_outcomes,
)
from pipelines.studies.backtest.market import Market, first_month_of, load_market
from pipelines.studies.backtest.ranking import ALL, FIGURES, auc_gain, ranking_tables
from pipelines.studies.backtest.rates import by_age, model_over_observed, rates_by, with_outcomes
from pipelines.studies.backtest.tables import VINTAGE_OUTCOMES
from stress.flows import MONTHS
from stress.rule import Rule

_logger = logging.getLogger(__name__)
# No vintage of either Enterprise has reached this default rate.
_HIGHEST_LIKELY_RATE = 0.25
_LARGEST_AUC_GAP = 0.03

UNCOVERED = "the market files or monthly records do not cover its first quarter"


@dataclass(frozen=True)
class Sources:
    market: Sequence[Path]
    loans: Sequence[Path] = ()
    cohorts: Sequence[Path] = ()
    outcomes: Sequence[Path] = ()  # monthly files, or tables by loan or by vintage
    terms: LoanTerms = field(default_factory=LoanTerms)
    stand_ins: Path | None = None
    options: ReadOptions = DEFAULT_OPTIONS
    house_prices: HousePrices = HousePrices.DIVISION

    @property
    def loan_files(self) -> LoanSources:
        return LoanSources(self.loans, self.market, options=self.options)


@dataclass(frozen=True, eq=False)
class Backtest:
    """`summary` is the contents of backtest.json, `by_vintage` of backtest.csv, and so on."""

    summary: dict[str, Any] = field(repr=False)
    by_vintage: pd.DataFrame
    by_ltv: pd.DataFrame = field(repr=False)
    by_state: pd.DataFrame = field(repr=False)
    by_age: pd.DataFrame = field(repr=False)
    ranking: pd.DataFrame = field(repr=False)
    calibration: pd.DataFrame = field(repr=False)
    loans: pd.DataFrame = field(repr=False)

    def write(self, folder: str | Path) -> None:
        """The files and page of `rbc backtest`."""
        from pipelines.studies.backtest.output import write_backtest

        write_backtest(self, Path(folder))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in ("by_vintage", "by_ltv", "by_state", "by_age")}


def text_as_of(choice: str | int | None, quarter: Quarter | None) -> str:
    """Loans of many years run under one text. With no quarter to go by, `in-force` is the last."""
    return chosen_text(choice, quarter or Quarter(date.today().year, 1))


def run_backtest(sources: Sources, rule: Rule, challenger: Challenger, since: Quarter | None) -> Backtest:
    """With `since`, only that quarter and later ones are scored."""
    tables, labels = sorted_outcomes(sources.outcomes, sources.options)[1], list[str]()
    if bool(sources.loans) == bool(sources.cohorts):
        raise ProcessError("a backtest needs either loans or cohorts, and not both")
    if sources.cohorts and challenger.added:
        raise ProcessError(
            f"{sources.cohorts[0]}: the overrides add variables of single loans, which cohorts lack"
        )
    challenger = challenger.among(sources.loan_files, labels)
    outcomes = read_table(tables, VINTAGE_OUTCOMES, sources.options) if tables else None
    with _open(sources, tables, labels, since) as loans:
        if loans.outcomes and tables:
            raise ProcessError(f"{tables[0]}: {ALREADY_OBSERVED}")
        if since and not loans.outcomes:
            raise ProcessError("--from needs each loan's outcome and its date, to know which loans were left")
        loans.class_by(challenger.added)
        market, regional = market_for(loans, sources)
        cells, ages, scored = follow_all(
            loans, market, rule, challenger, first_month_of(since) if since else None
        )
        left_out = Counter(loans.left_out) + Counter(
            {
                UNCOVERED: cells["uncovered"].sum(),
                f"ended, ten years old or no longer followed by {since}": cells["earlier"].sum(),
            }
        )
        if (cells := cells[cells["loans"] > 0]).empty or not cells["weight"].any():
            raise ProcessError(
                "\n".join([f"no loan can be followed ({left_out_text(left_out)})", *loans.cautions])
            )
        sample, cautions = _sample(loans, scored, challenger.fitted_on)
        cautions += challenger.cautions(loans.kinds(), sources.house_prices)

    observed = bool(loans.outcomes)
    by_vintage, (ranking, calibration) = rates_by(cells, "vintage", observed), ranking_tables(scored)
    notes = _notes(loans, cells, outcomes is not None, since) + market.notes(loans.first_start)
    cautions += [*regional, *loans.cautions, *market.cautions(loans.first_start), *_flattered(ranking)]
    if sources.house_prices == HousePrices.DIVISION and cells["place"].isin(STATE_NAMES).any():
        notes.append(f"The table by state: {RESTS_ON_DIVISIONS}")
    if outcomes is not None:
        by_vintage = with_outcomes(by_vintage, outcomes)
        cautions += _check_table(by_vintage, outcomes, tables[0])
    for caution in cautions:
        _logger.warning("%s", caution)
    summary = {
        "loan_count": int(by_vintage["loan_count"].sum()),
        "monthly_records": loans.monthly_records,
        "outcomes": loans.outcomes or ("table" if tables else None),
        "from": since and str(since),
        "sample": sample,
        **_figures("predicted", by_vintage, ranking),
        "rule_model": _figures("rule", by_vintage, ranking) if rule.overrides else None,
        "auc_gain": auc_gain(scored) if rule.overrides else None,
        "left_out": {reason: round(count) for reason, count in left_out.items()},
        "files": [*loans.files, *(path.name for path in tables)],
        "rule": rule.text,
        "statutory": sources.house_prices == HousePrices.DIVISION and not rule.overrides,
        "house_prices": str(sources.house_prices),
        "generated": market.generated,
        "cautions": cautions + refit_cautions(rule),
        "treatments": notes + loans.notes,
        "stand_ins": market.stand_ins,
        "overrides": dict(rule.overrides),
        "added_variables": challenger.recorded,
    }
    return Backtest(
        summary,
        by_vintage,
        rates_by(cells, "ltv_class", observed),
        _with_index_followed(rates_by(cells, "place", observed).rename(columns={"place": "state"}), market),
        by_age(ages, observed),
        ranking,
        calibration,
        scored,
    )


def _open(
    sources: Sources, by_vintage: Sequence[Path], labels: Sequence[str], since: Quarter | None
) -> AbstractContextManager[Loans]:
    outcomes = [path for path in sources.outcomes if path not in by_vintage]
    if sources.loans:
        return open_loan_files(sources.loans, outcomes, sources.terms, sources.options, labels, since)
    if outcomes:
        raise ProcessError(f"{outcomes[0]}: the outcomes of cohorts are a table with a vintage column")
    return open_cohorts(sources.cohorts, sources.terms, sources.options)


def _figures(model: str, by_vintage: pd.DataFrame, ranking: pd.DataFrame) -> dict[str, Any]:
    own = ranking.loc[(ranking["model"] == model) & (ranking["vintage"] == ALL), list(FIGURES)]
    figures = next(iter(with_none(own).to_dict("records")), dict.fromkeys(FIGURES))
    return {"model_over_observed": model_over_observed(by_vintage, model), **figures}


def _sample(loans: Loans, scored: pd.DataFrame, fitted: FittedOn | None) -> tuple[str | None, list[str]]:
    """Whether refitted weights have already seen what they are tried on, and the caution if so."""
    if not fitted:
        return None, []
    first = pd.PeriodIndex(scored["first_month"], freq="M").asi8
    after = fitted.last_quarter + 1
    seen = (first < first_month_of(after)) & (
        first + scored["months_followed"] > first_month_of(fitted.first_quarter)
    )
    if not seen.any():
        return "out of time", []
    months = f"{fitted.first_quarter} to {fitted.last_quarter}"
    advice = f"Give --from {after} to score only what came after."
    if loans.marks(among=fitted.marks):
        return "in sample", [
            f"In sample: the weights were fitted on these loans, or some of them, over {months}, and those "
            f"months are scored here. A good fit proves nothing. {advice}"
        ]
    return "same months", [
        f"Not out of time: {seen.sum():,} loans are scored within {months}, whose economy the weights have "
        f"already seen. If they are a small part of the loans fitted, this is in sample too. {advice}"
    ]


def _flattered(ranking: pd.DataFrame) -> list[str]:
    return [
        f"The AUC of {row['auc']:.2f} owes much to loans being followed for different times. Among loans "
        f"followed equally long it is {row['auc_same_months']:.2f}."
        for row in ranking[:1].to_dict("records")
        if row["auc"] - row["auc_same_months"] > _LARGEST_AUC_GAP
    ]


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


def _notes(loans: Loans, cells: pd.DataFrame, from_table: bool, since: Quarter | None) -> list[str]:
    total = cells[["loans", "complete", "weight", "stressed"]].sum()
    notes = loans.definition
    if since:
        notes.append(
            f"Only {since} and later quarters are scored, up to each loan's tenth year. Rates are shares "
            "of the loans outstanding when it began or made since, and the model is told that they had "
            "lasted so long."
        )
    if from_table:
        notes.append(
            "The observed figures are the table's, over however long it followed the loans and by its own "
            "definition of default. The model's stop at ten years, so a lifetime figure is somewhat the "
            "higher."
        )
    if short := round(total["loans"] - total["complete"]):
        notes.append(
            f"{short:,.0f} loans have under ten years of history in the market files or outcomes. "
            f"The model and the stress{' and the observed figures' if loans.outcomes else ''} stop "
            "in that same month, and nothing is extrapolated: see months_followed."
        )
    if unstressed := round(total["weight"] - total["stressed"]):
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
