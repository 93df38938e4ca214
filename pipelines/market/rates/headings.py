"""Finds the header of a sheet of rates, which may be stacked over several rows, and the series under it."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from pipelines.core.readers.containers import plain_name
from pipelines.core.readers.text import Row
from pipelines.market.files import DATE_HEADERS, Sheet
from pipelines.market.rates.catalogue import MATURITY, series_in

_MOST_STACKED = 3  # Freddie Mac writes "U.S." over "30 yr" over "FRM"
_LONGEST_PART = 24  # a longer cell above a heading is a title
_INDEXED = re.compile(r"(?<![a-z])(real|tips|inflation)(?![a-z])", re.I)
_OTHER_CURVE = re.compile(r"\b(libor|sofr|swaps?|corporate|agency|municipal|mortgages?)\b", re.I)


def find_header(sheet: Sheet) -> tuple[Row, dict[int, str]] | None:
    """The header, and the series in each column that holds one."""
    head, best = sheet.head, None
    # The Federal Reserve names each series on two rows; the lower one heads the data.
    candidates = [_stacked(head[: at + 1]) for at in range(1, len(head))] + head
    for row in candidates:
        columns = series_in(row.cells)
        # A lone name in a title or a note does not make a header: that needs a column of dates too.
        dated = DATE_HEADERS & set(map(plain_name, row.cells))
        if len(columns) > (0 if dated else 1) and len(columns) >= (len(best[1]) if best else 0):
            best = row, columns
    if best and _is_another_curve(sheet, best[0]):
        header, columns = best
        columns = {at: name for at, name in columns.items() if not MATURITY.fullmatch(header.cells[at])}
        return (header, columns) if columns else None
    return best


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
