"""The declaration's optional control totals, which show a table that was lost, cut short or replaced."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from pipelines.core.errors import file_name
from pipelines.core.quality import Verdict, judge
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE
from pipelines.filings.rbc_report.declaration import BALANCES, COUNTED
from pipelines.filings.rbc_report.frames import Frames

# A total may be of amounts that the file gives to the cent, and may itself be given to the dollar.
_ROUNDING_A_ROW, _ROUNDING_OF_TOTAL = 0.005, 1.0


def control_totals(frames: Frames) -> dict[str, float]:
    """By the declaration's field. A table that is not there has none of either."""
    totals: dict[str, float] = {}
    for name in COUNTED:
        frame = frames.get(name, pd.DataFrame())
        totals[f"{name}_rows"] = len(frame)
        if name in BALANCES:
            amounts = frame.get(BALANCES[name], pd.Series()).astype("float64")
            totals[f"{name}_balance"] = round(float(amounts.sum()), 2)
    return totals


def with_control_totals(frames: Frames) -> dict[str, pd.DataFrame]:
    return {**frames, "declaration": frames["declaration"].assign(**control_totals(frames))}


def declared_totals(declaration: pd.DataFrame) -> Mapping[str, float]:
    given = declaration.reindex(columns=list(control_totals({}))).iloc[0].dropna()
    return {str(name): float(total) for name, total in given.items()}


def judge_control_totals(frames: Frames, enterprise: str, binding: bool = True) -> Verdict:
    declaration = frames["declaration"]
    declared, found = declared_totals(declaration), control_totals(frames)
    if not declared:
        return Verdict()
    rows = []
    for position, (field, total) in enumerate(declared.items()):
        table, _, kind = field.rpartition("_")
        gap = abs(found[field] - total)
        if kind == "balance":
            gap = max(gap - _ROUNDING_OF_TOTAL - _ROUNDING_A_ROW * found[f"{table}_rows"], 0.0)
        rows.append({SOURCE_FILE: field, SOURCE_LINE: position, f"{kind}_unexplained": gap})
    gaps = pd.DataFrame(rows).reindex(
        columns=[SOURCE_FILE, SOURCE_LINE, "rows_unexplained", "balance_unexplained"]
    )
    verdict = judge("control_totals", gaps, enterprise)
    findings = []
    for each in verdict.findings:
        field = str(each.file)
        table, _, kind = field.rpartition("_")
        digits = 0 if kind == "rows" else 2
        has = f"{found[field]:,.{digits}f} " + ("rows" if kind == "rows" else f"in {BALANCES[table]}")
        state = f"has {has}" if len(frames[table]) else "is missing or blank"
        findings.append(
            replace(
                each,
                severity=each.severity if binding else "advisory",
                message=f"{table} {state}. {each.message}",
                file=file_name(declaration[SOURCE_FILE].iloc[0]),
                line=int(declaration[SOURCE_LINE].iloc[0]),
                field=field,
                value=f"{declared[field]:.{digits}f}",
            )
        )
    return replace(verdict, findings=tuple(findings))
