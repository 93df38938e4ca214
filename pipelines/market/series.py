"""A series as its publisher names and files it: with a vintage or a transformation, or in the long form."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from pipelines.core.errors import Fault
from pipelines.core.readers.containers import plain_name
from pipelines.core.readers.declaration import Field, Table
from pipelines.core.readers.layout import Headers
from pipelines.core.readers.text import Row
from pipelines.market.files import DATE_HEADERS, Sheet, date_parser, records, with_unit

_VINTAGE = re.compile(r"(.+?)[_ ]((?:19|20)\d\d)-?(0[1-9]|1[0-2])-?([0-3]\d)")
_IN_FORCE_FROM = {"realtimestart", "realtimestartdate", "vintage", "vintagedate"}
_LONG_FORM = Table("long_form", "A row for each series and date", "FRED, the New York Fed and others", (
    Field("date", "date", "Of the observation", aliases=tuple(DATE_HEADERS)),
    Field("series", "text", "Its name", aliases=(
        "series_id", "series_name", "series_code", "variable", "rate_type", "type", "symbol", "ticker",
        "name", "id", "code", "indicator", "key",
    )),
    Field("value", "number", "The figure", aliases=(
        "rate", "percent_rate", "obs_value", "yield", "level", "price", "px_last",
    )),
    Field("unit", "text", "Of the figure", aliases=("units", "transformation")),
))  # fmt: skip


def split_vintage(header: str) -> tuple[str, str]:
    """ALFRED heads each release of a series with its date, as in GS10_20090105. No other suffix is known."""
    match = _VINTAGE.fullmatch(header.strip())
    return (match[1], "".join(match.groups()[1:])) if match else (header, "")


@dataclass(frozen=True)
class _OneSeries(Sheet):
    series: str
    kept: Sequence[Row]
    lines: frozenset[int]  # of its records

    def rows(self) -> Iterator[Row]:
        return iter(self.kept)


def lacking_for_long_form(sheet: Sheet) -> list[str]:
    headers = Headers(_LONG_FORM)
    header = headers.find(sheet.head)
    found = set(map(headers.field, header.cells if header else ()))
    return [name for name in ("date", "series", "value") if name not in found]


def doubled_headers(sheet: Sheet, header: Row, columns: Iterable[int]) -> list[Fault]:
    """A fault for each of these columns whose header another has too."""
    names = list(map(plain_name, header.cells))
    doubled = {names[at]: header.cells[at] for at in columns if names[at] and names.count(names[at]) > 1}
    return [
        Fault(sheet.name, "two columns have this header", header.line, cell, rule="read-11")
        for cell in doubled.values()
    ]


def series_tables(sheet: Sheet, faults: list[Fault]) -> list[Sheet]:
    """The sheet; or, if a column names each row's series, a table for each with that name as a header."""
    headers = Headers(_LONG_FORM)
    if (header := headers.find(sheet.head)) is None or lacking_for_long_form(sheet):
        return [sheet]
    fields = [headers.field(cell) for cell in header.cells]
    if doubled := [cell for cell, name in zip(header.cells, fields, strict=True) if name == "value"][1:]:
        cause = f"either this or {header.cells[fields.index('value')]!r} could hold the figures: remove one"
        faults.append(Fault(sheet.name, cause, header.line, doubled[0], rule="read-11"))
    value, names, units = fields.index("value"), _places(fields, "series"), _places(fields, "unit")
    faults += doubled_headers(sheet, header, names)
    rows = records(sheet, header, faults)
    # Of several columns that could name the series, such as a code and a title, each is tried.
    by_name = defaultdict(list)
    spellings: dict[str, str] = {}
    for row in rows:
        unit = " ".join([header.cells[value], *(row.cells[at] for at in units)])
        for name in {spellings.setdefault(plain_name(row.cells[at]), row.cells[at]) for at in names}:
            by_name[with_unit(name, unit)].append(row)
    titles = [row for row in sheet.head if row.line < header.line]

    def table(name: str, own: Sequence[Row]) -> Sheet:
        named = Row(header.line, [*header.cells[:value], name, *header.cells[value + 1 :]])
        kept = (
            Row(line, [cell for at, cell in enumerate(cells) if at not in names])
            for line, cells in (named, *own)
        )
        lines = frozenset(row.line for row in own)
        return _OneSeries(sheet.path, sheet.options, sheet.named, name, (*titles, *kept), lines)

    return [table(name, own) for name, own in by_name.items()] or [sheet]


def series_left_out(tables: Sequence[Sheet], read: Sequence[Sheet]) -> list[str]:
    """The names in the long form whose rows are read under no name."""
    lines = {line for each in read if isinstance(each, _OneSeries) for line in each.lines}
    return [each.series for each in tables if isinstance(each, _OneSeries) and each.lines - lines]


def _places(fields: Sequence[str | None], name: str) -> list[int]:
    return [at for at, each in enumerate(fields) if each == name]


def by_vintage(
    sheet: Sheet, header: Row, rows: list[Row], key: Sequence[int], faults: list[Fault]
) -> Iterator[tuple[str, Iterable[Row]]]:
    """The rows in force from each date on, where a row says when it was released and a later one revises it.

    Each set of rows lasts only until the next is asked for.
    """
    column = next((at for at, cell in enumerate(header.cells) if plain_name(cell) in _IN_FORCE_FROM), None)
    if column is None or not rows:
        yield "", rows
        return
    parse = date_parser((row.cells[column] for row in rows), sheet.options)
    released = defaultdict(list)
    for row in rows:
        try:
            released[f"{parse(row.cells[column]):%Y%m%d}"].append(row)
        except ValueError as error:
            place = (row.line, header.cells[column], row.cells[column])
            faults.append(Fault(sheet.name, str(error), *place, rule="read-32"))
    in_force: dict[tuple[str, ...], list[Row]] = {}
    for vintage, own in sorted(released.items()):
        revised = defaultdict(list)
        for row in own:
            revised[tuple(row.cells[at] for at in key)].append(row)
        in_force |= revised
        yield vintage, (row for each in in_force.values() for row in each)
