"""From a public loan file or a tape, through grouping and the engine, to losses and capital."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from pipelines.capital.results import result_frames
from pipelines.core.calendar import hpi_quarter
from pipelines.core.code_version import code_version
from pipelines.core.progress import progress
from pipelines.core.quality import Verdict
from pipelines.core.quarter import Quarter
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions, empty_table, typed_table
from pipelines.core.rulebook import text_summary
from pipelines.core.store.version import file_hash
from pipelines.filings.public_loans.importing import TAPE_FILE, import_sold_tape
from pipelines.filings.public_loans.layouts import identify_all
from pipelines.filings.public_loans.terms import GUARANTEE_FEE, LoanTerms
from pipelines.filings.rbc_report.loans.cash_flow_file import (
    TOTALLED,
    cash_flow_frames,
    indexes_of,
    judge_book,
    ten_year_totals,
)
from pipelines.filings.rbc_report.loans.convert import loan_book
from pipelines.filings.rbc_report.loans.tables import CREDIT_ENHANCEMENTS, LOAN_GROUPS
from pipelines.filings.tape.grouping import GroupedTape, group_tape, ltv_classes
from pipelines.filings.tape.source import are_tapes, load_tape, own_average_sizes
from pipelines.market.rates.history import load_history
from pipelines.studies.portfolio.guarantor import Guarantor
from stress.accounting.inputs import Accounts
from stress.economy import build_scenarios
from stress.flows import GuaranteeFlows, InstrumentFlows, SecurityFlows, monthly_zeros
from stress.interest_rates import spread_treatments
from stress.rule import Rule
from stress.run import Flows, Outcome, outcome_of
from stress.scenario import Scenario
from stress.whole_loans.book import LoanBook
from stress.whole_loans.projection import project_loans

_logger = logging.getLogger(__name__)
# A note is up to six months from the middle of its year, and its first payment a few months later.
_MONTHS_OF_DOUBT = 10
_OWN_SIZES = (
    "A loan's relative size is measured against the loans given of its state and year (--average-loan-size)."
)
_SHARED_OUT = (
    "Loans are projected in the groups of 3.1.2.1, which know census divisions and classes of age. A "
    "vintage or state takes its share of each group's results by UPB."
)


@dataclass(frozen=True)
class PortfolioSources:
    loans: Sequence[Path]
    market: Sequence[Path]
    average_loan_size: Path | None = None
    contracts: Path | None = None
    terms: LoanTerms = field(default_factory=LoanTerms)
    stand_ins: Path | None = None
    strict: bool = False
    options: ReadOptions = DEFAULT_OPTIONS


@dataclass(frozen=True, eq=False)
class Portfolio:
    """`capital` is the contents of capital.json, and each frame that of the CSV file of its name."""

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
    rule: Rule = field(repr=False)

    def write(self, folder: str | Path) -> None:
        """The files and page of `rbc portfolio`."""
        from pipelines.studies.portfolio.output import write_portfolio

        frames = {name: each for name, each in vars(self).items() if isinstance(each, pd.DataFrame)}
        write_portfolio(self.capital, frames, self.rule, Path(folder))


def run_portfolio(quarter: Quarter, sources: PortfolioSources, guarantor: Guarantor, rule: Rule) -> Portfolio:
    market = load_history(sources.market, quarter, sources.stand_ins, sources.options)
    is_public = not are_tapes(sources.loans, sources.options)
    grouped, read = _group(quarter, sources, rule, is_public)
    groups, covers = guarantor.guaranteed(grouped.loan_groups), grouped.credit_enhancements
    tables = (
        typed_table(groups, LOAN_GROUPS, "loan_groups.csv"),
        typed_table(covers, CREDIT_ENHANCEMENTS) if len(covers) else empty_table(CREDIT_ENHANCEMENTS),
    )
    oddities = _oddities(judge_book(*tables, quarter), is_public)
    book = loan_book(*tables)
    market = market.using(indexes_of(book))
    if sources.strict:
        market.refuse_stand_ins()
    scenarios, accounts = build_scenarios(market.history, rule), guarantor.accounts(groups["upb"].sum(), rule)
    with progress("Projecting"):
        outcome = _outcome(book, accounts, scenarios, rule)
        by_group = pd.concat(
            frame.groupby(["scenario", "loan_group_id"], as_index=False)[TOTALLED].sum()
            for frame in cash_flow_frames(book, scenarios, rule)
        )
    multifamily = int(book.groups["multifamily"].sum())
    capital = {
        "quarter": str(quarter),
        **text_summary(rule, quarter),
        "generated": market.generated,
        "statutory": False,
        **_capital_figures(outcome),
        "risk_based_capital_without_fee": _without_fee(outcome, accounts, rule),
        "upb": groups["upb"].sum(),
        "positions": {"single_family": len(book) - multifamily, "multifamily": multifamily},
        **read,
        "treatments": [
            *guarantor.sentences(groups, accounts),
            *read["treatments"],
            _SHARED_OUT,
            *oddities,
            *spread_treatments(market.history, rule, market.used),
            *(str(finding.as_fault()) for finding in market.findings),
        ],
        "stand_ins": market.stand_ins,
        "overrides": dict(rule.overrides),
        "hpi_quarter": str(hpi_quarter(quarter)),
        "computed_from": {"loans": {path.name: file_hash(path) for path in sources.loans}},
        "code_version": code_version(),
    }
    parts = _shared_out(by_group, grouped, rule)
    by = {
        f"losses_by_{name}": parts.groupby(["scenario", key], as_index=False, dropna=False, observed=True)[
            ["loan_count", "upb", *TOTALLED]
        ].sum()
        for name, key in {"vintage": "vintage", "ltv": "ltv_class", "state": "state"}.items()
    }
    return Portfolio(
        capital, ten_year_totals(by_group, book), loan_groups=groups, credit_enhancements=covers, rule=rule,
        **by, **result_frames(outcome),
    )  # fmt: skip


def _oddities(verdict: Verdict, is_public: bool) -> list[str]:
    """A finding's later sentences say how to correct a file, which nobody can do to a publisher's."""
    if not is_public or any(each.severity == "blocking" for each in verdict.findings):
        verdict.enforce()
    first_of_each_rule = {each.rule: each for each in reversed(verdict.findings)}
    return [
        f"{each.message.partition('. ')[0].rstrip('.')}, first on line {each.line} of {each.file} ({rule}). "
        "Such groups are run as they are."
        for rule, each in sorted(first_of_each_rule.items())
    ]


def _group(
    quarter: Quarter, sources: PortfolioSources, rule: Rule, is_public: bool
) -> tuple[GroupedTape, dict[str, Any]]:
    """The groups, and what capital.json says of the reading."""
    files, options = sources.loans, sources.options
    enterprise, names, counts, notes = None, [path.name for path in files], [], []
    sizes, cautions = None, list[str]()

    def own_sizes() -> pd.DataFrame:
        notes.append(_OWN_SIZES)
        return own_average_sizes(files, options) if sizes is None else sizes

    with TemporaryDirectory(prefix="rbc-portfolio-") as scratch:
        if is_public:
            public = identify_all(files, options)
            imported, sizes = import_sold_tape(quarter, public, Path(scratch), sources.terms, GUARANTEE_FEE)
            enterprise, names = public[0].publisher.enterprise, list(map(str, public))
            counts, notes = imported.counts.to_dict("records"), imported.assumptions
            cautions += imported.cautions
            files, options = [Path(scratch, TAPE_FILE)], DEFAULT_OPTIONS
        tape = load_tape(
            quarter, files, sources.market, contracts=sources.contracts,
            average_loan_size=sources.average_loan_size, options=options, other_sizes=own_sizes,
        )  # fmt: skip
        with progress("Grouping loans"):
            grouped = group_tape(tape, rule, with_members=True)
    misdated = _of_another_quarter(grouped, quarter)
    for note in (*grouped.notes, *misdated):
        _logger.warning(note)
    return grouped, {
        "enterprise": enterprise,
        "loan_count": grouped.loans_used,
        "files": names,
        "counts": counts,
        "cautions": cautions + misdated,
        "treatments": [*notes, *(f"{note}." for note in grouped.notes)],
    }


def _of_another_quarter(grouped: GroupedTape, quarter: Quarter) -> list[str]:
    """A tape carries no date, but its loans' ages and vintages imply one."""
    assert grouped.members is not None
    loans = grouped.members.merge(grouped.loan_groups[["loan_group_id", "age"]]).dropna(subset="vintage")
    since_mid_year = 12 * (quarter.year - loans["vintage"]) + quarter.end.month - 6
    gap = ((since_mid_year - loans["age"]) * loans["upb"] / loans["upb"].sum()).sum()
    if abs(gap) <= _MONTHS_OF_DOUBT:
        return []
    return [
        f"By their ages, these loans are as they stood about {abs(gap):.0f} months "
        f"{'before' if gap > 0 else 'after'} the end of {quarter}. The tape may be another quarter's."
    ]


def _outcome(book: LoanBook, accounts: Accounts, scenarios: Mapping[str, Scenario], rule: Rule) -> Outcome:
    flows = {
        name: Flows(project_loans(book, scenario, rule), GuaranteeFlows(), SecurityFlows(), InstrumentFlows())
        for name, scenario in scenarios.items()
    }
    return outcome_of(accounts, flows, scenarios, rule)


def _without_fee(outcome: Outcome, accounts: Accounts, rule: Rule) -> float:
    flows = {
        name: replace(
            each, loans=replace(each.loans, sold=replace(each.loans.sold, guarantee_fee=monthly_zeros()))
        )
        for name, each in outcome.flows.items()
    }
    return outcome_of(accounts, flows, outcome.scenarios, rule).requirement.risk_based_capital


def _capital_figures(outcome: Outcome) -> dict[str, Any]:
    requirement, standing = vars(outcome.requirement), outcome.classification
    return {
        "capital_needed": max(standing.risk_based_capital, standing.minimum_capital),
        **{name: value for name, value in requirement.items() if not isinstance(value, Mapping)},
        **asdict(standing),
        "classification": standing.classification,
    }


def _shared_out(by_group: pd.DataFrame, grouped: GroupedTape, rule: Rule) -> pd.DataFrame:
    assert grouped.members is not None
    groups = grouped.loan_groups
    classes = groups[["loan_group_id"]].assign(ltv_class=ltv_classes(groups["ltv_orig"], rule))
    members = grouped.members.astype({"vintage": "Int64"}).merge(classes)
    members["share"] = members["upb"] / members.groupby("loan_group_id")["upb"].transform("sum")
    parts = members.merge(by_group, on="loan_group_id")
    parts[TOTALLED] = parts[TOTALLED].mul(parts["share"], axis="index")
    return parts
