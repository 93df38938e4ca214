"""The average loan size by state and origination year (Guideline 403, section V)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pipelines.core.database import connect
from pipelines.core.inbox import are_derived, in_generated_inbox
from pipelines.core.quality import Finding, Verdict
from pipelines.core.quarter import ENTERPRISE_NAMES, ENTERPRISES, Quarter
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions
from pipelines.core.rulebook import load_rule
from pipelines.filings.loan_size.checks import check_filing
from pipelines.filings.loan_size.tally import Filing, exact_frame, register_totals, tally_loans
from stress.rule import Rule


@dataclass(frozen=True)
class AverageLoanSize:
    """Amounts in these frames are Decimal."""

    quarter: Quarter
    averages: pd.DataFrame  # origination_year, state, loan_count, total_amount, average_loan_size
    excluded: pd.DataFrame
    discrepancies: pd.DataFrame
    counts: pd.DataFrame
    verdict: Verdict
    generated: bool
    caveats: list[Finding]  # printed on the file itself
    derived: bool = False


def compute_average(
    quarter: Quarter,
    loan_paths: Sequence[Path],
    summary_paths: Sequence[Path] = (),
    options: ReadOptions = DEFAULT_OPTIONS,
    rule: Rule | None = None,
) -> AverageLoanSize:
    """From files to the average, with every check. Where a summary differs, the loan-level file governs."""
    generated = in_generated_inbox([*loan_paths, *summary_paths])
    filing = Filing(quarter, loan_paths, summary_paths, None, options, rule or load_rule(), generated)
    checked = check_filing(filing)
    caveats = list(find_caveats(quarter, checked.counts, filing.rule))
    return AverageLoanSize(
        quarter=quarter,
        averages=average_of(checked.totals),
        excluded=checked.excluded,
        discrepancies=checked.discrepancies,
        counts=checked.counts,
        verdict=checked.verdict + Verdict.of(caveats).enforce(),
        generated=generated,
        caveats=caveats,
        derived=are_derived(loan_paths),
    )


def unchecked_averages(quarter: Quarter, loan_paths: Sequence[Path]) -> pd.DataFrame:
    """The filters and the average alone, with amounts as floats, for files that are known to be sound."""
    filing = Filing(quarter, loan_paths, generated=in_generated_inbox(loan_paths))
    averages = average_of(tally_loans(filing).totals)
    return averages.astype({"total_amount": float, "average_loan_size": float})


def average_of(totals: pd.DataFrame) -> pd.DataFrame:
    """The Enterprises' total amount over their total count, rounded half up to the cent."""
    with connect() as connection:
        register_totals(connection, totals)
        return exact_frame(connection, "average_loan_size")


def find_caveats(quarter: Quarter, counts: pd.DataFrame, rule: Rule) -> Iterator[Finding]:
    """What anyone who uses the file should know about it."""
    present = set(counts.loc[counts["rows_used"] > 0, "enterprise"])
    for enterprise in ENTERPRISES:
        if enterprise not in present:
            message = f"The averages include no loans of {ENTERPRISE_NAMES[enterprise]}."
            yield Finding("403-21", "advisory", message, enterprise)
    if quarter.year >= (year := rule.integer("loan_size.first_county_limit_year")):
        message = (
            f"From {year} high-cost counties have higher conforming limits. The files give only the state, "
            "so those cannot be applied, and loans above the state's limit are excluded."
        )
        yield Finding("403-22", "advisory", message, file="average_loan_size.csv")
