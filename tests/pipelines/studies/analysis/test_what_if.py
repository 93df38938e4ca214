import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pipelines.capital.compute import compute
from pipelines.core.errors import InputRefused, MissingInput
from pipelines.core.quarter import Quarter
from pipelines.core.resources import resource
from pipelines.core.rulebook import rule_with
from pipelines.studies.analysis.paths import actual_paths, path_notes, read_paths, scenarios_along
from pipelines.studies.analysis.what_if import with_overrides
from stress.scenario import INPUT_SERIES

EXAMPLES = resource("include", "what_if")


@pytest.fixture
def along(inputs, tmp_path):
    def scenarios(text):
        (tmp_path / "paths.csv").write_text(text)
        return scenarios_along(read_paths(tmp_path / "paths.csv"), inputs)

    return scenarios


def test_the_statutory_paths_given_as_a_file_give_the_statutory_result(along, inputs, statutory, finished):
    folder = finished.out / "capital" / "FNM"
    paths = pd.read_csv(folder / "rates.csv").merge(pd.read_csv(folder / "performance.csv"))
    columns = ["scenario", "month", *INPUT_SERIES, "house_price_index", "rent_index", "vacancy"]
    outcome = compute(inputs, along(paths[columns].to_csv(index=False)))
    assert outcome.requirement.risk_based_capital == pytest.approx(
        statutory.requirement.risk_based_capital, abs=1
    )


def test_points_are_joined_by_lines_and_the_last_holds(along, inputs):
    down, up = along("scenario,month,cmt_10y,house_price_index\nup,10,9%,\n,12,,0.8\n").values()
    start, statutory = inputs.rates.history.ten_year[-1], inputs.scenarios["up"]

    assert up.rate("cmt_10y")[[0, 5, 10, 120]] == pytest.approx([start, (start + 0.09) / 2, 0.09, 0.09])
    assert up.rate("cmt_1y")[60] == pytest.approx(0.09)  # the statutory up-rate curve is flat
    spread = statutory.rate("mortgage_30y") - statutory.rate("cmt_10y")
    assert up.rate("mortgage_30y") == pytest.approx(up.rate("cmt_10y") + spread)
    assert np.array_equal(down.rates, inputs.scenarios["down"].rates, equal_nan=True)
    for scenario in (down, up):
        assert np.exp(scenario.house_price_growth.cumsum())[[1, 4, 40]] == pytest.approx([0.95, 0.8, 0.8])
    assert np.array_equal(up.rent_growth, statutory.rent_growth)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("month,cmt_10y\n12,6.5\n", "line 2, field cmt_10y, value '6.5'"),
        ("month,cmt_10y\n121,0.05\n", "line 2, field month, value '121'"),
        ("month,house_price_index\n12,80\n", "line 2, field house_price_index, value '80'"),
        (
            "month,house_price_index\n0,2\n12,1.8\n",
            "line 2, field house_price_index.*month 0 is the reporting date",
        ),
        ("month,cmt_10y\n12,0.05\n12,0.06\n", "line 3.*repeats line 2"),
        ("scenario,month,cmt_10y\n,12,0.05\nup,12,0.06\n", "line 3.*also given for both"),
        ("month,cmt_10y\n12,\n", "gives no path"),
        ("month,cmt_10y,house_price_indx\n12,0.05,0.8\n", "house_price_indx.*the column is not read"),
        ("senario,month,cmt_10y\nup,12,0.05\n", "senario.*the column is not read"),
    ],
)
def test_a_faulty_path_is_refused(along, text, words):
    with pytest.raises(InputRefused, match=words):
        along(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("month,cmt_3m\n12,0.25\n", "line 2, field cmt_3m, value '0.25': is a rate of 15% or more"),
        ("month,house_price_index\n36,0.25\n", "a fall of 25% is 0.75"),
        ("month,house_price_index\n1,0.8\n2,0.7\n", "not quarters or years"),
        ("month,cmt_10y,hpi\n12,0.03,0.8\n", "not read: 'hpi'"),
    ],
)
def test_a_path_that_may_not_be_what_was_meant_is_a_caution(tmp_path, text, words):
    (tmp_path / "paths.csv").write_text(text)
    (caution,) = read_paths(tmp_path / "paths.csv").cautions
    assert caution.startswith("paths.csv") and words in caution


def test_a_path_for_one_scenario_says_that_the_other_lacks_it(tmp_path):
    (tmp_path / "paths.csv").write_text("scenario,month,house_price_index\ndown,36,0.7\n")
    paths = read_paths(tmp_path / "paths.csv")
    assert (
        "Not given for the up-rate scenario: house_price_index." in path_notes(paths) and not paths.cautions
    )


@pytest.mark.parametrize(
    ("option", "example"),
    [("--paths", "deeper_fall.csv"), ("--paths", "slower_rates.csv"), ("--overrides", "lower_recovery.toml")],
)
def test_every_file_of_a_what_if_says_that_it_is_not_statutory(
    on_result, statutory, tmp_path, option, example
):
    done = on_result("what-if", option, EXAMPLES / example, "--out", tmp_path)

    assert done.code == 0 and "NOT STATUTORY" in done.out
    summary = json.loads((tmp_path / "what_if.json").read_text())
    assert summary["statutory"] is False
    assert summary["baseline_risk_based_capital"] == statutory.requirement.risk_based_capital
    assert summary["risk_based_capital"] != summary["baseline_risk_based_capital"]
    assert "Not statutory" in (tmp_path / "what_if.html").read_text()
    tables = list(tmp_path.glob("what_if_*.csv"))
    assert len(tables) + 2 == len(list(tmp_path.iterdir()))
    assert {flag for file in tables for flag in pd.read_csv(file).statutory} == {"N"}


def test_overrides_go_on_top_of_a_homes_own_and_can_undo_them(inputs, tmp_path):
    in_home = {"single_family_severity.recovery_rate": 0.5, "income_taxes.rate": 0.35}
    (tmp_path / "undo.toml").write_text("[single_family_severity]\nrecovery_rate = 0.61\n")
    rule = with_overrides(replace(inputs, rule=rule_with(in_home)), tmp_path / "undo.toml").rule
    assert rule == rule_with({"income_taxes.rate": 0.35})


def test_a_what_if_needs_a_change(on_result, tmp_path):
    assert on_result("what-if", "--out", tmp_path / "out").code == 2


def test_market_files_that_end_early_hold_their_last_values_and_say_so(tiny_inbox):
    market, quarter = tiny_inbox / "market", Quarter(2020, 2)
    history = pd.read_csv(market / "rate_history.csv", index_col="month")
    last = len(history.loc["2020-07":])

    paths = actual_paths([market], quarter)

    points = paths.points.set_index("month")
    assert points.cmt_10y.dropna().tolist() == pytest.approx((history.cmt_10y["2020-07":] / 100).tolist())
    assert any(f"ends in month {last}," in note and "cmt_10y" in note for note in path_notes(paths))
    assert f"ten-year CMT for only {last} of 120 months" in paths.cautions[0]


def test_market_files_that_end_at_the_quarter_are_refused(tiny_inbox):
    with pytest.raises(MissingInput, match="has no ten-year CMT after 2030Q1"):
        actual_paths([tiny_inbox / "market"], Quarter(2030, 1))


def test_the_actual_path_from_2006(shared_data):
    points = actual_paths([shared_data / "market"], Quarter(2005, 4)).points.set_index("month")
    index = pd.read_csv(
        shared_data / "market" / "hpi_at_us_and_census.csv", header=None, index_col=[0, 1, 2]
    )[3]

    assert points.cmt_10y[36] == pytest.approx(0.0242)  # H.15, December 2008
    assert points.house_price_index[78] == pytest.approx(index["USA", 2012, 2] / index["USA", 2005, 4])
    assert points[list(INPUT_SERIES)].notna().all(axis=None)
