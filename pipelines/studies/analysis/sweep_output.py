"""A sweep as a table, a page with its heat maps, and files that each say they are not statutory."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.core.grid import Grid
from pipelines.core.output import result_folder, write_csv, write_json
from pipelines.core.quarter import ENTERPRISE_NAMES
from pipelines.core.rule_texts import text_label
from pipelines.core.templates import dollars, render, unit_for
from pipelines.reports.chart import Chart
from pipelines.reports.drawing import heat_map_svg
from pipelines.studies.analysis.sweep import LIMITS, Sweep

PAGE = "sweep.html"

_Summary = Mapping[str, Any]
_LIMIT_NAMES = dict(zip(LIMITS, ("Capital runs out", "Requirement exceeds capital held"), strict=True))


def write_sweep(sweep: Sweep, out: Path) -> None:
    summary = sweep.summary
    largest = sweep.points.risk_based_capital.abs().max()
    scale, unit = (1e9, "$ billion") if largest >= 1e9 else unit_for(largest)
    page = render(
        "what_if/sweep.html",
        **summary,
        subject=f"{ENTERPRISE_NAMES[summary['enterprise']]}, {summary['quarter']}",
        text=text_label(summary),
        own=_own(summary).lower(),
        findings=findings(summary),
        grid=summary_grid(summary),
        charts=list(_heat_maps(sweep, scale, unit)),
    )
    with result_folder(out) as folder:
        write_json(summary, folder / "sweep.json")
        write_csv(sweep.points, folder / "sweep.csv")
        write_csv(sweep.search, folder / "sweep_search.csv")
        (folder / PAGE).write_text(page, encoding="utf-8")


def summary_grid(summary: _Summary) -> Grid:
    own, unit = _own(summary), unit_for(summary["total_capital"])

    def figures(scenario: _Summary) -> dict[str, str]:
        point, smallest = scenario["baseline"], scenario["smallest_fall"]
        falls = {
            limit: "never" if each["fall"] is None else f"{each['fall']:.2%}"
            for limit, each in smallest.items()
        }
        return {
            f"{own} rate shock": f"{_basis_points(point['rate_shock'])}bp",
            "Ten-year CMT after it": f"{point['ten_year_cmt']:.2%}",
            f"{own} fall in house prices": f"{point['house_price_fall']:.2%}",
            "Requirement there": unit.whole(point["risk_based_capital"]),
            "Capital held": unit.whole(summary["total_capital"]),
            **{f"Smallest fall: {_LIMIT_NAMES[limit].lower()}": falls[limit] for limit in LIMITS},
        }

    columns = {_title(name): figures(each) for name, each in summary["scenarios"].items()}
    rows = [[title, *(column[title] for column in columns.values())] for title in columns[_title("down")]]
    return Grid("Each scenario", [f"Amounts in {unit.name}", *columns], rows, numbers_from=1)


def findings(summary: _Summary, beyond_grid: bool = False) -> list[str]:
    """What the search found in each scenario, in words; or only where `summary_grid` does not say it all."""
    paragraphs = []
    for name, scenario in summary["scenarios"].items():
        plain = all(each["fall"] and each["undone_at"] is None for each in scenario["smallest_fall"].values())
        if beyond_grid and plain and scenario["requirement_never_drops"]:
            continue
        sentences = [f"{_title(name)}, at the {_own(summary).lower()} shock."]
        sentences += [
            _threshold_words(_LIMIT_NAMES[limit], found, summary["deepest_fall_searched"])
            for limit, found in scenario["smallest_fall"].items()
        ]
        if not scenario["requirement_never_drops"]:
            sentences.append("A deeper fall sometimes lowers the requirement: see sweep_search.csv.")
        paragraphs.append(" ".join(sentences))
    return paragraphs


def _threshold_words(event: str, found: _Summary, deepest: float) -> str:
    if found["fall"] is None:
        return f"{event} at no fall tried, up to {deepest:.0%}."
    when = f"at a fall of {found['fall']:.2%}" if found["fall"] else "even with no fall"
    undone = "" if found["undone_at"] is None else f", but not at a fall of {found['undone_at']:.2%}"
    return f"{event} {when}{undone}."


def _heat_maps(sweep: Sweep, scale: float, unit: str) -> Iterator[Chart]:
    """One a scenario, on one scale of colours."""
    amounts = sweep.points.risk_based_capital / scale
    for name, points in sweep.points.groupby("scenario"):
        levels = points.groupby("rate_shock").ten_year_cmt.first()
        svg = heat_map_svg(
            f"sweep {name}",
            _cells(points, "risk_based_capital") / scale,
            span=(amounts.min(), amounts.max()),
            columns=[f"{_basis_points(shock)}\n{level:.2%}" for shock, level in levels.items()],
            rows=[f"{round(100 * fall, 2):g}" for fall in sweep.summary["house_price_falls"]],
            titles=("Shock in basis points, and ten-year CMT", "Fall in house prices, percent"),
            marked=(f"{_own(sweep.summary)} point", _cells(points, "baseline")),
            regions={words: _cells(points, limit) for limit, words in _LIMIT_NAMES.items()},
        )
        words = (
            f"From {dollars(points.risk_based_capital.min())} to {dollars(points.risk_based_capital.max())}. "
            f"Capital runs out in {points.capital_runs_out.sum():,} of the {len(points):,} cells, and the "
            f"requirement exceeds capital held in {points.requirement_exceeds_capital.sum():,}."
        )
        yield Chart(f"{_title(str(name))} requirement", unit, words, svg)


def _cells(points: pd.DataFrame, column: str) -> Any:
    """[fall, shock], each in rising order."""
    return points.pivot(index="house_price_fall", columns="rate_shock", values=column).to_numpy()


def _own(summary: _Summary) -> str:
    """With overrides, not even the rule's own shock and fall give the statutory result."""
    return "Baseline" if summary["overrides"] else "Statutory"


def _title(scenario: str) -> str:
    return f"{scenario.capitalize()}-rate"


def _basis_points(shock: float) -> str:
    return f"{round(shock * 1e4, 1):+g}" if shock else "0"
