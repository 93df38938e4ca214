"""Reconciles the summary with the loan-level file, and has Great Expectations judge the counts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from pipelines.core.database import connect
from pipelines.core.errors import Fault
from pipelines.core.quality import Finding, Verdict, judge, preload
from pipelines.core.readers.batches import FaultLog
from pipelines.core.readers.notices import collected_notices
from pipelines.core.readers.reader import read_table
from pipelines.filings.loan_size.tables import SUMMARY, filed_by
from pipelines.filings.loan_size.tally import Filing, Tally, exact_frame, register_totals, tally_loans


@dataclass(frozen=True)
class CheckedLoans:
    totals: pd.DataFrame  # enterprise, origination_year, state, loan_count, total_amount
    excluded: pd.DataFrame
    discrepancies: pd.DataFrame
    counts: pd.DataFrame  # a row an Enterprise: rows_in, rows_used, rows_excluded and what was judged
    verdict: Verdict


def check_filing(filing: Filing) -> CheckedLoans:
    """Filter, total and reconcile. Raises InputRefused if a file is faulty or a check blocks."""
    preload()
    with collected_notices() as notices:
        tally, summary = _read_both(filing)
    with connect(summary=summary) as connection:
        register_totals(connection, tally.totals)
        discrepancies = exact_frame(connection, "discrepancies")
    counts = tally.counts.assign(
        unaccounted=lambda each: each["rows_in"] - each["rows_used"] - each["rows_excluded"],
        excluded_share=lambda each: each["rows_excluded"] / each["rows_in"],
        discrepancies=[
            int((discrepancies["enterprise"] == each).sum()) for each in tally.counts["enterprise"]
        ],
    )
    verdict = _judge_summary(filing, summary, list(counts["enterprise"]))
    for enterprise, own in counts.groupby("enterprise"):
        verdict += _judge_counts(own, str(enterprise))
    verdict += Verdict.of(_remarks(filing, tally, summary, notices))
    return CheckedLoans(tally.totals, tally.excluded, discrepancies, counts, verdict.enforce())


def _read_both(filing: Filing) -> tuple[Tally, pd.DataFrame]:
    """Both kinds of file, so that one run reports the faults of each."""
    log = FaultLog()
    with log.gathering():
        tally = tally_loans(filing)
    with log.gathering():
        summary = read_table(filing.summaries, filed_by(SUMMARY, filing.enterprise), filing.options)
    log.enforce()
    return tally, summary


def _judge_counts(counts: pd.DataFrame, enterprise: str) -> Verdict:
    """The figure goes into the message: it is not a field of the file, and mail withholds values."""
    verdict = judge("loan_counts", counts, enterprise)
    findings = []
    for each in verdict.findings:
        figure = f"{each.field}: {round(float(each.value or 0), 4):,.10g}".replace("_", " ")
        findings.append(replace(each, message=f"{each.message} ({figure})", field=None, value=None))
    return replace(verdict, findings=tuple(findings))


def _judge_summary(filing: Filing, summary: pd.DataFrame, enterprises: list[str]) -> Verdict:
    if summary.empty:
        return Verdict()
    parameters = {
        "first_year": filing.rule.integer("loan_size.first_origination_year"),
        "last_year": filing.quarter.year,
        "enterprises": enterprises,
    }
    return judge("loan_summary", summary, filing.enterprise, parameters=parameters)


def _remarks(filing: Filing, tally: Tally, summary: pd.DataFrame, notices: list[Fault]) -> Iterator[Finding]:
    """Findings go into mail, so they give counts and lines and never a loan's own data."""
    for enterprise, file, line in tally.repeats.places:
        message = "The record repeats an earlier loan number."
        yield Finding("403-04", "advisory", message, enterprise, Path(file).name, line)
    for enterprise in sorted(set(tally.counts["enterprise"]) - set(summary["enterprise"])):
        yield Finding("403-13", "advisory", "There is no summary file to reconcile with.", enterprise)
    for each in notices:
        yield Finding("403-14", "advisory", each.cause, filing.enterprise, Path(each.file).name, each.line)
