"""The charts of the pages: what each plots, and what it says in words."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pipelines.core.templates import dollars, unit_for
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
_Names = Mapping[str, str]  # the scenarios to draw, with their labels
SCENARIO_NAMES = {"down": "Down-rate", "up": "Up-rate"}


def scenario_charts(result: Projected, names: _Names = SCENARIO_NAMES) -> list[Chart]:
    """Interest rates (3.3), and house prices (3.4) at the end of each quarter."""
    rates, charts = result.table("rates"), []
    for series, title in _RATES.items():
        paths = {scenario: 100 * rates[scenario][series] for scenario in names}
        ends = _in_each({scenario: f"to {path[120]:.2f}%" for scenario, path in paths.items()}, ", and ")
        svg = line_svg(result.enterprise + title, _labelled(paths, names))
        charts.append(Chart(title, "percent", f"From {paths['down'][0]:.2f}% {ends}.", svg))

    performance = result.table("performance")
    paths = {scenario: 100 * performance[scenario]["house_price_index"].iloc[::3] for scenario in names}
    down, up = paths["down"], paths.get("up")
    words = f"The low is {down.min():.1f}, in month {down.idxmin()}"
    if up is None:
        words += f". Prices end at {down[120]:.1f}."
    elif down.equals(up):
        words += ", in the down-rate scenario. The up-rate path is the same."
    else:
        words += ", in the down-rate scenario. "
        words += f"Prices end at {down[120]:.1f}, and at {up[120]:.1f} in the up-rate."
    svg = line_svg(f"{result.enterprise} house prices", _labelled(paths, names), from_zero=False)
    return [*charts, Chart("House prices", "100 at the start", words, svg)]


def capital_charts(result: Projected, names: _Names = SCENARIO_NAMES) -> list[Chart]:
    """Total capital before and after discounting (3.12.3[a]5), with the month that binds."""
    monthly, charts = result.table("monthly"), []
    binding, month = result.figures["binding_scenario"], result.figures["binding_month"]
    for line, title in (("total_capital", "Total capital"), ("discounted_capital", "Discounted capital")):
        paths = {scenario: monthly[scenario][line] for scenario in names}
        lows = {
            scenario: f"{dollars(path[1:].min())} in month {path[1:].idxmin()}"
            for scenario, path in paths.items()
        }
        both = " and ".join(f"{low} of the {scenario}-rate scenario" for scenario, low in lows.items())
        words = f"The lows are {both}." if len(lows) > 1 else f"The low is {lows['down']}."
        scale, unit = dollar_scale(paths)
        mark = (month, monthly[binding][line][month] / scale)
        svg = line_svg(result.enterprise + title, _labelled(paths, names, scale), mark=mark)
        charts.append(Chart(title, unit, words, svg))
    return charts


def loan_charts(result: Projected, names: _Names = SCENARIO_NAMES) -> list[Chart]:
    """What becomes of the whole loans, retained and sold (3.6)."""
    performance, charts = result.table("performance"), []
    for column, title in _LOAN_FLOWS.items():
        paths = {scenario: performance[scenario][column].cumsum() for scenario in names}
        totals = _in_each({scenario: dollars(path[120]) for scenario, path in paths.items()}, " and ")
        scale, unit = dollar_scale(paths)
        svg = line_svg(result.enterprise + title, _labelled(paths, names, scale))
        charts.append(
            Chart(title, f"cumulative, {unit}", f"On whole loans, retained and sold: {totals}.", svg)
        )
    return charts


def _in_each(figures: Mapping[str, str], joint: str) -> str:
    if "up" not in figures:
        return figures["down"]
    return f"{figures['down']} in the down-rate scenario{joint}{figures['up']} in the up-rate"


def waterfalls(result: Result) -> list[Chart]:
    def waterfall(title: str, steps: Sequence[Step]) -> Chart:
        shown = rounded(steps, result.unit.size)
        words = "; ".join(f"{step.title}: {step.amount:,.0f}" for step in shown)
        return Chart(title, result.unit.name, words, waterfall_svg(result.enterprise + title, shown))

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
    scale, unit = dollar_scale(paths)
    ticks = {at: str(first.quarter + at) for at in span[:: -(-len(span) // _QUARTERS_LABELLED)]}
    required = paths["Requirement"]
    lowest, highest = (first.quarter + int(at) for at in (required.idxmin(), required.idxmax()))
    words = (
        f"The requirement was lowest in {lowest}, at {dollars(required.min())}, "
        f"and highest in {highest}, at {dollars(required.max())}."
    )
    svg = line_svg(first.enterprise, {label: path / scale for label, path in paths.items()}, ticks=ticks)
    return Chart("Capital held and required", unit, words, svg)


def dollar_scale(paths: _Paths) -> tuple[float, str]:
    largest = max(path.abs().max() for path in paths.values())
    return (1e9, "$ billion") if largest >= 1e9 else unit_for(100 * largest)


def _labelled(paths: _Paths, names: _Names, scale: float = 1) -> _Paths:
    return {names[scenario]: path / scale for scenario, path in paths.items()}
