"""Writes the average loan size file in its three forms, and the accounts of how it was made."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pipelines.core.output import open_workbook, write_csv
from pipelines.core.quality import Finding
from pipelines.core.quarter import Quarter

if TYPE_CHECKING:  # publishing needs the title, and not DuckDB or pandas
    import pandas as pd

    from pipelines.filings.loan_size.average import AverageLoanSize

_STEM = "average_loan_size"
# Each column's heading, width and format in a workbook.
_COLUMNS = {
    "origination_year": ("Origination Year", 16, "0"),
    "state": ("State", 7, "@"),
    "loan_count": ("Loan Count", 12, "#,##0"),
    "total_amount": ("Total Amount", 22, "#,##0.00"),
    "average_loan_size": ("Average Loan Size", 19, "#,##0.00"),
}
# From these, either Enterprise could subtract its own filing and read the other's.
_STAFF_ONLY = ["loan_count", "total_amount"]
_NOTE_WIDTH = 76
_GENERATED = "GENERATED SAMPLE DATA: these are not figures of any Enterprise."
_DERIVED = "DERIVED FROM PUBLIC LOANS or a tape: these are not the Enterprises' own filings."


def title(quarter: Quarter) -> str:
    """As Guideline 403 names the download."""
    label = f"{quarter.number}Q{quarter.year % 100:02}"
    return f"Enterprise Combined Data Average Loan Size for use in {label} RBC Report"


def write_average(result: AverageLoanSize, folder: Path) -> None:
    """The staff's copy."""
    write_forms(
        result.quarter, result.averages, notes_on(result.generated, result.caveats, result.derived), folder
    )
    write_csv(result.excluded, folder / "excluded.csv")
    write_csv(result.discrepancies, folder / "discrepancies.csv")
    result.verdict.save(folder)


def notes_on(generated: bool, caveats: Sequence[Finding], derived: bool = False) -> list[str]:
    notes = [_GENERATED] * generated + [_DERIVED] * derived + [caveat.message for caveat in caveats]
    return [line for note in notes for line in textwrap.wrap(note, _NOTE_WIDTH)]


def write_forms(
    quarter: Quarter, averages: pd.DataFrame, notes: Sequence[str], folder: Path, *, public: bool = False
) -> None:
    """Guideline 403 V publishes the average alone. The public CSV keeps the other two columns, empty."""
    shown = averages.drop(columns=_STAFF_ONLY) if public else averages
    write_csv(shown.reindex(columns=averages.columns), folder / f"{_STEM}.csv")
    _write_text(quarter, shown, notes, folder / f"{_STEM}.txt")
    _write_workbook(quarter, shown, notes, folder / f"{_STEM}.xlsx")


def _write_text(quarter: Quarter, averages: pd.DataFrame, notes: Sequence[str], path: Path) -> None:
    headings, widths, _ = zip(*(_COLUMNS[name] for name in averages), strict=True)
    rows = [headings, *averages.itertuples(index=False)]
    table = ["".join(str(cell).rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]
    path.write_text("\n".join([title(quarter), *notes, "", *table]) + "\n", encoding="ascii", newline="\n")


def _write_workbook(quarter: Quarter, averages: pd.DataFrame, notes: Sequence[str], path: Path) -> None:
    headings, widths, patterns = zip(*(_COLUMNS[name] for name in averages), strict=True)
    with open_workbook(path) as workbook:
        sheet = workbook.add_worksheet("Average Loan Size")
        for column, (width, pattern) in enumerate(zip(widths, patterns, strict=True)):
            style = workbook.add_format({"num_format": pattern, "align": "right"})
            sheet.set_column(column, column, width + 4, style)
        sheet.write_string(0, 0, title(quarter), workbook.add_format({"bold": True, "font_size": 13}))
        sheet.write_column(1, 0, notes, workbook.add_format({"italic": True}))
        top = len(notes) + 2
        sheet.write_row(top, 0, headings, workbook.add_format({"bold": True, "bottom": 1, "align": "right"}))
        for row, cells in enumerate(averages.itertuples(index=False), top + 1):
            sheet.write_row(row, 0, cells)
        sheet.freeze_panes(top + 1, 0)
        sheet.repeat_rows(top)
        sheet.fit_to_pages(1, 0)
