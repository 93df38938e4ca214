"""Every rule that has an id, from `expectations/`. `python -m` on this module writes docs/rules.md."""

import json
import tomllib
from dataclasses import dataclass
from functools import cache
from typing import Any

from pipelines.core.resources import resource
from pipelines.core.templates import render


@dataclass(frozen=True)
class Rule:
    id: str
    blocks: bool
    subject: str
    statement: str


@cache
def counted_rules() -> tuple[Rule, ...]:
    """Those that a reader, a query or other code looks for."""
    listed = tomllib.loads(resource("expectations", "counted.toml").read_text(encoding="utf-8"))
    return tuple(
        Rule(name, severity == "blocking", subject, statement)
        for subject, severities in listed.items()
        for severity, statements in severities.items()
        for name, statement in statements.items()
    )


@cache
def suite_rules(*folder: str) -> tuple[Rule, ...]:
    """Those of the suites in a folder of `expectations/`. Several expectations may share an id."""
    rules = []
    for file in sorted(resource("expectations", *folder).glob("*.json")):
        expectations = json.loads(file.read_bytes())["expectations"]
        for name in dict.fromkeys(each["meta"]["rule"] for each in expectations):
            own = [each for each in expectations if each["meta"]["rule"] == name]
            rules.append(Rule(name, own[0]["severity"] == "critical", file.stem, _statement(own)))
    return tuple(rules)


def all_rules() -> tuple[Rule, ...]:
    return (*counted_rules(), *suite_rules("rows"), *suite_rules())


def _statement(expectations: list[dict[str, Any]]) -> str:
    fields: dict[str, list[str]] = {}
    for meta in (each["meta"] for each in expectations):
        fields.setdefault(meta["message"], []).extend([meta["field"]] if "field" in meta else [])
    return ". ".join(f"{', '.join(names)}: {text}" if names else text for text, names in fields.items())


def rules_page() -> str:
    return render("rules.md", counted=counted_rules(), rows=suite_rules("rows"), suites=suite_rules())


if __name__ == "__main__":
    print(rules_page(), end="")
