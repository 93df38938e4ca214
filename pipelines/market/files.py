"""What `--market` points at: files, folders, archives and workbooks that mix rates, HPI and notes."""

import logging
import re
from calendar import FRIDAY
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, cached_property
from itertools import islice, pairwise, takewhile
from pathlib import Path

from pipelines.core.arrival import require_arrived
from pipelines.core.errors import Fault, InputRefused
from pipelines.core.readers import limits
from pipelines.core.readers.containers import plain_name, refuse
from pipelines.core.readers.layout import HEAD_LINES, is_totals, rows_under
from pipelines.core.readers.notices import notice
from pipelines.core.readers.reader import ReadOptions, read_rows, sheet_names
from pipelines.core.readers.text import Row
from pipelines.core.readers.values import (
    EMPTY_MARKS,
    NEVER_CALCULATED,
    YEAR_LAST,
    parse_date,
    parse_number,
    shows_day_first,
)

_log = logging.getLogger(__name__)

# What publishers and spreadsheets write where there is no figure.
NO_FIGURE = frozenset({"", "-", "--", "nd", "nc", "#n/a", *map(str.lower, EMPTY_MARKS)})
DATE_HEADERS = frozenset({
    "month", "date", "observationdate", "timeperiod", "period", "day", "week", "effectivedate", "sasdate",
    "periodstartdate", "obsdate", "asofdate", "recorddate", "datetime", "timestamp", "time",
})  # fmt: skip

_NOTE = re.compile(
    r"(readme|generated|licen[cs]e|notes?|read-as)(\.txt)?|.*\.(md|toml)|[.~].*|thumbs\.db", re.I
)
_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".gz", ".zip", ".xls", ".xlsx", ".xlsb", ".ods", ".parquet"}
_NO_FIGURE_AND_NOTE = re.compile(
    r"(\.|--?|nd|nc|n/?a|n\.a\.)(\s*[*†]+|\s*[(\[].*[)\]]|[\s*:;]+(- )?[a-z]{2}.*)", re.I
)
_FRED_SERIES = re.compile(r"Series ID:\s*(\w+)")
_TRANSFORMED = re.compile(
    r"\b(changes?|chg|ch1|pc[1ah]|cc[ah]|log|growth|difference|basis points|bps?)\b", re.I
)
_CODES = re.compile(r"(transform|factors)\W*", re.I)  # FRED-MD advises on each series under its name
_YEAR_MONTH = re.compile(r"(?P<year>\d{4})(?:[-/M]|(?=\d\d$))(?P<month>\d\d?)", re.I)
_MONTH_YEAR = re.compile(r"(?P<month>\d\d?)[-/.](?P<year>\d{4})")
_FIRST_MIDNIGHT, _NEW_YORKS_CLOSE = time(11), (time(20), time(21))  # in UTC
_NAMED_MONTH = re.compile(r"[a-z]{3,9}\.?[- ](\d{4}|\d\d)", re.I)


@dataclass(frozen=True)
class Sheet:
    """One table: a file, a sheet of a workbook, or a member of an archive."""

    path: Path
    options: ReadOptions
    named: bool  # by the user, rather than found in a folder

    @property
    def name(self) -> str:
        return f"{self.path}[{self.options.sheet}]" if self.options.sheet else str(self.path)

    @property
    def label(self) -> str:
        """The file's and the sheet's own names."""
        return f"{self.path.name} {self.options.sheet or ''}"

    @cached_property
    def head(self) -> list[Row]:
        return list(islice(self.rows(), HEAD_LINES))

    def rows(self) -> Iterator[Row]:
        """Text aligned with blanks is split at them, and FRED's VALUE column takes its series' name."""
        series = self.options.sheet or self.path.name.partition(".")[0]
        aligned = True
        for line, cells in read_rows(self.path, self.options):
            text = " ".join(cells)
            if declared := _FRED_SERIES.match(text):
                series = declared[1]
            elif text.startswith("Units:"):
                series = with_unit(series, text.removeprefix("Units:"))
            if text.upper().split() == ["DATE", "VALUE"]:
                aligned = len(cells) == 1
                yield Row(line, ["DATE", series])
            else:
                yield Row(line, text.split() if aligned and len(cells) == 1 else cells)


def with_unit(series: str, unit: str) -> str:
    """A series under a name that nothing reads, if its unit shows that it is not the level."""
    return f"{series} ({unit.strip()})" if _TRANSFORMED.search(unit) else series


def dated_header(sheet: Sheet, header: Row, figures: Collection[int]) -> tuple[Row, list[int]]:
    """The header, and the columns beside `figures` that may date its rows: by name, or else by content."""
    below = rows_under(header, sheet.head)
    named = [at for at, cell in enumerate(header.cells) if plain_name(cell) in DATE_HEADERS]
    if len(named) == 1 or not below:
        return header, named

    def dates_in(column: int) -> list[date]:
        """Empty, unless most of the column's cells are dates."""
        cells = [cells[column] for cells in below if column < len(cells)]
        parse, found = date_parser(cells, replace(sheet.options, day_first=bool(_day_first(cells)))), []
        for cell in cells:
            with suppress(ValueError):
                found.append(parse(cell))
        return found if 2 * len(found) > len(below) else []

    if not named and all(len(cells) == len(header.cells) + 1 for cells in below) and dates_in(0):
        return Row(header.line, ["", *header.cells]), [0]  # R writes no header over the names of the rows
    others = named or [at for at in range(len(header.cells)) if at not in figures]
    dated = {at: days for at in others if (days := dates_in(at))}
    if len({tuple((day.year, day.month) for day in days) for days in dated.values()}) == 1:
        return header, [max(dated, key=lambda at: len(set(dated[at])))]  # of a day and its month, the day
    return header, list(dated) or named[:1]


def market_sheets(paths: Sequence[Path], options: ReadOptions) -> Iterator[Sheet]:
    """Every table, in the order given and by name within a folder."""
    require_arrived(paths)
    for file, named in _files(paths):
        try:
            parts = [options.sheet] if options.sheet else sheet_names(file)
            if len(parts) > limits.MAX_LOOSE_TABLES:
                refuse(
                    str(file),
                    f"holds more than the limit of {limits.MAX_LOOSE_TABLES} sheets or files",
                    rule="read-04",
                )
            own = options.beside(file)
            sheets = [Sheet(file, own, named)]
            if len(parts) > 1 and not own.sheet:
                sheets = [
                    Sheet(file, replace(own, sheet=part), False)
                    for part in parts
                    if not _NOTE.fullmatch(part)
                ]
            yield from [sheet for sheet in sheets if sheet.head or sheet.named]
        except InputRefused as refusal:
            if named or file.suffix.lower() in _TABLE_SUFFIXES:
                raise
            _log.warning("%s; it is not read", refusal)


def _files(paths: Sequence[Path]) -> Iterator[tuple[Path, bool]]:
    for path in paths:
        if not path.is_dir():
            if not (_NOTE.fullmatch(path.name) and path.exists() and len(paths) > 1):
                yield path, True
            continue
        for file in sorted(path.rglob("*")):
            if file.is_file() and not any(map(_NOTE.fullmatch, file.relative_to(path).parts)):
                yield file, False


def listed(paths: Sequence[Path]) -> str:
    return ", ".join(map(str, paths))


def has_no_figure(cell: str) -> bool:
    """Also where a note follows the mark, as in "ND (holiday)"."""
    return cell.lower() in NO_FIGURE or bool(_NO_FIGURE_AND_NOTE.fullmatch(cell))


def records(
    sheet: Sheet, header: Row, faults: list[Fault], needed: int | None = None, *, trimmed: bool = False
) -> list[Row]:
    """The rows below a header, less units, totals and footnotes. One of another width goes to `faults`.

    Only the first `needed` columns are read. `trimmed`: the publisher may leave out a row's empty last cells.
    """
    body = [row for row in sheet.rows() if row.line > header.line and row.cells != header.cells]
    while body and (is_totals(body[-1].cells) or _is_footnote(body[-1].cells)):
        body.pop()
    body[:3] = [row for row in body[:3] if not any(map(_CODES.fullmatch, row.cells))]
    if body and not re.search(rf"\d|{NEVER_CALCULATED}", "".join(body[0].cells)):
        del body[0]  # a row of units
    if not body:
        faults.append(Fault(sheet.name, "there is a header but no rows", header.line, rule="read-02"))
        return []
    width = max(position for position, cell in enumerate(header.cells, 1) if cell)
    needed = needed or width
    sizes = [len(row.cells) for row in body]
    usual = Counter(sizes).most_common(1)[0][0]
    # A lone short row has been cut, as has a last one of a new length. A run of them is a layout.
    ragged = any(size == following < width for size, following in pairwise(sizes))
    whole, padded = [], []
    for at, (line, cells) in enumerate(body):
        size = len(cells)
        if size < width:
            uncut = ragged and (at < len(body) - 1 or size == sizes[at - 1])
            fits = size == usual >= needed or (uncut and (size >= needed or (trimmed and size > 1)))
            padded += [line] if fits and size < needed else []
        else:
            regular = size in (width, usual) and not any(cells[len(header.cells) :])
            fits = regular or _ends_in_note(cells[:width], cells[width:])
        if fits:
            whole.append(Row(line, cells + [""] * (width - size)))
        else:
            cause = f"has {size} fields where {width} are expected: the record is cut or has run on"
            faults.append(Fault(sheet.name, cause, line, rule="read-20"))
    if padded:
        cause = f"{len(padded):,} rows are shorter than the header: their last columns are taken to be empty"
        notice(sheet.name, cause, padded[0])
    return whole


def footnotes(sheet: Sheet) -> list[Row]:
    last = deque(sheet.rows(), HEAD_LINES)
    return list(takewhile(lambda row: _is_footnote(row.cells), reversed(last)))[::-1]


def _ends_in_note(record: Sequence[str], beyond: Sequence[str]) -> bool:
    """Figures beyond the header are a record that has run on, unless they explain a missing value."""
    words = [cell for cell in beyond if not has_no_figure(cell)]
    if not words or _is_figure(words[0]):
        return False
    return any(cell and has_no_figure(cell) for cell in record) or not any(map(_is_figure, words))


def _is_figure(text: str) -> bool:
    return bool(re.search(r"\d", text)) and not re.search(r"[^\W\d]{4}|\*", text)


def _is_footnote(cells: Sequence[str]) -> bool:
    """By its first word, or as prose, such as a publisher's disclaimer."""
    text = " ".join(cells).replace(NEVER_CALCULATED, "0").strip()
    if re.match(
        r"[*©†]|#(?!N/A)|\(c\)|(sources?|notes?|copyright|disclaimer|average|mean|end of)\b", text, re.I
    ):
        return True
    parts = [part for part in text.split() if not has_no_figure(part)]
    figures = sum(map(_is_figure, parts))
    return len(parts) > 2 + 5 * figures and not _is_figure(parts[0])


def number_parser(cells: Iterable[str], options: ReadOptions) -> Callable[[str], tuple[float, bool]]:
    """Gives a cell's number and whether it has a percent sign, under the mark that most cells use."""
    marks = Counter(
        "," if cell.rfind(",") > cell.rfind(".") else "." for cell in set(cells) if {",", "."} & set(cell)
    )
    mark = options.decimal_mark or max(".,", key=marks.__getitem__)

    @cache
    def parse(text: str) -> tuple[float, bool]:
        number, percent = parse_number(text, mark)
        return float(number), percent

    return parse


def date_parser(cells: Iterable[str], options: ReadOptions) -> Callable[[str], date]:
    """Gives a cell's date; a month stands for its first day."""
    cells = list(cells)
    day_first = _day_first(cells) if options.day_first is None else options.day_first
    moved = _converted_midnights(cells)

    def parse(text: str) -> date:
        if match := _YEAR_MONTH.fullmatch(text) or _MONTH_YEAR.fullmatch(text):
            text = f"{match['year']}-{match['month']}-01"
        elif _NAMED_MONTH.fullmatch(text):
            text = f"1 {text}"
        day = parse_date(text, day_first)
        if day is None or not 1900 <= day.year <= 2200:
            raise ValueError("not a date between 1900 and 2200")
        return day + timedelta(text in moved)

    return parse


def _converted_midnights(cells: Iterable[str]) -> set[str]:
    """The dates that a change of zone has moved into the day before, and so perhaps out of their months.

    Either all are midnight UTC in a zone to the west, or they are eastern midnights in UTC. The calendar
    shows the second: the days after them all begin a month, or are weekdays where they are not.
    """
    try:
        times = {cell: datetime.fromisoformat(cell.replace(" UTC", "Z")) for cell in cells}
    except ValueError:
        return set()
    late = {cell: each for cell, each in times.items() if each.time() != time()}  # London's are in summer
    if any(each.tzinfo is None or each.time() < _FIRST_MIDNIGHT or each.second for each in late.values()):
        return set()
    if all(each.astimezone(UTC).time() == time() for each in late.values()):
        return set(late)
    if any(each.utcoffset() for each in times.values()):
        return set()
    meant = [each + timedelta(cell in late) for cell, each in times.items()]
    are_closes = all(each.time() in _NEW_YORKS_CLOSE for each in times.values())
    begin_months = all(each.day == 1 for each in meant) and not are_closes
    skip_weekends = max(map(datetime.weekday, meant)) <= FRIDAY < max(map(datetime.weekday, times.values()))
    return set(late) if begin_months or skip_weekends else set()


def _day_first(cells: Sequence[str]) -> bool | None:
    if (shown := shows_day_first(cells)) is not None:
        return shown
    dates = [
        (int(match[1]), int(match[3]), match[4]) for cell in cells if (match := YEAR_LAST.fullmatch(cell))
    ]
    # A spreadsheet turns months into first days. Read the other way, years of data would all be January.
    if len({year for *_, year in dates}) > 1:
        if all(second == 1 for _, second, _ in dates):
            return False
        if all(first == 1 for first, _, _ in dates):
            return True
    return None
