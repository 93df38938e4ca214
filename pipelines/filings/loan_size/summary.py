"""The summary file only confirms the loan-level file, so nothing wrong with it refuses a filing (403 V)."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from pipelines.core.errors import Fault, InputRefused, file_name
from pipelines.core.geography import STATE_NAMES
from pipelines.core.quality import Finding, Verdict, judge
from pipelines.core.readers.notices import collected_notices
from pipelines.core.readers.reader import empty_table, read_table
from pipelines.filings.loan_size.tables import SUMMARY, filed_by
from pipelines.filings.loan_size.tally import Filing


@dataclass(frozen=True)
class Summary:
    rows: pd.DataFrame
    faults: list[Fault]  # of the files that could not be read, which add no rows


def read_summary(filing: Filing) -> Summary:
    frames, faults = [empty_table(SUMMARY)], []
    for path in dict.fromkeys(filing.summaries):
        if not path.exists():  # a mistyped name, and no doing of the filer's
            raise InputRefused(Fault(str(path), "no such file", rule="read-01"))
        try:
            frames.append(_read(path, filing))
        except InputRefused as refusal:
            faults += refusal.faults
    return Summary(pd.concat(frames, ignore_index=True), faults)


def _read(path: Path, filing: Filing) -> pd.DataFrame:
    """An unknown state stays as it was written, for the list of discrepancies."""
    table = filed_by(SUMMARY, filing.enterprise)
    rows = read_table(path, table, filing.options)
    if rows["state"].isna().any():
        as_text = tuple(replace(each, kind="text") if each.kind == "state" else each for each in table.fields)
        with collected_notices():  # the first reading gave them
            written = read_table(path, replace(table, fields=as_text), filing.options)
        rows["state"] = rows["state"].fillna(written["state"]).fillna("")
    return rows


def judge_summary(filing: Filing, summary: Summary, enterprises: list[str]) -> Verdict:
    unreadable = Verdict.of(
        Finding(
            "403-17",
            "advisory",
            f"The summary cannot be read, so the loan-level file governs: {fault.cause}",
            filing.enterprise,
            file_name(fault.file),
            fault.line,
            fault.field,
            fault.value,
        )
        for fault in summary.faults
    )
    if summary.rows.empty:
        return unreadable
    parameters = {
        "first_year": filing.rule.integer("loan_size.first_origination_year"),
        "last_year": filing.quarter.year,
        "enterprises": enterprises,
        "states": list(STATE_NAMES),
    }
    return unreadable + judge("loan_summary", summary.rows, filing.enterprise, parameters=parameters)
