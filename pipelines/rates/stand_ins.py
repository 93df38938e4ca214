"""The table of stand-ins, and filling from it the months that no market file covers."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipelines.errors import Fault, InputRefused
from pipelines.rates.catalogue import catalogue
from pipelines.resources import resource
from pipelines.toml_file import line_of, read_toml

FILE_NAME = "stand_ins.toml"

_BASIS_POINT = 1e-4
_WIDEST_SPREAD_BP = 2000


@dataclass(frozen=True)
class StandIn:
    """An entry of `include/stand_ins.toml`, which explains the fields."""

    source: str
    reason: str
    spread_bp: float = 0
    only_unpublished: bool = False
    first: str | None = None
    last: str | None = None

    @property
    def formula(self) -> str:
        if not self.spread_bp:
            return self.source
        return f"{self.source} {'+' if self.spread_bp > 0 else '-'} {abs(self.spread_bp):g} bp"


Chains = Mapping[str, list[StandIn]]


def read_replacements(path: Path | None) -> dict[str, Any]:
    """A user's table, checked, as plain data that a manifest can hold."""
    if path is None:
        return {}
    replacements = read_toml(path)
    if faults := [
        Fault(str(path), cause, line_of(path, series), series)
        for series, entries in replacements.items()
        for cause in _chain_mistakes(series, entries)
    ]:
        raise InputRefused(faults)
    sources = {series: [each.source for each in chain] for series, chain in chains_with(replacements).items()}
    try:
        TopologicalSorter(sources).prepare()
    except CycleError as error:
        circle = " from ".join(reversed(error.args[1]))
        raise InputRefused(Fault(str(path), f"these stand-ins go round in a circle: {circle}")) from None
    return replacements


def chains_with(replacements: Mapping[str, Any]) -> Chains:
    defaults = read_toml(resource("include", FILE_NAME))
    return {
        series: [StandIn(**entry) for entry in entries]
        for series, entries in {**defaults, **replacements}.items()
    }


def _is_month(value: object) -> bool:
    return isinstance(value, str) and re.fullmatch(r"(19|20)\d\d-(0[1-9]|1[0-2])", value) is not None


_VALID = {
    "source": (lambda value: isinstance(value, str) and value in catalogue(), "a series, such as cmt_3m"),
    "reason": (lambda value: isinstance(value, str) and value.strip(), "a sentence"),
    "spread_bp": (
        lambda value: type(value) in (int, float) and abs(value) <= _WIDEST_SPREAD_BP,
        f"a number of basis points within {_WIDEST_SPREAD_BP:,} of zero",
    ),
    "only_unpublished": (lambda value: isinstance(value, bool), "true or false"),
    "first": (_is_month, 'a month in quotes, such as "2003-02"'),
    "last": (_is_month, 'a month in quotes, such as "2003-02"'),
}


def _chain_mistakes(series: str, entries: object) -> Iterable[str]:
    if series not in catalogue():
        yield f"is not a series; the series are {', '.join(catalogue())}"
    elif not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        yield f"write each stand-in under [[{series}]], with double brackets"
    else:
        for entry in entries:
            yield from (f"a stand-in needs a {key}" for key in ("source", "reason") if key not in entry)
            for key, value in entry.items():
                if key not in _VALID:
                    yield f"{key} is not one of {', '.join(_VALID)}"
                elif not _VALID[key][0](value):
                    yield f"{key} = {value!r} should be {_VALID[key][1]}"


class Filler:
    """Completes series from their stand-ins, keeping a record of each use and each hole.

    `supplied` names the series that the files do cover at this time. A month missing from one of them
    is a hole in the files, which a stand-in must not paper over unless its entry names that month.
    """

    def __init__(self, real: pd.DataFrame, chains: Chains, supplied: Collection[str] = ()) -> None:
        self._real = real
        self._chains = chains
        self._supplied = supplied
        self._uses: dict[tuple[str, StandIn], set[pd.Period]] = defaultdict(set)
        self.holes: dict[str, set[pd.Period]] = defaultdict(set)

    def fill(self, series: str, months: pd.PeriodIndex) -> pd.Series:
        """The series over `months`, NaN where neither a file nor a stand-in gives a value."""
        values = self._real[series].reindex(months)
        unpublished = self._unpublished(series, months)
        absent = unpublished | (series not in self._supplied or catalogue()[series].sporadic)
        for stand_in in self._chains.get(series, []):
            allowed = absent
            if stand_in.first or stand_in.last:
                allowed = _between(months, stand_in.first or months[0], stand_in.last or months[-1])
            if stand_in.only_unpublished:
                allowed = allowed & unpublished
            wanted = months[allowed & values.isna().to_numpy()]
            if len(wanted):
                found = self.fill(stand_in.source, wanted).dropna() + stand_in.spread_bp * _BASIS_POINT
                values = values.fillna(found)
                self._uses[series, stand_in].update(found.index)
        self.holes[series].update(months[~absent & values.isna().to_numpy()])
        return values

    def sentences(self) -> list[str]:
        """One for each stand-in that gave a value, in the order of Table 3-18."""
        order = list(catalogue())
        return [
            f"{series}, {spans(months)}: {stand_in.formula} ({stand_in.reason})"
            for (series, stand_in), months in sorted(
                self._uses.items(), key=lambda use: order.index(use[0][0])
            )
            if months
        ]

    def _unpublished(self, series: str, months: pd.PeriodIndex) -> NDArray[np.bool_]:
        unpublished = np.zeros(len(months), dtype=bool)
        given = self._real[series].dropna().index
        for first, last in catalogue()[series].unpublished:
            # A file with estimates for such a span answers for the whole of it.
            estimated = _between(given, pd.Period(first) + 1, pd.Period(last) - 1).any()
            if not (estimated and series in self._supplied):
                unpublished |= _between(months, first, last)
        return unpublished


def runs(months: Iterable[pd.Period]) -> list[tuple[pd.Period, pd.Period]]:
    """The first and last month of each unbroken run."""
    found: list[tuple[pd.Period, pd.Period]] = []
    for month in sorted(months):
        first = found.pop()[0] if found and found[-1][1] + 1 == month else month
        found.append((first, month))
    return found


def spans(months: Iterable[pd.Period]) -> str:
    return ", ".join(str(first) if first == last else f"{first} to {last}" for first, last in runs(months))


def _between(months: pd.PeriodIndex, first: str | pd.Period, last: str | pd.Period) -> NDArray[np.bool_]:
    return (months >= pd.Period(first, "M")) & (months <= pd.Period(last, "M"))
