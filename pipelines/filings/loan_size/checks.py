"""Reconciles the summary with the loan-level file, and has Great Expectations judge the counts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from pipelines.core.database import connect
from pipelines.core.errors import Fault, file_name
from pipelines.core.quality import Finding, Verdict, judge
from pipelines.core.readers.notices import collected_notices
from pipelines.filings.loan_size.summary import judge_summary, read_summary
from pipelines.filings.loan_size.tally import Filing, Tally, exact_frame, register_totals, tally_loans


@dataclass(frozen=True)
class CheckedLoans:
    totals: pd.DataFrame  # enterprise, origination_year, state, loan_count, total_amount
    excluded: pd.DataFrame
    discrepancies: pd.DataFrame
    counts: pd.DataFrame  # a row an Enterprise: rows_in, rows_used, rows_excluded and what was judged
    verdict: Verdict


def check_filing(filing: Filing) -> CheckedLoans:
    """Filter, total and reconcile. Raises InputRefused if a loan-level file is faulty or a check blocks."""
    with collected_notices() as notices:
        tally, summary = tally_loans(filing), read_summary(filing)
    filers = list(tally.counts["enterprise"])
    # Whose an unreadable summary is cannot be told, so it is charged to each that has no other.
    compared = filers if summary.faults else list(summary.rows["enterprise"].unique())
    with connect(summary=summary.rows) as connection:
        register_totals(connection, tally.totals)
        discrepancies = exact_frame(connection, "discrepancies", compared=compared)
    counts = tally.counts.assign(
        unaccounted=lambda each: each["rows_in"] - each["rows_used"] - each["rows_excluded"],
        excluded_share=lambda each: each["rows_excluded"] / each["rows_in"],
        discrepancies=[int((discrepancies["enterprise"] == each).sum()) for each in filers],
    )
    verdict = judge_summary(filing, summary, filers)
    for enterprise, own in counts.groupby("enterprise"):
        verdict += _judge_counts(own, str(enterprise))
    verdict += Verdict.of(_remarks(filing, tally, compared, notices))
    return CheckedLoans(tally.totals, tally.excluded, discrepancies, counts, verdict.enforce())


def _judge_counts(counts: pd.DataFrame, enterprise: str) -> Verdict:
    """The figure goes into the message: it is not a field of the file, and mail withholds values."""
    verdict = judge("loan_counts", counts, enterprise)
    findings = []
    for each in verdict.findings:
        figure = f"{each.field}: {round(float(each.value or 0), 4):,.10g}".replace("_", " ")
        findings.append(replace(each, message=f"{each.message} ({figure})", field=None, value=None))
    return replace(verdict, findings=tuple(findings))


def _remarks(filing: Filing, tally: Tally, compared: list[str], notices: list[Fault]) -> Iterator[Finding]:
    """Findings go into mail, so they give counts and lines and never a loan's own data."""
    for enterprise, file, line in tally.repeats.places:
        message = "The record repeats an earlier loan number."
        yield Finding("403-04", "advisory", message, enterprise, file_name(file), line)
    for enterprise in sorted(set(tally.counts["enterprise"]) - set(compared)):
        yield Finding("403-13", "advisory", "There is no summary file to reconcile with.", enterprise)
    for each in notices:
        yield Finding("403-14", "advisory", each.cause, filing.enterprise, file_name(each.file), each.line)
