"""A lender's own history, and the statistics of a backtest, against other libraries and the simulation."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest, ks_2samp, norm, rankdata, ttest_1samp
from sklearn.calibration import calibration_curve
from sklearn.metrics import roc_auc_score
from statsmodels.api import WLS
from statsmodels.duration.survfunc import CumIncidenceRight

from benchmarks.simulated_loans import MONTHS, simulate, write_loans
from pipelines import api
from pipelines.studies.backtest.intervals import rate_interval
from pipelines.studies.backtest.output import vintage_charts
from pipelines.studies.backtest.ranking import discrimination
from tests.pipelines.studies.backtest.books import outcomes_of, seen_until, tape_of


@pytest.fixture(scope="module")
def loans(riskier):
    return simulate(4000, riskier.values, years=(2005, 2006)).query("vintage == 2005").reset_index(drop=True)


@pytest.fixture(scope="module")
def few(loans):
    return loans[loans["start"] == loans["start"].min()].head(60).reset_index(drop=True)


@pytest.fixture(scope="module")
def backtest(market, riskier):
    def run(loans, outcomes=None, **options):
        outcomes = outcomes_of(loans) if outcomes is None else outcomes
        return api.backtest(
            market, loans=tape_of(loans), outcomes=outcomes, overrides=riskier.overrides, **options
        )

    return run


@pytest.fixture(scope="module")
def result(loans, backtest):
    return backtest(loans)


def test_each_loan_has_the_simulations_chance_and_fate(loans, result):
    np.testing.assert_allclose(
        result.loans.sort_values("loan_id")["predicted_default_rate"], loans["expected_defaults"]
    )
    defaults = tape_of(loans)["loan_id"][loans["loss"].notna() & (loans["age"] <= 120)]
    assert set(result.loans.query("outcome == 'default'")["loan_id"]) == set(defaults)
    assert not result.summary["cautions"]


def test_a_table_gives_what_the_monthly_records_do(few, market, tmp_path):
    few = seen_until(few, 30)
    terms, months = write_loans(few, "fannie_before_2020", tmp_path)
    table = outcomes_of(few).assign(loan_id=100000000000 + few["number"])
    given = [(terms, months), (terms, table), (tape_of(few), outcomes_of(few).assign(loan_id=few["number"]))]
    records, *others = (
        (
            api.backtest(market, loans=each, outcomes=ends).by_vintage,
            api.refit(each, market, outcomes=ends).cells,
        )
        for each, ends in given
    )

    assert records[0].at[0, "months_followed"] == 30
    for other in others:
        for ours, theirs in zip(other, records, strict=True):
            pd.testing.assert_frame_equal(ours, theirs)


def test_the_files_agree_with_scikit_learn_and_scipy(result, tmp_path):
    result.write(tmp_path)
    loans, found = (
        pd.read_parquet(tmp_path / "backtest_loans.parquet"),
        json.loads((tmp_path / "backtest.json").read_text()),
    )
    bad = loans["defaulted"]
    for figures, chances in (
        (found, loans["predicted_default_rate"]),
        (found["rule_model"], loans["rule_default_rate"]),
    ):
        assert figures["auc"] == pytest.approx(roc_auc_score(bad, chances), abs=1e-12)
        assert figures["ks"] == pytest.approx(ks_2samp(chances[bad], chances[~bad]).statistic, abs=1e-12)

    deciles = result.calibration.query("vintage == 'all' and model == 'predicted'")
    theirs = calibration_curve(bad, loans["predicted_default_rate"], n_bins=10, strategy="quantile")
    np.testing.assert_allclose(
        deciles[["actual_default_rate", "predicted_default_rate"]].T, theirs, atol=2e-3
    )
    for table in (result.by_vintage, result.by_ltv, result.by_state, deciles, result.by_age.tail(2)):
        for name in {"actual_default_rate", "actual_prepayment_rate", "removed_rate"} & set(table):
            rows = zip(table[name], table["loan_count"], strict=True)
            expected = [binomtest(round(rate * count), count).proportion_ci() for rate, count in rows]
            np.testing.assert_allclose(table[[f"{name}_low", f"{name}_high"]], expected, atol=1e-9)
    assert f"{found['auc_low']:.3f} to {found['auc_high']:.3f}" in (tmp_path / "index.html").read_text()


def test_the_interval_of_the_auc_is_delongs(result):
    """From midranks, as Sun and Xu (2014) give it."""
    bad, found = result.loans["defaulted"].to_numpy(), result.summary

    def placements(chances):
        return [(rankdata(chances)[side] - rankdata(chances[side])) / (~side).sum() for side in (bad, ~bad)]

    def margin(sides):
        return norm.ppf(0.975) * np.sqrt(sum(side.var(ddof=1) / len(side) for side in sides))

    new, old = (
        placements(result.loans[f"{model}_default_rate"].to_numpy()) for model in ("predicted", "rule")
    )
    auc, high, gain = found["auc"], found["auc_high"], found["auc_gain"]
    assert np.log(high / (1 - high) * (1 - auc) / auc) == pytest.approx(margin(new) / auc / (1 - auc))
    assert gain["high"] - gain["gain"] == pytest.approx(margin(map(np.subtract, new, old)))


def test_the_interval_of_a_severity(loans, few, result, backtest):
    lost = loans[loans["loss"].notna() & (loans["age"] <= 120)]
    ratio = WLS(lost["loss"], lost["last_upb"], weights=1 / lost["last_upb"]).fit(cov_type="HC1", use_t=True)
    ends = ["actual_severity_low", "actual_severity_high"]
    np.testing.assert_allclose(result.by_vintage[ends], ratio.conf_int())

    losses = pd.Series([-291_000, 30_000, 50_000])
    table = outcomes_of(seen_until(few, 30)).assign(loss=losses, balance=100_000)
    table["outcome"] = table["outcome"].replace("default", "prepaid").mask(table["loss"].notna(), "default")
    thin = backtest(few, table).by_vintage
    np.testing.assert_allclose(thin.loc[0, ends].tolist(), ttest_1samp(losses / 1e5, 0).confidence_interval())
    assert "observed -" not in vintage_charts(thin)[1].description


def test_the_intervals_cover_the_truth_about_as_often_as_they_claim(result):
    """The loans' fates are drawn again and again from their true chances."""
    chances, random = result.loans["predicted_default_rate"].to_numpy()[:600], np.random.default_rng(1)
    true_auc = roc_auc_score(
        np.repeat([1, 0], 600), np.tile(chances, 2), sample_weight=np.append(chances, 1 - chances)
    )
    covered = []
    for _ in range(300):
        drawn = random.choice(chances, 600)
        loans = pd.DataFrame({"defaulted": random.random(600) < drawn, "weight": 1.0, "months_followed": 120})
        found, (low, high) = discrimination(drawn, loans), rate_interval(loans["defaulted"].mean(), 600)
        covered.append([found["auc_low"] < true_auc < found["auc_high"], low < chances.mean() < high])

    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.03)


def test_loans_lost_from_sight_do_not_pass_for_good_ones(riskier, backtest):
    loans = simulate(20000, riskier.values, years=(2005, 2006)).query("start % 12 == 5")
    random, result = np.random.default_rng(2), backtest(loans)
    seen = seen_until(
        loans, np.where(random.random(len(loans)) < 0.5, random.integers(1, 60, len(loans)), 999)
    )
    found = backtest(seen)
    status = np.select([seen["loss"].notna(), seen["code"] > 0], [1, 2], 0)
    theirs = CumIncidenceRight(seen["age"], status)
    ratio = found.summary["model_over_observed"]

    assert ratio["actual_default_rate"] == pytest.approx(theirs.cinc[0][theirs.times <= 120][-1])
    assert (
        ratio["low"] < 1 < ratio["high"] < ratio["predicted_default_rate"] / found.loans["defaulted"].mean()
    )
    weighted = roc_auc_score(
        *(found.loans[name] for name in ("defaulted", "predicted_default_rate")),
        sample_weight=found.loans["weight"],
    )
    assert found.summary["auc"] == pytest.approx(weighted) == pytest.approx(result.summary["auc"], abs=0.02)
    assert "open loans were last seen before others" in found.summary["cautions"][0]


def test_open_loans_dated_a_month_apart_give_the_same_rates(loans, backtest):
    """As when each has the date of its last payment."""
    ages = MONTHS.get_loc("2007-06") - loans["start"]
    whole, uneven = (
        backtest(seen_until(loans, ages - sooner)).by_vintage.iloc[0] for sooner in (0, loans["number"] % 2)
    )

    assert uneven["predicted_default_rate"] == pytest.approx(whole["predicted_default_rate"], rel=0.01)
    assert uneven["actual_default_rate"] == pytest.approx(whole["actual_default_rate"], rel=0.04)


def test_a_table_that_starts_late_is_told_where_to_start(loans, backtest):
    left = loans.query("start % 12 == 3 and age >= 34")
    said = [" ".join(backtest(left, from_quarter=since).summary["cautions"]) for since in (None, "2008Q2")]

    assert "backtest with --from 2008Q2" in said[0] and not said[1]


def test_time_alone_does_not_pass_for_skill(riskier, backtest):
    loans = simulate(30000, riskier.values, years=(2017, 2018)).query("start % 12 in (1, 11)")
    loans = pd.concat(
        [
            loans.head(1500),
            simulate(3000, riskier.values, years=(2005, 2006))
            .query("start % 12 == 3")
            .assign(number=lambda old: old["number"] + 10**5),
        ],
        ignore_index=True,
    )
    found = backtest(loans)
    groups = [own for _, own in found.loans.groupby("months_followed") if own["defaulted"].any()]
    aucs = [roc_auc_score(own["defaulted"], own["predicted_default_rate"]) for own in groups]
    pairs = [own["defaulted"].sum() * (~own["defaulted"]).sum() for own in groups]

    assert found.summary["auc_same_months"] == pytest.approx(np.average(aucs, weights=pairs))
    assert "owes much to loans being followed for different times" in found.summary["cautions"][0]


def test_from_scores_the_survivors_on_what_came_after(loans, result, backtest):
    later = backtest(loans, from_quarter="2008Q1")
    earlier = backtest(seen_until(loans, MONTHS.get_loc("2007-12") - loans["start"])).loans.set_index(
        "loan_id"
    )
    left = earlier[earlier["outcome"] == "open"]
    whole, own = (each.loans.set_index("loan_id").loc[left.index] for each in (result, later))
    lasting = 1 - left["predicted_default_rate"] - left["predicted_prepayment_rate"]

    assert len(later.loans) == len(left) and sum(later.summary["left_out"].values()) == len(loans) - len(left)
    assert own["outcome"].equals(whole["outcome"]) and (own["first_month"] == "2008-01-01").all()
    np.testing.assert_allclose(
        own["predicted_default_rate"],
        (whole["predicted_default_rate"] - left["predicted_default_rate"]) / lasting,
    )


def test_dates_as_months_and_ids_as_floats_change_nothing(few, market, tmp_path):
    def as_months(dates):
        forms = np.resize(["%Y-%m", "%Y%m", "%Y%m.0", "%m/%Y", "%b-%y", "%B %Y", "%YM%m"], len(dates))
        return [day.strftime(form) for day, form in zip(dates, forms, strict=True)]

    tape, table = tape_of(few), outcomes_of(few)
    table.assign(loan_id=1.0 * few["number"], date=as_months(table["date"])).to_csv(tmp_path / "ends.csv")
    saved = tape.assign(origination_date=as_months(tape["origination_date"]))
    found = api.backtest(market, loans=saved, outcomes=tmp_path / "ends.csv")
    clean = api.backtest(market, loans=tape, outcomes=table)

    pd.testing.assert_frame_equal(found.loans, clean.loans)
    pd.testing.assert_frame_equal(found.by_age, clean.by_age)


def test_a_file_that_lacks_its_telling_column_is_told_so(few, backtest, market):
    with pytest.raises(api.InputRefused, match="which has a column `business`"):
        api.backtest(market, loans=tape_of(few)[["loan_id", "state", "origination_date", "upb_orig", "rate"]])
    with pytest.raises(api.InputRefused, match="field outcome: the column is missing"):
        backtest(few, outcomes_of(few).rename(columns={"outcome": "status"}).assign(vintage=2005))


def dated(outcome, date):
    return lambda table: table.assign(date=table["date"].mask(table["outcome"] == outcome, date))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.query("outcome != 'open'"), ["have no row in the", "in the table is open"]),
        (lambda table: table.replace({"outcome": {"prepaid": "removed"}}), ["was prepaid", "were removed"]),
        (lambda table: table.assign(loss=-table["loss"]), ["are gains, under $100"]),
        (lambda table: table.assign(loss=table["loss"] + 9999999), ["over twice the amount lent"]),
        (dated("open", "2006-01-01"), ["ended after"]),
        (dated("open", "2026-01-01"), ["No loan ends in"]),
        (dated("prepaid", "2005-01-01"), ["have one date", "no later than their first payment"]),
    ],
)
def test_a_table_that_would_mislead_is_warned_of(few, backtest, change, words):
    said = " ".join(backtest(few, change(outcomes_of(seen_until(few, 60)))).summary["cautions"])

    assert all(each in said for each in words)


def test_a_tape_of_survivors_is_told_where_to_start(few, market):
    given = {
        "loans": tape_of(few).assign(age=22, remaining_term=few["term"] - 22),
        "outcomes": outcomes_of(few),
    }
    said = [
        api.backtest(market, **given, from_quarter=since).summary["cautions"] for since in (None, "2007Q1")
    ]

    assert ["--from 2007Q1" in " ".join(each) for each in said] == [True, False]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,late,2006-01-31", "line 2, field outcome"),
        ("1,default,200613", "there is no such date"),
        ("1,default,2006", "not a date"),
        ("1,default,1906-01-31", "is before the loan was made"),
        ("1,open,2135-01-31", "not its maturity"),
        ("1,open,2006-01-31\n001,default,2007-01-31", "line 3, field loan_id"),
        ("A7,open,2006-01-31", "its ids are like 'A7', and theirs like '000001'"),
    ],
)
def test_refusals_write_nothing(few, market, rbc, tmp_path, rows, message):
    tape_of(few.head(1).assign(number=1)).to_csv(tmp_path / "tape.csv", index=False)
    (tmp_path / "ends.csv").write_text(f"loan_id,outcome,date\n{rows}")
    files = ["--loans", tmp_path / "tape.csv", "--outcomes", tmp_path / "ends.csv", "--market", market]
    refused = rbc("backtest", *files, "--out", tmp_path / "out")

    assert refused.code == 1 and message in refused.err and not (tmp_path / "out").exists()


def test_the_2008_text_puts_a_floor_under_severity(few, market):
    tape = tape_of(few).assign(ltv_orig=0.3)
    old, new = (api.backtest(market, loans=tape, rule=text) for text in (None, "in-force"))

    assert old.by_vintage.at[0, "predicted_severity"] < 0 <= new.by_vintage.at[0, "predicted_severity"]
    assert new.summary["rule"] == "2008" and new.summary["auc"] is None
