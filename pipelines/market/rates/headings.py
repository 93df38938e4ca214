"""Finds the header of a sheet of rates, which may be stacked over several rows, and the series under it."""

import re
from collections.abc import Collection, Sequence
from itertools import zip_longest

from pipelines.core.readers.containers import plain_name
from pipelines.core.readers.layout import best_header
from pipelines.core.readers.text import Row
from pipelines.market.files import DATE_HEADERS, Sheet, dated_header
from pipelines.market.rates.catalogue import MATURITY, series_in

_MOST_STACKED = 3  # Freddie Mac writes "U.S." over "30 yr" over "FRM"
_LONGEST_PART = 24  # a longer cell above a heading is a title
_DATE = re.compile(r"\d{4}-\d\d|\d\d?/\d\d?/\d\d")  # marks a record, which in the long form names a series
_INDEXED = re.compile(r"(?<![a-z])(real|tips|inflation)(?![a-z])", re.I)
_OTHER_CURVE = re.compile(r"\b(libor|sofr|swaps?|corporate|agency|municipal|mortgages?)\b", re.I)


def find_header(sheet: Sheet) -> tuple[Row, dict[int, str]] | None:
    """The header, and the series in each column that holds one."""

    def count(row: Row) -> int:
        # A lone name in a title or a note does not make a header: that needs a column of dates too.
        columns = {} if any(map(_DATE.match, row.cells)) else series_in(row.cells)
        return len(columns) if len(columns) != 1 or _heads_dates(sheet, row, columns) else 0

    head = sheet.head
    # The Federal Reserve names each series on two rows; the lower one heads the data.
    candidates = [_stacked(head[: at + 1]) for at in range(1, len(head))] + head
    if (header := best_header(reversed(candidates), count)) is None:
        return None
    header = dated_header(sheet, header, series_in(header.cells))[0]
    columns = series_in(header.cells)
    if _is_another_curve(sheet, header):
        columns = {at: name for at, name in columns.items() if not MATURITY.fullmatch(header.cells[at])}
    return (header, columns) if columns else None


def _heads_dates(sheet: Sheet, row: Row, columns: Collection[int]) -> bool:
    """With no name for the dates, the first record must come next."""
    if DATE_HEADERS & set(map(plain_name, row.cells)):
        return True
    header, dates = dated_header(sheet, row, columns)
    following = next((each.cells for each in sheet.head if each.line > row.line), [])
    if not dates or len(following) != len(header.cells):
        return False
    return following[dates[0]][:1].isdigit() and not header.cells[dates[0]][:1].isdigit()


def _stacked(rows: Sequence[Row]) -> Row:
    """The last row, each cell headed by those just above it."""
    line = rows[-1].line
    stack = [row.cells for row in rows[-_MOST_STACKED:] if row.line > line - _MOST_STACKED]
    parts = zip_longest(*stack, fillvalue="")
    return Row(line, [" ".join(cell for cell in cells if 0 < len(cell) <= _LONGEST_PART) for cells in parts])


def _is_another_curve(sheet: Sheet, header: Row) -> bool:
    """A bare maturity such as "10 Yr" is Treasury's nominal yield unless a title or the name denies it."""
    title = " ".join(cell for row in sheet.head if row.line < header.line for cell in row.cells)
    if _INDEXED.search(f"{title} {sheet.label}"):
        return True
    return bool(_OTHER_CURVE.search(title)) and "treasury" not in title.lower()
