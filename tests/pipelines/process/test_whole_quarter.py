"""A whole quarter, as `rbc run` does it."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from pipelines.capital.shards import plan_shards, project_shard
from pipelines.capital.steps import stress_test
from pipelines.core.decisions import record_decision
from pipelines.core.errors import MissingInput, ProcessError
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.store import Key
from pipelines.filings.aoltv.steps import aoltv_for, aoltv_table
from pipelines.process.by_command import run_quarter
from tests.filings import QUARTER

KINDS = {"single_family", "multifamily", "commitments", "mbs", "remic", "strip", "mrb"}
KINDS |= {"debt", "investment", "preferred", "swap", "cap_floor", "alternative"}
KINDS |= {"swaption", "futures", "reverse_mortgage"}


def result(out, enterprise):
    folder = out / "capital" / enterprise
    return json.loads((folder / "capital.json").read_text()), pd.read_csv(folder / "monthly.csv")


@pytest.mark.parametrize("enterprise", ENTERPRISES)
def test_all_242_balance_sheets_balance(enterprise, finished):
    capital, monthly = result(finished.out, enterprise)
    assert len(monthly) == 242 and np.isfinite(monthly.drop(columns="scenario").select_dtypes("number")).all(
        axis=None
    )
    assert (monthly.total_assets - monthly.total_liabilities - monthly.total_equity).abs().max() < 1
    assert {kind for kind, count in capital["positions"].items() if count} == KINDS
    assert capital["generated"] and capital["statutory"]


@pytest.mark.parametrize("enterprise", ENTERPRISES)
def test_the_requirement_follows_from_the_written_statements_and_rates(enterprise, finished):
    """Section 3.12.3, done again from monthly.csv and rates.csv."""
    capital, monthly = result(finished.out, enterprise)
    rates = pd.read_csv(finished.out / "capital" / enterprise / "rates.csv")
    rows = monthly.merge(rates, on=["scenario", "month"]).query("month > 0")
    kept = np.where(rows.tax_provision == 0, 1, 0.7)
    borrowing = (1 + kept * rows.enterprise_6m / 2) / (1 - kept * 0.00025)
    factor = borrowing.where(rows.new_discount_notes > 0, 1 + kept * rows.cmt_6m / 2) ** (1 / 6)
    discounted = rows.total_capital / factor.groupby(rows.scenario).cumprod()
    needed = monthly.total_capital[0] - (discounted.min() - capital["off_balance_sheet_charge"])
    assert capital["risk_based_capital"] == pytest.approx(
        1.3 * needed - capital["fair_value_hedge_adjustment"], abs=1
    )
    low = rows.loc[discounted.idxmin()]
    assert (capital["binding_scenario"], capital["binding_month"]) == (low.scenario, low.month)


def test_the_quarter_uses_last_quarters_hpi_and_the_aoltv_table_in_force(finished):
    used = result(finished.out, "FNM")[0]["computed_from"]
    assert (used["hpi"]["quarter"], used["aoltv"]["quarter"]) == ("2003Q1", "2002Q4")
    written = {file.name for file in finished.out.iterdir()}
    assert written >= {
        "aoltv.csv",
        "index.html",
        *(f"average_loan_size.{form}" for form in ("csv", "txt", "xlsx")),
    }


def test_a_rerun_stores_nothing(finished_store, tiny_inbox):
    before = sorted(finished_store.root.rglob("manifest.json"))
    run_quarter(QUARTER, finished_store, tiny_inbox, [], "someone else")
    assert sorted(finished_store.root.rglob("manifest.json")) == before


def test_a_rejection_stands_against_an_approval_in_advance(finished_store, tiny_inbox):
    table = finished_store.require(Key("aoltv", Quarter(2002, 4)))
    record_decision(finished_store, table, False, "analyst", "shifted")
    with pytest.raises(ProcessError, match="rejected by analyst: shifted"):
        run_quarter(QUARTER, finished_store, tiny_inbox, [], "someone else")
    with pytest.raises(MissingInput, match="none has been approved"):
        stress_test(QUARTER, finished_store, "FNM")


def test_a_table_published_late_comes_into_force_late_and_the_override_stands(finished_store):
    late = aoltv_table(Quarter(2002, 4), finished_store, QUARTER, Quarter(2003, 3), "the reports were late")
    record_decision(finished_store, late, True, "analyst", "")
    assert finished_store.input_of(late, "FNM").key.quarter == QUARTER
    assert aoltv_table(Quarter(2002, 4), finished_store) == late
    assert aoltv_for(Quarter(2003, 3), finished_store) == late
    with pytest.raises(MissingInput, match="AOLTV table of 2001Q4"):
        aoltv_for(QUARTER, finished_store)


def test_a_homes_overrides_make_a_new_result_that_says_so(finished_store):
    statutory = finished_store.require(Key("capital", QUARTER, "FNM")).details
    (finished_store.home / "overrides.toml").write_text("[capital]\nmanagement_and_operations_risk = 0.6\n")
    version = stress_test(QUARTER, finished_store, "FNM")
    capital = json.loads(version.file("capital.json").read_text())
    assert (
        capital["overrides"] == {"capital.management_and_operations_risk": 0.6} and not capital["statutory"]
    )
    hedges = capital["fair_value_hedge_adjustment"]
    assert (capital["risk_based_capital"] + hedges) / 1.6 == pytest.approx(
        (statutory["risk_based_capital"] + hedges) / 1.3
    )


@pytest.mark.parametrize("groups_a_shard", ["50", "200"])
def test_shards_give_the_same_result(groups_a_shard, finished_store, monkeypatch):
    monkeypatch.setenv("RBC_SHARD_GROUPS", groups_a_shard)
    whole = finished_store.require(Key("capital", QUARTER, "FNM"))
    expected = pd.read_csv(whole.file("monthly.csv"))
    assert plan_shards(QUARTER, finished_store, "FNM") == []
    shutil.rmtree(whole.path)

    plan = plan_shards(QUARTER, finished_store, "FNM")
    shards = json.loads(json.dumps([project_shard(QUARTER, finished_store, "FNM", shard) for shard in plan]))
    with pytest.raises(ProcessError, match="exactly once"):
        stress_test(QUARTER, finished_store, "FNM", shards=shards[1:])
    sharded = pd.read_csv(
        stress_test(QUARTER, finished_store, "FNM", shards=shards[::-1]).file("monthly.csv")
    )
    np.testing.assert_allclose(
        sharded.total_capital, expected.total_capital, rtol=0, atol=1e-12 * expected.total_assets[0]
    )


def test_a_missing_filing_is_named_and_nothing_is_written(tiny_inbox, tmp_path, rbc):
    inbox = shutil.copytree(tiny_inbox, tmp_path / "inbox", ignore=shutil.ignore_patterns("loans.*"))
    outcome = rbc(
        "run",
        "2003Q2",
        "--inbox",
        inbox,
        "--home",
        tmp_path / "home",
        "--approve-as",
        "x",
        "--out",
        tmp_path / "out",
    )
    assert outcome.code == 1 and "2003Q2/FNM, as loans.*" in outcome.err
    assert not (tmp_path / "out").exists() and not (tmp_path / "home" / "public").exists()
