"""What `--market` points at: files, folders, archives and workbooks that mix rates, HPI and notes."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, cached_property
from itertools import islice
from pathlib import Path

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.readers.layout import HEAD_LINES, is_totals
from pipelines.core.readers.reader import ReadOptions, read_rows, sheet_names
from pipelines.core.readers.text import Row
from pipelines.core.readers.values import YEAR_LAST, parse_date, parse_number

_log = logging.getLogger(__name__)

# What publishers and spreadsheets write where there is no figure.
NO_FIGURE = frozenset({"", ".", "-", "--", "nd", "nc", "na", "n/a", "n.a.", "#n/a", "nan", "null"})
DATE_HEADERS = frozenset({"month", "date", "observationdate", "timeperiod", "period", "day", "week"})

_NOTE = re.compile(
    r"(readme|generated|licen[cs]e|notes?|read-as)(\.txt)?|.*\.(md|toml)|[.~].*|thumbs\.db", re.I
)
_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".gz", ".zip", ".xls", ".xlsx", ".parquet"}
_FRED_SERIES = re.compile(r"Series ID:\s*(\w+)")
_YEAR_MONTH = re.compile(r"(?P<year>\d{4})(?:[-/M]|(?=\d\d$))(?P<month>\d\d?)", re.I)
_MONTH_YEAR = re.compile(r"(?P<month>\d\d?)[-/.](?P<year>\d{4})")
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
            if text.upper().split() == ["DATE", "VALUE"]:
                aligned = len(cells) == 1
                yield Row(line, ["DATE", series])
            else:
                yield Row(line, text.split() if aligned and len(cells) == 1 else cells)


def market_sheets(paths: Sequence[Path], options: ReadOptions) -> Iterator[Sheet]:
    """Every table, in the order given and by name within a folder."""
    for file, named in _files(paths):
        try:
            parts = [options.sheet] if options.sheet else sheet_names(file)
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


def records(sheet: Sheet, header: Row, faults: list[Fault]) -> list[Row]:
    """The rows below a header, less units, totals and footnotes. One of another width goes to `faults`."""
    body = [row for row in sheet.rows() if row.line > header.line and row.cells != header.cells]
    while body and (is_totals(body[-1].cells) or _is_footnote(body[-1].cells)):
        body.pop()
    if body and not re.search(r"\d", "".join(body[0].cells)):
        del body[0]  # a row of units
    if not body:
        faults.append(Fault(sheet.name, "there is a header but no rows", header.line))
        return []
    width = max(position for position, cell in enumerate(header.cells, 1) if cell)
    usual = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    whole = []
    for row in body:
        if len(row.cells) in (width, max(usual, width)) and not any(row.cells[len(header.cells) :]):
            whole.append(row)
        else:
            cause = f"has {len(row.cells)} fields where {width} are expected: the record is cut or has run on"
            faults.append(Fault(sheet.name, cause, row.line))
    return whole


def _is_footnote(cells: Sequence[str]) -> bool:
    return bool(
        re.match(r"[*#]|(sources?|notes?|copyright|average|mean|end of)\b", " ".join(cells).strip(), re.I)
    )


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
    day_first = _day_first(cells) if options.day_first is None else options.day_first

    def parse(text: str) -> date:
        if match := _YEAR_MONTH.fullmatch(text) or _MONTH_YEAR.fullmatch(text):
            text = f"{match['year']}-{match['month']}-01"
        elif _NAMED_MONTH.fullmatch(text):
            text = f"1 {text}"
        day = parse_date(text, day_first)
        if day is None or not 1900 <= day.year <= 2200:
            raise ValueError("not a date between 1900 and 2200")
        return day

    return parse


def _day_first(cells: Iterable[str]) -> bool | None:
    dates = [
        (int(match[1]), int(match[3]), match[4]) for cell in cells if (match := YEAR_LAST.fullmatch(cell))
    ]
    for first, second, _ in dates:
        if (first > 12) != (second > 12):
            return first > 12
    # A spreadsheet turns months into first days. Read the other way, years of data would all be January.
    if len({year for *_, year in dates}) > 1:
        if all(second == 1 for _, second, _ in dates):
            return False
        if all(first == 1 for first, _, _ in dates):
            return True
    return None
