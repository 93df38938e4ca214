"""The charts of the pages: what each plots, and what it says in words."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pipelines.core.templates import dollars
from pipelines.reports.chart import Chart
from pipelines.reports.computation import Step, capital_steps, requirement_steps, rounded
from pipelines.reports.drawing import line_svg, waterfall_svg
from pipelines.reports.result import Projected, Result

_RATES = {"cmt_10y": "Ten-year Treasury yield", "enterprise_6m": "Six-month cost of funds"}
_LOAN_FLOWS = {
    "prepaid_principal": "Prepayments",
    "defaulted_principal": "Defaults",
    "credit_loss": "Credit losses",
}
_QUARTERS_LABELLED = 4

_Paths = Mapping[str, pd.Series]


def scenario_charts(result: Projected) -> list[Chart]:
    """Interest rates (3.3), and house prices (3.4) at the end of each quarter."""
    rates, charts = result.table("rates"), []
    for series, title in _RATES.items():
        paths = {scenario: 100 * frame[series] for scenario, frame in rates.items()}
        down, up = paths["down"], paths["up"]
        words = (
            f"From {down[0]:.2f}% to {down[120]:.2f}% in the down-rate scenario, "
            f"and to {up[120]:.2f}% in the up-rate."
        )
        charts.append(Chart(title, "percent", words, line_svg(result.enterprise + title, _labelled(paths))))

    paths = {
        scenario: 100 * frame["house_price_index"].iloc[::3]
        for scenario, frame in result.table("performance").items()
    }
    down, up = paths["down"], paths["up"]
    words = f"The low is {down.min():.1f}, in month {down.idxmin()}, in the down-rate scenario. " + (
        "The up-rate path is the same."
        if down.equals(up)
        else f"Prices end at {down[120]:.1f}, and at {up[120]:.1f} in the up-rate."
    )
    svg = line_svg(f"{result.enterprise} house prices", _labelled(paths), from_zero=False)
    return [*charts, Chart("House prices", "100 at the start", words, svg)]


def capital_charts(result: Projected) -> list[Chart]:
    """Total capital before and after discounting (3.12.3[a]5), with the month that binds."""
    monthly, charts = result.table("monthly"), []
    binding, month = result.figures["binding_scenario"], result.figures["binding_month"]
    for line, title in (("total_capital", "Total capital"), ("discounted_capital", "Discounted capital")):
        paths = {scenario: frame[line] for scenario, frame in monthly.items()}
        lows = (
            f"{dollars(path[1:].min())} in month {path[1:].idxmin()} of the {scenario}-rate scenario"
            for scenario, path in paths.items()
        )
        words = f"The lows are {' and '.join(lows)}."
        scale, unit = _scale(paths)
        mark = (month, paths[binding][month] / scale)
        svg = line_svg(result.enterprise + title, _labelled(paths, scale), mark=mark)
        charts.append(Chart(title, unit, words, svg))
    return charts


def loan_charts(result: Projected) -> list[Chart]:
    """What becomes of the whole loans, retained and sold (3.6)."""
    performance, charts = result.table("performance"), []
    for column, title in _LOAN_FLOWS.items():
        paths = {scenario: frame[column].cumsum() for scenario, frame in performance.items()}
        words = (
            f"On whole loans, retained and sold: {dollars(paths['down'][120])} in the down-rate scenario "
            f"and {dollars(paths['up'][120])} in the up-rate."
        )
        scale, unit = _scale(paths)
        svg = line_svg(result.enterprise + title, _labelled(paths, scale))
        charts.append(Chart(title, f"cumulative, {unit}", words, svg))
    return charts


def waterfalls(result: Result) -> list[Chart]:
    def waterfall(title: str, steps: Sequence[Step]) -> Chart:
        shown = rounded(steps, 1e6)
        words = "; ".join(f"{step.title}: {step.amount:,.0f}" for step in shown)
        return Chart(title, "$ million", words, waterfall_svg(result.enterprise + title, shown))

    return [
        waterfall(f"To the {result.figures['binding_scenario']}-rate low", capital_steps(result)),
        waterfall("To the requirement", requirement_steps(result)),
    ]


def history_chart(results: Sequence[Result]) -> Chart:
    """One Enterprise's quarters, oldest first. A quarter with no test leaves a gap in the lines."""
    first, last = results[0], results[-1]
    span = range(last.quarter.since(first.quarter) + 1)
    paths = {
        label: pd.Series({each.quarter.since(first.quarter): each.figures[name] for each in results}, span)
        for name, label in (("total_capital", "Capital held"), ("risk_based_capital", "Requirement"))
    }
    scale, unit = _scale(paths)
    ticks = {at: str(first.quarter + at) for at in span[:: -(-len(span) // _QUARTERS_LABELLED)]}
    required = paths["Requirement"]
    lowest, highest = (first.quarter + int(at) for at in (required.idxmin(), required.idxmax()))
    words = (
        f"The requirement was lowest in {lowest}, at {dollars(required.min())}, "
        f"and highest in {highest}, at {dollars(required.max())}."
    )
    svg = line_svg(first.enterprise, {label: path / scale for label, path in paths.items()}, ticks=ticks)
    return Chart("Capital held and required", unit, words, svg)


def _scale(paths: _Paths) -> tuple[float, str]:
    largest = max(path.abs().max() for path in paths.values())
    return (1e9, "$ billion") if largest >= 1e9 else (1e6, "$ million")


def _labelled(paths: _Paths, scale: float = 1) -> _Paths:
    return {f"{scenario.capitalize()}-rate": path / scale for scenario, path in paths.items()}
