"""Reads the rule's numbers from `include/rule/`. It imports nothing heavy, since the calendar needs it.

An entry has one `value`, or, where an amendment changed it, `values` by the date each took effect.
"""

import math
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, cast

from pipelines.core.resources import resource
from pipelines.core.rule_texts import TEXTS_FILE, RuleText, texts
from stress.parameter_names import ParameterName


@dataclass(frozen=True)
class Change:
    """What an amendment made of a parameter."""

    text: RuleText
    value: Any
    inferred: str
    """What the value was reasoned from, if the amended text itself could not be read."""


@dataclass(frozen=True)
class Parameter:
    name: ParameterName
    value: Any
    """In the earliest text."""
    description: str
    unit: str
    citation: str
    range: tuple[float, float] | None
    choices: tuple[str, ...]
    changes: tuple[Change, ...] = ()
    fixed: bool = False
    """It sets a date or a file's layout, which no one run can override."""
    takes_later_years: bool = False
    """It is a table by year, which an override may carry on."""
    why_limited: str = ""
    """The reason for its range, where that is not plain."""

    def change_under(self, text: RuleText) -> Change | None:
        return next((each for each in reversed(self.changes) if each.text.effective <= text.effective), None)

    def under(self, text: RuleText) -> Any:
        change = self.change_under(text)
        return change.value if change else self.value

    def objection(self, value: Any) -> str | None:
        """Why `value` cannot stand for this parameter, if it cannot."""
        if _shape(value) != _shape(self._grown_to(value)):
            return f"must have the form of the rule's own value, {_shape(self.value)}"
        if self.choices and not set(_leaves(value)) <= set(self.choices):
            return f"must be among {', '.join(self.choices)}"
        numbers = _numbers(value)
        whole = self.unit in ("months", "quarters") and all(isinstance(n, int) for n in _numbers(self.value))
        if whole and any(number % 1 for number in numbers):
            return f"must be whole {self.unit}"
        low, high = self.range or (math.inf, -math.inf)
        if not all(low <= number <= high for number in numbers):
            reason = f": {self.why_limited}" if self.why_limited else ""
            return f"must lie between {low} and {high} ({self.unit}){reason}"
        return None

    def _grown_to(self, value: Any) -> Any:
        """The rule's own value, with as many more years as `value` may have added."""
        if not (self.takes_later_years and isinstance(value, dict)):
            return self.value
        last = max(self.value)
        later = [year for year in value if len(year) == len(last) and year.isdecimal() and year > last]
        return self.value | dict.fromkeys(later, self.value[last])


def _shape(value: Any) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)} ({', '.join(sorted({_shape(item) for item in value}))})"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_shape(value[key])}" for key in sorted(value)) + "}"
    if isinstance(value, bool):
        return "true or false"
    return "number" if isinstance(value, int | float) else "text"


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _leaves(item)
    else:
        yield value


def _numbers(value: Any) -> list[float]:
    return [leaf for leaf in _leaves(value) if _shape(leaf) == "number"]


def read_parameters(file: Path) -> Iterator[Parameter]:
    """One file of `include/rule/`. A number without a citation or outside its own range is an error."""
    entries = tomllib.loads(file.read_text(encoding="utf-8"))
    file_citation = entries.pop("citation", None)
    for key, entry in entries.items():
        limits, changes = entry.get("range"), _changes(entry.get("values", {}), f"{file}: {key}")
        parameter = Parameter(
            name=cast(ParameterName, f"{file.stem}.{key}"),
            value=changes[0].value if changes else entry["value"],
            description=entry["description"],
            unit=entry.get("unit", ""),
            citation=entry.get("citation", file_citation),
            range=(limits[0], limits[1]) if limits else None,
            choices=tuple(entry.get("choices", ())),
            changes=tuple(changes[1:]),
            fixed=entry.get("fixed", False),
            takes_later_years=entry.get("takes_later_years", False),
            why_limited=entry.get("why_limited", ""),
        )
        for value in (parameter.value, *(change.value for change in changes)):
            if objection := parameter.objection(value) if parameter.citation else "needs a citation":
                raise ValueError(f"{file}: {key} {objection}")
        yield parameter


def _changes(dated: Mapping[str, Mapping[str, Any]], place: str) -> list[Change]:
    effective = {text.effective: text for text in texts().values()}
    days = sorted(date.fromisoformat(day) for day in dated)
    if days and (days[0] != min(effective) or not set(days) <= set(effective)):
        raise ValueError(f"{place} must be dated as the texts of {TEXTS_FILE} are, from the earliest")
    return [
        Change(effective[day], dated[str(day)]["value"], dated[str(day)].get("inferred", "")) for day in days
    ]


@cache
def _parameters_in(stem: str) -> dict[ParameterName, Parameter]:
    return {each.name: each for each in read_parameters(resource("include", "rule", f"{stem}.toml"))}


@cache
def parameters() -> dict[ParameterName, Parameter]:
    files = sorted(file for file in resource("include", "rule").glob("*.toml") if file.name != TEXTS_FILE)
    return {name: each for file in files for name, each in _parameters_in(file.stem).items()}


def fixed_value(name: ParameterName) -> Any:
    """A parameter that is the same in every run."""
    parameter = _parameters_in(name.partition(".")[0])[name]
    if not parameter.fixed or parameter.changes:
        raise ValueError(f"{name} can differ between runs: read it from the run's rule")
    return parameter.value
