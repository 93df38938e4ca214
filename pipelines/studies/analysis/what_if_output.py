"""A what-if run beside its baseline: a table, a page, and files that each say they are not statutory."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from pipelines.capital.surpluses import surplus_rows
from pipelines.core.grid import Grid
from pipelines.core.output import write_csv, write_json
from pipelines.core.quarter import ENTERPRISE_NAMES
from pipelines.core.templates import Unit, render, unit_for
from pipelines.reports.chart import Chart
from pipelines.reports.charts import dollar_scale
from pipelines.reports.drawing import line_svg
from pipelines.studies.analysis.loss_horizons import NINE_QUARTERS
from pipelines.studies.analysis.what_if import WhatIf
from stress.run import Outcome
from stress.scenario import SCENARIOS

PAGE = "what_if.html"

# For each column of the paths: its title, its unit and what turns it into that unit.
# A title, a unit and its factor. Dollars have no factor, and take the unit that fits them.
_CHARTS = {
    "cmt_10y": ("Ten-year Treasury yield", "percent", 100),
    "enterprise_6m": ("Six-month cost of funds", "percent", 100),
    "house_price_index": ("House prices", "100 at the start", 100),
    "prepaid_principal": ("Prepayments", "cumulative, {}", None),
    "credit_loss": ("Credit losses", "cumulative, {}", None),
    "total_capital": ("Total capital", "{}", None),
}
_CUMULATIVE = ["prepaid_principal", "defaulted_principal", "credit_loss"]


def write_what_if(result: WhatIf, folder: Path) -> None:
    """The names differ from a statutory result's, so that one cannot be overwritten or taken for it."""
    write_json(result.capital, folder / "what_if.json")
    report, paths = result.inputs.report, _paths_by_run(result)
    for name, frame in (result.frames["What-if"] | {"losses": result.losses}).items():
        write_csv(frame.assign(statutory=False), folder / f"what_if_{name}.csv")
    page = render(
        "what_if/page.html",
        subject=f"{ENTERPRISE_NAMES[report.enterprise]}, {report.quarter}",
        generated=result.inputs.generated,
        derived=report.derived,
        statutory=False,
        grid=comparison_grid(result),
        cautions=result.cautions,
        notes=[note for note in result.notes if note not in result.cautions],
        charts={scenario: list(_charts(paths, scenario)) for scenario in SCENARIOS},
    )
    (folder / PAGE).write_text(page, encoding="utf-8")


def comparison_grid(result: WhatIf) -> Grid:
    standing = result.baseline.classification
    unit = unit_for(max(standing.minimum_capital, standing.critical_capital))
    runs = zip(_paths_by_run(result).items(), (result.baseline, result.outcome), strict=True)
    columns = {run: _figures(outcome, paths, unit) for (run, paths), outcome in runs}
    rows = [[title, *(figures[title] for figures in columns.values())] for title in columns["What-if"]]
    return Grid("Side by side", [f"Amounts in {unit.name}", *columns], rows, numbers_from=1)


def _paths_by_run(result: WhatIf) -> dict[str, pd.DataFrame]:
    return {run: _paths(frames) for run, frames in result.frames.items()}


def _paths(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """By scenario and month."""
    indexed = [frames[name].set_index(["scenario", "month"]) for name in ("rates", "performance", "monthly")]
    paths = pd.concat(indexed, axis="columns")
    paths[_CUMULATIVE] = paths.groupby("scenario")[_CUMULATIVE].cumsum()
    return paths


def _figures(outcome: Outcome, paths: pd.DataFrame, unit: Unit) -> dict[str, str]:
    requirement = outcome.requirement
    figures = {
        "Requirement": unit.whole(requirement.risk_based_capital),
        "Capital held": unit.whole(outcome.classification.total_capital),
        **{row[0]: row[1] for row in surplus_rows([vars(outcome.classification)], unit.whole)},
        "Binding scenario and month": f"{requirement.binding_scenario} {requirement.binding_month}",
    }
    for scenario in SCENARIOS:
        path = paths.loc[scenario]
        own = {
            "ten-year CMT, lowest": f"{path['cmt_10y'].min():.2%}",
            "ten-year CMT, highest": f"{path['cmt_10y'].max():.2%}",
            "house prices at their low": f"{path['house_price_index'].min() - 1:+.1%}",
            "defaults": unit.whole(path["defaulted_principal"].iloc[-1]),
            "credit losses, nine quarters": unit.whole(path.at[NINE_QUARTERS, "credit_loss"]),
            "credit losses, ten years": unit.whole(path["credit_loss"].iloc[-1]),
            "total capital at its low": unit.whole(path["total_capital"].iloc[1:].min()),
        }
        figures |= {f"{scenario.capitalize()}: {title}": value for title, value in own.items()}
    return figures


def _charts(paths: dict[str, pd.DataFrame], scenario: str) -> Iterator[Chart]:
    for column, (title, unit, factor) in _CHARTS.items():
        size, name = (
            (1 / factor, "") if factor else dollar_scale({run: each[column] for run, each in paths.items()})
        )
        lines = {run: frame.loc[scenario, column] / size for run, frame in paths.items()}
        words = " ".join(f"{run} ends at {line.iloc[-1]:,.2f}." for run, line in lines.items())
        svg = line_svg(scenario + title, lines, from_zero=column != "house_price_index")
        yield Chart(title, unit.format(name), words, svg)
