"""`--rule` through each way in."""

import json

import pytest

from pipelines import api
from pipelines.capital.basis import figures
from pipelines.capital.shards import plan_shards, project_shard
from pipelines.capital.steps import CAPITAL, inputs_in_force, rule_parameters, stress_test
from pipelines.process.verify import recomputed_differences
from tests.filings import QUARTER

KEY = CAPITAL.key(QUARTER, "FNM")


def test_the_option_the_setting_the_api_and_shards_agree(
    rbc, tiny_inbox, finished, finished_store, tmp_path, monkeypatch
):
    before = figures(finished_store.require(KEY))
    report, market = tiny_inbox / "2003Q2" / "FNM" / "rbc_report", tiny_inbox / "market"
    files = ["--report", report, "--market", market, "--aoltv", finished.out / "aoltv.csv"]
    shown = rbc("stress", "2003Q2", *files, "--out", tmp_path / "out", "--rule", "2008").out
    found = json.loads((tmp_path / "out" / "capital.json").read_text())
    assert "2008, not yet in force, in part inferred" in shown
    assert (before["rule"], found["rule"], found["rule_in_force"]) == ("2003", "2008", "2003")
    for name, alone in found["scenarios"].items():
        # The floor adds to losses and lasting government insurance takes from them.
        assert alone["risk_based_capital"] != before["scenarios"][name]["risk_based_capital"]

    called = api.stress_test("2003Q2", report, market, finished.out / "aoltv.csv", rule=2008)
    assert called.capital["risk_based_capital"] == found["risk_based_capital"]

    monkeypatch.setenv("RBC_SHARD_GROUPS", "100")
    (finished_store.home / "settings.toml").write_text('rule = "2008"\n')
    plan = plan_shards(QUARTER, finished_store, "FNM")
    shards = [project_shard(QUARTER, finished_store, "FNM", shard) for shard in plan]
    stored = stress_test(QUARTER, finished_store, "FNM", shards=shards)
    assert len(plan) > 1
    assert stored.details["risk_based_capital"] == pytest.approx(found["risk_based_capital"], rel=1e-12)
    (finished_store.home / "settings.toml").unlink()
    assert recomputed_differences(finished_store, stored) == []


def test_a_quarter_run_under_a_text_names_it_on_the_page_and_in_the_notice(
    rbc, tiny_inbox, finished_store, tmp_path
):
    places = ["--inbox", tiny_inbox, "--home", finished_store.home, "--out", tmp_path / "out"]
    assert rbc("run", "2003Q2", "--approve-as", "analyst", *places, "--rule", "2008").code == 0
    for page in ("index.html", "capital/FNM/notice.html"):
        text = (tmp_path / "out" / page).read_text()
        assert "73 FR 35893" in text and "Inferred, not read" in text
        for alone in figures(finished_store.require(KEY))["scenarios"].values():
            assert f"{abs(alone['risk_based_capital']) / 1e6:,.0f}</td>" in text


def test_a_parameter_added_since_a_result_was_stored_is_no_reason_for_another(finished_store):
    recorded = rule_parameters(finished_store)
    del recorded["text"], recorded["rule"]["interest_rates.recent_months"]
    inputs = inputs_in_force(QUARTER, finished_store, "FNM")
    earlier = CAPITAL.derive(finished_store, QUARTER, "FNM", inputs, recorded)
    assert stress_test(QUARTER, finished_store, "FNM") == earlier


def test_an_unknown_text_is_wrong_usage(rbc, tmp_path):
    refused = rbc(
        "project",
        "2003Q2",
        "--market",
        tmp_path,
        "--loan-groups",
        tmp_path,
        "--out",
        tmp_path,
        "--rule",
        "2005",
    )
    assert refused.code == 2 and "2005" in refused.err
