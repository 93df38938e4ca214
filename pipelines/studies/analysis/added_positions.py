"""Rows in any of a report's tables, read and checked as if they had been filed with it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.quality import Verdict
from pipelines.core.quality.rows import table_faults
from pipelines.core.readers.declaration import SOURCE_FILE, faults_where
from pipelines.core.readers.reader import ReadOptions, read_table
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.checks import plausibility, require_agreement
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.nonmortgage.restatement import with_references_resolved
from pipelines.filings.rbc_report.report import Report, locate_tables


def read_additions(paths: Sequence[Path], options: ReadOptions) -> dict[str, pd.DataFrame]:
    """From files named for their tables, or folders, workbooks and archives of them."""
    frames: dict[str, pd.DataFrame] = {}
    for path in paths:
        sources, faults = locate_tables(path)
        faults += [
            Fault(str(path), f"gives the table {name} a second time", rule="what-if-01")
            for name in sources
            if name in frames
        ]
        if faults:
            raise InputRefused(faults)
        for name, (file, sheet) in sources.items():
            frames[name] = read_table(file, TABLES[name], options, allow_empty=True, sheet=sheet)
    if added := {name: frame for name, frame in frames.items() if len(frame)}:
        return added
    raise InputRefused(Fault(", ".join(map(str, paths)), "holds no rows to add", rule="what-if-01"))


def with_additions(report: Report, added: Frames) -> Report:
    """Every check of a filed report applies, except that the balance sheet need not balance."""
    if "declaration" in added:
        raise InputRefused(
            Fault(
                added["declaration"][SOURCE_FILE].iloc[0],
                "a declaration is not a position",
                rule="what-if-01",
            )
        )
    if faults := [
        fault for name, rows in added.items() for fault in _repeats(name, report.frames[name], rows)
    ]:
        raise InputRefused(faults)
    joined = {name: _joined(name, report.frames[name], rows) for name, rows in added.items()}
    enlarged = replace(report, frames=with_references_resolved({**report.frames, **joined}), blank_tables=())
    if faults := [fault for name, rows in joined.items() for fault in table_faults(TABLES[name], rows)]:
        raise InputRefused(faults)
    require_agreement(enlarged)
    if found := plausibility(enlarged, added).findings:
        told = set(plausibility(report, added).findings)  # when the report itself was checked
        Verdict.of(each for each in found if each.severity == "blocking" or each not in told).enforce()
    return enlarged


def _repeats(name: str, filed: pd.DataFrame, rows: pd.DataFrame) -> list[Fault]:
    key = list(TABLES[name].key)
    if not key or name == "accounts":
        return []
    taken = pd.MultiIndex.from_frame(rows[key]).isin(pd.MultiIndex.from_frame(filed[key]))
    return faults_where(
        rows, pd.Series(taken, rows.index), key[0], f"is already in the report's {name}", rule="what-if-02"
    )


def _joined(name: str, filed: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    if name == "commitments":
        filed, rows = at_starting_upb(filed), at_starting_upb(rows)
    both = pd.concat([filed, rows], ignore_index=True)
    if name == "accounts":
        totals = both.groupby("item")["amount"].transform("sum")
        return both.assign(amount=totals).drop_duplicates("item", keep="last")
    return both


def at_starting_upb(categories: pd.DataFrame) -> pd.DataFrame:
    """Each side shares out its own total (3.2.2.1[c]), or new categories would only dilute the old."""
    total, upb = (
        categories["commitments_outstanding"].max(),
        categories["upb"] * categories["upb_scale_factor"],
    )
    scaled = upb * (total / upb.sum()) if pd.notna(total) and upb.any() else upb
    return categories.assign(upb=scaled, upb_scale_factor=1.0, commitments_outstanding=float("nan"))
