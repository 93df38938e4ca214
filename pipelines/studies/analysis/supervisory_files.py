"""Reads the Federal Reserve's supervisory scenarios and their histories, and pairs one of each."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import pandas as pd

from pipelines.core.errors import Fault, InputRefused, ProcessError, file_name
from pipelines.core.quarter import Quarter
from pipelines.core.readers.declaration import SOURCE_LINE, Field, Table, faults_where
from pipelines.core.readers.layout import Headers
from pipelines.core.readers.limits import MAX_PATH_ROWS
from pipelines.core.readers.notices import collected_notices
from pipelines.core.readers.options import ReadOptions
from pipelines.core.readers.reader import read_table
from pipelines.core.readers.values import YEAR_LAST
from pipelines.market.files import Sheet, date_parser, market_sheets
from stress.flows import QUARTERS

RATES = ("treasury_3m", "treasury_5y", "treasury_10y", "mortgage_rate", "prime_rate")

_UNUSED = (
    "Real GDP growth", "Nominal GDP growth", "Real disposable income growth",
    "Nominal disposable income growth", "Unemployment rate", "CPI inflation rate", "BBB corporate yield",
    "Dow Jones Total Stock Market Index", "Commercial Real Estate Price Index", "Market Volatility Index",
)  # fmt: skip
_HISTORY = re.compile(r"actual|histor", re.IGNORECASE)
_INTERNATIONAL = re.compile(r"euro area|developing asia", re.IGNORECASE)
_QUARTER_FIRST = re.compile(r"Q([1-4])(\d{4})")
_FIRST_STRESS_TEST = 2009
_LARGEST_FILE_BESIDE = 1 << 20  # the Federal Reserve's are some 20 KB
# The severely adverse scenario of 2025 opens with a fall of 15%.
_LARGEST_QUARTERLY_CHANGE = 0.3

SUPERVISORY_SCENARIO = Table(
    name="supervisory_scenario",
    description="A domestic scenario of the Federal Reserve, or its history, a row a quarter. Rates are "
    "quarterly means in percent. A scenario needs all five.",
    citation="Not statutory: the Federal Reserve Board's stress test scenarios",
    guarded=True,
    unread={"The rule's models have no such variable": (*_UNUSED, *(f"{name} (Level)" for name in _UNUSED))},
    fields=(
        Field("scenario_name", "text", "Actual in a history", aliases=("scenario",)),
        Field("date", "text", "Such as 2025 Q1, or any day of the quarter", required=True,
              aliases=("quarter",)),
        Field("treasury_3m", "ratio", "On a discount basis", minimum=-0.05, maximum=0.2,
              aliases=("3-month Treasury rate",)),
        Field("treasury_5y", "ratio", "Yield", minimum=-0.05, maximum=0.2,
              aliases=("5-year Treasury yield",)),
        Field("treasury_10y", "ratio", "Yield", minimum=-0.05, maximum=0.2,
              aliases=("10-year Treasury yield",)),
        Field("mortgage_rate", "ratio", "30-year, fixed", minimum=0.005, maximum=0.25),
        Field("prime_rate", "ratio", "Of banks", minimum=0.005, maximum=0.25),
        Field("house_price_index", "number", "A level", required=True, minimum=1),
    ),
)  # fmt: skip


@dataclass(frozen=True)
class Quarters:
    """The rows of one scenario, or of one history, in order."""

    sheet: Sheet
    name: str
    rows: pd.DataFrame  # as `SUPERVISORY_SCENARIO`, with the `quarter` of each

    @property
    def is_history(self) -> bool:
        long_past = len(self.rows) > QUARTERS and self.first.year < _FIRST_STRESS_TEST
        return long_past or bool(_HISTORY.search(self.name))

    @property
    def file(self) -> str:
        return file_name(self.sheet.name)

    @property
    def first(self) -> Quarter:
        return self.rows["quarter"].iloc[0]

    @property
    def last(self) -> Quarter:
        return self.rows["quarter"].iloc[-1]

    @property
    def last_level(self) -> float:
        return float(self.rows["house_price_index"].iloc[-1])

    @property
    def unused(self) -> list[str]:
        """The variables of the file that the rule has no use for."""
        headers = Headers(SUPERVISORY_SCENARIO)
        header = headers.find(self.sheet.head)
        cells = header.cells if header else []
        return [cell.removesuffix(" (Level)") for cell in cells if cell and not headers.field(cell)]


def is_supervisory(sheet: Sheet) -> bool:
    """By its header: a date, and rates under the Federal Reserve's names."""
    headers = Headers(SUPERVISORY_SCENARIO)
    header = headers.find(sheet.head)
    named = set(map(headers.field, header.cells if header else ()))
    return len(named & {"date", *RATES}) > 1 or _is_international(sheet)


def scenario_and_history(sheets: Sequence[Sheet], options: ReadOptions) -> tuple[Quarters, Quarters]:
    """The one scenario among `sheets`, and its history, which may also lie in the scenario's folder."""
    if not (domestic := [sheet for sheet in sheets if not _is_international(sheet)]):
        cause = "is an international table, with no US rates or house prices; give the domestic one"
        raise InputRefused(Fault(sheets[0].name, cause, rule="what-if-07"))
    found = [each for sheet in domestic for each in _read(sheet)]
    scenarios, histories = ([each for each in found if each.is_history is kind] for kind in (False, True))
    if not scenarios:
        cause = "is a history; also give --paths one scenario of that year, such as the severely adverse"
        raise InputRefused(Fault(histories[0].sheet.name, cause, rule="what-if-07"))
    if len(scenarios) > 1:
        names = "; ".join(f"{each.name or 'one'} from {each.first}, in {each.file}" for each in scenarios)
        cause = f"a run takes one scenario, and there are {len(scenarios)}: {names}"
        raise InputRefused(Fault(scenarios[1].sheet.name, cause, rule="what-if-07"))
    history = _history_of(scenarios[0], histories, options)
    _check(scenarios[0], history)
    return scenarios[0], history


def _is_international(sheet: Sheet) -> bool:
    cells = [cell for row in sheet.head for cell in row.cells]
    return any(map(_INTERNATIONAL.search, cells)) and not any("house price" in cell.lower() for cell in cells)


def _read(sheet: Sheet) -> list[Quarters]:
    options = replace(sheet.options, percent=frozenset(RATES))
    rows = read_table(sheet.path, SUPERVISORY_SCENARIO, options, most_rows=MAX_PATH_ROWS)
    rows = rows.assign(quarter=_quarters(rows, sheet.options))
    # Where a spreadsheet has merged the cells, only the first row has the name.
    names = rows["scenario_name"].ffill().fillna("").map(lambda name: " ".join(name.split()))
    return [
        Quarters(sheet, str(name), own.sort_values("quarter", kind="stable"))
        for name, own in rows.groupby(names, sort=False)
    ]


def _quarters(rows: pd.DataFrame, options: ReadOptions) -> pd.Series:
    # A spreadsheet makes a quarter its first day, so 1/4/2025 beside 1/7/2025 is April.
    parts = [match for text in rows["date"] if (match := YEAR_LAST.fullmatch(text))]
    if options.day_first is None and parts:
        options = replace(options, day_first=len({each[3] for each in parts}) > 2)
    day = date_parser(rows["date"], options)

    def quarter(text: str) -> Quarter | None:
        with suppress(ValueError):
            if "Q" not in text.upper():
                return Quarter.containing(day(text))
            return Quarter.parse(_QUARTER_FIRST.sub(r"\2Q\1", re.sub(r"[\W_]", "", text.upper())))
        return None

    quarters = rows["date"].astype(object).map(quarter)
    if faults := faults_where(
        rows, quarters.isna(), "date", "is not a quarter such as 2025 Q1", rule="what-if-09"
    ):
        raise InputRefused(faults)
    return quarters


def _history_of(scenario: Quarters, given: list[Quarters], options: ReadOptions) -> Quarters:
    """The house price index is revised every year, so only the history that ends at the jump-off will do."""
    jump_off = scenario.first - 1
    fitting = [
        each for each in given or _histories_beside(scenario.sheet.path, options) if each.last == jump_off
    ]
    if len({each.last_level for each in fitting}) == 1:
        return fitting[0]
    if fitting:
        levels = ", ".join(f"{each.last_level:g} in {each.file}" for each in fitting)
        found = f"the histories disagree on it ({levels}); give --paths the scenario's own"
    elif given:
        found = (
            f"{given[0].file} ends in {given[0].last}. The index is revised every year, so give --paths the "
            f"domestic history that was published with the scenario, which ends in {jump_off}"
        )
    else:
        found = f"no history beside it ends in {jump_off}; also give --paths that year's domestic history"
    cause = f"starts in {scenario.first}, so it needs the house price index of {jump_off}, and {found}"
    raise InputRefused(Fault(scenario.sheet.name, cause, rule="what-if-08"))


def _histories_beside(scenario: Path, options: ReadOptions) -> Iterator[Quarters]:
    for file in sorted(scenario.parent.glob("[!.~]*")):
        found = []
        # The folder may hold anything, and none of it was asked for.
        with suppress(ProcessError, OSError), collected_notices():
            if file.is_file() and file.stat().st_size <= _LARGEST_FILE_BESIDE:
                sheets = market_sheets([file], replace(options, sheet=None))
                found = [each for sheet in sheets if is_supervisory(sheet) for each in _read(sheet)]
        yield from (each for each in found if each.is_history)


def _check(scenario: Quarters, history: Quarters) -> None:
    rows, file = scenario.rows, scenario.sheet.name
    faults = [
        Fault(
            file,
            f"comes after {before}: a scenario has each quarter once",
            int(line),
            "date",
            str(after),
            "what-if-09",
        )
        for (before, after), line in zip(pairwise(rows["quarter"]), rows[SOURCE_LINE].iloc[1:], strict=True)
        if after != before + 1
    ]
    for name in RATES:
        lacking = faults_where(rows, rows[name].isna(), name, "a scenario needs this rate", rule="what-if-09")
        faults += lacking[:1]
    levels = rows["house_price_index"]
    leaps = (levels / levels.shift(fill_value=history.last_level) - 1).abs() > _LARGEST_QUARTERLY_CHANGE
    cause = (
        f"moves by over {_LARGEST_QUARTERLY_CHANGE:.0%} in a quarter; look for a typing mistake, or another "
        f"base than that of {history.file}, which ends at {history.last_level:g}"
    )
    if faults := faults + faults_where(rows, leaps, "house_price_index", cause, rule="what-if-09")[:1]:
        raise InputRefused(faults)
