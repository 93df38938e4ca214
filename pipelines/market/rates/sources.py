"""Reads each column of a market file that holds a rate series, found by its name."""

import logging
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import median_low

import numpy as np
import pandas as pd

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.readers.containers import plain_name
from pipelines.core.readers.declaration import Field, Table
from pipelines.core.readers.layout import Headers, rows_under
from pipelines.core.readers.notices import notice
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions
from pipelines.core.readers.text import Row
from pipelines.market.files import (
    Sheet,
    dated_header,
    has_no_figure,
    listed,
    market_sheets,
    number_parser,
    records,
)
from pipelines.market.hpi.releases import holds_index
from pipelines.market.hpi.sales import holds_sales
from pipelines.market.rates.catalogue import MATURITY, made_from, series_in
from pipelines.market.rates.dates import dated_rows
from pipelines.market.rates.headings import find_header
from pipelines.market.series import (
    by_vintage,
    doubled_headers,
    lacking_for_long_form,
    series_left_out,
    series_tables,
    split_vintage,
)
from stress.scenario import INPUT_SERIES

_log = logging.getLogger(__name__)

_LOWEST_PERCENT, _HIGHEST_PERCENT = -5, 40
_LOWEST_PUBLISHED = -0.25  # percent; bills have dipped a few basis points under zero
# The longest usual wait between observations, in days.
_FREQUENCIES = {"daily": 4, "weekly": 10, "monthly": 62}
_OWN_HISTORY = Headers(Table("rate_history", "A column for each series", "Table 3-18", tuple(
    Field(name, "number", "In percent", minimum=_LOWEST_PERCENT, maximum=_HIGHEST_PERCENT)
    for name in INPUT_SERIES
)))  # fmt: skip
_MISNAMED = "read-12"
_NOT_THE_SERIES = (
    "the column is not read, and no file gives {0}: if it holds that rate itself, head it {0}; otherwise "
    "give the rate too, or take the column out"
)


@dataclass(frozen=True)
class RateColumn:
    """One column of one file."""

    series: str
    file: str
    field: str
    frequency: str
    own_layout: bool  # headed as in rate_history.csv, so put together by the user
    unit_stated: bool  # by percent signs or an option, so a low rate is no sign of a mistake
    observations: dict[str, np.ndarray]  # day, rate (a decimal), line
    blanks: dict[pd.Period, tuple[int, str]]  # the line and text of a month's first cell with no figure
    blank_days: Sequence[date] = ()  # those that have a row and no figure


Source = RateColumn  # its name in release 1.0


def read_sources(
    paths: Sequence[Path], options: ReadOptions = DEFAULT_OPTIONS, *, required: bool = True
) -> list[RateColumn]:
    """All the rate series of all the files, or all their faults."""
    sources: list[RateColumn] = []
    faults: list[Fault] = []
    for sheet in market_sheets(paths, options):
        if any(plain_name(cell) == "scenarioname" for row in sheet.head for cell in row.cells):
            cause = "is a Federal Reserve scenario or its history, and not market data: give it to --paths"
            _pass_over(sheet, cause, faults)
        elif find_header(sheet) or holds_index(sheet):
            sources += _read_tables(sheet, [sheet], faults)
        elif not holds_sales(sheet):
            sources += _read_tables(sheet, series_tables(sheet, faults), faults)
    # A column that may be a series is no fault if another column or file gives that series.
    given = {source.series for source in sources}
    faults = [each for each in faults if each.rule != _MISNAMED or each.field not in given]
    if faults or (required and not sources):
        raise InputRefused(
            dict.fromkeys(faults) or Fault(listed(paths), "holds no interest rates", rule="rates-15")
        )
    return sources


def _read_tables(sheet: Sheet, tables: Sequence[Sheet], faults: list[Fault]) -> list[RateColumn]:
    found = [(table, *header) for table in tables if (header := find_header(table))]
    headers = [header for _, header, _ in found] or [row for table in tables for row in table.head]
    if derived := [(cell, row.line) for row in headers for cell in row.cells if made_from(cell)]:
        cell, line = derived[-1]
        cause = (
            f"{cell!r} is not {made_from(cell)} itself, but a change or another series made from it: "
            "download the rate as it is, in percent"
        )
    else:
        line, cause = (
            None,
            "no header names a rate series (cmt_10y, DGS10 and so on), and it is no house price index",
        )
    if read := [*(each[0] for each in found), *filter(holds_index, tables)]:
        if derived and found:
            notice(sheet.name, f"not read: {cause}", line)
        if unknown := series_left_out(tables, read):
            names = ", ".join(repr(name[:40]) for name in unknown[:10])
            notice(sheet.name, f"the rows of {len(unknown):,} unknown series are not read: {names}")
        return [source for each in found for source in _read_sheet(*each, faults)]
    if sum(bool(series_in(row.cells)) for row in sheet.head) > 1 and (
        lacking := lacking_for_long_form(sheet)
    ):
        cause = f"its rows name rate series, but no column is headed {' or '.join(lacking)}"
    elif any(MATURITY.fullmatch(cell) for row in headers for cell in row.cells):
        cause = (
            "its maturities may be those of inflation-indexed yields or of another curve: "
            "if they are Treasury's nominal yields, head them DGS10 and so on"
        )
    _pass_over(sheet, cause if sheet.head else "the file is empty", faults, line)
    return []


def _pass_over(sheet: Sheet, cause: str, faults: list[Fault], line: int | None = None) -> None:
    if sheet.named:
        faults.append(Fault(sheet.name, cause, line, rule="rates-15"))
    else:
        _log.warning("%s: not read: %s", sheet.name, cause)


def _read_sheet(sheet: Sheet, header: Row, columns: dict[int, str], faults: list[Fault]) -> list[RateColumn]:
    candidates = dated_header(sheet, header, columns)[1]
    if len(candidates) != 1:
        either = " or ".join(repr(header.cells[at]) for at in candidates)
        cause = (
            f"the dates could be {either}: keep one, headed date"
            if either
            else "there is no column of dates or months"
        )
        faults.append(Fault(sheet.name, cause, header.line, "month", rule="read-30"))
        return []
    [dates] = candidates
    own = any(plain_name(header.cells[column]) == plain_name(series) for column, series in columns.items())
    others = [at for at, cell in enumerate(header.cells) if cell and at not in (dates, *columns)]
    meant = {
        at: series_in([code])[0] for at in others if series_in([code := made_from(header.cells[at]) or ""])
    }
    if own and (others := [at for at in others if at not in meant]):
        names = [header.cells[at] for at in others[:10]]
        _log.warning("%s: these columns name no series and are not read: %s", sheet.name, names)
        places = {series: at for at, series in columns.items()}
        meant = _OWN_HISTORY.misnamed(header.cells, places, others, rows_under(header, sheet.head)) | meant
    faults += [
        Fault(sheet.name, _NOT_THE_SERIES.format(series), header.line, series, header.cells[at], _MISNAMED)
        for at, series in meant.items()
    ]
    faults += doubled_headers(sheet, header, columns)
    columns = _latest_vintages(header, columns)

    rows = records(sheet, header, faults, max(dates, *columns) + 1, trimmed=not own)
    latest = [row for _, rows in deque(by_vintage(sheet, header, rows, [dates], faults), 1) for row in rows]
    dated = dated_rows(sheet, latest, dates, header.cells[dates] or "date", faults, published=not own)
    table = _RateTable(sheet, header, list(columns), dated, own, faults)
    return [source for column, series in columns.items() if (source := table.source(column, series))]


def _latest_vintages(header: Row, columns: dict[int, str]) -> dict[int, str]:
    """A rate is revised only to correct it."""
    vintages = {at: split_vintage(header.cells[at])[1] for at in columns}
    latest = {columns[at]: vintages[at] for at in sorted(columns, key=vintages.__getitem__)}
    return {at: series for at, series in columns.items() if vintages[at] in ("", latest[series])}


@dataclass
class _RateTable:
    sheet: Sheet
    header: Row
    columns: list[int]
    rows: dict[date, Row]
    own_layout: bool
    faults: list[Fault]

    def __post_init__(self) -> None:
        cells = (row.cells[column] for row in self.rows.values() for column in self.columns)
        self._number = number_parser(cells, self.sheet.options)
        # Publishers always quote percent, so the option is for the user's own file alone.
        self._in_decimals = self.own_layout and bool(self.sheet.options.decimal_rates)

    def source(self, column: int, series: str) -> RateColumn | None:
        field = self.header.cells[column]
        observed, blank_days = [], []
        blanks: dict[tuple[int, int], tuple[int, str]] = {}
        stated = self._in_decimals or bool(self.sheet.options.percent)
        for day, row in self.rows.items():
            text = row.cells[column]
            if has_no_figure(text):
                blank_days.append(day)
                blanks.setdefault((day.year, day.month), (row.line, text))
                continue
            try:
                observed.append((day, self._rate(text), row.line))
                stated = stated or text.endswith("%")
            except ValueError as error:
                self.faults.append(Fault(self.sheet.name, str(error), row.line, field, text, rule="read-32"))
        if not observed:
            return None
        days, rates, lines = zip(*observed, strict=True)
        return RateColumn(
            series=series,
            file=self.sheet.name,
            field=field,
            frequency=self._frequency(days, lines, field),
            own_layout=self.own_layout,
            unit_stated=stated,
            observations={
                "day": np.array(days, "datetime64[s]"),
                "rate": np.array(rates),
                "line": np.array(lines),
            },
            blanks={
                pd.Period(year=year, month=month, freq="M"): cell for (year, month), cell in blanks.items()
            },
            blank_days=blank_days,
        )

    def _rate(self, text: str) -> float:
        number, has_sign = self._number(text)
        rate = number if self._in_decimals and not has_sign else number / 100
        if not _LOWEST_PERCENT <= 100 * rate <= _HIGHEST_PERCENT:
            raise ValueError(
                f"is {100 * rate:g}%, outside {_LOWEST_PERCENT}% to {_HIGHEST_PERCENT}%: "
                "write 6.5 for six and a half percent, not basis points"
            )
        if 100 * rate < _LOWEST_PUBLISHED and not (self.own_layout or self.sheet.options.percent):
            raise ValueError(
                "is further below zero than this rate has ever been, so the column may hold changes: "
                "download the rate itself, or give --read-as percent if it is right"
            )
        return rate + 0.0  # the Federal Reserve prints -0.00

    def _frequency(self, days: Sequence[date], lines: Sequence[int], field: str) -> str:
        """From the spacing of the observations, since few files state it."""
        if len(days) == 1:
            return "monthly" if 1 in (days[0].day, (days[0] + timedelta(1)).day) else "daily"
        usual = median_low((later - earlier).days for earlier, later in pairwise(days))
        frequency = next((name for name, longest in _FREQUENCIES.items() if usual <= longest), None)
        if frequency is None:
            cause = f"has a rate about every {usual} days; daily, weekly or monthly rates are needed"
            self.faults.append(Fault(self.sheet.name, cause, self.header.line, field, rule="rates-16"))
        elif frequency == "monthly":
            self.faults += [
                Fault(
                    self.sheet.name,
                    f"is a second row for {later:%Y-%m} in monthly data",
                    line,
                    rule="read-34",
                )
                for (earlier, later), line in zip(pairwise(days), lines[1:], strict=True)
                if earlier.replace(day=1) == later.replace(day=1)
            ]
        return frequency or "monthly"
