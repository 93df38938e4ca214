"""`--house-prices state`. Expected values are those of a run on a division that has the state's index."""

import json

import pandas as pd
import pytest

from benchmarks.simulated_loans import simulate, write_loans
from pipelines import api
from pipelines.core.geography import DIVISION_BY_STATE
from tests.conftest import ROOT
from tests.pipelines.studies.backtest.test_study import COHORT


@pytest.fixture(scope="module")
def index(market):
    return pd.read_csv(market / "hpi_at_us_and_census.csv", names=["place", "year", "quarter", "index"])


def falling(rows):
    return rows.assign(index=rows["index"] * 0.95 ** (rows["year"] - 2000))


def cohorts(*states):
    return pd.DataFrame([COHORT | {"division": None, "state": state} for state in states])


def test_a_state_follows_its_own_index_and_the_others_fall_back(rbc, market, index, tmp_path):
    division = index["place"] == "DV_ENC"
    falling(index[division]).assign(place="MI").to_csv(tmp_path / "states.csv", index=False, header=False)
    cohorts("MI", "OH", "PR").to_csv(tmp_path / "cohorts.csv", index=False)
    files = ["--cohorts", tmp_path / "cohorts.csv", "--market", market, "--market", tmp_path / "states.csv"]
    runs = {
        choice: rbc("backtest", *files, "--house-prices", choice, "--out", tmp_path / choice)
        for choice in ("division", "state")
    }
    usual, own = (pd.read_csv(tmp_path / name / "backtest_by_state.csv", index_col="state") for name in runs)

    swapped = [market / "rate_history.csv", pd.concat([index[~division], falling(index[division])])]
    expected = api.backtest(swapped, cohorts=cohorts("MI")).by_state.predicted_default_rate[0]
    rates = usual.predicted_default_rate
    assert own.predicted_default_rate.tolist() == pytest.approx([expected, rates["OH"], rates["PR"]])
    assert expected > 2 * rates["MI"] == 2 * rates["OH"]
    assert (own.hpi_place.tolist(), usual.hpi_place["MI"]) == (["MI", "DV_ENC", "USA"], "DV_ENC")

    pages = {name: (tmp_path / name / "index.html").read_text() for name in runs}
    found = {name: json.loads((tmp_path / name / "backtest.json").read_text()) for name in runs}
    assert [each["statutory"] for each in found.values()] == [True, False]
    for shown in (runs["state"].err, pages["state"], " ".join(found["state"]["cautions"])):
        assert "Not statutory: house prices" in shown
        assert (
            "OH: those loans follow their census division" in shown and "PR: those loans follow the" in shown
        )
    assert "do not show how the states" in pages["division"] and "Not statutory" not in pages["division"]
    assert "do not show how the states" not in pages["state"]


def test_a_refit_sees_each_states_own_prices(market, index, riskier, tmp_path):
    loans = simulate(300, riskier.values, years=(2003, 2004))
    files = write_loans(loans, "freddie", tmp_path)
    states = pd.concat(
        falling(index[index["place"] == f"DV_{DIVISION_BY_STATE.get(state)}"]).assign(place=state)
        for state in loans["state"].unique()
    )
    nation = index["place"] == "USA"

    found = api.refit(files, [market, states], house_prices="state")

    expected = api.refit(
        files, [market / "rate_history.csv", pd.concat([index[nation], falling(index[~nation])])]
    )
    pd.testing.assert_frame_equal(found.cells, expected.cells)
    assert found.summary["house_prices"] == "state" and "Not statutory" in found.summary["cautions"][0]


def test_states_need_their_file_and_loans_that_name_them(market, index):
    with pytest.raises(api.ProcessError, match=r"Add FHFA's hpi_at_state\.csv"):
        api.backtest(market, cohorts=cohorts("OH"), house_prices="state")
    states = index[index["place"] == "USA"].assign(place="OH")
    with pytest.raises(api.ProcessError, match="names no state"):
        api.backtest([market, states], cohorts=pd.DataFrame([COHORT]), house_prices="state")


@pytest.mark.parametrize("vintage", [2005, 2006])
def test_the_manuals_comparison_across_states(shared_data, vintage):
    """The figures in the manual are a snapshot of this."""
    cells = pd.read_csv(shared_data / "outcomes" / "freddie_sample_by_state.csv").query("vintage == @vintage")
    counts = cells.groupby("state")[["ever_180_days_late", "loan_count"]].sum()
    observed = counts["ever_180_days_late"] / counts["loan_count"]
    loans = cells.drop(columns=["credit_score", "ever_180_days_late"]).assign(
        first_payment_quarter=f"{vintage}Q3", product="frm30", term=360
    )
    page = (ROOT / "docs" / "validation.md").read_text()

    market = [shared_data / "market", shared_data / "regional"]
    for choice, words in (("division", "divisions"), ("state", "states")):
        found = api.backtest(market, cohorts=loans, house_prices=choice).by_state.set_index("state")
        rates = found["predicted_default_rate"]
        figures = f"{rates.corr(observed):.2f} | {rates['NV']:.1%} | {rates['CO']:.1%}"
        assert f"| {vintage} | Model, on {words} | {figures} |" in page
    assert f"| {vintage} | Observed | | {observed['NV']:.1%} | {observed['CO']:.1%} |" in page
