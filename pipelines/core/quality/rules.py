"""The rules that have an id, in the words of docs/rules.md and the Data Docs."""

import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache

from pipelines.core.readers.row_rules import RowRule
from pipelines.core.resources import resource


@dataclass(frozen=True)
class Rule:
    id: str
    blocks: bool
    subject: str
    statement: str


@cache
def counted_rules() -> tuple[Rule, ...]:
    """Those that a reader, a query or other code looks for."""
    listed = tomllib.loads(resource("include", "counted_rules.toml").read_text(encoding="utf-8"))
    return tuple(
        Rule(name, severity == "blocking", subject, statement)
        for subject, severities in listed.items()
        for severity, statements in severities.items()
        for name, statement in statements.items()
    )


@cache
def suite_rules() -> tuple[Rule, ...]:
    """Those of the suites in `expectations/`. Several expectations may share an id."""
    rules = []
    for file in sorted(resource("expectations").glob("*.json")):
        expectations = json.loads(file.read_bytes())["expectations"]
        for name in dict.fromkeys(each["meta"]["rule"] for each in expectations):
            own = [each for each in expectations if each["meta"]["rule"] == name]
            statement = ". ".join(dict.fromkeys(each["meta"]["message"] for each in own))
            rules.append(Rule(name, own[0]["severity"] == "critical", file.stem, statement))
    return tuple(rules)


def row_rules(declared: Mapping[str, Iterable[RowRule]]) -> tuple[Rule, ...]:
    """By subject. A rule that several tables share is listed under the first."""
    first: dict[str, tuple[str, bool]] = {}
    fields: dict[str, dict[str, dict[str, None]]] = {}
    for subject, rules in declared.items():
        for rule in rules:
            first.setdefault(rule.id, (subject, rule.severity == "blocking"))
            text = re.sub(r"\$\w+", "…", rule.message.rstrip("."))
            fields.setdefault(rule.id, {}).setdefault(text, {})[rule.field] = None
    return tuple(
        Rule(
            name,
            blocks,
            subject,
            ". ".join(f"{', '.join(named)}: {text}" for text, named in fields[name].items()),
        )
        for name, (subject, blocks) in first.items()
    )
