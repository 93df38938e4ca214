"""The stress test on other paths or with other parameters. Its result is never the statutory one."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from pipelines.capital.compute import compute
from pipelines.capital.inputs import StressInputs
from pipelines.capital.results import result_frames
from pipelines.core.rulebook import amended, read_overrides
from pipelines.studies.analysis.paths import Paths, path_notes, scenarios_along
from stress.run import Outcome

_TREATMENTS = (
    "Each scenario keeps the treatments that the rule ties to its name, whatever the path: multifamily "
    "prepayments, deliveries into commitments, calls of new debt, exchange rates, revenue bonds' windows and "
    "supplied cash flows. The book still runs off, with no new business."
)


@dataclass(frozen=True)
class WhatIf:
    inputs: StressInputs  # with the changed rule
    outcome: Outcome
    baseline: Outcome
    baseline_is_statutory: bool  # a home may itself override the rule
    notes: list[str]  # what was changed, and what that took for granted

    @cached_property
    def frames(self) -> dict[str, dict[str, pd.DataFrame]]:
        """The tables of the baseline, then of the what-if, by the name of each run."""
        runs = {
            "Statutory" if self.baseline_is_statutory else "Baseline": self.baseline,
            "What-if": self.outcome,
        }
        return {run: result_frames(outcome, self.inputs.rates.used) for run, outcome in runs.items()}


def run_what_if(inputs: StressInputs, paths: Paths | None, overrides: Path | None) -> WhatIf:
    changed = with_overrides(inputs, overrides)
    scenarios = scenarios_along(paths, changed) if paths else None
    notes = [*path_notes(paths), _TREATMENTS] if paths else []
    notes += [
        f"{name} is {value}"
        + (f", not {inputs.rule.values[name]}." if isinstance(value, int | float) else ".")
        for name, value in changed.rule.values.items()
        if value != inputs.rule.values[name]
    ]
    return WhatIf(
        inputs=changed,
        outcome=compute(changed, scenarios),
        baseline=compute(inputs),
        baseline_is_statutory=not inputs.rule.overrides,
        notes=notes or ["Nothing was changed: the overrides repeat the values in force."],
    )


def with_overrides(inputs: StressInputs, file: Path | None) -> StressInputs:
    """On top of any that `inputs` already have."""
    if file is None:
        return inputs
    return inputs.under(amended(inputs.rule, read_overrides(file), file))
