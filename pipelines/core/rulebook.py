"""The rule as one run applies it: one of its texts, and a user's overrides of its numbers."""

import difflib
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.parameters import Parameter as Parameter
from pipelines.core.parameters import parameters as parameters
from pipelines.core.parameters import read_parameters as read_parameters
from pipelines.core.quarter import Quarter
from pipelines.core.rule_texts import DEFAULT_TEXT, later_text_note, text_in_force, texts
from pipelines.core.toml_file import line_of, read_toml
from stress.rule import Rule

# What `rbc refit` writes beside the weights. Its cautions stay among the overrides, so every result has them.
REFIT_CAUTIONS, FITTED_ON, ADDED = "refit.cautions", "refit.fitted_on", "refit.added"

_logger = logging.getLogger(__name__)
_HOME_OVERRIDES = "overrides.toml"
_POOL_CLASSES: Final = "mortgage_pools.ltv_class_tops"


def rule_with(overrides: Mapping[str, Any], file: Path | None = None, text: str = DEFAULT_TEXT) -> Rule:
    """One text of the rule, with some parameters replaced. A table may be replaced in part."""
    known = parameters()
    own = {name: parameter.under(texts()[text]) for name, parameter in known.items()}
    changed: dict[Any, Any] = {}
    faults = []
    for name, value in overrides.items():
        if name in (REFIT_CAUTIONS, FITTED_ON, ADDED):
            if refused := _refit_objection(name, value):
                faults.append(Fault(str(file or "overrides"), refused, field=name, rule="settings-03"))
            elif name == REFIT_CAUTIONS and value:
                changed[name] = value
            continue
        if name not in known:
            similar = difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean {similar[0]}?" if similar else "`rbc parameters` lists them"
            objection: str | None = f"is not a parameter of the rule; {hint}"
        else:
            value = _laid_over(own[name], value)
            objection = known[name].objection(value)
            if value != own[name]:
                changed[name] = value
                if known[name].fixed:
                    objection = "sets a date or a file's layout for every run, and cannot be overridden"
        if objection:
            line = line_of(file, name.rpartition(".")[2]) if file else None
            faults.append(
                Fault(
                    str(file or "overrides"), objection, line, name, str(overrides[name]), rule="settings-03"
                )
            )
    if faults:
        raise InputRefused(faults)
    rule = Rule(own | changed, changed, text)
    for caution in refit_cautions(rule):
        _logger.warning("%s", caution)
    return rule


def _refit_objection(name: str, value: Any) -> str | None:
    if name == ADDED and value:
        return (
            "adds variables of single loans, which only `rbc backtest` and `rbc portfolio` see. The other "
            "weights were fitted with them, and cannot stand alone: refit without --add"
        )
    if name == REFIT_CAUTIONS and not (
        isinstance(value, list) and all(isinstance(each, str) for each in value)
    ):
        return "must be a list of sentences"
    return None


def refit_cautions(rule: Rule) -> list[str]:
    return [
        f"From the refit that made these weights: {each}" for each in rule.overrides.get(REFIT_CAUTIONS, ())
    ]


def _laid_over(own: Any, value: Any) -> Any:
    return own | value if isinstance(own, dict) and isinstance(value, dict) else value


def load_rule(overrides: Path | None = None, text: str = DEFAULT_TEXT) -> Rule:
    """The rule, with the overrides of a TOML file: `[single_family_severity]`, `recovery_rate = 0.5`."""
    return rule_with(read_overrides(overrides) if overrides else {}, overrides, text)


def amended(rule: Rule, overrides: Mapping[str, Any], file: Path | None = None, text: str = "") -> Rule:
    """With more overrides, or under another text. The rest stays as it is, though the files have changed."""
    more = {name: _laid_over(rule.overrides.get(name), value) for name, value in overrides.items()}
    fresh = rule_with({**rule.overrides, **more}, file, text or rule.text)
    dated = [name for name, each in parameters().items() if each.changes and fresh.text != rule.text]
    values = {
        **rule.values,
        **{name: fresh.values[name] for name in fresh.values if name in (*overrides, *dated)},
    }
    return Rule(values, fresh.overrides, fresh.text)


def read_overrides(file: Path) -> dict[str, Any]:
    """By parameter, and not yet checked."""
    named: dict[str, Any] = {}
    for section, entries in read_toml(file).items():
        if isinstance(entries, dict) and "." not in section:
            named |= {f"{section}.{key}": value for key, value in entries.items()}
        else:
            named[section] = entries
    return named


def home_rule(home: Path, text: str = DEFAULT_TEXT) -> Rule:
    """With the overrides that every run in a home applies."""
    file = home / _HOME_OVERRIDES
    return load_rule(file if file.exists() else None, text)


def home_overrides(home: Path) -> dict[str, Any]:
    return dict(home_rule(home).overrides)


def as_recorded(rule: Rule) -> dict[str, Any]:
    """Every number of the rule goes into a result's manifest, so that it can be recomputed from that."""
    return {"text": rule.text, "rule": dict(rule.values), "overrides": dict(rule.overrides)}


def recorded_rule(recorded: Mapping[str, Any]) -> Rule:
    """The inverse of `as_recorded`. A parameter added since takes the rule's own value."""
    text = recorded.get("text", DEFAULT_TEXT)
    values = {name: each.under(texts()[text]) for name, each in parameters().items()}
    values |= {name: _laid_over(values.get(name), value) for name, value in recorded["rule"].items()}
    if _POOL_CLASSES not in recorded["rule"]:  # release 1.0 took them from Table 3-2, overridden or not
        values[_POOL_CLASSES] = values["loan_classes.original_ltv"]
    return Rule(values, {name: values[name] for name in recorded["overrides"]}, text)


def text_summary(rule: Rule, quarter: Quarter) -> dict[str, Any]:
    """What every result says of its text: which it is, which was in force, and what is only inferred."""
    used, in_force = texts()[rule.text], text_in_force(quarter)
    notes = []
    if later := later_text_note(rule.text, quarter):
        notes.append(later)
    elif in_force != used:
        notes.append(f"The {used.name} text took effect on {used.effective}, after {quarter} had ended.")
    if in_force and in_force.replaced_on <= quarter.end:
        notes.append(
            f"No text was in force in {quarter}: {in_force.replaced_by} replaced the rule in "
            f"{in_force.replaced_on.year}. Its last text is that of {in_force.name}."
        )
    if in_force and in_force.doubt and text_in_force(quarter - 1) != in_force:
        notes.append(in_force.doubt)
    notes += [
        f"Inferred, not read: {change.inferred} ({name})."
        for name, parameter in parameters().items()
        if (change := parameter.change_under(used)) and change.inferred and name not in rule.overrides
    ]
    return {"rule": used.name, "rule_in_force": in_force.name if in_force else None, "rule_notes": notes}
