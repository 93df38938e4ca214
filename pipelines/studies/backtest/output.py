"""A backtest's files, its page, and what the command prints."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipelines.core.geography import DIVISION_NAMES, STATE_NAMES
from pipelines.core.grid import Grid
from pipelines.core.output import result_folder, with_none, write_csv, write_json
from pipelines.core.rule_texts import texts
from pipelines.core.templates import render
from pipelines.market.hpi.places import RESTS_ON_DIVISIONS
from pipelines.reports.chart import Chart
from pipelines.reports.drawing import line_svg, roc_svg
from pipelines.studies.backtest.intervals import CONFIDENCE
from pipelines.studies.backtest.ranking import ALL, by_vintage, models_in, roc_curve
from pipelines.studies.backtest.rates import model_over_observed
from pipelines.studies.backtest.study import Backtest
from stress.flows import MONTHS

_FILES = {
    "by_vintage": "backtest.csv",
    "by_ltv": "backtest_by_ltv.csv",
    "by_state": "backtest_by_state.csv",
    "by_age": "backtest_by_age.csv",
    "ranking": "backtest_ranking.csv",
    "calibration": "backtest_calibration.csv",
}
_LOANS_FILE = "backtest_loans.parquet"
_PRINTED = {
    "rule_default_rate": "Rule's own",
    "predicted_default_rate": "Model",
    "actual_default_rate": "Observed",
    "stress_down_default_rate": "Down-rate stress",
    "stress_up_default_rate": "Up-rate stress",
}
_YEARS_LABELLED = 5
_FEWEST_LOSSES_DRAWN = 10
_POINTS_OF_A_CURVE = 200


def write_backtest(result: Backtest, out: Path) -> None:
    summary, vintages = result.summary, result.by_vintage
    page = render(
        "loans/backtest.html",
        found=summary,
        text=texts()[summary["rule"]],
        generated=summary["generated"],
        statutory=summary["statutory"],
        rests_on_divisions=RESTS_ON_DIVISIONS,
        cards=_cards(vintages),
        charts=vintage_charts(vintages),
        ranking_charts=_ranking_charts(result),
        gain=_gain_sentence(summary),
        age_charts=[_age_chart(year, rows) for year, rows in result.by_age.groupby("vintage")],
        tables={
            name: with_none(getattr(result, name)).to_dict("records")
            for name in ("by_vintage", "by_ltv", "by_state", "ranking")
        },
        places=STATE_NAMES | {f"DV_{code}": name for code, name in DIVISION_NAMES.items()},
        full_months=MONTHS,
        written=[*_FILES.values(), _LOANS_FILE, "backtest.json"],
    )
    with result_folder(out) as folder:
        write_json(summary, folder / "backtest.json")
        for name, file in _FILES.items():
            write_csv(getattr(result, name), folder / file)
        result.loans.astype({"outcome": "str"}).to_parquet(folder / _LOANS_FILE, index=False)
        (folder / "index.html").write_text(page, encoding="utf-8")


def vintage_grid(vintages: pd.DataFrame) -> Grid:
    columns = {
        "Vintage": vintages["vintage"].map(str),
        "Loans": vintages["loan_count"].map("{:,}".format),
        "Months": vintages["months_followed"].map("{:.0f}".format),
    }
    for name in vintages.filter(list(_PRINTED)).dropna(axis="columns", how="all"):
        columns[_PRINTED[str(name)]] = _percents(vintages[name])
        if name == "actual_default_rate":
            low, high = (_percents(vintages[f"{name}_{end}"]) for end in ("low", "high"))
            columns[f"{CONFIDENCE:.0%} interval"] = (low + " to " + high).where(low != "", "")
    return Grid("Default rates", list(columns), pd.DataFrame(columns).to_numpy().tolist(), 1)


def _percents(rates: pd.Series) -> pd.Series:
    return rates.map(lambda rate: "" if pd.isna(rate) else f"{rate:.2%}")


def findings(result: Backtest) -> list[str]:
    """For the terminal."""
    summary, own = result.summary, result.summary["rule_model"]
    lines = [ratio_sentence(result.by_vintage), _ranking_sentence(summary)]
    if own and own["auc"] is not None:
        ratio = own["model_over_observed"]["ratio"]
        lines += [
            f"The rule's own weights give {ratio:.0%} of them. {_ranking_sentence(own)}",
            _gain_sentence(summary),
        ]
    return list(filter(None, lines))


def _ranking_sentence(figures: dict[str, Any]) -> str:
    if (auc := figures["auc"]) is None:
        return ""
    low, high, alike = (figures[name] for name in ("auc_low", "auc_high", "auc_same_months"))
    doubt = "too few defaults for an interval" if low is None else f"{low:.3f} to {high:.3f}"
    equally = f", or {alike:.3f} among loans followed equally long" if alike not in (auc, None) else ""
    return f"AUC {auc:.3f} ({doubt}){equally}; KS {figures['ks']:.3f}."


def _gain_sentence(summary: dict[str, Any]) -> str:
    if not (found := summary["auc_gain"]):
        return ""
    doubt = (
        f"{found['low']:+.3f} to {found['high']:+.3f}"
        if "low" in found
        else "too few defaults for an interval"
    )
    sample = {"same months": "on months that they were fitted on"}.get(summary["sample"], summary["sample"])
    return f"The overrides change the AUC by {found['gain']:+.3f} ({doubt}){f', {sample}' if sample else ''}."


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


def _cards(vintages: pd.DataFrame) -> dict[str, tuple[dict[Any, float], str, Any]]:
    """Default rates of the vintages that have an observed one, if any do; and of the worst of them."""
    observed = vintages["actual_default_rate"].notna()
    rows = vintages[observed] if observed.any() else vintages
    rates = pd.DataFrame(
        {
            "Model": rows["predicted_default_rate"],
            "Observed": rows["actual_default_rate"],
            "Stress" if "rule_default_rate" in rows else "Statutory stress": _stress(rows, "default_rate"),
        }
    )
    overall = rates.mul(rows["loan_count"], axis="index").sum(skipna=False) / rows["loan_count"].sum()
    first, last = rows["vintage"].iloc[[0, -1]]
    cards = {f"Vintages {first} to {last}" if first < last else f"Vintage {first}": (overall, rows)}
    if first < last:
        # By the interval's lower end, or a handful of loans would often be the worst.
        worst = rows["actual_default_rate_low" if observed.any() else "predicted_default_rate"].idxmax()
        cards[f"The worst vintage, {rows.at[worst, 'vintage']}"] = rates.loc[worst], rows.loc[[worst]]
    return {
        title: (card.dropna().to_dict(), ratio_sentence(own), model_over_observed(own))
        for title, (card, own) in cards.items()
    }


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
        thin = (rows["observed_losses"] < _FEWEST_LOSSES_DRAWN) & (measure == "severity")
        observed = rows.mask(thin, axis="index")
        lines = {"Model": rows[f"predicted_{measure}"], "Observed": observed[f"actual_{measure}"]}
        if f"rule_{measure}" in rows:
            lines["Rule's own"] = rows[f"rule_{measure}"]
        elif measure != "prepayment_rate":
            lines["Stress"] = _stress(rows, measure)
        lines = {name: 100 * line for name, line in lines.items() if line.notna().any()}
        peaks = (f"{name.lower()} {line.max():.1f}% in {line.idxmax()}" for name, line in lines.items())
        if lines:
            words = f"Highest: {', '.join(peaks)}."
            if thin.any():
                words += f" The observed is drawn only from {_FEWEST_LOSSES_DRAWN} losses or more."
            svg = line_svg(title, lines, ticks=ticks, interval=_interval(observed, f"actual_{measure}"))
            charts.append(Chart(title, unit, words, svg))
    return charts


def _age_chart(vintage: object, rows: pd.DataFrame) -> Chart:
    rates = rows.set_index("age")[["predicted_default_rate", "actual_default_rate"]].dropna(axis="columns")
    lines = {_PRINTED[str(name)]: 100 * line for name, line in rates.items()}
    ends = ", ".join(f"{name.lower()} {line.iloc[-1]:.2f}%" for name, line in lines.items())
    words = f"By month {rates.index[-1]}: {ends}."
    svg = line_svg(f"age {vintage}", lines, interval=_interval(rows.set_index("age"), "actual_default_rate"))
    return Chart(f"Vintage {vintage}", "percent defaulted", words, svg)


def _interval(rows: pd.DataFrame, name: str) -> tuple[pd.Series, pd.Series] | None:
    ends = 100 * rows[[f"{name}_low", f"{name}_high"]].dropna()
    return (ends.iloc[:, 0], ends.iloc[:, 1]) if len(ends) else None


def _ranking_charts(result: Backtest) -> dict[str, list[Chart]]:
    """By vintage: the curve that AUC and KS are read from, and each model's deciles."""
    charts, models = {}, models_in(result.loans)
    names = {model: _PRINTED[f"{model}_default_rate"] for model in models}
    figures = with_none(result.ranking).set_index(["vintage", "model"])
    for vintage, loans in by_vintage(result.loans):
        if loans["defaulted"].nunique() < 2:
            continue
        suffix, curves = "" if vintage == ALL else f", {vintage}", {}
        for model, name in names.items():
            others, defaults = roc_curve(loans[f"{model}_default_rate"].to_numpy(), loans)
            steps = (others + defaults).searchsorted(np.linspace(0, 2, _POINTS_OF_A_CURVE))
            points = np.union1d(steps, np.abs(defaults - others).argmax())
            curves[name] = pd.Series(100 * defaults[points], 100 * others[points])
        words = " ".join(
            f"{name}: {_ranking_sentence(figures.loc[(vintage, model)].to_dict())}"
            for model, name in names.items()
        )
        charts[vintage] = [
            Chart(f"Ranking{suffix}", "percent of defaults", words, roc_svg(f"roc {vintage}", curves)),
            *(
                _decile_chart(result.calibration, vintage, model, name, suffix)
                for model, name in names.items()
            ),
        ]
    return charts


def _decile_chart(calibration: pd.DataFrame, vintage: str, model: str, name: str, suffix: str) -> Chart:
    rows = calibration[(calibration["vintage"] == vintage) & (calibration["model"] == model)].set_index(
        "decile"
    )
    lines = {name: 100 * rows["predicted_default_rate"], "Observed": 100 * rows["actual_default_rate"]}
    ends = ", ".join(f"{label.lower()} {line.iloc[-1]:.2f}%" for label, line in lines.items())
    svg = line_svg(
        f"deciles {vintage} {model}",
        lines,
        ticks={decile: str(decile) for decile in range(1, 11)},
        interval=_interval(rows, "actual_default_rate"),
        across="Decile of predicted risk",
    )
    title = f"Calibration{' of the rule' * (model == 'rule')}{suffix}"
    return Chart(title, "percent defaulted", f"In the riskiest: {ends}.", svg)
