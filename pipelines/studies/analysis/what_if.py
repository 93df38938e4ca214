"""The stress test on other paths or with other parameters. Its result is never the statutory one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.capital.cautions import cautions_of
from pipelines.capital.compute import compute
from pipelines.capital.inputs import StressInputs
from pipelines.capital.results import capital_summary, result_frames
from pipelines.core.output import result_folder
from pipelines.core.rulebook import REFIT_CAUTIONS, amended, read_overrides, refit_cautions
from pipelines.studies.analysis.loss_horizons import credit_losses
from pipelines.studies.analysis.paths import Paths, path_notes, scenarios_along
from stress.run import Outcome

Overrides = Mapping[str, Any] | str | Path | None  # a path is that of a TOML file

_NATIONAL = (
    "From the reporting date on, every loan here follows the nation's house prices. `rbc portfolio --actual` "
    "follows each loan's own region, so its losses can be very different."
)
_TREATMENTS = (
    "Each scenario keeps the treatments that the rule ties to it, whatever the path: multifamily "
    "prepayments, deliveries into commitments, calls of new debt, exchange rates, revenue bonds' windows and "
    "supplied cash flows. The book still runs off, with no new business."
)


@dataclass(frozen=True)
class WhatIf:
    """`capital` is the contents of what_if.json, and each frame that of the CSV file of its name."""

    inputs: StressInputs = field(repr=False)  # with the changed rule
    outcome: Outcome = field(repr=False)
    baseline: Outcome = field(repr=False)
    baseline_is_statutory: bool  # a home may itself override the rule
    notes: list[str]  # what was changed, and what that took for granted
    cautions: list[str] = field(default_factory=list)  # those of the notes that a reader must not miss

    @cached_property
    def frames(self) -> dict[str, dict[str, pd.DataFrame]]:
        """The tables of the baseline, then of the what-if, by the name of each run."""
        runs = {
            "Statutory" if self.baseline_is_statutory else "Baseline": self.baseline,
            "What-if": self.outcome,
        }
        return {run: result_frames(outcome, self.inputs.rates.used) for run, outcome in runs.items()}

    @cached_property
    def capital(self) -> dict[str, Any]:
        baseline, own = (
            credit_losses(frames["performance"]).set_index("scenario").to_dict("index")
            for frames in self.frames.values()
        )
        return capital_summary(self.inputs, self.outcome, statutory=False) | {
            "what_if": self.notes,
            "cautions": self.cautions,
            "losses": own,
            "baseline_losses": baseline,
            "baseline_risk_based_capital": self.baseline.requirement.risk_based_capital,
        }

    @property
    def monthly(self) -> pd.DataFrame:
        return self.frames["What-if"]["monthly"]

    @property
    def annual(self) -> pd.DataFrame:
        return self.frames["What-if"]["annual"]

    @property
    def rates(self) -> pd.DataFrame:
        return self.frames["What-if"]["rates"]

    @property
    def performance(self) -> pd.DataFrame:
        return self.frames["What-if"]["performance"]

    @property
    def losses(self) -> pd.DataFrame:
        return credit_losses(self.performance)

    def write(self, folder: str | Path) -> None:
        """The files and page of `rbc what-if`."""
        from pipelines.studies.analysis.what_if_output import write_what_if

        with result_folder(Path(folder)) as staged:
            write_what_if(self, staged)


def run_what_if(inputs: StressInputs, paths: Paths | None, overrides: Overrides) -> WhatIf:
    changed = with_overrides(inputs, overrides).also_from(paths.sources if paths else {})
    scenarios = scenarios_along(paths, changed) if paths else None
    outcome, notes = compute(changed, scenarios), [*path_notes(paths), _TREATMENTS] if paths else []
    of_loans = cautions_of(changed, outcome) if inputs.report.derived else refit_cautions(changed.rule)
    if inputs.report.derived and paths and "actual" in paths.sources:
        of_loans.append(_NATIONAL)
    notes += [
        f"{name} is {value}"
        + (f", not {inputs.rule.values[name]}." if isinstance(value, int | float) else ".")
        for name, value in changed.rule.values.items()
        if name != REFIT_CAUTIONS and value != inputs.rule.values[name]
    ]
    return WhatIf(
        inputs=changed,
        outcome=outcome,
        baseline=compute(inputs),
        baseline_is_statutory=inputs.statutory,
        notes=[*of_loans, *(notes or ["Nothing was changed: the overrides repeat the values in force."])],
        cautions=[*of_loans, *(paths.cautions if paths else ())],
    )


def with_overrides(inputs: StressInputs, file: Overrides) -> StressInputs:
    """On top of any that `inputs` already have."""
    if not file:
        return inputs
    if isinstance(file, Mapping):
        return inputs.under(amended(inputs.rule, file))
    return inputs.under(amended(inputs.rule, read_overrides(Path(file)), Path(file)))
