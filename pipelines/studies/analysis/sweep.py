"""The stress test over a grid of rate shocks and house price falls. Its result is never the statutory one."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.capital.compute import compute
from pipelines.capital.inputs import StressInputs
from pipelines.capital.results import capital_summary
from pipelines.core.progress import progress
from pipelines.studies.analysis.sweep_axes import DEEPEST_FALL, Space
from pipelines.studies.analysis.sweep_search import smallest_fall

# The two senses in which capital is not enough. Each is a flag of `Point`.
LIMITS = ("capital_runs_out", "requirement_exceeds_capital")

_NOISE = 1.0  # dollars
_AS_IN_CAPITAL_JSON = (
    "enterprise", "quarter", "generated", "statutory", "rule", "rule_in_force", "rule_notes", "total_capital",
    "derived", "stand_ins", "treatments", "overrides", "cautions", "computed_from", "code_version",
)  # fmt: skip


@dataclass(frozen=True)
class Point:
    """One scenario's test, as if it were the only one. A row of `sweep.csv`."""

    scenario: str
    rate_shock: float
    ten_year_cmt: float  # its new level
    house_price_fall: float
    baseline: bool  # the rule's own shock and fall
    risk_based_capital: float
    binding_month: int
    risk_based_surplus: float
    lowest_total_capital: float  # of months 1 to 120, not discounted
    lowest_month: int
    credit_loss: float  # on whole loans, retained and sold
    capital_runs_out: bool
    requirement_exceeds_capital: bool


@dataclass(frozen=True, eq=False)
class Sweep:
    """`summary` is the contents of sweep.json, `points` of sweep.csv, and `search` of sweep_search.csv."""

    summary: dict[str, Any]
    points: pd.DataFrame = field(repr=False)
    search: pd.DataFrame = field(repr=False)

    def write(self, folder: str | Path) -> None:
        """The files and page of `rbc what-if --sweep`."""
        from pipelines.studies.analysis.sweep_output import write_sweep

        write_sweep(self, Path(folder))


def run_sweep(
    inputs: StressInputs, shocks: list[float] | None = None, falls: list[float] | None = None
) -> Sweep:
    """`shocks` and `falls` are from `checked_shocks` and `checked_falls`. The rule's own are added."""
    space = Space(inputs.rates.history, inputs.rule)
    columns, rows = space.shocks(shocks), space.falls(falls)
    grid = [(name, shock, fall) for name in columns for shock in columns[name] for fall in rows]
    baseline = capital_summary(inputs, compute(inputs), statutory=False)  # also refuses what cannot be run

    runs = _Runs(inputs, space)
    with progress(f"Sweep of {len(grid):,} points", len(grid)) as advance:
        points = []
        for place in grid:
            points.append(runs.at(*place))
            advance()
    with progress("Searching for the smallest falls"):
        scenarios = {name: _searched(runs, name, shock, rows) for name, shock in space.own_shocks.items()}

    summary = {name: baseline[name] for name in _AS_IN_CAPITAL_JSON} | {
        "baseline_risk_based_capital": baseline["risk_based_capital"],
        "nine_month_average": space.average,
        "baseline_fall": space.own_fall,
        "peak_month": space.peak_month,
        "trough_month": space.trough_month,
        "rate_shocks": columns,
        "house_price_falls": rows,
        "points": len(points),
        "deepest_fall_searched": DEEPEST_FALL,
        "scenarios": scenarios,
    }
    searched = [point for name, shock in space.own_shocks.items() for point in runs.along(name, shock)]
    return Sweep(summary, _frame(points), _frame(searched))


class _Runs:
    """Runs each point once, on books that were prepared once."""

    def __init__(self, inputs: StressInputs, space: Space) -> None:
        self._inputs, self._space = inputs, space
        self._done: dict[tuple[str, float, float], Point] = {}

    def at(self, name: str, shock: float, fall: float) -> Point:
        if (name, shock, fall) not in self._done:
            self._done[name, shock, fall] = self._run(name, shock, fall)
        return self._done[name, shock, fall]

    def along(self, name: str, shock: float) -> list[Point]:
        """Those run so far at one shock, by fall."""
        return [self._done[place] for place in sorted(self._done) if place[:2] == (name, shock)]

    def _run(self, name: str, shock: float, fall: float) -> Point:
        space = self._space
        outcome = compute(self._inputs, {name: space.scenario(name, shock, fall)}, quiet=True)
        capital, loans = outcome.statements[name]["total_capital"], outcome.flows[name].loans
        lowest, surplus = 1 + int(capital[1:].argmin()), outcome.classification.risk_based_surplus
        return Point(
            scenario=name,
            rate_shock=shock,
            ten_year_cmt=space.average + shock,
            house_price_fall=fall,
            baseline=(shock, fall) == (space.own_shocks[name], space.own_fall),
            risk_based_capital=outcome.requirement.risk_based_capital,
            binding_month=outcome.requirement.binding_month,
            risk_based_surplus=surplus,
            lowest_total_capital=float(capital[lowest]),
            lowest_month=lowest,
            credit_loss=float((loans.retained.credit_loss + loans.sold.credit_loss).sum()),
            capital_runs_out=bool(capital[lowest] < 0),
            requirement_exceeds_capital=surplus < 0,
        )


def _searched(runs: _Runs, name: str, shock: float, falls: list[float]) -> dict[str, Any]:
    """One scenario at its own shock: the baseline, and the smallest fall that reaches each limit."""

    def reaches(limit: str) -> Callable[[float], bool]:
        return lambda fall: getattr(runs.at(name, shock, fall), limit)

    found = {limit: asdict(smallest_fall(reaches(limit), falls)) for limit in LIMITS}
    tried = runs.along(name, shock)
    return {
        "baseline": asdict(next(point for point in tried if point.baseline)),
        "smallest_fall": found,
        "requirement_never_drops": all(
            deeper.risk_based_capital > point.risk_based_capital - _NOISE for point, deeper in pairwise(tried)
        ),
    }


def _frame(points: list[Point]) -> pd.DataFrame:
    return pd.DataFrame(map(asdict, points)).assign(statutory=False)
