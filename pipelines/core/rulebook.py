"""Loads the rule's numbers from `include/rule/`, and a user's overrides of them."""

import difflib
import math
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.resources import resource
from pipelines.core.toml_file import line_of, read_toml
from stress.rule import Rule

_HOME_OVERRIDES = "overrides.toml"


@dataclass(frozen=True)
class Parameter:
    name: str
    value: Any
    description: str
    unit: str
    citation: str
    range: tuple[float, float] | None
    choices: tuple[str, ...]

    def objection(self, value: Any) -> str | None:
        """Why `value` cannot stand for this parameter, if it cannot."""
        if _shape(value) != _shape(self.value):
            return f"must have the form of the rule's own value, {_shape(self.value)}"
        if self.choices and not set(_leaves(value)) <= set(self.choices):
            return f"must be among {', '.join(self.choices)}"
        numbers = _numbers(value)
        whole = self.unit == "months" and all(isinstance(own, int) for own in _numbers(self.value))
        if whole and any(number % 1 for number in numbers):
            return "must be whole months"
        low, high = self.range or (math.inf, -math.inf)
        if not all(low <= number <= high for number in numbers):
            return f"must lie between {low} and {high} ({self.unit})"
        return None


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
        limits = entry.get("range")
        parameter = Parameter(
            name=f"{file.stem}.{key}",
            value=entry["value"],
            description=entry["description"],
            unit=entry.get("unit", ""),
            citation=entry.get("citation", file_citation),
            range=(limits[0], limits[1]) if limits else None,
            choices=tuple(entry.get("choices", ())),
        )
        if objection := parameter.objection(parameter.value) if parameter.citation else "needs a citation":
            raise ValueError(f"{file}: {key} {objection}")
        yield parameter


@cache
def parameters() -> dict[str, Parameter]:
    files = sorted(resource("include", "rule").glob("*.toml"))
    return {parameter.name: parameter for file in files for parameter in read_parameters(file)}


def rule_with(overrides: Mapping[str, Any], file: Path | None = None) -> Rule:
    """The rule with some parameters replaced. A table may be replaced in part."""
    known = parameters()
    changed, faults = {}, []
    for name, value in overrides.items():
        if name not in known:
            similar = difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean {similar[0]}?" if similar else "`rbc parameters` lists them"
            objection: str | None = f"is not a parameter of the rule; {hint}"
        else:
            own = known[name].value
            value = own | value if isinstance(own, dict) and isinstance(value, dict) else value
            objection = known[name].objection(value)
            if value != own:
                changed[name] = value
        if objection:
            line = line_of(file, name.rpartition(".")[2]) if file else None
            faults.append(Fault(str(file or "overrides"), objection, line, name, str(overrides[name])))
    if faults:
        raise InputRefused(faults)
    return Rule({name: parameter.value for name, parameter in known.items()} | changed, changed)


def load_rule(overrides: Path | None = None) -> Rule:
    """The rule, with the overrides of a TOML file: `[single_family_severity]`, `recovery_rate = 0.5`."""
    return rule_with(read_overrides(overrides) if overrides else {}, overrides)


def read_overrides(file: Path) -> dict[str, Any]:
    """By parameter, and not yet checked."""
    named: dict[str, Any] = {}
    for section, entries in read_toml(file).items():
        if isinstance(entries, dict) and "." not in section:
            named |= {f"{section}.{key}": value for key, value in entries.items()}
        else:
            named[section] = entries
    return named


def home_overrides(home: Path) -> dict[str, Any]:
    """The overrides that every run in a home applies."""
    file = home / _HOME_OVERRIDES
    return dict(load_rule(file).overrides) if file.exists() else {}
