"""The successive texts of Appendix A, and which was in force in a quarter."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

from pipelines.core.quarter import Quarter
from pipelines.core.resources import resource

TEXTS_FILE = "texts.toml"
DEFAULT_TEXT = "2003"
IN_FORCE = "in-force"


@dataclass(frozen=True)
class RuleText:
    name: str
    citation: str
    effective: date
    change: str
    inferred: bool = False
    """Whether some of its values were reasoned out, and not read."""
    doubt: str = ""
    """About the first quarter to end after it took effect."""
    replaced_by: str = ""
    replaced_on: date = date.max
    """When another rule took the place of this one, if this is its last text."""

    def __str__(self) -> str:
        return f"the {self.name} text ({self.citation})"


@cache
def texts() -> dict[str, RuleText]:
    """Earliest first."""
    entries = tomllib.loads(resource("include", "rule", TEXTS_FILE).read_text(encoding="utf-8"))
    return {name: RuleText(name, **entry) for name, entry in entries.items()}


def text_choices() -> list[str]:
    return [*texts(), IN_FORCE]


def text_in_force(quarter: Quarter) -> RuleText | None:
    """On the quarter's last day. None before the earliest text on file, and the last once the rule ended."""
    return next((text for text in reversed(texts().values()) if text.effective <= quarter.end), None)


def later_text_note(used: str, quarter: Quarter) -> str | None:
    """If `used` had been amended by the end of the quarter."""
    latest = text_in_force(quarter)
    if latest is None or latest.effective <= texts()[used].effective:
        return None
    if latest.replaced_on <= quarter.end:
        return f"The {used} text is not the rule's last. The last text is {latest}, which {latest.change}."
    return f"A later text was in force at the end of {quarter}: {latest}, which {latest.change}."


def checked_choice(choice: str | int) -> str:
    """As `text_choices` spells it."""
    name = str(choice).strip().lower().replace("_", "-")
    if name not in text_choices():
        raise ValueError(f"{choice!r} is not a text of the rule: write one of {', '.join(text_choices())}")
    return name


def chosen_text(choice: str | int | None, quarter: Quarter) -> str:
    """The name of the text that `--rule` asks for. No choice is the default."""
    name = DEFAULT_TEXT if choice is None else checked_choice(choice)
    if name != IN_FORCE:
        return name
    text = text_in_force(quarter)
    return text.name if text else DEFAULT_TEXT


def text_label(result: Mapping[str, Any]) -> str:
    """A result's text in a few words, from its JSON file. One that names none used the default."""
    used, quarter = result.get("rule", DEFAULT_TEXT), Quarter.parse(str(result["quarter"]))
    in_force = text_in_force(quarter)
    if in_force and in_force.effective > texts()[used].effective:
        if in_force.replaced_on <= quarter.end:
            return f"{used}, though the last text is that of {in_force.name}"
        return f"{used}, though the later text of {in_force.name} was in force"
    marks = ["not yet in force"] * (in_force != texts()[used]) + ["in part inferred"] * texts()[used].inferred
    return ", ".join([used, *marks])
