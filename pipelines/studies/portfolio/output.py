"""A portfolio's files, its page, and what the command prints."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.core.output import result_folder, with_none, write_csv, write_json
from pipelines.core.quarter import Quarter
from pipelines.core.rule_texts import texts
from pipelines.core.templates import dollars, render
from pipelines.reports.charts import capital_charts, loan_charts, scenario_charts
from pipelines.reports.computation import capital_steps, requirement_steps, rounded
from stress.rule import Rule

_BREAKDOWNS = {"losses_by_vintage": "Vintage", "losses_by_ltv": "Original LTV", "losses_by_state": "State"}


@dataclass(frozen=True)
class _Shown:
    """As the charts of the quarter's report take a result."""

    figures: dict[str, Any]
    frames: Mapping[str, pd.DataFrame]
    rule: Rule
    enterprise: str = "portfolio"

    def table(self, name: str) -> dict[str, pd.DataFrame]:
        rows = self.frames[name].set_index("month").groupby("scenario", sort=False)
        return {str(scenario): frame for scenario, frame in rows}


def write_portfolio(
    capital: dict[str, Any], frames: Mapping[str, pd.DataFrame], rule: Rule, out: Path
) -> None:
    shown = _Shown(capital, frames, rule)
    page = render(
        "loans/portfolio.html",
        found=capital,
        text=texts()[rule.text],
        quarter=Quarter.parse(capital["quarter"]),
        generated=capital["generated"],
        statutory=not rule.overrides,
        verdict=verdict(capital),
        losses=frames["losses"].to_dict("records"),
        gains=frames["losses_by_ltv"].query("credit_loss < 0").groupby("scenario")["credit_loss"].sum(),
        breakdowns={title: _side_by_side(frames[name]) for name, title in _BREAKDOWNS.items()},
        loan_charts=loan_charts(shown),
        capital_charts=capital_charts(shown)[1:],
        scenario_charts=scenario_charts(shown),
        sums={
            f"To the {capital['binding_scenario']}-rate low": rounded(capital_steps(shown)),
            "To the requirement": rounded(requirement_steps(shown)),
        },
        written=["capital.json", *(f"{name}.csv" for name in frames)],
    )
    with result_folder(out) as folder:
        write_json(capital, folder / "capital.json")
        for name, frame in frames.items():
            write_csv(frame, folder / f"{name}.csv")
        (folder / "index.html").write_text(page, encoding="utf-8")


def verdict(capital: Mapping[str, Any]) -> str:
    """Which standard decides the capital needed, and why."""
    required, minimum = capital["risk_based_capital"], capital["minimum_capital"]
    binds = f"The {capital['binding_scenario']}-rate scenario binds, in month {capital['binding_month']}"
    if required > minimum:
        return f"{binds}, and needs more than the minimum of {dollars(minimum)}."
    if required > 0:
        return f"{binds}, but needs less than the minimum, which therefore decides."
    return "Discounted capital never falls below its start in either scenario, so the minimum decides."


def _side_by_side(losses: pd.DataFrame) -> list[tuple[Any, dict[str, Any], dict[str, Any]]]:
    """For each class: its name, and its rows for the down-rate and up-rate scenarios."""
    down, up = (with_none(losses[losses["scenario"] == name]).to_dict("records") for name in ("down", "up"))
    return [(one[losses.columns[1]], one, other) for one, other in zip(down, up, strict=True)]
