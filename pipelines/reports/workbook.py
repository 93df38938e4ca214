"""One Enterprise's computation and statements as a workbook. Cells hold dollars at full precision."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from pipelines.capital.basis import filing_doubts
from pipelines.core.marks import DERIVED_IN_BRIEF
from pipelines.core.output import open_workbook
from pipelines.reports.computation import capital_steps, requirement_steps
from pipelines.reports.notice import standards
from pipelines.reports.result import Result
from pipelines.reports.statements import Statement, statements

_TOTAL = {"bold": True, "top": 1}
_BAND = {"bold": True, "font_color": "#ffffff", "bg_color": "#1f4e79"}
_FORMATS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "note": {"font_color": "#5a6574"},
    "warning": {"bold": True, "font_color": "#a82a2a"},
    "band": _BAND,
    "band right": _BAND | {"align": "right"},
    "section": {"bold": True, "bg_color": "#dfe8f2"},
    "line": {"indent": 1},
    "total": _TOTAL,
}
_PERIODS_A_PAGE = 12
_FIRST_ROW = 4  # under the title, the note and any warning


def write_workbook(result: Result, path: Path) -> None:
    with open_workbook(path) as workbook:
        sheets = _Sheets(workbook, result)
        sheets.add_summary()
        for frequency in ("annual", "monthly"):
            for scenario, tables in statements(result, frequency).items():
                sheets.add_statements(f"{scenario.capitalize()}-rate, {frequency}", tables)


class _Sheets:
    def __init__(self, workbook: Workbook, result: Result) -> None:
        self.workbook, self.result = workbook, result
        scaled = "#,##0.0" + {1e6: ",,", 1e3: ","}.get(result.unit.size, "")
        amount = {"num_format": f"{scaled}_);({scaled});0.0_)"}
        formats = _FORMATS | {"line amount": amount, "total amount": amount | _TOTAL}
        self.formats = {name: workbook.add_format(properties) for name, properties in formats.items()}

    def add_summary(self) -> None:
        found, sheet, row = self.result.figures, self._sheet("Summary", columns=3), _FIRST_ROW
        sheet.fit_to_pages(1, 1)
        heading = f"{found['classification'].capitalize()} ({self.result.standing})"
        self._band(sheet, row, heading, ["Required", "Held", "Surplus"])
        for standard in standards(self.result):
            row += 1
            amounts = [standard.required, standard.held, standard.surplus]
            self._line(
                sheet,
                row,
                f"{standard.title}, against {standard.measure}" + f" ({standard.mark})" * bool(standard.mark),
                amounts,
            )
        for title, steps in (
            ("The requirement", requirement_steps(self.result)),
            (f"The low point, in the {found['binding_scenario']}-rate scenario", capital_steps(self.result)),
        ):
            row += 2
            self._band(sheet, row, title, ["Amount"])
            for step in steps:
                row += 1
                self._line(sheet, row, step.title, [step.amount], total=step.total)

    def add_statements(self, name: str, tables: Sequence[Statement]) -> None:
        periods = tables[0].periods
        sheet, row = self._sheet(name, columns=len(periods)), _FIRST_ROW + 2
        self._band(sheet, _FIRST_ROW, "Period ending", list(periods.values()))
        self._band(sheet, _FIRST_ROW + 1, "Month of the stress period", list(periods))
        sheet.freeze_panes(row, 1)
        sheet.repeat_rows(_FIRST_ROW, row - 1)
        sheet.repeat_columns(0)
        sheet.set_landscape()
        sheet.fit_to_pages(math.ceil(len(periods) / _PERIODS_A_PAGE), 0)
        for table in tables:
            sheet.write_row(row, 0, [table.title, *[None] * len(periods)], self.formats["section"])
            skipped = [None] * (len(periods) - len(table.periods))
            for line in table.lines:
                row += 1
                self._line(sheet, row, line.title, [*skipped, *line.amounts], total=line.total)
            row += 2

    def _sheet(self, name: str, columns: int) -> Worksheet:
        result, sheet = self.result, self.workbook.add_worksheet(name)
        marks = [
            *["GENERATED SAMPLE DATA."] * result.figures["generated"],
            *[f"{DERIVED_IN_BRIEF.upper()}."] * result.figures.get("derived", False),
            *["NOT STATUTORY."] * (not result.figures["statutory"]),
            *["MINIMUM CAPITAL IN DOUBT."] * bool(filing_doubts(result.figures)),
        ]
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 58)
        sheet.set_column(1, columns, 12.5)
        sheet.set_header(f"&L{result.name}, {result.quarter}&C{' '.join(marks)}&R&A")
        sheet.set_footer("&LMade with ofheo-rbc. Not an agency publication.&R&P of &N")
        sheet.write(0, 0, f"{result.name}, {result.quarter}: {name.lower()}", self.formats["title"])
        sheet.write(
            1,
            0,
            f"Shown in {result.unit.name}. The cells hold dollars. Text of the rule: {result.text_label}.",
            self.formats["note"],
        )
        sheet.write(2, 0, " ".join(marks), self.formats["warning"])
        return sheet

    def _band(self, sheet: Worksheet, row: int, title: str, headings: Sequence[object]) -> None:
        sheet.write(row, 0, title, self.formats["band"])
        sheet.write_row(row, 1, headings, self.formats["band right"])

    def _line(
        self, sheet: Worksheet, row: int, title: str, amounts: Sequence[float | None], *, total: bool = False
    ) -> None:
        kind = "total" if total else "line"
        sheet.write(row, 0, title, self.formats[kind])
        sheet.write_row(row, 1, amounts, self.formats[f"{kind} amount"])
