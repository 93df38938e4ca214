"""The RBC Report of a firm that only guarantees a book of loans."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from pipelines.core.progress import progress
from pipelines.core.quality import Finding, Verdict
from pipelines.core.quarter import Quarter
from pipelines.core.readers.reader import empty_table, typed_table
from pipelines.filings.derived.guarantor import Guarantor
from pipelines.filings.derived.loans import Book
from pipelines.filings.public_loans.importing import FOR_TAPE
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.completeness import judge_completeness
from pipelines.filings.rbc_report.control_totals import with_control_totals
from pipelines.filings.rbc_report.declaration import CAUTIONS_APART
from pipelines.filings.rbc_report.loans.cash_flow_file import judge_book
from pipelines.filings.rbc_report.report import Report
from pipelines.filings.tape.grouping import GroupedTape, group_tape
from pipelines.market.hpi.places import house_price_cautions
from stress.rule import Rule

# A note is up to six months from the middle of its year, and its first payment a few months later.
_MONTHS_OF_DOUBT = 10


@dataclass(frozen=True)
class DerivedReport:
    tables: Mapping[str, pd.DataFrame]  # as `write_report` takes them
    grouped: GroupedTape
    assumptions: list[str]
    cautions: list[str]
    omissions: list[str]  # loans that were left out, or for which a reading was needed

    @cached_property
    def typed(self) -> Mapping[str, pd.DataFrame]:
        """Every table of a report, as the reader would give it."""
        return {
            name: typed_table(frame, TABLES[name], f"{name}.csv") if len(frame) else empty_table(TABLES[name])
            for name, frame in self.tables.items()
        }


def derive_report(
    book: Book,
    enterprise: str,
    guarantor: Guarantor,
    rule: Rule,
    loans_file: Path | None = None,
    columns: Sequence[str] = (),
) -> DerivedReport:
    """`loans_file` and `columns` are those of `group_tape`."""
    quarter = book.tape.quarter
    with progress("Grouping loans"):
        grouped = group_tape(book.tape, rule, with_members=True, loans_file=loans_file, columns=columns)
    groups = guarantor.guaranteed(grouped.loan_groups)
    accounts = guarantor.accounts(groups["upb"].sum(), rule)
    assert grouped.members is not None
    states = grouped.members["state"].dropna().unique()
    regional = house_price_cautions(book.tape.hpi["place"].unique(), book.tape.house_prices, states)
    # A fee that was given for the guarantor replaces the tape's.
    doubts = [each for each in grouped.doubts if each.rule != "LG-05" or guarantor.guarantee_fee is None]
    cautions = [
        *(f"{each.file}: {each.message} [{each.rule}]" for each in doubts),
        *book.cautions,
        *_of_another_quarter(grouped, quarter),
        *grouped.cautions,
        *regional,
    ]
    loans = {"loan_groups": groups, "credit_enhancements": grouped.credit_enhancements}
    left_out = [
        f"{row['count']:,} loans were left out: {row['outcome']}"
        for row in book.counts
        if row["subject"] == FOR_TAPE and row["outcome"] != "used"
    ]
    return DerivedReport(
        _tables(quarter, enterprise, accounts.amounts, cautions, loans),
        grouped,
        [
            *guarantor.sentences(groups, accounts),
            *book.assumptions,
            *grouped.defaults,
            *(f"{note}." for note in grouped.notes),
        ],
        cautions,
        [*left_out, *grouped.notes],
    )


def empty_report(quarter: Quarter, enterprise: str, rule: Rule) -> Mapping[str, pd.DataFrame]:
    """For a quarter before the firm had any of the loans."""
    caution = f"None of the loans given was outstanding at the end of {quarter}."
    return _tables(quarter, enterprise, Guarantor().accounts(0.0, rule).amounts, [caution], {})


def judge_loans(report: DerivedReport, quarter: Quarter, is_public: bool) -> list[str]:
    """Refuses the loans as intake would, and returns a sentence for each kind of oddity.

    A finding's later sentences say how to correct a file, which nobody can do to a publisher's.
    """
    verdict = judge_book(report.typed["loan_groups"], report.typed["credit_enhancements"], quarter)
    if not is_public:  # a tape's cautions have said it of the loans, at their own lines
        verdict = Verdict()
    verdict += judge_completeness(
        Report.of(report.typed).frames, report.typed["declaration"]["enterprise"].iloc[0]
    )
    if not is_public or any(each.severity == "blocking" for each in verdict.findings):
        verdict.enforce()
    first_of_each_rule = {each.rule: each for each in reversed(verdict.findings)}
    return [
        f"{each.message.partition('. ')[0].rstrip('.')}{_place(each)} ({rule}). "
        "Such groups are run as they are."
        for rule, each in sorted(first_of_each_rule.items())
    ]


def _place(finding: Finding) -> str:
    return f", first on line {finding.line} of {finding.file}" if finding.line else ""


def _tables(
    quarter: Quarter,
    enterprise: str,
    amounts: Mapping[str, float],
    cautions: Sequence[str],
    loans: Mapping[str, pd.DataFrame],
) -> dict[str, pd.DataFrame]:
    declaration = {
        "enterprise": enterprise,
        "reporting_date": quarter.end,
        "officer": "No officer: derived from loans",
        "declared": True,
        "derived": True,
        "cautions": CAUTIONS_APART.join(cautions) or None,
    }
    accounts = pd.DataFrame({"item": list(amounts), "amount": list(amounts.values())})
    return with_control_totals({"declaration": pd.DataFrame([declaration]), "accounts": accounts, **loans})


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
