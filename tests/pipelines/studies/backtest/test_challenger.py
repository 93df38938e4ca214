"""`refit --add`, and what becomes of its overrides."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit
from statsmodels.api import GLM, families

from benchmarks.simulated_loans import simulate, write_loans
from pipelines import api
from pipelines.core.rulebook import as_recorded, load_rule, read_overrides, recorded_rule, refit_cautions
from tests.conftest import ROOT
from tests.pipelines.studies.backtest.books import outcomes_of, seen_until, tape_of

EFFECT = 0.8
INTERCEPT = "single_family_coefficients.intercept"
ODD_TEXT = 'a "b"\n<i>$x\u2028\\'


def added(tops, weights):
    """The credit score, with the same weight on default in every model."""
    classes = [*map(str, range(len(weights))), "other", "not given"]
    rows = [[weight, 0] * 3 for weight in (*weights, 0, 0)]
    shares = [1 / len(weights)] * len(weights) + [0, 0]
    variable = {"column": "credit_score", "classes": classes, "tops": tops, "shares": shares, "weights": rows}
    return {"refit.added": [variable]}


@pytest.fixture(scope="module")
def loans(riskier):
    loans = simulate(8000, riskier.values, years=(2003, 2005), score_effect=EFFECT)
    return loans.query("term == 360 and start % 4 < 2").reset_index(drop=True)


@pytest.fixture(scope="module")
def few(loans):
    return loans[loans["start"] == loans["start"].min() + 1].reset_index(drop=True)


@pytest.fixture(scope="module")
def fitted(loans, market, tmp_path_factory):
    tape = tape_of(loans).assign(credit_score=loans["score"].mask(loans["number"] % 10 == 0))
    result = api.refit(tape, market, outcomes=outcomes_of(loans), cut_off="2008Q4", add="credit_score")
    result.write(folder := tmp_path_factory.mktemp("fit"))
    return result, folder / "overrides.toml"


def test_a_planted_effect_of_the_score_is_recovered(fitted):
    result, file = fitted
    own = result.weights.query("variable == 'credit_score' and quarters > 0")
    planted = np.append(EFFECT * np.array([1, 1, 0, 0, -1, 1 / 12]), np.zeros(6))  # a missing score is of any
    planted[:6] -= planted[:6].mean()

    assert own["class"].tolist()[4:6] == ["760 and up", "not given"]
    assert ((own["weight"] - planted) / own["standard_error"]).abs().max() < 3
    assert (own["weight"] / own["standard_error"]).abs().max() > 5
    assert read_overrides(file) == {"refit.cautions": []} | result.overrides


def test_the_engine_takes_an_added_weight_as_the_simulation_does(market, riskier, tmp_path):
    loans = simulate(150, riskier.values, years=(2003, 2004), score_effect=EFFECT)
    terms = write_loans(loans, "freddie", tmp_path)[0]
    overrides = riskier.overrides | added([659, 759], [EFFECT, 0, -EFFECT])
    found = api.backtest(market, loans=terms, overrides=overrides).loans
    chances = found["predicted_default_rate"].groupby(found["loan_id"].str[-7:]).first()

    np.testing.assert_allclose(chances, loans["expected_defaults"])
    assert found["rule_default_rate"].equals(
        api.backtest(market, loans=terms).loans["predicted_default_rate"]
    )


def test_out_of_time_the_challenger_ranks_better_and_in_sample_it_says_so(
    loans, few, fitted, market, rbc, tmp_path
):
    tape_of(loans).to_csv(tmp_path / "tape.csv", index=False)
    outcomes_of(loans).to_csv(tmp_path / "ends.csv", index=False)
    files = ["--loans", tmp_path / "tape.csv", "--outcomes", tmp_path / "ends.csv", "--market", market]
    done = rbc("backtest", *files, "--overrides", fitted[1], "--from", "2009Q1", "--out", tmp_path)
    found = json.loads((tmp_path / "backtest.json").read_text())

    assert found["sample"] == "out of time" and found["auc_gain"]["low"] > 0 and "In sample" not in done.err
    assert "Beside the rule's own model, out of time" in (tmp_path / "index.html").read_text()
    for own, words in ((few, "In sample"), (few.assign(number=few["number"] + 10**5), "Not out of time")):
        given = {"loans": tape_of(own), "outcomes": outcomes_of(own), "overrides": fitted[0].overrides}
        caution = api.backtest(market, **given, from_quarter="2008Q4").summary["cautions"][0]
        assert caution.startswith(words) and "--from 2009Q1" in caution


@pytest.mark.parametrize("actual", [False, True])
def test_in_a_portfolio_each_class_is_as_if_its_intercept_had_moved(few, market, examples, rule, actual):
    tape = tape_of(few.head(20)).assign(upb_orig=1e5, upb=1e5, payment=599.55, rate=0.06)
    markets = [examples / "rate_history.csv", market / "hpi_at_us_and_census.csv"]

    def losses(tape, overrides):
        found = api.portfolio("2003Q2", tape, markets, overrides=overrides, actual=market if actual else ())
        assert ("does not see the score" in " ".join(found.capital["cautions"])) == (INTERCEPT in overrides)
        return found.losses["defaulted_principal"].to_numpy()

    low, moved = tape["credit_score"] <= 699, (rule.array(INTERCEPT) + [1.5, 0] * 3).tolist()
    expected = losses(tape[low], {INTERCEPT: moved})  # the others are given next to no defaults
    np.testing.assert_allclose(losses(tape, added([699], [1.5, -20])), expected, rtol=1e-7)


def test_columns_of_the_users_own(few, market, tmp_path):
    table = outcomes_of(seen_until(few, 60))
    tape = tape_of(few).assign(
        branch=np.resize(["North", " north", ODD_TEXT, None], len(few)),
        income=(1000 * few["score"]).map("${:,}".format),
        CurrentPTI=np.resize(["12.5%", "0.125", "7%"], len(few)),
        status=table["outcome"] == "default",
    )
    result = api.refit(tape, market, outcomes=table, add=["branch", "income", "CurrentPTI", "status"])
    result.write(tmp_path)
    branch, income, ratio, _ = read_overrides(tmp_path / "overrides.toml")["refit.added"]
    other = tape.assign(branch="South", income=few["score"], government=few.index < 3)
    said = " ".join(
        api.backtest(market, loans=other, overrides=tmp_path / "overrides.toml").summary["cautions"]
    )

    assert branch["classes"][1:] == ["north", "other", "not given"] and len(income["tops"]) == 7
    assert branch["shares"] == pytest.approx([0.25, 0.5, 0, 0.25], abs=0.01)
    assert ratio["classes"][:3] == ["0.07", "0.125", "other"] and said.count("By its name") == 1
    assert "<i>" not in (tmp_path / "index.html").read_text()
    for words in (
        "had no loans in the refit (other)",
        "By income, 100%",
        "3 loans take the other fixed model",
        "status all but gives away",
        "CurrentPTI may not have been known",
        "mostly noise",
    ):
        assert words in said
    with pytest.raises(api.ProcessError, match="the overrides add a variable, and 'branch' is not a column"):
        api.backtest(market, loans=tape_of(few), overrides=result.overrides)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("delinquency", "changes as a loan ages"),
        ("dti", "has a readable value of dti"),
        ("x", "not a column"),
    ],
)
def test_what_cannot_be_added(few, market, column, message):
    with pytest.raises(api.ProcessError, match=message):
        api.refit(tape_of(few), market, outcomes=outcomes_of(few), add=column)


def test_what_sees_only_groups_refuses_added_variables_and_repeats_cautions(fitted, rbc, examples, tmp_path):
    files = ["--market", examples / "rate_history.csv", "--loan-groups", examples / "loan_groups.csv"]
    refused = rbc("project", "2003Q2", *files, "--overrides", fitted[1], "--out", tmp_path / "out")
    (tmp_path / "noise.toml").write_text('[refit]\ncautions = ["Mostly noise."]')
    done = rbc("rates", "2003Q2", *files[:2], "--overrides", tmp_path / "noise.toml", "--out", tmp_path)
    stored = recorded_rule(json.loads(json.dumps(as_recorded(load_rule(tmp_path / "noise.toml")))))

    assert refused.code == 1 and "refit without --add" in refused.err and not (tmp_path / "out").exists()
    assert refit_cautions(stored)[0] in done.err and "Mostly noise." in done.err


def test_cautions_reach_a_portfolio_and_any_test_of_its_report(few, market, examples):
    markets = [examples / "rate_history.csv", market / "hpi_at_us_and_census.csv"]
    overrides = api.refit(tape_of(few), market, outcomes=outcomes_of(seen_until(few, 24))).overrides
    book = api.portfolio("2003Q2", tape_of(few.head(5)), markets, overrides=overrides)
    what_if = api.stress_test("2003Q2", book.report, markets).what_if(overrides=overrides)

    for found in (book.capital, what_if.capital):
        assert "mostly noise" in found["cautions"][0] and "8 calendar quarters" in " ".join(found["cautions"])


def test_the_file_of_an_earlier_refit_is_doubted(few, market, tmp_path):
    (file := tmp_path / "overrides.toml").write_text(
        "# Table 3-35, estimated by `rbc refit` on 1,000 loans through 2008Q4. Not statutory.\n"
        "[single_family_coefficients]\nintercept = [-5, -4, -5, -4, -5, -4]\n"
    )

    assert (
        "may be in sample" in api.backtest(market, loans=tape_of(few), overrides=file).summary["cautions"][0]
    )


def test_weights_edited_out_of_shape_are_refused(few, market):
    with pytest.raises(api.InputRefused, match="needs 1 rising tops"):
        api.backtest(market, loans=tape_of(few), overrides=added([600, 700], [1, 0]))


def test_the_manuals_ranking_of_real_loans(shared_data):
    """The figures in the manual are a snapshot of this, and its text gives the assumptions."""
    cells = pd.read_csv(shared_data / "outcomes" / "freddie_sample_by_state.csv")
    each = cells.loc[cells.index.repeat(cells["loan_count"])]
    late = (each.groupby(level=0).cumcount() < each["ever_180_days_late"]).to_numpy()
    loans = pd.DataFrame(
        {
            "start": 12 * (each["vintage"] - 1996) + 6, "state": each["state"], "amount": each["mean_amount"],
            "rate": 100 * each["rate"], "ltv": 100 * each["ltv"], "score": each["credit_score"], "term": 360,
            "investor": False, "code": 9 * late, "age": np.where(late, 60, 120), "last_upb": 0,
            "loss": np.nan,
        }
    ).reset_index(drop=True).assign(number=lambda loans: loans.index)  # fmt: skip
    market, tops = [shared_data / "market", shared_data / "regional"], [659, 719]

    def backtest(vintage, house_prices, overrides=None):
        own = loans[each["vintage"].to_numpy() == vintage]
        given = {"loans": tape_of(own), "outcomes": outcomes_of(own), "overrides": overrides}
        return api.backtest(market, **given, house_prices=house_prices)

    earlier = backtest(2005, "state").loans
    bands = np.eye(3)[np.searchsorted(tops, loans["score"][earlier["loan_id"].astype(int)])]
    offset = logit(earlier["predicted_default_rate"].to_numpy())
    effects = (
        GLM(earlier["defaulted"].to_numpy(float), bands, families.Binomial(), offset=offset).fit().params
    )
    effects -= effects.mean()
    scored = backtest(2006, "state", added(tops, effects)).summary
    rows = {
        "The rule, on divisions": backtest(2006, "division").summary,
        "The rule, on states": scored["rule_model"],
        "On states, with the score": scored,
    }
    page = (ROOT / "docs" / "validation.md").read_text()
    for name, found in rows.items():
        assert "| {} | {auc:.3f} | {auc_low:.3f} to {auc_high:.3f} | {ks:.3f} |".format(name, **found) in page
    assert "{:+.2f}, {:+.2f} and {:+.2f}".format(*effects) in page
