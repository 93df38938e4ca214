"""What each doubt about the text is worth: the test is rerun under each other reading, one at a time."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.capital.compute import compute
from pipelines.capital.inputs import StressInputs
from pipelines.core.grid import Grid
from pipelines.core.output import write_csv
from pipelines.core.progress import progress
from pipelines.core.resources import resource
from pipelines.core.rulebook import amended
from pipelines.core.templates import unit_for
from stress.capital import CapitalRequirement
from stress.scenario import SCENARIOS

READINGS_FILE = "readings.csv"
METHOD = (
    "Each row is a full rerun with that one reading changed, so the changes do not add up. "
    "Down and Up are the change under each scenario alone. "
    "An asterisk marks the letter of the text, from which the default departs."
)


@dataclass(frozen=True)
class Reading:
    name: str
    section: str
    ours: str
    alternative: str
    set: Mapping[str, Any]
    departure: bool = False


@cache
def readings() -> tuple[Reading, ...]:
    entries = tomllib.loads(resource("include", "readings.toml").read_text(encoding="utf-8"))
    return tuple(Reading(name, **entry) for name, entry in entries.items())


@dataclass(frozen=True)
class Ranking:
    inputs: StressInputs
    baseline: CapitalRequirement
    reruns: list[tuple[Reading, CapitalRequirement]]  # the largest change first

    def frame(self) -> pd.DataFrame:
        report, before = self.inputs.report, self.baseline.risk_based_capital
        return pd.DataFrame(
            {
                "reading": reading.name,
                "section": reading.section,
                "ours": reading.ours,
                "alternative": reading.alternative,
                "departure": reading.departure,
                "change": (change := found.risk_based_capital - before),
                "change_share": change / abs(before) if before else None,
                "risk_based_capital": found.risk_based_capital,
                "binding_scenario": found.binding_scenario,
                "binding_month": found.binding_month,
                **{
                    f"change_{name}": alone.risk_based_capital
                    - self.baseline.scenarios[name].risk_based_capital
                    for name, alone in found.scenarios.items()
                },
                "parameters": ", ".join(reading.set),
                "enterprise": report.enterprise,
                "quarter": str(report.quarter),
                "rule": self.inputs.rule.text,
                "generated": self.inputs.generated,
                "derived": report.derived,
                "statutory": False,
            }
            for reading, found in self.reruns
        )

    def grid(self) -> Grid:
        unit = unit_for(self.inputs.positions.accounts["minimum_capital"])
        rows = [
            [
                row["alternative"] + " *" * row["departure"],
                row["section"],
                f"{row['change'] / unit.size:+z,.1f}",
                "" if row["change_share"] is None else f"{row['change_share']:+z.1%}",
                *(f"{row[f'change_{name}'] / unit.size:+z,.0f}" for name in SCENARIOS),
                row["binding_scenario"],
            ]
            for row in self.frame().to_dict("records")
        ]
        alone = [name.capitalize() for name in SCENARIOS]
        titles = ["Other reading", "Section", f"Change, {unit.short}", "Share", *alone, "Binds"]
        return Grid("Other readings", titles, rows, 2)

    def write(self, folder: Path) -> None:
        write_csv(self.frame(), folder / READINGS_FILE)


def rank_readings(inputs: StressInputs) -> Ranking:
    """Any overrides that `inputs` have stay, unless a reading sets the same number."""
    with progress("Rerunning under each reading", len(readings()) + 1) as advance:
        baseline, reruns = compute(inputs).requirement, []
        advance()
        for reading in readings():
            changed = inputs.under(amended(inputs.rule, reading.set))
            reruns.append((reading, compute(changed).requirement))
            advance()
    reruns.sort(key=lambda rerun: -abs(rerun[1].risk_based_capital - baseline.risk_based_capital))
    return Ranking(inputs, baseline, reruns)
