"""Paths of rates and property values to replace the statutory ones: from a file, or as they came to pass."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pipelines.capital.inputs import StressInputs
from pipelines.core.errors import Fault, InputRefused, MissingInput, file_name
from pipelines.core.quarter import Quarter
from pipelines.core.readers.declaration import SOURCE_FILE, Field, Table, faults_where
from pipelines.core.readers.limits import MAX_PATH_ROWS
from pipelines.core.readers.notices import collected_notices
from pipelines.core.readers.options import DEFAULT_OPTIONS, ReadOptions
from pipelines.core.readers.reader import read_table
from pipelines.market.files import listed
from pipelines.market.hpi.model_ready import national_index
from pipelines.market.hpi.published import load_hpi
from pipelines.market.rates.history import monthly_series
from stress.flows import MONTHS, QUARTERS, Floats
from stress.interest_rates import rates_from_treasuries
from stress.scenario import CURVES, INPUT_SERIES, SCENARIOS, Scenario

_INDEXES = ("house_price_index", "rent_index")
VARIABLES = (*INPUT_SERIES, *_INDEXES, "vacancy")
_MONTH = np.arange(MONTHS + 1)
_ROUNDING = 1e-4


def _check(frame: pd.DataFrame) -> list[Fault]:
    if frame.loc[frame["month"] > 0, list(VARIABLES)].isna().all(axis=None):
        cause = "gives no path: it needs a column such as cmt_10y or house_price_index, with a month after 0"
        return [Fault(frame[SOURCE_FILE].iloc[0], cause, rule="what-if-03")]
    shared = frame["scenario"] == "both"
    faults = []
    for name in VARIABLES:
        given = frame[name].notna()
        twice = given & ~shared & frame["month"].isin(frame.loc[given & shared, "month"])
        faults += faults_where(
            frame, twice, name, "is also given for both scenarios in this month", rule="what-if-04"
        )
    return faults


PATHS = Table(
    name="paths",
    description="Points on the paths of a what-if run. Straight lines join them, and the last one holds.",
    citation="Not statutory: in place of 12 CFR 1750, Subpart B, Appendix A, 3.3 and 3.4",
    key=("scenario", "month"),
    check=_check,
    guarded=True,
    fields=(
        Field("scenario", "choice", "The scenario that the point is for", default="both",
              choices=(*SCENARIOS, "both")),
        Field("month", "integer", "Month of the stress test", required=True, minimum=0, maximum=MONTHS),
        *(Field(series, "ratio", "As a decimal", minimum=0, maximum=0.4) for series in INPUT_SERIES),
        Field("house_price_index", "number", "House prices, where month 0 is 1", minimum=0.05, maximum=20),
        Field("rent_index", "number", "Rents, where month 0 is 1", minimum=0.05, maximum=20),
        Field("vacancy", "ratio", "Rental vacancy rate", minimum=0, maximum=0.5),
    ),
)  # fmt: skip


@dataclass(frozen=True)
class Paths:
    points: pd.DataFrame  # as `PATHS`; empty where a variable has no point
    origin: str  # a sentence
    notes: Sequence[str] = ()  # how the files were turned into points
    cautions: Sequence[str] = ()  # why the result may not be what the user takes it for
    sources: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # for `computed_from`
    # Whether other mortgage rates keep their spread to the 30-year one, rather than to the ten-year CMT.
    mortgage_rates_together: bool = False


def read_paths(file: Path, options: ReadOptions = DEFAULT_OPTIONS) -> Paths:
    with collected_notices() as passed_over:
        points = read_table(file, PATHS, options, most_rows=MAX_PATH_ROWS)
    cautions = [*passed_over, *_doubts(points)]
    return Paths(
        points,
        f"The paths are those of {file.name}.",
        cautions=[f"{replace(each, file=file_name(each.file))}." for each in cautions],
    )


def _doubts(points: pd.DataFrame) -> Iterator[Fault]:
    """The first sign, in each column, of a figure that is allowed but was probably meant in another unit."""
    for name in VARIABLES:
        found = [
            fault
            for scenario in SCENARIOS
            if len(rows := points_of(points, scenario).dropna(subset=name))
            for cause, unlikely in _unlikely(rows, name).items()
            for fault in faults_where(rows, unlikely, name, cause, rule="what-if-06")
        ]
        yield from found[:1]


def _unlikely(rows: pd.DataFrame, name: str) -> dict[str, pd.Series]:
    """Each limit lies beyond anything that the nation's rates and house prices have done since 1985."""
    values = rows[name]
    if name in INPUT_SERIES:
        return {"is a rate of 15% or more; the column is a decimal, so 0.25% is 0.0025": values >= 0.15}
    if name not in _INDEXES:
        return {}
    quarters = (rows["month"] - rows["month"].shift(fill_value=0)).astype(float).clip(lower=3) / 3
    pace = (values / values.shift(fill_value=1.0)) ** (1 / quarters) - 1
    return {
        "is a fall of over half; the column is a level, so a fall of 25% is 0.75": values < 0.5,
        "moves by over 15% a quarter; check that the months are not quarters or years": pace.abs() > 0.15,
    }


def actual_paths(
    market: Sequence[Path],
    quarter: Quarter,
    stand_ins: Path | None = None,
    options: ReadOptions = DEFAULT_OPTIONS,
) -> Paths:
    """The rates and the national HPI of the ten years after `quarter`, as far as the files reach."""
    months = pd.period_range(quarter.end, periods=MONTHS + 1, freq="M")
    rates = monthly_series(market, stand_ins, options, months).reindex(months).set_axis(_MONTH).iloc[1:]
    levels = national_index(load_hpi(market, None, options))
    levels = levels.reindex([str(quarter + ahead) for ahead in range(QUARTERS + 1)]).set_axis(_MONTH[::3])
    points = rates.assign(house_price_index=levels / levels[0]).reindex(columns=list(VARIABLES))
    needed = {"cmt_10y": "ten-year CMT", "house_price_index": "national HPI"}
    for name, words in needed.items():
        if points[name].loc[1:].isna().all():
            raise MissingInput(
                f"{listed(market)}: has no {words} after {quarter}, so there is no actual path"
            )
    origin = (
        f"Rates and national house prices are those of the market files from {months[1]} on, with the usual "
        "stand-ins for series that the files lack."
    )
    ends = {words: points[name].last_valid_index() for name, words in needed.items()}
    cautions = [
        f"The market files have the {words} for only {last} of {MONTHS} months; its last value holds."
        for words, last in ends.items()
        if last != MONTHS
    ]
    return Paths(points.rename_axis("month").reset_index().assign(scenario="both"), origin, cautions=cautions)


def scenarios_along(paths: Paths, inputs: StressInputs) -> dict[str, Scenario]:
    return {name: _along(paths, each, inputs) for name, each in inputs.scenarios.items()}


def path_notes(paths: Paths) -> list[str]:
    """The cautions; then what was taken from the paths, and what was assumed where they say nothing."""
    ends: dict[int, dict[str, None]] = {}
    given_in: dict[str, set[str]] = {scenario: set() for scenario in SCENARIOS}
    for scenario in SCENARIOS:
        points = points_of(paths.points, scenario)
        for name in VARIABLES:
            if len(given := points.loc[points[name].notna() & (points["month"] > 0), "month"]):
                ends.setdefault(int(given.max()), {})[name] = None
                given_in[scenario].add(name)
    given_names = set().union(*given_in.values())
    notes = [*paths.cautions, paths.origin, *paths.notes]
    notes += [
        f"Not given for the {scenario}-rate scenario: {', '.join(lacking)}."
        for scenario, names in given_in.items()
        if (lacking := [name for name in VARIABLES if name in given_names - names])
    ]
    if (paths.points.dropna(subset="house_price_index")["month"] % 3 > 0).any():
        notes.append(
            "House prices are read from their path at every third month, since the rule's are quarterly."
        )
    notes += [
        f"The path ends in month {month}, and its last value holds from then on: {', '.join(names)}."
        for month, names in sorted(ends.items())
        if month < MONTHS
    ]
    if given_names & set(INPUT_SERIES) and not given_names >= set(INPUT_SERIES):
        if not given_names >= set(CURVES["treasury"]):
            notes.append("A Treasury yield that is not given keeps its statutory ratio to the ten-year CMT.")
        notes.append("Any other rate follows the Treasuries by the spreads of 3.3.3.")
    if statutory := [name for name in (*_INDEXES, "vacancy") if name not in given_names]:
        notes.append(f"Statutory still, with any inflation adjustment of 3.4.3: {', '.join(statutory)}.")
    return notes


def points_of(points: pd.DataFrame, scenario: str) -> pd.DataFrame:
    return points[points["scenario"].isin([scenario, "both"])].sort_values("month")


def _along(paths: Paths, statutory: Scenario, inputs: StressInputs) -> Scenario:
    points, history = points_of(paths.points, statutory.name), inputs.rates.history
    starts = {series: statutory.rate(series)[0] for series in INPUT_SERIES}
    starts |= dict.fromkeys(_INDEXES, 1.0) | {"vacancy": statutory.vacancy[0]}
    drawn = {name: line for name in VARIABLES if (line := _line(points, name, starts[name])) is not None}

    ten_year = statutory.rate("cmt_10y")
    ratio = np.divide(drawn.get("cmt_10y", ten_year), ten_year, out=np.ones(MONTHS + 1), where=ten_year > 0)
    rates = {series: statutory.rate(series) * ratio for series in CURVES["treasury"]}
    if paths.mortgage_rates_together:
        for series in ("mortgage_15y", *({"cmm"} & history.later.keys())):
            spread = history.two_years(series) - history.two_years("mortgage_30y")
            rates[series] = drawn["mortgage_30y"] + spread.mean()
    rates |= {series: drawn[series] for series in INPUT_SERIES if series in drawn}
    changes = {
        "rates": rates_from_treasuries(
            history, {name: path[1:] for name, path in rates.items()}, inputs.rule
        ),
        "vacancy": drawn.get("vacancy", statutory.vacancy),
    }
    if (prices := drawn.get("house_price_index")) is not None:
        changes["house_price_growth"] = np.append(0.0, np.diff(np.log(prices[::3])))
    if (rents := drawn.get("rent_index")) is not None:
        changes["rent_growth"] = np.append(0.0, rents[1:] / rents[:-1] - 1)
    return replace(statutory, **changes)  # type: ignore[arg-type]


def _line(points: pd.DataFrame, name: str, start: float) -> Floats | None:
    """Months 0 to 120. Month 0 is the reporting date, which a what-if cannot change."""
    given = points[points[name].notna()]
    moved = (given["month"] == 0) & ((given[name] - start).abs() > _ROUNDING)
    if moved.any():
        cause = f"month 0 is the reporting date, where this is {start:.6g}; start the path in a later month"
        raise InputRefused(faults_where(given, moved, name, cause, rule="what-if-05"))
    later = given[given["month"] > 0]
    return np.interp(_MONTH, [0, *later["month"]], [start, *later[name]]) if len(later) else None
