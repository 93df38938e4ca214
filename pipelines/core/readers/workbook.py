"""A workbook's sheets as rows of text."""

import io
import struct
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from pipelines.core.arrival import ARCHIVE_DAMAGE
from pipelines.core.readers import limits
from pipelines.core.readers.containers import FileContent, names_member, plain_name, refuse
from pipelines.core.readers.notices import notice
from pipelines.core.readers.sheet_xls import xls_facts
from pipelines.core.readers.sheet_xlsb import xlsb_facts
from pipelines.core.readers.sheet_xml import SheetFacts, ods_facts, xlsx_facts
from pipelines.core.readers.text import Row

_DAMAGE = (CalamineError, LookupError, SyntaxError, ExpatError, OverflowError, struct.error, *ARCHIVE_DAMAGE)


class _Percentage(str):
    """What a cell formatted as percent holds, such as 0.065."""

    shown: str


def as_shown(cell: str) -> str:
    """A cell formatted as percent with its sign, as 6.5%; any other as it is."""
    return cell.shown if isinstance(cell, _Percentage) else cell


class Workbook:
    def __init__(self, source: FileContent, decimal_mark: str | None = None) -> None:
        self._name = source.name
        self._member = source.member
        self._mark = decimal_mark or "."
        content = source.whole()
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
            # The library lays out every sheet of an ods file as it opens it.
            self._facts = ods_facts(self._archive) if self._archive else {}
            for sheet, facts in self._facts.items():
                self._check_extent(sheet, facts)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
            if not self._archive:
                self._facts = dict(zip(self._book.sheet_names, xls_facts(content), strict=False))
        self.sheets = [
            each.name for each in self._book.sheets_metadata if each.typ != SheetTypeEnum.ChartSheet
        ]

    def rows(self, sheet: str) -> list[Row]:
        with self._reading():
            if self._archive and sheet not in self._facts:
                facts = xlsx_facts(self._archive, sheet) or xlsb_facts(self._archive, sheet)
            else:
                facts = self._facts[sheet]
            self._check_extent(sheet, facts)
            grid = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        marks = facts.marks
        # The library's grid leaves out a last row or column that holds only unreadable cells.
        width = max([len(grid[0]) if grid else 0, *(column for _, column in marks)])
        grid += [[]] * (max((line for line, _ in marks), default=0) - len(grid))
        texts = [
            [self._text(cell, (line, column) in facts.percent) for column, cell in enumerate(cells, 1)]
            + [""] * (width - len(cells))
            for line, cells in enumerate(grid, 1)
        ]
        for (line, column), text in marks.items():
            texts[line - 1][column - 1] = text
        return [Row(line, cells) for line, cells in enumerate(texts, 1) if any(cells)]

    def _check_extent(self, sheet: str, facts: SheetFacts) -> None:
        """A sheet is held as a full grid, so one stray cell far away could exhaust memory."""
        if facts.cells > limits.MAX_SHEET_CELLS:
            refuse(
                self._name,
                f"sheet {sheet!r} spans more than the limit of {limits.MAX_SHEET_CELLS:,} cells",
                rule="read-04",
            )

    def choose(
        self, named: str | None, preferred: str = "", fits: Callable[[list[Row]], bool] = bool
    ) -> tuple[str, list[Row]]:
        """The sheet `named`; or else the one called `preferred`, or the only one whose rows fit."""
        if named == self._member:  # it chose the workbook in an archive, and says nothing of the sheet
            named = None
        for sheet in self.sheets:
            if plain_name(sheet) == plain_name(named or preferred):
                if not named and len(self.sheets) > 1:
                    notice(self._name, f"of its {len(self.sheets)} sheets, only {sheet!r} was read")
                return sheet, self.rows(sheet)
        if named and not names_member(named, self._member):
            refuse(
                self._name, f"has no sheet {named!r}; its sheets are {', '.join(self.sheets)}", rule="read-05"
            )
        filled = [(sheet, rows) for sheet in self.sheets if (rows := self.rows(sheet))]
        if not filled:
            refuse(self._name, "the workbook is empty", rule="read-02")
        fitting = [each for each in filled if fits(each[1])] or filled
        if len(fitting) > 1:
            names = ", ".join(sheet for sheet, _ in fitting)
            refuse(
                self._name,
                f"the table could be on any of {names}: name one with --read-as sheet=NAME",
                rule="read-05",
            )
        if len(filled) > 1:
            notice(self._name, f"of its {len(filled)} sheets, only {fitting[0][0]!r} was read")
        return fitting[0]

    def _text(self, cell: object, in_percent: bool) -> str:
        if type(cell) in (float, int):
            text = repr(cell).removesuffix(".0")
            if not in_percent:
                return text.replace(".", self._mark)
            percentage = _Percentage(text.replace(".", self._mark))
            percentage.shown = f"{Decimal(text).scaleb(2):f}%".replace(".", self._mark)
            return percentage
        if isinstance(cell, datetime):
            return cell.date().isoformat()
        return cell.isoformat() if isinstance(cell, date) else str(cell).strip()

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            # The library is written in Rust, whose panics have no class that can be imported.
            if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
                raise
            refuse(self._name, f"the workbook is damaged or locked ({error})", rule="read-03")
