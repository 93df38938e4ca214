"""Writes the average loan size file in its three forms, and the accounts of how it was made."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from pipelines.core.output import open_workbook, write_csv
from pipelines.core.quarter import Quarter

if TYPE_CHECKING:  # publishing needs the title, and not DuckDB or pandas
    from pipelines.filings.loan_size.average import AverageLoanSize

_STEM = "average_loan_size"
_HEADINGS = ("Origination Year", "State", "Loan Count", "Total Amount", "Average Loan Size")
_WIDTHS = (16, 7, 12, 22, 19)
_CELL_FORMATS = ("0", "@", "#,##0", "#,##0.00", "#,##0.00")
_GENERATED = "GENERATED SAMPLE DATA: these are not figures of any Enterprise."


def title(quarter: Quarter) -> str:
    """As Guideline 403 names the download."""
    label = f"{quarter.number}Q{quarter.year % 100:02}"
    return f"Enterprise Combined Data Average Loan Size for use in {label} RBC Report"


def write_average(result: AverageLoanSize, folder: Path) -> None:
    write_csv(result.averages, folder / f"{_STEM}.csv")
    _write_text(result, folder / f"{_STEM}.txt")
    _write_workbook(result, folder / f"{_STEM}.xlsx")
    write_csv(result.excluded, folder / "excluded.csv")
    write_csv(result.discrepancies, folder / "discrepancies.csv")
    result.verdict.save(folder)


def _notes(result: AverageLoanSize) -> list[str]:
    notes = [_GENERATED] * result.generated + [caveat.message for caveat in result.caveats]
    return [line for note in notes for line in textwrap.wrap(note, sum(_WIDTHS))]


def _write_text(result: AverageLoanSize, path: Path) -> None:
    rows = [_HEADINGS, *result.averages.itertuples(index=False)]
    table = [
        "".join(str(cell).rjust(width) for cell, width in zip(row, _WIDTHS, strict=True)) for row in rows
    ]
    lines = [title(result.quarter), *_notes(result), "", *table]
    path.write_text("\n".join(lines) + "\n", encoding="ascii", newline="\n")


def _write_workbook(result: AverageLoanSize, path: Path) -> None:
    with open_workbook(path) as workbook:
        sheet = workbook.add_worksheet("Average Loan Size")
        for column, (width, pattern) in enumerate(zip(_WIDTHS, _CELL_FORMATS, strict=True)):
            style = workbook.add_format({"num_format": pattern, "align": "right"})
            sheet.set_column(column, column, width + 4, style)
        sheet.write_string(0, 0, title(result.quarter), workbook.add_format({"bold": True, "font_size": 13}))
        notes = _notes(result)
        sheet.write_column(1, 0, notes, workbook.add_format({"italic": True}))
        top = len(notes) + 2
        sheet.write_row(top, 0, _HEADINGS, workbook.add_format({"bold": True, "bottom": 1, "align": "right"}))
        for row, cells in enumerate(result.averages.itertuples(index=False), top + 1):
            sheet.write_row(row, 0, cells)
        sheet.freeze_panes(top + 1, 0)
        sheet.repeat_rows(top)
        sheet.fit_to_pages(1, 0)
