"""A portfolio's files, its page, and what the command prints."""

import json
import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipelines.core.errors import ProcessError
from pipelines.core.grid import Grid
from pipelines.core.output import result_folder, with_none, write_csv, write_json
from pipelines.core.quarter import Quarter
from pipelines.core.rule_texts import texts
from pipelines.core.templates import dollars, render
from pipelines.filings.rbc_report.loans.cash_flow_file import totals_grid
from pipelines.filings.rbc_report.report import write_report
from pipelines.market.hpi.places import RESTS_ON_DIVISIONS
from pipelines.reports.charts import SCENARIO_NAMES, capital_charts, loan_charts, scenario_charts
from pipelines.reports.computation import capital_steps, requirement_steps, rounded
from pipelines.studies.portfolio.study import CAPITAL_SHARED, SHARED_OUT, Portfolio
from stress.rule import Rule

REPORT_FOLDER = "report"
_BREAKDOWNS = {"losses_by_vintage": "Vintage", "losses_by_ltv": "Original LTV", "losses_by_state": "State"}
_ROWS_SHOWN = 60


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


def write_portfolio(result: Portfolio, loans_file: Path, out: Path) -> None:
    capital, own = result.capital, ((each.name, getattr(result, each.name)) for each in fields(result))
    frames = {name: frame for name, frame in own if isinstance(frame, pd.DataFrame)}
    files = {f"{name}.csv": frame for name, frame in frames.items()}
    asked = {file: result.losses_by[name] for name, file in capital["by"].items()}
    files |= asked
    shown, names = _Shown(capital, frames, result.rule), scenario_names(result)
    breakdowns = {frame.columns[1]: frame for frame in asked.values()}
    breakdowns |= {title: frames[name] for name, title in _BREAKDOWNS.items()}
    page = render(
        "loans/portfolio.html",
        found=capital,
        text=texts()[result.rule.text],
        quarter=Quarter.parse(capital["quarter"]),
        generated=capital["generated"],
        statutory=not (result.rule.overrides or capital["paths"] or capital["house_prices"] != "division"),
        verdict=verdict(capital),
        names=names,
        losses=result.losses.set_index("scenario").to_dict("index"),
        early=result.losses_nine_quarters.set_index("scenario").to_dict("index"),
        breakdowns={title: _side_by_side(frame, names) for title, frame in breakdowns.items()},
        shared_out=SHARED_OUT,
        capital_shared=CAPITAL_SHARED.format(**capital["scenarios"]),
        on_divisions=RESTS_ON_DIVISIONS if capital["house_prices"] == "division" else "",
        loan_charts=loan_charts(shown, names),
        capital_charts=capital_charts(shown, names)[1:],
        scenario_charts=scenario_charts(shown, names),
        sums={
            "To the lowest capital": rounded(capital_steps(shown)),
            "To the requirement": rounded(requirement_steps(shown)),
        },
        written=["capital.json", *files, loans_file.name, f"{REPORT_FOLDER}/"],
    )
    require_own_report(out)
    with result_folder(out, replacing=[out / REPORT_FOLDER, *_earlier_tables(out)]) as folder:
        write_json(capital, folder / "capital.json")
        for name, frame in files.items():
            write_csv(frame, folder / name)
        shutil.copyfile(loans_file, folder / loans_file.name)
        write_report(result.report, folder / REPORT_FOLDER)
        (folder / "index.html").write_text(page, encoding="utf-8")


def require_own_report(out: Path) -> None:
    """`report/` is replaced whole, so it must be that of an earlier portfolio, with nothing added."""
    report = out / REPORT_FOLDER
    ours = {"declaration.csv", "accounts.csv", "loan_groups.csv", "credit_enhancements.csv"}
    held = {path.name for path in report.glob("[!.]*")}
    if report.is_file() or (held and not (held <= ours and "by" in _earlier_result(out))):
        raise ProcessError(f"{report}: holds files of yours, and would be replaced; name another --out")


def _earlier_result(out: Path) -> Mapping[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((out / "capital.json").read_bytes()))
    return {}


def _earlier_tables(out: Path) -> list[Path]:
    """Those of another run's `--by`, which would pass for this one's."""
    listed = _earlier_result(out).get("by", {}).values()
    return [path for path in out.glob("losses_by_*.csv") if path.name in listed]


def scenario_names(result: Portfolio) -> Mapping[str, str]:
    """One set of paths usually makes the two scenarios alike, and then neither is what its name says."""
    both = pd.concat([result.performance, result.rates.drop(columns="scenario")], axis="columns")
    # Rents matter only through multifamily loans' flows, which are compared.
    down, up = (rows.drop(columns=["scenario", "rent_index"]) for _, rows in both.groupby("scenario"))
    alike = result.capital["paths"] and np.allclose(down, up, equal_nan=True)
    return {"down": "On the paths given"} if alike else SCENARIO_NAMES


def loss_grids(result: Portfolio) -> list[Grid]:
    names = scenario_names(result)
    periods = {"Ten years": result.losses, "Nine quarters": result.losses_nine_quarters}
    return [totals_grid(totals, period, names) for period, totals in periods.items()]


def verdict(capital: Mapping[str, Any]) -> str:
    """Which standard decides the capital needed, and why."""
    required, minimum = capital["risk_based_capital"], capital["minimum_capital"]
    scenario = "The path" if capital.get("paths") else f"The {capital['binding_scenario']}-rate scenario"
    binds = f"{scenario} binds, in month {capital['binding_month']}"
    if required > minimum:
        return f"{binds}, and needs more than the minimum of {dollars(minimum)}."
    if required > 0:
        return f"{binds}, but needs less than the minimum, which therefore decides."
    where = "on these paths" if capital.get("paths") else "in either scenario"
    return (
        f"Discounted capital never falls below its start {where}, so the minimum decides. Capital by class "
        f"stops at month {capital['binding_month']}, so it does not show which loans are the riskier."
    )


def _side_by_side(losses: pd.DataFrame, names: Mapping[str, str]) -> dict[str, Any]:
    """For each class, its name and its row in each scenario. Of very many classes, the largest."""
    each = [with_none(losses[losses["scenario"] == name]).to_dict("records") for name in names]
    rows = [(own[0][losses.columns[1]], own) for own in zip(*each, strict=True)]
    if len(rows) > _ROWS_SHOWN:
        return {"rows": sorted(rows, key=lambda row: -row[1][0]["upb"])[:_ROWS_SHOWN], "count": len(rows)}
    return {"rows": rows, "count": len(rows)}
