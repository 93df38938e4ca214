"""A closing totals row: told from a record, and compared with the rows, which is how a lost row shows."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from pipelines.core.readers.declaration import Table
from pipelines.core.readers.layout import Layout, is_fixed_record, is_totals
from pipelines.core.readers.notices import notice
from pipelines.core.readers.text import Row
from pipelines.core.readers.values import decimal_marks, parse_date, parse_number

_FIGURE = re.compile(r"[-($]*\d[\d.,/-]*\)?")
_HALF_CENT = 0.005
_SUMMING_NOISE = 1e-13  # relative


@dataclass(frozen=True)
class Totals:
    line: int
    figures: list[tuple[str | None, str]]  # the money field that each stands under, if any, and its text


def totals_in_cells(row: Row, table: Table, layout: Layout) -> Totals | None:
    """None for a record. One whose id is "Total" is known by its date, which a totals row lacks."""
    if not is_totals(row.cells):
        return None
    if len(row.cells) != layout.width:
        return Totals(row.line, _unlabelled_figures(" ".join(row.cells)))
    cells = [
        (each, row.cells[layout.columns[each.name]]) for each in table.fields if each.name in layout.columns
    ]
    if all(cell for each, cell in cells if each.required) and any(
        _is_date(cell) for each, cell in cells if each.kind == "date"
    ):
        return None
    label = next(cell for cell in row.cells if is_totals([cell]))
    amounts = [(each.name, cell) for each, cell in cells if each.kind == "money" and decimal_marks(cell)]
    return Totals(row.line, [*_unlabelled_figures(label), *(each for each in amounts if each[1])])


def totals_in_line(number: int, line: str, table: Table) -> Totals | None:
    """The same for a line without delimiters."""
    if not is_totals(re.split(r"\s\s+", line.strip())) or (table.positional and is_fixed_record(line, table)):
        return None
    # Lined-up columns of other tables may close with averages of rates or terms.
    return Totals(number, _unlabelled_figures(line) if table.positional else [])


def column_sums(rows: pa.Table, table: Table) -> dict[str, float]:
    summed = (each.name for each in table.fields if each.kind in ("money", "integer"))
    return {name: sum(map(_sum, rows[name].chunks)) for name in summed}


def _sum(values: pa.Array) -> float:
    if pa.types.is_decimal(values.type):  # held as whole cents, which add far faster than they convert
        return _sum(values.view(pa.int64())) / 100
    return pc.sum(values).as_py() or 0.0


def report_totals(file: str, totals: Totals, count: int, sums: Mapping[str, float]) -> None:
    """A warning, never a refusal: the row may hold an average, or predate a correction."""
    wrong = [
        name or "its count or sum"
        for name, text in totals.figures
        if not any(
            abs(figure - found) <= max(rounding, _HALF_CENT) + _SUMMING_NOISE * abs(found)
            for figure, rounding in _possible_numbers(text)
            for found in (count, *([sums[name]] if name else sums.values()))
        )
    ]
    text = "the totals row is not a record and was left out"
    if wrong:
        fields = ", ".join(dict.fromkeys(wrong))
        text = f"the totals row disagrees with the {count:,} rows above it in {fields}: a row may be lost"
    notice(file, text, totals.line)


def _unlabelled_figures(text: str) -> list[tuple[str | None, str]]:
    figures = (each for each in _FIGURE.findall(text) if decimal_marks(each))
    return [(None, each) for each in figures if not (len(each) == len("YYYYMMDD") and _is_date(each))]


def _is_date(text: str) -> bool:
    for day_first in (False, True):
        with suppress(ValueError):
            day = parse_date(text, day_first)
            return day is not None and date(1960, 1, 1) < day < date(2100, 1, 1)
    return False


def _possible_numbers(text: str) -> Iterator[tuple[float, float]]:
    """Each number that a figure could be, with how far it may have been rounded."""
    for mark in decimal_marks(text):
        with suppress(ValueError):
            number, _ = parse_number(text, mark)
            yield float(number), 0.5 * 10.0 ** int(number.as_tuple().exponent)
    if text.isdecimal():
        yield float(text) / 100, 0  # implied decimals
