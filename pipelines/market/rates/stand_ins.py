"""The table of stand-ins, and filling from it the months that no market file covers."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.resources import resource
from pipelines.core.toml_file import line_of, read_toml
from pipelines.market.rates.catalogue import catalogue
from stress.flows import Floats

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
    average_months: int = 1
    definition: bool = False

    @property
    def formula(self) -> str:
        source = self.source
        if self.average_months > 1:
            source = f"the {self.average_months}-month mean of {source}"
        if not self.spread_bp:
            return source
        return f"{source} {'+' if self.spread_bp > 0 else '-'} {abs(self.spread_bp):g} bp"


Months = NDArray[np.bool_]  # picks rows of the table being filled
Chains = Mapping[str, list[StandIn]]


def read_replacements(path: Path | None) -> dict[str, Any]:
    """A user's table, checked, as plain data that a manifest can hold."""
    if path is None:
        return {}
    replacements = read_toml(path)
    if faults := [
        Fault(str(path), cause, line_of(path, series), series, rule="rates-17")
        for series, entries in replacements.items()
        for cause in _chain_mistakes(series, entries)
    ]:
        raise InputRefused(faults)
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
    "average_months": (lambda value: type(value) is int and 1 <= value <= 12, "a whole number, 1 to 12"),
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
        self._months = real.index
        self._real = dict(zip(real.columns, real.to_numpy().T, strict=True))
        self._chains = chains
        self._supplied = supplied
        self._uses: dict[tuple[str, StandIn], Months] = defaultdict(lambda: np.zeros(len(real), dtype=bool))
        self._holes: dict[str, Months] = defaultdict(lambda: np.zeros(len(real), dtype=bool))

    def fill(self, series: str, wanted: Months, on_behalf_of: tuple[str, ...] = ()) -> Floats:
        """The series, with stand-ins in the `wanted` months that lack it; NaN where none has a value."""
        if series in on_behalf_of:
            circle = " from ".join((*on_behalf_of[on_behalf_of.index(series) :], series))
            raise InputRefused(
                Fault("the table of stand-ins", f"goes round in a circle: {circle}", rule="rates-17")
            )
        values = self._real[series].copy()
        unpublished = self._unpublished(series)
        absent = unpublished | (series not in self._supplied or catalogue()[series].sporadic)
        for stand_in in self._chains.get(series, []):
            allowed = (
                self._between(stand_in.first, stand_in.last) if stand_in.first or stand_in.last else absent
            )
            needed = wanted & np.isnan(values) & allowed & (unpublished | (not stand_in.only_unpublished))
            if needed.any():
                source = self._source(stand_in, needed, (*on_behalf_of, series))
                values[needed] = source[needed] + stand_in.spread_bp * _BASIS_POINT
                self._uses[series, stand_in] |= needed & ~np.isnan(source)
        self._holes[series] |= wanted & np.isnan(values) & ~absent
        return values

    def _source(self, stand_in: StandIn, needed: Months, on_behalf_of: tuple[str, ...]) -> Floats:
        window = stand_in.average_months
        if window == 1:
            return self.fill(stand_in.source, needed, on_behalf_of)
        averaged = np.convolve(needed, np.ones(window))[window - 1 :] > 0
        return pd.Series(self.fill(stand_in.source, averaged, on_behalf_of)).rolling(window).mean().to_numpy()

    def holes(self) -> dict[str, pd.PeriodIndex]:
        return {series: self._months[holes] for series, holes in self._holes.items() if holes.any()}

    def sentences(self) -> list[str]:
        """One for each stand-in that gave a value, in the order of Table 3-18."""
        return [
            f"{series}, {spans(self._months[used])}: {stand_in.formula} ({stand_in.reason})"
            for series in catalogue()
            for stand_in in self._chains.get(series, [])
            if (used := self._uses[series, stand_in]).any() and not stand_in.definition
        ]

    def _unpublished(self, series: str) -> Months:
        unpublished = np.zeros(len(self._months), dtype=bool)
        for first, last in catalogue()[series].unpublished:
            # A file with estimates for such a span answers for the whole of it.
            estimated = ~np.isnan(self._real[series][self._between(first, last, margin=1)])
            if not (estimated.any() and series in self._supplied):
                unpublished |= self._between(first, last)
        return unpublished

    def _between(self, first: str | None, last: str | None, margin: int = 0) -> Months:
        months = self._months.array.asi8.astype("datetime64[M]")
        return (months >= np.datetime64(first or "1900-01") + margin) & (
            months <= np.datetime64(last or "2200-12") - margin
        )


def runs(months: Iterable[pd.Period]) -> list[tuple[pd.Period, pd.Period]]:
    """The first and last month of each unbroken run."""
    found: list[tuple[pd.Period, pd.Period]] = []
    for month in sorted(months):
        first = found.pop()[0] if found and found[-1][1].ordinal + 1 == month.ordinal else month
        found.append((first, month))
    return found


def spans(months: Iterable[pd.Period]) -> str:
    return ", ".join(str(first) if first == last else f"{first} to {last}" for first, last in runs(months))
