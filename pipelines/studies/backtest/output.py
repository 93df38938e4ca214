"""A backtest's files, its page, and what the command prints."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.core.geography import DIVISION_NAMES, STATE_NAMES
from pipelines.core.grid import Grid
from pipelines.core.output import result_folder, with_none, write_csv, write_json
from pipelines.core.rule_texts import texts
from pipelines.core.templates import render
from pipelines.market.hpi.places import RESTS_ON_DIVISIONS
from pipelines.reports.chart import Chart
from pipelines.reports.drawing import line_svg
from pipelines.studies.backtest.rates import model_over_observed
from stress.flows import MONTHS

_FILES = {
    "by_vintage": "backtest.csv",
    "by_ltv": "backtest_by_ltv.csv",
    "by_state": "backtest_by_state.csv",
    "by_age": "backtest_by_age.csv",
}
_PRINTED = {
    "predicted_default_rate": "Model",
    "actual_default_rate": "Observed",
    "stress_down_default_rate": "Down-rate stress",
    "stress_up_default_rate": "Up-rate stress",
}
_YEARS_LABELLED = 5


def write_backtest(summary: dict[str, Any], tables: Mapping[str, pd.DataFrame], out: Path) -> None:
    vintages = tables["by_vintage"]
    page = render(
        "loans/backtest.html",
        found=summary,
        text=texts()[summary["rule"]],
        generated=summary["generated"],
        statutory=summary["statutory"],
        rests_on_divisions=RESTS_ON_DIVISIONS,
        cards=_cards(vintages),
        charts=vintage_charts(vintages),
        age_charts=[_age_chart(year, rows) for year, rows in tables["by_age"].groupby("vintage")],
        tables={
            name: with_none(tables[name]).to_dict("records") for name in ("by_vintage", "by_ltv", "by_state")
        },
        places=STATE_NAMES | {f"DV_{code}": name for code, name in DIVISION_NAMES.items()},
        full_months=MONTHS,
        written=[*_FILES.values(), "backtest.json"],
    )
    with result_folder(out) as folder:
        write_json(summary, folder / "backtest.json")
        for name, file in _FILES.items():
            write_csv(tables[name], folder / file)
        (folder / "index.html").write_text(page, encoding="utf-8")


def vintage_grid(vintages: pd.DataFrame) -> Grid:
    rates = vintages[list(_PRINTED)].dropna(axis="columns", how="all")
    rows = [
        [str(row["vintage"]), f"{row['loan_count']:,}", f"{row['months_followed']:.0f}"]
        + ["" if row[name] is None else f"{row[name]:.2%}" for name in rates]
        for row in with_none(vintages).to_dict("records")
    ]
    return Grid("Default rates", ["Vintage", "Loans", "Months", *map(_PRINTED.__getitem__, rates)], rows, 1)


def ratio_sentence(vintages: pd.DataFrame) -> str:
    """Empty if nothing was observed."""
    if not (found := model_over_observed(vintages)):
        return ""
    low, high, confidence = (found[name] for name in ("low", "high", "confidence"))
    if high is None:
        return (
            f"No default was observed (model over observed, {confidence:.0%} interval: {low:,.0%} or more)."
        )
    return (
        f"The model gives {found['ratio']:.0%} of the observed defaults, which number "
        f"{found['observed_defaults']:,} ({confidence:.0%} interval: {low:,.0%} to {high:,.0%})."
    )


def _stress(vintages: pd.DataFrame, measure: str) -> pd.Series:
    """That of the scenario with more defaults."""
    up = vintages["stress_up_default_rate"] > vintages["stress_down_default_rate"]
    return vintages[f"stress_up_{measure}"].where(up, vintages[f"stress_down_{measure}"])


def _cards(vintages: pd.DataFrame) -> dict[str, tuple[dict[Any, float], str]]:
    """Default rates of the vintages that have an observed one, if any do; and of the worst of them."""
    observed = vintages["actual_default_rate"].notna()
    rows = vintages[observed] if observed.any() else vintages
    rates = pd.DataFrame(
        {
            "Model": rows["predicted_default_rate"],
            "Observed": rows["actual_default_rate"],
            "Statutory stress": _stress(rows, "default_rate"),
        }
    )
    overall = rates.mul(rows["loan_count"], axis="index").sum(skipna=False) / rows["loan_count"].sum()
    first, last = rows["vintage"].iloc[[0, -1]]
    cards = {f"Vintages {first} to {last}" if first < last else f"Vintage {first}": (overall, rows)}
    if first < last:
        worst = rates["Observed" if observed.any() else "Model"].idxmax()
        cards[f"The worst vintage, {rows.at[worst, 'vintage']}"] = rates.loc[worst], rows.loc[[worst]]
    return {title: (card.dropna().to_dict(), ratio_sentence(own)) for title, (card, own) in cards.items()}


def vintage_charts(vintages: pd.DataFrame) -> list[Chart]:
    years = range(vintages["vintage"].min(), vintages["vintage"].max() + 1)
    rows = vintages.set_index("vintage").reindex(years)
    ticks = {year: str(year) for year in years[:: -(-len(years) // _YEARS_LABELLED)]}
    charts = []
    for measure, title, unit in (
        ("default_rate", "Defaults by vintage", "percent of loans"),
        ("severity", "Severity by vintage", "percent of balance"),
        ("prepayment_rate", "Prepayments by vintage", "percent of loans"),
    ):
        lines = {"Model": rows[f"predicted_{measure}"], "Observed": rows[f"actual_{measure}"]}
        if measure != "prepayment_rate":
            lines["Stress"] = _stress(rows, measure)
        lines = {name: 100 * line for name, line in lines.items() if line.notna().any()}
        peaks = (f"{name.lower()} {line.max():.1f}% in {line.idxmax()}" for name, line in lines.items())
        if lines:
            charts.append(
                Chart(title, unit, f"Highest: {', '.join(peaks)}.", line_svg(title, lines, ticks=ticks))
            )
    return charts


def _age_chart(vintage: object, rows: pd.DataFrame) -> Chart:
    rates = rows.set_index("age")[["predicted_default_rate", "actual_default_rate"]].dropna(axis="columns")
    lines = {_PRINTED[str(name)]: 100 * line for name, line in rates.items()}
    ends = ", ".join(f"{name.lower()} {line.iloc[-1]:.2f}%" for name, line in lines.items())
    words = f"By month {rates.index[-1]}: {ends}."
    return Chart(f"Vintage {vintage}", "percent defaulted", words, line_svg(f"age {vintage}", lines))
