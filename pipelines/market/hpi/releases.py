"""Reads releases of an index: FHFA's files with or without a header, FRED's, and this project's own."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from itertools import pairwise
from pathlib import Path
from statistics import median

import pandas as pd

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.quarter import Quarter
from pipelines.core.readers.containers import plain_name
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE, Field, Table
from pipelines.core.readers.layout import Headers, best_header, rows_under
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions
from pipelines.core.readers.text import Row
from pipelines.core.readers.values import parse_state
from pipelines.market.files import (
    DATE_HEADERS,
    Sheet,
    date_parser,
    dated_header,
    footnotes,
    has_no_figure,
    market_sheets,
    number_parser,
    records,
)
from pipelines.market.hpi import identity
from pipelines.market.hpi.places import DIVISIONS, NATION, PLACE_NAMES
from pipelines.market.hpi.sales import holds_sales
from pipelines.market.series import by_vintage, doubled_headers, series_tables, split_vintage

COLUMNS = ["place", "period", "index"]

_HEADERS = Headers(Table("hpi", "A published house price index", "OFHEO Guideline 401", (
    Field("place", "text", "Its code", aliases=("place_id", "state", "division", "region")),
    Field("name", "text", "Of the place", aliases=(
        "place_name", "geo_name", "geography", "area", "location", "market",
    )),
    Field("year", "integer", "Where the period is a quarter's number", aliases=("yr",)),
    Field("period", "text", "A quarter or a date", aliases=(*DATE_HEADERS, "quarter", "qtr")),
    Field("index", "number", "The level", aliases=(
        "hpi", "index_nsa", "hpi_nsa", "house_price_index", "index_not_seasonally_adjusted", "USSTHPI",
        "national_average_hpi",
    )),
)))  # fmt: skip
_LOWEST_LEVEL = 20  # FHFA's national index starts near 60, and has never risen by 20% a year for long
_FHFA_ORDER = ["place", "year", "quarter", "index"]
# A spreadsheet may have formatted the two as numbers: 2,003 and 1.0.
_YEAR_AND_QUARTER = re.compile(r"([12])\W?(\d{3})(?:\.0)? Q?([1-4])(?:\.0)?")
_METRO_RECORD = re.compile(r"\D+, [A-Z]{2}\D* \d{5} [12]\d{3} [1-4] ")
_NAMES_AN_INDEX = re.compile(r"index|hpi|purchase|expanded", re.I)
_PLACES = {plain_name(name): code for code, name in PLACE_NAMES.items()} | {
    **{plain_name(code): code for code in (NATION, *DIVISIONS)},
    "us": NATION,
}

_Levels = dict[tuple[str, str], tuple[float, int]]  # by place and period, with the line


@dataclass(frozen=True)
class Release:
    """One file's index. Every release revises all earlier quarters, so two are never joined."""

    file: str
    frame: pd.DataFrame  # COLUMNS, and where each row came from
    other: Fault | None = None  # says which other index the file holds; the frame is then empty
    vintage: str = ""  # the day of its release, where the file gives one

    @property
    def is_national(self) -> bool:
        return bool(self.national["period"].str.contains("Q").any())

    @property
    def national(self) -> pd.DataFrame:
        return self.frame[self.frame["place"] == NATION]

    @property
    def last_period(self) -> str:
        return self.national["period"].max()


def read_releases(paths: Sequence[Path], options: ReadOptions = DEFAULT_OPTIONS) -> list[Release]:
    faults: list[Fault] = []
    releases = []
    for sheet in market_sheets(paths, options):
        own: list[Fault] = []  # a damaged table of rates is for their reader to refuse
        tables = [sheet] if holds_index(sheet) or holds_sales(sheet) else series_tables(sheet, own)
        for table in tables:
            if header := _header(table):
                faults += own
                releases += _read_releases(table, header, faults)
    if faults:
        raise InputRefused(dict.fromkeys(faults))
    return releases


def holds_index(sheet: Sheet) -> bool:
    return _header(sheet) is not None


def _header(sheet: Sheet) -> Row | None:
    """The header, or one that stands just above the first record of FHFA's headerless layouts."""
    named = [row for row in sheet.head if {"period", "index"} <= _columns(row).keys()]

    def count(row: Row) -> int:
        # The words of a title can be those of a header, but no record lines up under them.
        at = _columns(row)
        time = at.get("period", at.get("year"))
        if time is None or "index" not in at:
            return 0
        below = (cells for cells in rows_under(row, sheet.head) if len(cells) > max(at.values()))
        first = next((cells for cells in below if re.search(r"\d", cells[at["index"]])), None)
        return len(at) if first and re.search(r"\d", first[time]) else 0

    if header := best_header((_with_dates_named(sheet, row) for row in sheet.head), count):
        return header
    for at in (0, 1):  # a data frame puts its row numbers first
        dated = [
            row for row in sheet.head if _YEAR_AND_QUARTER.fullmatch(" ".join(row.cells[at + 1 : at + 3]))
        ]
        for row in dated:
            if _is_place(row.cells[at]) and (not at or row.cells[0].isdigit()):
                names = [""] * at + _FHFA_ORDER
                return Row(dated[0].line - 1, names + [""] * (len(row.cells) - len(names)))
    for row in sheet.head:
        if _METRO_RECORD.match(" ".join(row.cells)):
            return Row(row.line - 1, ["metro_name", "cbsa", *_FHFA_ORDER[1:]])
    return next(iter(named), None)


def _with_dates_named(sheet: Sheet, row: Row) -> Row:
    """Under a code such as USSTHPI, the dates are known by their content."""
    coded = [at for at, cell in enumerate(row.cells) if "USSTHPI" in cell.upper()]
    if not coded or {"period", "year"} & set(map(_HEADERS.field, row.cells)):
        return row
    header, dates = dated_header(sheet, row, coded)
    return Row(row.line, ["date" if [at] == dates else cell for at, cell in enumerate(header.cells)])


def _columns(header: Row) -> dict[str, int]:
    at = {
        name: column
        for column, cell in reversed(list(enumerate(header.cells)))
        if (name := _HEADERS.field(cell))
    }
    if "name" in at:
        at.setdefault("place", at.pop("name"))
    if at.keys() & {"period", "year"} and (indexes := _index_columns(header)):
        at["index"] = indexes[0]
    return at


def _index_columns(header: Row) -> list[int]:
    """Of several series side by side, those that have the best claim to be the all-transactions index."""
    claims = {}
    for column, cell in enumerate(header.cells):
        kind = identity.other_by_label(cell) or identity.kind_named(cell)
        ours = kind == identity.ALL_TRANSACTIONS
        if ours or _HEADERS.field(split_vintage(cell)[0]) == "index":
            claims[column] = 0 if identity.other_by_heading(cell) else 1 + ours
        elif kind and (_NAMES_AN_INDEX.search(cell) or len(header.cells) == 2):
            claims[column] = 0
    return [column for column, claim in claims.items() if claim == max(claims.values())]


def _is_place(text: str) -> bool:
    with suppress(ValueError):
        return bool(_place(text))
    return False


def _place(text: str) -> str:
    try:
        return _PLACES.get(plain_name(text)) or parse_state(text)
    except ValueError:
        raise ValueError(f"not {NATION}, a state, or a division such as DV_WSC") from None


def _read_releases(sheet: Sheet, header: Row, faults: list[Fault]) -> list[Release]:
    """One, or one for each of ALFRED's vintages, in order."""
    at, columns = _columns(header), _index_columns(header)
    named, other = _identify(sheet, header, at)
    rows = [] if other else records(sheet, header, faults, max(*at.values(), *columns) + 1)
    if rows:
        rows, other = _all_transactions_rows(sheet, header, at, rows, named)
    if other:
        return [Release(sheet.name, _frame(sheet, {}), other)]
    vintages: dict[str, int] = {}
    for column in columns:
        if (first := vintages.setdefault(split_vintage(header.cells[column])[1], column)) != column:
            cause = f"either this or {header.cells[first]!r} could be the index: remove one"
            faults.append(Fault(sheet.name, cause, header.line, header.cells[column], rule="read-11"))
    key = [column for name, column in at.items() if name != "index"]
    faults += doubled_headers(sheet, header, key)
    return [
        replace(_read_release(sheet, header, at | {"index": column}, own, faults), vintage=headed or listed)
        for headed, column in sorted(vintages.items())
        for listed, own in by_vintage(sheet, header, rows, key, faults)
    ]


def _read_release(
    sheet: Sheet, header: Row, at: dict[str, int], rows: Iterable[Row], faults: list[Fault]
) -> Release:
    rows = [row for row in rows if not has_no_figure(row.cells[at["index"]])]
    times = [row.cells[at["period"]] for row in rows]
    number = number_parser((row.cells[at["index"]] for row in rows), sheet.options)
    period = _period_parser(times, sheet.options)

    found: _Levels = {}
    wrong = []
    for line, cells in rows:
        field = "place"
        try:
            place = _place(cells[at["place"]]) if "place" in at else NATION
            field = "period"
            when = cells[at["period"]]
            if "year" in at and (match := _YEAR_AND_QUARTER.fullmatch(f"{cells[at['year']]} {when}")):
                when = "{}{}Q{}".format(*match.groups())
            elif "year" in at and len(when) < len("2Q03"):
                raise ValueError(f"not a quarter, from 1 to 4, of the year {cells[at['year']]!r}")
            elif when in ("1", "2", "3", "4"):
                raise ValueError("is a quarter's number, and no column is headed year")
            key = place, period(when)
            if key in found:
                unplaced = "" if "place" in at else ", and no column is headed place"
                raise ValueError(f"repeats {' '.join(key)} of line {found[key][1]}{unplaced}")
            field = "index"
            level, has_percent_sign = number(cells[at["index"]])
            found[key] = level, line
            if has_percent_sign or not 0 < level < 1e6:
                raise ValueError("not an index level, which is a positive number such as 245.15")
        except ValueError as error:
            wrong.append(
                Fault(sheet.name, str(error), line, header.cells[at[field]], cells[at[field]], rule="read-32")
            )

    if kind := _other_by_figures(found):
        return Release(sheet.name, _frame(sheet, {}), _other(sheet, kind, header.line or None))
    faults += wrong
    return Release(sheet.name, _frame(sheet, found))


def _other_by_figures(found: _Levels) -> str | None:
    levels = [level for level, _ in found.values()]
    periods = {period for _, period in found}
    if levels and median(levels) < _LOWEST_LEVEL and not _starts_at_one(levels):
        return identity.NO_LEVELS
    return identity.ANNUAL if len(periods) > 2 and len({each[4:] for each in periods}) == 1 else None


def _starts_at_one(levels: Sequence[float]) -> bool:
    """An index on a base of 1 moves as little from one period to the next as any other."""
    return 1 in levels and all(0 < later < 1.2 * earlier for earlier, later in pairwise(sorted(levels)))


def _frame(sheet: Sheet, found: _Levels) -> pd.DataFrame:
    order = {place: position for position, place in enumerate(PLACE_NAMES)}
    ordered = sorted(found, key=lambda key: (order[key[0]], key[1]))
    frame = pd.DataFrame([(*key, *found[key]) for key in ordered], columns=[*COLUMNS, SOURCE_LINE])
    return frame.astype({"period": str}).assign(**{SOURCE_FILE: sheet.name})


def _other(sheet: Sheet, kind: str, line: int | None = None, value: str | None = None) -> Fault:
    cause = (
        f"this is {kind}, and the stress test takes FHFA's quarterly national all-transactions index, "
        "not seasonally adjusted (hpi_at_us_and_census.csv, or USSTHPI on FRED)"
    )
    return Fault(sheet.name, cause, line, value=value, rule="401-15")


def _identify(sheet: Sheet, header: Row, at: dict[str, int]) -> tuple[bool, Fault | None]:
    """Whether the header, a title, the name or a closing note says all-transactions, or else which other."""
    for column, cell in enumerate(header.cells):
        kind = (identity.other_by_heading if column == at["index"] else identity.other_by_label)(cell)
        if kind and (column == at["index"] or (kind == identity.LOCAL and "place" not in at)):
            return False, _other(sheet, kind, header.line or None)
    if "period" not in at:
        return False, _other(sheet, identity.ANNUAL, header.line)
    titles = [(row.line, " ".join(filter(None, row.cells))) for row in sheet.head if row.line <= header.line]
    titles = [(line, text) for line, text in titles if text != " ".join(filter(None, header.cells))]
    for line, text in titles if "ussthpi" not in plain_name(header.cells[at["index"]]) else ():
        if (kind := identity.other_by_place(text)) and (kind == identity.LOCAL or "place" not in at):
            return False, _other(sheet, kind, line, text)
    notes = [(row.line, " ".join(row.cells)) for row in footnotes(sheet) if row.line > header.line]
    for where, text in [(header.line, header.cells[at["index"]]), *titles, (None, sheet.label), *notes]:
        if kind := identity.kind_named(text):
            if kind == identity.ALL_TRANSACTIONS:
                return True, None
            return False, _other(sheet, kind, where, text.strip())
    return False, None


def _all_transactions_rows(
    sheet: Sheet, header: Row, at: dict[str, int], rows: list[Row], named: bool
) -> tuple[list[Row], Fault | None]:
    """FHFA's master file holds every index, and says in its columns which each row is of."""
    labels = identity.label_columns(header.cells, at.values())

    @cache
    def other_kind(column: int, text: str) -> str | None:
        if plain_name(header.cells[column]) == "frequency" and not text.lower().startswith("q"):
            return f"a {text} index"
        return identity.other_by_cell(header.cells[column], text)

    def kind_of(row: Row) -> str | None:
        texts = ((column, row.cells[column]) for column in labels if column < len(row.cells))
        return next(filter(None, (other_kind(*each) for each in texts if each[1][:1].isalpha())), None)

    kept = [row for row in rows if not kind_of(row)]
    if not kept:
        return [], _other(sheet, kind_of(rows[0]) or "", rows[0].line)
    if "place" in at and not any(map(_is_place, {row.cells[at["place"]] for row in kept})):
        return [], _other(sheet, identity.LOCAL, kept[0].line, kept[0].cells[at["place"]])
    if named or "year" not in at or identity.ALL_TRANSACTIONS in map(identity.kind_named, kept[0].cells):
        return kept, None
    # In FHFA's layouts, with nothing to name it: only those two start at 100 in 1991, or come adjusted too.
    adjusted = [column for column, cell in enumerate(header.cells) if plain_name(cell) == "indexsa"]
    first = min(kept, key=lambda row: (row.cells[at["year"]], row.cells[at["period"]]))
    start = " ".join(first.cells[at[name]] for name in ("year", "period", "index"))
    if re.fullmatch(r"1991 1 100([.,]0+)?", start) or any(
        not has_no_figure(first.cells[each]) for each in adjusted
    ):
        return [], _other(sheet, identity.FROM_1991, first.line)
    return kept, None


def _period_parser(cells: Sequence[str], options: ReadOptions) -> Callable[[str], str]:
    """Dates stand for quarters, unless two months of one quarter are among them."""
    parse = date_parser(cells, options)
    days: dict[str, date] = {}
    for cell in set(cells):
        with suppress(ValueError):
            days[cell] = parse(cell)
    months = {(day.year, day.month) for day in days.values()}
    monthly = len(months) > len(set(map(Quarter.containing, days.values())))

    def label(text: str) -> str:
        if "Q" in text.upper() and not monthly:
            return str(Quarter.parse(text.replace(" ", "")))
        return f"{parse(text):%Y-%m}" if monthly else str(Quarter.containing(parse(text)))

    return label
