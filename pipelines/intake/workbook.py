"""A workbook's sheets as rows of text."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime

from python_calamine import CalamineError, CalamineWorkbook

from pipelines.intake import limits
from pipelines.intake.containers import Source, plain_name, refuse
from pipelines.intake.text import Row

_DIMENSION = re.compile(rb'<dimension ref="[A-Z0-9]+:([A-Z]{1,3})(\d{1,7})"')


class Workbook:
    def __init__(self, source: Source, decimal_mark: str | None = None) -> None:
        self._name = source.name
        self._mark = decimal_mark or "."
        content = io.BytesIO(source.whole())
        with self._reading():
            self._check_extent(content)
            self._book = CalamineWorkbook.from_filelike(content)
        self.sheets: list[str] = self._book.sheet_names

    def rows(self, sheet: str) -> list[Row]:
        with self._reading():
            grid = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        rows = (Row(line, [self._text(cell) for cell in cells]) for line, cells in enumerate(grid, 1))
        return [row for row in rows if any(row.cells)]

    def choose(
        self, named: str | None, preferred: str = "", fits: Callable[[list[Row]], bool] = bool
    ) -> tuple[str, list[Row]]:
        """The sheet `named`; or else the one called `preferred`, or the only one whose rows fit."""
        for sheet in self.sheets:
            if plain_name(sheet) == plain_name(named or preferred):
                return sheet, self.rows(sheet)
        if named:
            refuse(self._name, f"has no sheet {named!r}; its sheets are {', '.join(self.sheets)}")
        filled = [(sheet, rows) for sheet in self.sheets if (rows := self.rows(sheet))]
        if not filled:
            refuse(self._name, "the workbook is empty")
        fitting = [each for each in filled if fits(each[1])] or filled
        if len(fitting) > 1:
            names = ", ".join(sheet for sheet, _ in fitting)
            refuse(self._name, f"the table could be on any of {names}: name one with --read-as sheet=NAME")
        return fitting[0]

    def _text(self, cell: object) -> str:
        if isinstance(cell, float):
            return repr(cell).removesuffix(".0").replace(".", self._mark)
        if isinstance(cell, datetime):
            return cell.date().isoformat()
        return cell.isoformat() if isinstance(cell, date) else str(cell).strip()

    def _check_extent(self, content: io.BytesIO) -> None:
        """A sheet is held as a full grid, so one stray cell far away could exhaust memory."""
        if zipfile.is_zipfile(content):
            with zipfile.ZipFile(content) as archive:
                for member in archive.namelist():
                    with archive.open(member) as stream:
                        extent = _DIMENSION.search(stream.read(4096))
                    if extent and _column_number(extent[1]) * int(extent[2]) > limits.MAX_SHEET_CELLS:
                        refuse(
                            self._name, f"a sheet spans more than {limits.MAX_SHEET_CELLS:,} cells, the limit"
                        )
        content.seek(0)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (
            CalamineError,
            OSError,
            EOFError,
            RuntimeError,
            ValueError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            refuse(self._name, f"the workbook is damaged or locked ({error})")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
