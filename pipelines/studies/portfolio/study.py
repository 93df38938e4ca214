"""From a public loan file or a tape to its guarantor's RBC Report, and one stress test of that."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from pipelines.capital.cautions import cautions_of
from pipelines.capital.compute import compute
from pipelines.capital.contribution_table import contributions_frame
from pipelines.capital.inputs import StressInputs, input_hashes
from pipelines.capital.results import result_frames
from pipelines.core.calendar import hpi_quarter
from pipelines.core.code_version import code_version
from pipelines.core.progress import progress
from pipelines.core.quarter import Quarter
from pipelines.core.rulebook import text_summary
from pipelines.filings.derived.guarantor import Guarantor
from pipelines.filings.derived.loans import Book, LoanSources, open_sources
from pipelines.filings.derived.report import DerivedReport, derive_report, judge_loans
from pipelines.filings.rbc_report.loans.cash_flow_file import TOTALLED, ten_year_totals
from pipelines.filings.rbc_report.loans.convert import positions
from pipelines.filings.rbc_report.report import Report
from pipelines.filings.tape.grouping import GroupedTape
from pipelines.market.hpi.places import RESTS_ON_DIVISIONS
from pipelines.market.hpi.settings import HousePrices
from pipelines.studies.analysis.loss_horizons import NINE_QUARTERS
from pipelines.studies.analysis.path_choice import choose_paths
from pipelines.studies.analysis.paths import scenarios_along
from pipelines.studies.backtest.challenger import Challenger
from pipelines.studies.portfolio.by_loan import share_out, with_capital
from pipelines.studies.portfolio.columns import STANDING, Column, chosen_columns
from pipelines.studies.portfolio.projection import Region, actual_regions, project
from stress.flows import monthly_zeros
from stress.rule import Rule
from stress.run import Outcome, outcome_of
from stress.whole_loans.book import LoanGroup

LOANS_FILE = "loans.parquet"
SHARED_OUT = (
    "Loans are projected in the groups of 3.1.2.1. A loan's figures, and those of any class of loans, are "
    "its share of its group's by UPB and not its own, unless it is alone in the group."
)
CAPITAL_SHARED = (
    "A class's capital is its part of what that scenario alone requires: its loans' own contribution, and "
    "a share by UPB of the guarantor's, for expenses and starting capital. It holds at the margin of this "
    "portfolio, and is not what the class would need alone. It counts no fee or loss after capital is "
    "lowest, in month {down[binding_month]} of the down-rate scenario and {up[binding_month]} of the up-rate."
)
_OWN_REGIONS = " The national prices are only for the chart: each loan follows those of its own {}."
_RENTS_STAY = (
    "Multifamily losses follow rents and vacancies, which these paths do not give. They stay as in the "
    "rule's own stress."
)
_ADDED = (
    "Groups are split by the classes of the added variables. Their weights are not in report/ or "
    "loan_groups.csv, so no other command gives these figures from those."
)
_MEMBERS_FILE = "members.parquet"
_logger = logging.getLogger(__name__)

PortfolioSources = LoanSources


@dataclass(frozen=True)
class Question:
    """What is asked of the loans, beyond the rule's two scenarios by vintage, LTV and state."""

    paths: Sequence[Path] = ()
    actual: Sequence[Path] = ()
    by: Sequence[str] = ()
    house_prices: HousePrices = HousePrices.DIVISION
    challenger: Challenger = field(default_factory=Challenger)


@dataclass(frozen=True, eq=False)
class Portfolio:
    """`capital` is the contents of capital.json, and each frame that of the file of its name."""

    capital: dict[str, Any] = field(repr=False)
    losses: pd.DataFrame
    losses_by_vintage: pd.DataFrame = field(repr=False)
    losses_by_ltv: pd.DataFrame = field(repr=False)
    losses_by_state: pd.DataFrame = field(repr=False)
    loan_groups: pd.DataFrame = field(repr=False)
    credit_enhancements: pd.DataFrame = field(repr=False)
    monthly: pd.DataFrame = field(repr=False)
    annual: pd.DataFrame = field(repr=False)
    rates: pd.DataFrame = field(repr=False)
    performance: pd.DataFrame = field(repr=False)
    contributions: pd.DataFrame = field(repr=False)
    rule: Rule = field(repr=False)
    losses_nine_quarters: pd.DataFrame = field(repr=False)
    losses_by: Mapping[str, pd.DataFrame] = field(repr=False)
    """A table for each column of `by`, and for vintage, ltv and state."""
    report: Mapping[str, pd.DataFrame] = field(repr=False)
    """The tables of the guarantor's RBC Report, as `stress_test` takes them."""
    _folder: TemporaryDirectory[str] = field(repr=False)  # millions of loans stay on the disk until asked for

    @cached_property
    def loans(self) -> pd.DataFrame:
        return pd.read_parquet(Path(self._folder.name, LOANS_FILE))

    def write(self, folder: str | Path) -> None:
        """The files and page of `rbc portfolio`."""
        from pipelines.studies.portfolio.output import write_portfolio

        write_portfolio(self, Path(self._folder.name, LOANS_FILE), Path(folder))


def run_portfolio(
    quarter: Quarter, sources: LoanSources, guarantor: Guarantor, rule: Rule, question: Question | None = None
) -> Portfolio:
    question = question or Question()
    # Whatever can be refused without the loans is, since reading them can take an hour.
    rates, hpi = sources.market_for(quarter, question.house_prices)
    chosen = choose_paths(question.paths, question.actual, quarter, sources.stand_ins, sources.options)
    labels, folder = list[str](), TemporaryDirectory(prefix="rbc-portfolio-")
    columns = chosen_columns(question.by, sources, labels)
    question = replace(question, challenger=question.challenger.among(sources, labels))
    members_file = Path(folder.name, _MEMBERS_FILE)
    book, derived = _derived(quarter, sources, guarantor, rule, hpi, question, columns, labels, members_file)
    oddities = judge_loans(derived, quarter, is_public=not sources.are_tapes)

    inputs = StressInputs(Report.of(derived.typed), rates, hpi, None, rule)
    if sources.strict:
        inputs.rates.refuse_stand_ins()
    scenarios = scenarios_along(chosen.paths, inputs) if chosen.paths else inputs.scenarios
    added_weights = question.challenger.weights(derived.grouped.added_classes)
    inputs.positions.loans.groups[LoanGroup.added_weight] = added_weights
    regions = [Region(inputs.positions.loans, None)]
    if question.actual:
        places = derived.grouped.hpi_places
        regions = actual_regions(
            inputs.report.frames,
            places,
            quarter,
            question.actual,
            sources,
            question.house_prices,
            added_weights,
        )
    with progress("Projecting"):
        loans, by_group = project(regions, scenarios, rule)
        outcome = compute(inputs, scenarios, loans, quiet=True)
        owners = contributions_frame(
            inputs, outcome, lambda scenario: [(each.book, each.under(scenario)) for each in regions]
        )
        cautions = [
            *cautions_of(inputs, outcome, lambda other: project(regions, scenarios, other)[0]),
            *_unlike_the_fitted(derived.grouped, question),
            *chosen.cautions,
        ]
    kinds = positions(inputs.report.frames)
    if (
        kinds["multifamily"]
        and chosen.paths
        and chosen.paths.points[["rent_index", "vacancy"]].isna().all(axis=None)
    ):
        cautions.append(_RENTS_STAY)
    with progress("Sharing out by loan"):
        results, loans_file = with_capital(by_group, owners), Path(folder.name, LOANS_FILE)
        tables = share_out(results, derived.grouped, members_file, columns, rule, loans_file)
    members_file.unlink()
    for warning in (*derived.omissions, *cautions):
        _logger.warning(warning)

    groups, frames = derived.tables["loan_groups"], result_frames(outcome, inputs.rates.used)
    by_division = question.house_prices == HousePrices.DIVISION
    notes = [note for note in chosen.notes if note not in chosen.cautions]
    if question.actual:
        notes[0] += _OWN_REGIONS.format("census division" if by_division else "state")
    figures = _capital_figures(outcome)
    capital = {
        "quarter": str(quarter),
        **text_summary(rule, quarter),
        "generated": rates.generated,
        "statutory": False,
        **figures,
        "risk_based_capital_without_fee": _without_fee(outcome, inputs),
        "upb": groups["upb"].sum(),
        "positions": {name: kinds[name] for name in ("single_family", "multifamily")},
        "enterprise": sources.owner,
        "loan_count": derived.grouped.loans_used,
        "files": sources.names,
        "counts": book.counts,
        "cautions": cautions,
        "house_prices": str(question.house_prices),
        "paths": notes,
        "by": {each.name: f"{each.stem}.csv" for each in columns},
        "treatments": [
            *derived.assumptions,
            *[_ADDED] * bool(question.challenger.added),
            SHARED_OUT,
            CAPITAL_SHARED.format(**figures["scenarios"]),
            *[f"In the table by state: {RESTS_ON_DIVISIONS}"] * by_division,
            *oddities,
            *inputs.treatments,
            *(str(finding.as_fault()) for finding in inputs.rates.findings),
        ],
        "stand_ins": inputs.rates.stand_ins,
        "overrides": dict(rule.overrides),
        "added_variables": question.challenger.recorded,
        "hpi_quarter": str(hpi_quarter(quarter)),
        "computed_from": {
            **input_hashes(
                loans=sources.loans, market=sources.market, average_loan_size=sources.average_loan_size,
                contracts=sources.contracts, stand_ins=sources.stand_ins,
            ),
            **(chosen.paths.sources if chosen.paths else {}),
        },
        "code_version": code_version(),
    }  # fmt: skip
    first_months = frames["performance"][frames["performance"]["month"] <= NINE_QUARTERS]
    return Portfolio(
        capital,
        ten_year_totals(by_group, inputs.positions.loans),
        losses_by={each.name: tables[each.stem] for each in (*columns, *STANDING)},
        losses_nine_quarters=ten_year_totals(first_months[["scenario", *TOTALLED]], inputs.positions.loans),
        contributions=owners,
        loan_groups=groups,
        credit_enhancements=derived.tables["credit_enhancements"],
        report={name: frame for name, frame in derived.tables.items() if len(frame)},
        rule=rule,
        _folder=folder,
        **{each.stem: tables[each.stem] for each in STANDING},
        **frames,
    )


def _derived(
    quarter: Quarter,
    sources: LoanSources,
    guarantor: Guarantor,
    rule: Rule,
    hpi: pd.DataFrame,
    question: Question,
    columns: Sequence[Column],
    labels: Sequence[str],
    members_file: Path,
) -> tuple[Book, DerivedReport]:
    with TemporaryDirectory(prefix="rbc-tape-") as scratch:
        with open_sources(sources, [quarter], labels) as loans:
            book = loans.book(quarter, Path(scratch))
        tape = replace(
            book.tape, hpi=hpi, house_prices=question.house_prices, added=question.challenger.added
        )
        book = replace(book, tape=tape)
        fields = [each.field for each in columns]
        return book, derive_report(book, sources.filer(None), guarantor, rule, members_file, fields)


def _unlike_the_fitted(grouped: GroupedTape, question: Question) -> list[str]:
    assert grouped.members is not None
    groups = grouped.loan_groups
    counts = groups["loan_group_id"].map(grouped.members.groupby("loan_group_id")["loan_count"].sum())
    kinds = groups.assign(loans=counts, added_class=grouped.added_classes)
    return question.challenger.cautions(kinds[kinds["business"] == "single_family"], question.house_prices)


def _without_fee(outcome: Outcome, inputs: StressInputs) -> float:
    flows = {
        name: replace(
            each, loans=replace(each.loans, sold=replace(each.loans.sold, guarantee_fee=monthly_zeros()))
        )
        for name, each in outcome.flows.items()
    }
    accounts = inputs.positions.accounts
    return outcome_of(accounts, flows, outcome.scenarios, inputs.rule).requirement.risk_based_capital


def _capital_figures(outcome: Outcome) -> dict[str, Any]:
    requirement, standing = vars(outcome.requirement), outcome.classification
    return {
        "capital_needed": max(standing.risk_based_capital, standing.minimum_capital),
        **{name: value for name, value in requirement.items() if not isinstance(value, Mapping)},
        "scenarios": {name: asdict(each) for name, each in outcome.requirement.scenarios.items()},
        **asdict(standing),
        "classification": standing.classification,
    }
