"""Findings are rows; a verdict is all the findings on a filing, with the validations behind them."""

import csv
import json
import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any, Literal

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.output import write_csv, write_json

FINDINGS_FILE = "findings.csv"
VALIDATIONS_FILE = "validations.json"

_logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Finding:
    rule: str
    severity: Literal["blocking", "advisory"]
    message: str
    enterprise: str | None = None
    file: str | None = None
    line: int | None = None
    field: str | None = None
    value: str | None = None

    @classmethod
    def of(cls, fault: Fault, enterprise: str | None = None) -> "Finding":
        place = (fault.file, fault.line, fault.field, fault.value)
        return cls(fault.rule, "blocking", fault.cause, enterprise, *place)

    def as_fault(self) -> Fault:
        place = self.file or self.enterprise or "input"
        if self.line is None and self.value is not None:  # a count or total, and not a cell of the file
            return Fault(place, f"{self.message} ({self.field or 'found'}: {self.value})", rule=self.rule)
        return Fault(place, self.message, self.line, self.field, self.value, self.rule)


@dataclass(frozen=True)
class Verdict:
    findings: tuple[Finding, ...] = ()
    validations: tuple[dict[str, Any], ...] = ()  # Great Expectations' own results, for its Data Docs

    @classmethod
    def of(cls, findings: Iterable[Finding]) -> "Verdict":
        return cls(tuple(findings))

    @classmethod
    def load(cls, folder: Path) -> "Verdict":
        file = folder / VALIDATIONS_FILE
        validations = json.loads(file.read_bytes()) if file.exists() else []
        return cls(tuple(read_findings(folder)), tuple(validations))

    def __add__(self, other: "Verdict") -> "Verdict":
        return Verdict(self.findings + other.findings, self.validations + other.validations)

    def enforce(self) -> "Verdict":
        """Refuse the input if any finding blocks. Otherwise warn, once for each advisory rule."""
        if blocking := [finding.as_fault() for finding in self.findings if finding.severity == "blocking"]:
            refusal = InputRefused(blocking)
            refusal.verdict = self
            raise refusal
        warned = set()
        for finding in self.findings:
            if (finding.rule, finding.enterprise, finding.message) not in warned:
                warned.add((finding.rule, finding.enterprise, finding.message))
                _logger.warning("%s", finding.as_fault())
        return self

    def save(self, folder: Path) -> None:
        import pandas as pd

        frame = pd.DataFrame(map(asdict, self.findings), columns=[each.name for each in fields(Finding)])
        write_csv(frame.astype({"line": "Int64"}), folder / FINDINGS_FILE)
        write_json(self.validations, folder / VALIDATIONS_FILE)


def shown(value: object) -> str | None:
    """A value as a finding gives it."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    return f"{value:.12g}" if isinstance(value, float) else str(value).removesuffix(" 00:00:00")


def counted_once(findings: Sequence[Finding]) -> list[Finding]:
    """Where one finding counts a rule's breaches and others give their lines, those take its words."""
    placed = {(each.rule, each.enterprise) for each in findings if each.line}
    counts = {
        (each.rule, each.enterprise): each
        for each in findings
        if each.severity == "advisory" and not each.file and (each.rule, each.enterprise) in placed
    }
    return [
        replace(each, message=count.message) if count else each
        for each in findings
        if each is not (count := counts.get((each.rule, each.enterprise)))
    ]


def read_findings(folder: Path) -> list[Finding]:
    """The findings saved in a folder; none if it holds no checked data."""
    if not (folder / FINDINGS_FILE).exists():
        return []
    with (folder / FINDINGS_FILE).open(encoding="utf-8", newline="") as file:
        rows: list[dict[str, Any]] = [
            {name: cell or None for name, cell in row.items()} for row in csv.DictReader(file)
        ]
    return [replace(Finding(**row), line=row["line"] and int(row["line"])) for row in rows]
