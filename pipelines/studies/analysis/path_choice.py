"""What `--paths` and `--actual` ask for, for every command and function that takes them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pipelines.capital.inputs import input_hashes
from pipelines.core.errors import Fault, InputRefused, ProcessError
from pipelines.core.quarter import Quarter
from pipelines.core.readers.layout import Headers
from pipelines.core.readers.options import DEFAULT_OPTIONS, ReadOptions
from pipelines.market.files import Sheet, market_sheets
from pipelines.studies.analysis.paths import (
    PATHS,
    VARIABLES,
    Paths,
    actual_paths,
    path_notes,
    points_of,
    read_paths,
)
from pipelines.studies.analysis.supervisory_files import is_supervisory, scenario_and_history
from pipelines.studies.analysis.supervisory_paths import supervisory_paths
from stress.scenario import SCENARIOS


class ChosenPaths(NamedTuple):
    paths: Paths | None  # None leaves the statutory scenarios
    notes: list[str]
    cautions: list[str]  # those of the notes that a reader must not miss


def choose_paths(
    files: Sequence[Path] | None,
    actual: Sequence[Path] | None,
    quarter: Quarter,
    stand_ins: Path | None = None,
    options: ReadOptions = DEFAULT_OPTIONS,
) -> ChosenPaths:
    """`files` are the user's own paths, a Federal Reserve scenario with its history, or both."""
    if files and actual:
        raise ProcessError("give either paths or the market files of what actually followed, and not both")
    if files:
        paths = _from_files(list(dict.fromkeys(files)), quarter, options)
    elif actual:
        paths = replace(
            actual_paths(actual, quarter, stand_ins, options), sources=input_hashes(actual=actual)
        )
    else:
        return ChosenPaths(None, [], [])
    return ChosenPaths(paths, path_notes(paths), list(paths.cautions))


def _from_files(files: list[Path], quarter: Quarter, options: ReadOptions) -> Paths:
    supervisory, own = list[Sheet](), list[Sheet]()
    for file in files:
        sheets = list(market_sheets([file], options))
        found = list(filter(is_supervisory, sheets))
        supervisory += found
        # A workbook or folder may hold both kinds, and notes besides.
        others = [sheet for sheet in sheets if sheet not in found and _has_months(sheet)]
        own += others if found else [Sheet(file, options, named=True)]
    parts = {sheet.name: read_paths(sheet.path, sheet.options) for sheet in own}
    read = [sheet.path for sheet in own]
    if supervisory:
        scenario, history = scenario_and_history(supervisory, options)
        parts = {scenario.sheet.name: supervisory_paths(scenario, history, quarter), **parts}
        read += [scenario.sheet.path, history.sheet.path]
    _refuse_overlaps(parts)
    return Paths(
        pd.concat([each.points for each in parts.values()], ignore_index=True),
        " ".join(each.origin for each in parts.values()),
        [note for each in parts.values() for note in each.notes],
        [caution for each in parts.values() for caution in each.cautions],
        input_hashes(paths=read),
        any(each.mortgage_rates_together for each in parts.values()),
    )


def _has_months(sheet: Sheet) -> bool:
    return any("month" in map(Headers(PATHS).field, row.cells) for row in sheet.head)


def _refuse_overlaps(parts: dict[str, Paths]) -> None:
    for scenario in SCENARIOS:
        givers: dict[str, str] = {}
        for file, paths in parts.items():
            points = points_of(paths.points, scenario)
            for name in VARIABLES:
                if points[name].notna().any() and givers.setdefault(name, file) != file:
                    cause = f"{givers[name]} gives this path too; each must come from one file"
                    raise InputRefused(Fault(file, cause, field=name, rule="what-if-04"))
