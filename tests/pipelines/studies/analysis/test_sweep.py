import json
import re
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest

from pipelines import api
from pipelines.core.resources import resource
from pipelines.reports.drawing import _border
from pipelines.studies.analysis.paths import read_paths
from pipelines.studies.analysis.sweep import LIMITS
from pipelines.studies.analysis.sweep_output import findings, summary_grid
from pipelines.studies.analysis.what_if import run_what_if


@pytest.fixture(scope="module")
def filed(finished):
    return api.stored_test(finished.store.home, "2003Q2", "FNM")


@pytest.fixture(scope="module")
def swept(filed):
    return filed.sweep([-0.01, 0.01], "40%")


def scaled_growth(inputs, fall):
    growth = inputs.rule.array("property_valuation.house_price_growth")
    return growth * np.log(1 - fall) / growth[10:20].sum()


def with_fall(inputs, fall, folder):
    """A plain what-if run, with Table 3-19 overridden."""
    file = folder / "fall.toml"
    file.write_text(f"[property_valuation]\nhouse_price_growth = {scaled_growth(inputs, fall).tolist()}\n")
    return run_what_if(inputs, None, file).outcome


def test_the_statutory_points_give_the_stored_result_exactly(swept, filed):
    own = swept.points[swept.points.baseline].set_index("scenario")
    assert list(own.index) == ["down", "up"]
    for name, stored in filed.capital["scenarios"].items():
        assert own.risk_based_capital[name] == stored["risk_based_capital"]
        assert own.binding_month[name] == stored["binding_month"]
        months = filed.monthly.query("scenario == @name and month > 0").set_index("month").total_capital
        assert own.lowest_total_capital[name] == pytest.approx(months.min())
        assert own.lowest_month[name] == months.idxmin()
        assert own.credit_loss[name] == pytest.approx(
            filed.performance.query("scenario == @name").credit_loss.sum()
        )
    assert swept.summary["baseline_risk_based_capital"] == filed.capital["risk_based_capital"]


def test_other_points_match_a_what_if_on_the_same_paths(swept, inputs, tmp_path):
    """A rise of one point is too small for any inflation adjustment."""
    history, months = inputs.rates.history, np.arange(3, 121, 3)
    prices = np.exp(scaled_growth(inputs, 0.4).cumsum())
    rents = (1 + inputs.rule.array("property_valuation.rent_growth")).cumprod()
    rows = [{"month": month, "house_price_index": price} for month, price in zip(months, prices, strict=True)]
    rows = pd.DataFrame(rows).merge(pd.DataFrame({"month": range(1, 121), "rent_index": rents}), how="right")
    ratios = inputs.rule.table("interest_rates.down_ratios") | {"cmt_10y": 1}
    average = history.ten_year[-9:].mean()
    levels = [
        {
            "scenario": "down",
            "month": 12,
            **{name: (average - 0.01) * ratio for name, ratio in ratios.items()},
        },
        {"scenario": "up", "month": 12, **dict.fromkeys(ratios, average + 0.01)},
    ]
    pd.concat([pd.DataFrame(levels), rows.assign(scenario="both")]).to_csv(
        tmp_path / "paths.csv", index=False
    )

    alone = run_what_if(inputs, read_paths(tmp_path / "paths.csv"), None).outcome.requirement.scenarios

    points = swept.points.set_index(["scenario", "rate_shock", "house_price_fall"]).risk_based_capital
    assert points["down", -0.01, 0.4] == pytest.approx(alone["down"].risk_based_capital, abs=1)
    assert points["up", 0.01, 0.4] == pytest.approx(alone["up"].risk_based_capital, abs=1)


@pytest.mark.parametrize("name", ["down", "up"])
def test_the_smallest_falls_reach_their_limits_and_a_step_less_does_not(swept, inputs, name, tmp_path):
    found = swept.summary["scenarios"][name]["smallest_fall"]
    runs_out, short = found["capital_runs_out"]["fall"], found["requirement_exceeds_capital"]["fall"]
    assert 0 < short < runs_out

    def lowest(fall):
        return with_fall(inputs, fall, tmp_path).statements[name]["total_capital"].min()

    def required(fall):
        return with_fall(inputs, fall, tmp_path).requirement.scenarios[name].risk_based_capital

    assert lowest(runs_out) < 0 <= lowest(runs_out - 0.0001)
    assert required(short - 0.0001) <= swept.summary["total_capital"] < required(short)
    tried = swept.search[swept.search.scenario == name]
    assert tried.house_price_fall[tried.capital_runs_out].min() == runs_out
    never_drops = swept.summary["scenarios"][name]["requirement_never_drops"]
    assert never_drops == tried.risk_based_capital.is_monotonic_increasing


def test_the_files_and_page_hold_every_point_and_say_what_they_are(swept, tmp_path):
    swept.write(tmp_path / "out")

    summary = json.loads((tmp_path / "out" / "sweep.json").read_text())
    assert (summary["statutory"], summary["generated"], summary["points"]) == (False, True, 8)
    points, search = (pd.read_csv(tmp_path / "out" / name) for name in ("sweep.csv", "sweep_search.csv"))
    assert {*points.statutory, *search.statutory} == {"N"}
    page = (tmp_path / "out" / "sweep.html").read_text()
    for words in ("Not statutory.", "Generated sample data.", "Statutory point", *findings(summary)):
        assert words in page
    unit = 1e9 if "$ billion" in page else 1e6
    drawn = re.findall(r">(\N{MINUS SIGN}?[\d,.]+)</text>", page)
    drawn = np.array([float(text.replace(",", "").replace("\N{MINUS SIGN}", "-")) for text in drawn])
    assert all(np.abs(drawn - amount / unit).min() <= 0.05 for amount in points.risk_based_capital)


def test_a_line_runs_along_the_edges_between_cells():
    top_right = np.array([[False, False], [False, True]])
    assert _border(top_right) == [[(0.5, 0.5), (0.5, 1.5)], [(0.5, 0.5), (1.5, 0.5)]]
    assert _border(np.ones((2, 1), bool)) == []


def test_no_fall_and_any_fall_are_said_in_words(swept):
    summary = deepcopy(swept.summary)
    summary["scenarios"]["down"] |= {
        "smallest_fall": {
            "capital_runs_out": {"fall": None, "undone_at": None},
            "requirement_exceeds_capital": {"fall": 0.0, "undone_at": 0.15},
        },
        "requirement_never_drops": False,
    }
    assert findings(summary)[0] == (
        "Down-rate, at the statutory shock. Capital runs out at no fall tried, up to 95%. Requirement "
        "exceeds capital held even with no fall, but not at a fall of 15.00%. A deeper fall sometimes lowers "
        "the requirement: see sweep_search.csv."
    )
    summary["scenarios"]["up"] |= {
        "smallest_fall": {limit: {"fall": 0.4, "undone_at": None} for limit in LIMITS},
        "requirement_never_drops": True,
    }
    assert findings(summary, beyond_grid=True) == findings(summary)[:1]
    assert [row[1] for row in summary_grid(summary).rows[-2:]] == ["never", "0.00%"]


def test_files_overrides_and_another_text_compose(rbc, on_result, tiny_inbox, finished, tmp_path):
    lower = resource("include", "what_if", "lower_recovery.toml").read_text()
    (overrides := tmp_path / "own.toml").write_text(f'{lower}\n[refit]\ncautions = ["Mostly noise."]')
    common = ["--rule", "2008", "--overrides", overrides, "--out", tmp_path]
    files = ["--report", tiny_inbox / "2003Q2/FNM/rbc_report", "--aoltv", finished.out / "aoltv.csv"]
    grid = ["--sweep", "--shocks", "-100bp", "--falls", "0", "--falls", "20%"]
    assert on_result("what-if", *common).code == 0
    done = rbc("what-if", "2003Q2", *files, "--market", tiny_inbox / "market", *common, *grid)

    assert done.code == 0, done.err
    assert "NOT STATUTORY" in done.out
    assert "Baseline rate shock" in done.out
    assert "Statutory point" not in (page := (tmp_path / "sweep.html").read_text())
    assert '"banner">From the refit that made these weights: Mostly noise.' in page
    plain, summary = (json.loads((tmp_path / name).read_text()) for name in ("what_if.json", "sweep.json"))
    assert (summary["rule"], summary["overrides"], summary["points"]) == ("2008", plain["overrides"], 9)
    for name, alone in plain["scenarios"].items():
        assert summary["scenarios"][name]["baseline"]["risk_based_capital"] == alone["risk_based_capital"]


def test_the_api_applies_overrides_before_it_runs(filed):
    with pytest.raises(api.ProcessError, match="too little for a sweep to scale"):
        filed.sweep(overrides={"property_valuation.house_price_growth": [0.0] * 40})


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--sweep", "--paths", "paths.csv"], 2, "draws its own paths"),
        (["--sweep", "--actual", "market"], 2, "draws its own paths"),
        (["--falls", "20%"], 2, "add --sweep"),
        (["--sweep", "--falls", "20"], 2, "--falls: '20' is a fall of more than 95%"),
        (["--sweep", "--falls", "10%,", "20%,", "30"], 2, "--falls: '30' is a fall of more than 95%"),
        (["--sweep", "--falls", "10%,"], 2, "--falls: '' is not a fall"),
        (["--sweep", "--shocks", ""], 2, "--shocks: '' is not a shock"),
        (["--sweep", "--shocks", "-15%"], 1, "it must stay at 0.01% or more"),
    ],
)
def test_a_refusal_writes_nothing(on_result, tmp_path, arguments, code, words):
    done = on_result("what-if", *arguments, "--out", tmp_path / "out")
    assert done.code == code
    assert words in " ".join(done.err.split())
    assert not (tmp_path / "out").exists()
