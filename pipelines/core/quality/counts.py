"""Great Expectations' verdict on faults that the reader, a query or a rule across tables has counted.

One expectation judges all the rules of a table, since each expectation costs some 30 ms. The count of
each rule is stored with the result, for the Data Docs.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.quality.judge import validate
from pipelines.core.quality.verdict import Finding, Verdict
from pipelines.core.readers.declaration import Table

# Stands for the faults past those that a refusal keeps, whose rules are not known.
_NOT_LISTED = "not listed"


@dataclass(frozen=True)
class Tally:
    """What was asked of one table or file, and what was found."""

    rules: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the fields that each applies to
    faults: Sequence[Fault] = ()
    total: int = 0  # where there were more faults than those kept

    def counts(self) -> list[dict[str, Any]]:
        found = Counter(fault.rule for fault in self.faults)
        if self.total > len(self.faults):
            found[_NOT_LISTED] = self.total - len(self.faults)
        return [
            {"rule": rule, "fields": list(self.rules.get(rule, ())), "faults": found[rule]}
            for rule in dict.fromkeys([*self.rules, *found])
        ]


def declared_rules(table: Table, severity: str = "blocking") -> dict[str, list[str]]:
    """Each rule of that severity that a table's declaration calls for, with its fields."""
    rules = _field_rules(table) if severity == "blocking" else {}
    for rule in table.rules:
        if rule.severity == severity and rule.field not in rules.setdefault(rule.id, []):
            rules[rule.id].append(rule.field)
    return rules


def _field_rules(table: Table) -> dict[str, list[str]]:
    """A field's kind and limits are shorthand for these, which the reader applies as it types each cell."""
    required = [each.name for each in table.fields if each.required]
    rules = {
        "read-30": required,
        "read-31": required,
        "read-32": [each.name for each in table.fields if each.kind != "text" and not each.unknown_is_empty],
        "read-33": [each.name for each in table.fields if (each.minimum, each.maximum) != (None, None)],
        "read-34": list(table.key),
        "read-35": [
            each.name
            for each in table.fields
            if each.identifier or (each.kind == "text" and each.name in table.key)
        ],
    }
    return {rule: names for rule, names in rules.items() if names}


def judge_counts(suite: str, tallies: Mapping[str, Tally], enterprise: str | None = None) -> Verdict:
    """The faults of each tally whose expectation is not met are the blocking findings."""
    validation = validate_counts(suite, {name: tally.counts() for name, tally in tallies.items()}, enterprise)
    met = {each["expectation_config"]["kwargs"]["column"]: each["success"] for each in validation["results"]}
    findings = [
        Finding.of(fault, enterprise) for name in tallies if not met[name] for fault in tallies[name].faults
    ]
    return Verdict(tuple(findings), (validation,))


def validate_counts(
    suite: str, counts: Mapping[str, list[dict[str, Any]]], enterprise: str | None, severity: str = "critical"
) -> dict[str, Any]:
    """`counts` has each table's rules, as `Tally.counts` gives them."""
    import pandas as pd

    frame = pd.DataFrame(
        {name: pd.Series([each["faults"] for each in rows], dtype=float) for name, rows in counts.items()}
    )
    expectations = [
        {
            "type": "expect_column_max_to_be_between",
            "kwargs": {"column": name, "max_value": 0},
            "severity": severity,
            "meta": {"rule": name, "message": "No rule may count a fault"},
        }
        for name in counts
    ]
    return validate({"name": suite, "expectations": expectations}, frame, enterprise) | {"counts": counts}


def require_met(suite: str, tallies: Mapping[str, Tally], enterprise: str | None = None) -> Verdict:
    """Refuse the input unless Great Expectations passes the counts."""
    verdict = judge_counts(suite, tallies, enterprise)
    if verdict.validations[0]["success"]:
        return verdict
    refusal = InputRefused(
        [fault for tally in tallies.values() for fault in tally.faults],
        sum(max(tally.total, len(tally.faults)) for tally in tallies.values()),
    )
    refusal.verdict = verdict
    raise refusal


def verdict_on(refusal: InputRefused, enterprise: str | None = None) -> Verdict:
    """The verdict behind any refusal. One that a reader raised has its counts judged now."""
    tally = Tally(faults=refusal.faults, total=refusal.total)
    return refusal.verdict or judge_counts("blocking rules", {"files": tally}, enterprise)
