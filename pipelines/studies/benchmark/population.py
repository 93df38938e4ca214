"""State populations, from a `state, year, population` table or the Census Bureau's own text file."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.geography import STATE_NAMES
from pipelines.core.quality import Finding
from pipelines.core.readers.declaration import Field, Table
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions, read_rows, read_table
from pipelines.core.readers.text import Row

POPULATION = Table(
    name="population",
    description="Resident population. Only these states take part, and their sum is the nation",
    citation="12 CFR 1750.11(a)",
    fields=(
        Field("state", "state", "A state, DC or a territory", required=True),
        Field("year", "integer", "The year of the estimate", required=True, minimum=1790, maximum=2100),
        Field("population", "number", "People", required=True, minimum=0, maximum=1e10),
    ),
    key=("state", "year"),
)

# The Census file has panels of states under headings such as "4/80cen  7/81  7/82".
_CENSUS_DATE = re.compile(r"\d{1,2}/(\d\d)(?:cen)?")
_CENSUS_CENTURY = 1900
_COUNT = re.compile(r"[0-9]{1,10}")
_NATION = "US"
_ROUNDING = 0.001  # a total may differ from its parts by this share


def read_population(
    path: Path, year: int, options: ReadOptions = DEFAULT_OPTIONS
) -> tuple[pd.Series, list[Finding]]:
    """The population of each state in `year`, and what suggests that states are missing."""
    census = list(_census_counts(read_rows(path, options), str(path)))
    frame = (
        pd.DataFrame(census, columns=POPULATION.names) if census else read_table(path, POPULATION, options)
    )
    chosen = frame[frame["year"] == year].set_index("state")["population"].astype(float)
    population = chosen.drop(_NATION, errors="ignore").sort_index()
    if not population.sum():
        years = ", ".join(map(str, sorted(set(frame["year"]))))
        cause = f"has no population for {year}; its years are {years}: choose one with --population-year"
        raise InputRefused(Fault(str(path), cause, rule="BLE-23"))
    doubts = []
    if absent := sorted(set(frame["state"]) - {*population.index, _NATION}):
        doubts.append(
            f"States with a population in other years but not {year} take no part: {' '.join(absent)}"
        )
    if abs(chosen.get(_NATION, population.sum()) / population.sum() - 1) > _ROUNDING:
        doubts.append(
            f"The states add up to {population.sum():,.0f}, which is taken as the nation, "
            f"but the US row has {chosen[_NATION]:,.0f}"
        )
    return population, [Finding("BLE-01", "advisory", doubt, file=path.name) for doubt in doubts]


def _census_counts(rows: Iterable[Row], file: str) -> Iterator[tuple[str, int, int]]:
    """Nothing, if the file has no heading of the Census Bureau's kind."""
    years: list[int] = []
    first_lines: dict[tuple[str, int], int] = {}
    for line, cells in rows:
        words = " ".join(cells).split()
        dates = [date for word in words if (date := _CENSUS_DATE.fullmatch(word))]
        if words and len(dates) == len(words):
            years = [_CENSUS_CENTURY + int(date[1]) for date in dates]
            if doubled := [date[0] for date, year in zip(dates, years, strict=True) if years.count(year) > 1]:
                cause = "the heading repeats this year: remove one of its columns"
                raise InputRefused(Fault(file, cause, line, value=doubled[0], rule="read-11"))
        elif years and words and re.fullmatch("[A-Z]{2}", words[0]):
            state, *counts = words
            _check_census_row(state, counts, years, file, line)
            for year, count in zip(years, counts, strict=True):
                if (first := first_lines.setdefault((state, year), line)) != line:
                    raise InputRefused(
                        Fault(file, f"repeats line {first}", line, "state", state, rule="read-34")
                    )
                yield state, year, int(count)


def _check_census_row(state: str, counts: list[str], years: list[int], file: str, line: int) -> None:
    if state != _NATION and state not in STATE_NAMES:
        raise InputRefused(Fault(file, "is not a state's postal code", line, "state", state, rule="read-32"))
    if len(counts) != len(years):
        cause = f"has {len(counts)} figures under a heading of {len(years)} years"
        raise InputRefused(Fault(file, cause, line, "population", " ".join(counts), rule="read-20"))
    for count in counts:
        if not _COUNT.fullmatch(count):
            raise InputRefused(
                Fault(file, "is not a count of people", line, "population", count, rule="read-32")
            )
