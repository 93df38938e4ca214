"""What a requirement is made of, as `rbc explain` tells it with no id."""

from collections.abc import Mapping
from dataclasses import dataclass
from textwrap import fill

import pandas as pd

from pipelines.capital.basis import figures
from pipelines.capital.compute import compute
from pipelines.capital.contribution_table import contributions_frame
from pipelines.capital.contributions import FILE, KINDS, NEAR_A_CHANGE, counted_until
from pipelines.capital.inputs import StressInputs, inputs_of_result
from pipelines.core.grid import Grid
from pipelines.core.store import Store, Version
from pipelines.studies.analysis.hybrid import FUNDING
from stress.capital import ScenarioRequirement
from stress.contributions.shares import REACH

_LARGEST = 10
_WIDTH = 100
_METHOD = (
    "A contribution is a position's size times the derivative of the requirement with respect to its size. "
    f"A negative one offsets the others. It is not what selling the whole position would save. {FUNDING}"
)
_RECOMPUTED = (
    "The release that stored this result kept no contributions, so today's code computed them from its "
    "inputs. Where that code gives another requirement, the difference is left over."
)


@dataclass(frozen=True)
class Composition:
    table: pd.DataFrame
    requirements: Mapping[str, ScenarioRequirement]  # by scenario
    binding: str
    recomputed: bool = False

    def lines(self, scenario: str | None = None) -> list[str]:
        """The largest positions are those of `scenario`, or else of the one that binds."""
        scenario = scenario or self.binding
        sizes = self.table[f"contribution_{scenario}"].abs()
        largest = self.table.loc[sizes[sizes > 0].nlargest(_LARGEST).index]
        near = self.table["caution"].str.startswith(NEAR_A_CHANGE)
        flagged = (
            f"{near.sum():,} of the {len(near):,} rows are near a change: if one alone were up to "
            f"{REACH:.0%} larger or smaller, another scenario, month or rule would apply, and its derivative "
            f"would hold only that far. Only the {self.binding}-rate figures are checked for this."
        )
        until = counted_until({name: each.binding_month for name, each in self.requirements.items()})
        cautions = [f"{name}: {text}" for name, text in largest[["id", "caution"]].to_numpy() if text]
        paragraphs = [
            self._by_kind().lines(),
            self._positions(largest, scenario).lines(),
            [fill(flagged, _WIDTH), *(f"  {each}" for each in cautions)],
            *([fill(each, _WIDTH)] for each in [until, _METHOD, *[_RECOMPUTED] * self.recomputed]),
        ]
        return "\n\n".join("\n".join(lines) for lines in paragraphs).splitlines()

    @property
    def _amounts(self) -> dict[str, str]:
        """Each scenario's column, and its heading."""
        return {
            f"contribution_{name}": f"{name.capitalize()}-rate{', binding' * (name == self.binding)}, $"
            for name in self.requirements
        }

    def _by_kind(self) -> Grid:
        amounts, held = self.table[list(self._amounts)], self.requirements.values()
        required = pd.Series([each.risk_based_capital for each in held], amounts.columns)
        rows = [
            [KINDS[str(kind)], f"{len(own):,}", *_whole(own.sum())]
            for kind, own in amounts.groupby(self.table["kind"], sort=False)
        ]
        rows += [
            ["All", f"{len(amounts):,}", *_whole(amounts.sum())],
            ["Left over", "", *_whole(required - amounts.sum())],
            ["Requirement", "", *_whole(required)],
            ["Lowest month", "", *(str(each.binding_month) for each in held)],
        ]
        return Grid("By kind", ["Kind", "Rows", *self._amounts.values()], rows, numbers_from=1)

    def _positions(self, largest: pd.DataFrame, scenario: str) -> Grid:
        rows = [
            [row["id"], row["product"], *_whole(row[["balance", *self._amounts]])]
            for _, row in largest.iterrows()
        ]
        header = [f"Largest, {scenario}-rate", "Product", "Balance, $", *self._amounts.values()]
        return Grid("The largest", header, rows, numbers_from=2)


def composition_of(inputs: StressInputs) -> Composition:
    outcome = compute(inputs)
    found = outcome.requirement
    return Composition(contributions_frame(inputs, outcome), found.scenarios, found.binding_scenario)


def stored_composition(store: Store, result: Version) -> Composition:
    """Against the stored requirement, whichever release computed it."""
    stored = figures(result)
    binding = stored["binding_scenario"]
    if FILE in result.manifest["files"]:
        alone = {name: ScenarioRequirement(**each) for name, each in stored["scenarios"].items()}
        return Composition(result.frame("contributions"), alone, binding)
    today = composition_of(inputs_of_result(store, result))
    recorded = ScenarioRequirement(
        stored["risk_based_capital"], stored["binding_month"], stored["stress_capital_subtotal"]
    )
    return Composition(today.table, {**today.requirements, binding: recorded}, binding, recomputed=True)


def _whole(amounts: pd.Series) -> list[str]:
    return [f"{amount:z,.0f}" for amount in amounts]
