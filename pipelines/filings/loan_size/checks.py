"""Reconciles the summary with the loan-level file, and has Great Expectations judge the counts."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import pandas as pd

from pipelines.core.database import connect
from pipelines.core.errors import Fault, file_name
from pipelines.core.quality import Finding, Verdict, judge, preload
from pipelines.core.quality.verdict import counted_once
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
    return total_and_reconcile(filing, *read_loans(filing))


def read_loans(filing: Filing) -> tuple[Tally, Verdict]:
    """The tally, and remarks on the records. They go into mail, so they never give a loan's own data."""
    with collected_notices() as notices, ThreadPoolExecutor(1) as meanwhile:
        meanwhile.submit(preload)  # the scan leaves the interpreter mostly idle
        tally = tally_loans(filing)
    message = "The record repeats an earlier loan number."
    repeats = (
        Finding("403-04", "advisory", message, enterprise, file_name(file), line)
        for enterprise, file, line in tally.repeats.places
    )
    return tally, Verdict.of([*repeats, *_noticed(filing, notices)])


def require_acceptable(tally: Tally) -> None:
    """Only the blocking rules, none of which concerns the summary."""
    verdict = _judge_each(tally.counts.assign(discrepancies=0))
    if any(finding.severity == "blocking" for finding in verdict.findings):
        verdict.enforce()


def total_and_reconcile(filing: Filing, tally: Tally, remarks: Verdict) -> CheckedLoans:
    """Reads the summary, but not the loans again."""
    with collected_notices() as notices:
        summary = read_summary(filing)
    filers, totals = list(tally.counts["enterprise"]), tally.totals
    # Whose an unreadable summary is cannot be told, so it is charged to each that has no other.
    compared = filers if summary.faults else list(summary.rows["enterprise"].unique())
    with connect(summary=summary.rows) as connection:
        register_totals(connection, totals)
        discrepancies = exact_frame(connection, "discrepancies", compared=compared)
    counts = tally.counts.assign(
        discrepancies=[int((discrepancies["enterprise"] == each).sum()) for each in filers]
    )
    unreconciled = (
        Finding("403-13", "advisory", "There is no summary file to reconcile with.", enterprise)
        for enterprise in sorted(set(filers) - set(compared))
    )
    verdict = judge_summary(filing, summary, filers) + _judge_each(counts) + remarks
    verdict = replace(verdict, findings=tuple(counted_once(verdict.findings)))
    verdict += Verdict.of([*unreconciled, *_noticed(filing, notices)])
    return CheckedLoans(totals, tally.excluded, discrepancies, counts, verdict.enforce())


def _judge_each(counts: pd.DataFrame) -> Verdict:
    return sum((_judge_counts(own, str(name)) for name, own in counts.groupby("enterprise")), Verdict())


def _judge_counts(counts: pd.DataFrame, enterprise: str) -> Verdict:
    """The figure goes into the message: it is not a field of the file, and mail withholds values."""
    verdict = judge("loan_counts", counts, enterprise)
    findings = []
    for each in verdict.findings:
        figure = f"{each.field}: {round(float(each.value or 0), 4):,.10g}".replace("_", " ")
        findings.append(replace(each, message=f"{each.message} ({figure})", field=None, value=None))
    return replace(verdict, findings=tuple(findings))


def _noticed(filing: Filing, notices: list[Fault]) -> Iterator[Finding]:
    for each in notices:
        yield Finding("403-14", "advisory", each.cause, filing.enterprise, file_name(each.file), each.line)
