import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from statsmodels.discrete.discrete_model import MNLogit
from statsmodels.stats.sandwich_covariance import cov_cluster

from benchmarks.simulated_loans import MONTHS, simulate, write_loans
from pipelines import api
from pipelines.core.rulebook import load_rule, rule_with
from pipelines.studies.backtest.logit import clustered_covariance, fit_logit
from pipelines.studies.backtest.weights import MODELS, OUTCOMES, VARIABLES, estimate, rule_weights


@pytest.fixture(scope="module")
def loans(riskier):
    return simulate(12000, riskier.values, years=(2001, 2006))


@pytest.fixture(scope="module")
def refitted(loans, market, tmp_path_factory):
    return api.refit(write_loans(loans, "freddie", tmp_path_factory.mktemp("loans")), market)


@pytest.fixture(scope="module")
def few(riskier):
    return simulate(300, riskier.values, years=(2003, 2004))


def test_the_weights_that_made_the_loans_are_recovered(refitted, riskier):
    found = refitted.weights.dropna(subset="standard_error")
    true = [
        rule_weights(riskier, row.variable)[row.row - 1, MODELS.index(row.model), OUTCOMES.index(row.outcome)]
        for row in found.itertuples()
    ]
    errors = (found["weight"] - true) / found["standard_error"]

    assert len(found) > 130 and errors.abs().max() < 3.5 and 0.8 < errors.std() < 1.2
    assert 0.9 < (errors.abs() < 1.96).mean() < 0.99
    # The rule's own weights, from which the fit starts, would fail that.
    assert ((found["rule_weight"] - true) / found["standard_error"]).abs().max() > 10
    assert found.query("variable == 'age' and row == 9")["events"].min() > 0  # beyond the tenth year


def as_rows(cells):
    """A row a loan-quarter, and its outcome: 0 to stay, 1 to default, 2 to prepay."""
    counts = np.column_stack(
        [
            cells["quarters"] - cells["defaults"] - cells["prepayments"],
            cells["defaults"],
            cells["prepayments"],
        ]
    ).ravel()
    return np.arange(len(cells)).repeat(3).repeat(counts), np.tile([0, 1, 2], len(cells)).repeat(counts)


def test_the_solver_agrees_with_statsmodels(refitted):
    cells = refitted.cells.groupby(["ltv", "investor"], as_index=False).sum()
    design = pd.get_dummies(cells["ltv"]).assign(investor=cells["investor"]).to_numpy(float)
    events, trials = cells[["defaults", "prepayments"]].to_numpy(float), cells["quarters"].to_numpy(float)
    ours = fit_logit([sparse.csr_array(design)] * 2, np.zeros(events.shape), events, trials)
    rows, outcomes = as_rows(cells)
    theirs = MNLogit(outcomes, design[rows]).fit(disp=False)

    np.testing.assert_allclose(ours.weights, theirs.params.ravel("F"), atol=1e-7)
    np.testing.assert_allclose(np.sqrt(np.diag(ours.covariance)), theirs.bse.ravel("F"), rtol=1e-6)


def test_the_whole_table_is_the_maximum_of_statsmodels_likelihood(refitted, rule):
    """It cannot fit a table with dashes, but its score and Hessian can judge the weights that are free."""
    cells, weights = refitted.cells.query("product == 0"), refitted.weights.query("model == '30-year fixed'")
    fitted, columns, estimates, errors = rule_with(refitted.overrides), [], [], []
    for name in weights["variable"].unique():
        table, values = rule_weights(fitted, name)[:, 0], cells.assign(constant=1)[VARIABLES[name]].to_numpy()
        if name == "ltv":
            table += rule_weights(rule, "calibration")[:, 0]
        own = weights[weights["variable"] == name].pivot(
            index="row", columns="outcome", values="independent_standard_error"
        )
        own = own.reindex(columns=list(OUTCOMES)).to_numpy()
        if len(table) > 1:  # effects that add to zero, about a mean that joins the intercept
            estimates[0] = estimates[0] + table.mean(axis=0)
            coded = np.eye(len(table))[values]
            values, table, own = coded[:, :-1] - coded[:, -1:], (table - table.mean(axis=0))[:-1], own[:-1]
        columns.append(values.reshape(len(cells), -1))
        estimates.append(table)
        errors.append(own)
    rows, outcomes = as_rows(cells)
    theirs = MNLogit(outcomes, np.hstack(columns)[rows], check_rank=False)
    at, ours = np.vstack(estimates).ravel("F"), np.vstack(errors).ravel("F")
    free = ~np.isnan(ours)
    covariance = np.linalg.inv(-theirs.hessian(at)[np.ix_(free, free)])

    assert weights["not_estimated"].isna().all()
    assert np.abs(covariance @ theirs.score(at)[free]).max() < 1e-7  # its next Newton step
    np.testing.assert_allclose(ours[free], np.sqrt(np.diag(covariance)), rtol=1e-6)
    assert theirs.loglike(at) == pytest.approx(refitted.summary["models"][0]["log_likelihood"])

    quarters = pd.factorize(cells["calendar_quarter"])[0][rows]
    clustered = cov_cluster((theirs.score_obs(at)[:, free], covariance), quarters)
    last = weights["row"] == weights.groupby("variable")["row"].transform("max")
    order = {name: at for at, name in enumerate(weights["variable"].unique())}
    own = weights[~last | (weights["row"] == 1)].replace({"variable": order})
    own = own.sort_values(["outcome", "variable", "row"])
    np.testing.assert_allclose(own["standard_error"], np.sqrt(np.diag(clustered)), rtol=1e-6)


def test_clustered_errors_allow_for_a_shock_to_all_loans():
    """Sixty quarters of two classes. The intercept's truth is that of the rate over all economies."""
    random, design = np.random.default_rng(1), sparse.csr_array([[1.0, 0], [1, 1]])
    cells, quarters, trials = np.tile([0, 1], 60), np.arange(60).repeat(2), np.full(120, 5000)
    covered = []
    for _ in range(150):
        rates = np.array([0.01, 0.02])[cells] * random.uniform(0.4, 1.6, 60)[quarters]
        events = random.multinomial(trials, np.column_stack([rates, 0.05 + 0 * rates, 0.95 - rates]))[:, :2]
        totals = events.reshape(60, 2, 2).sum(axis=0)
        fit = fit_logit([design] * 2, np.full((2, 2), -4.0), totals, np.full(2, 300_000.0))
        clustered = clustered_covariance(fit, [design] * 2, cells, quarters, events, trials)
        miss = abs(fit.weights[0] - 4 - np.log(0.01 / 0.94))
        covered.append([miss < 1.96 * np.sqrt(each[0, 0]) for each in (clustered, fit.covariance)])

    ours, independent = np.mean(covered, axis=0)
    assert 0.9 <= ours <= 0.99 and independent < 0.7


@pytest.mark.parametrize("layout", ["freddie_47", "fannie"])
def test_only_whole_quarters_up_to_the_cut_off_are_counted(tmp_path, few, market, layout):
    cells = api.refit(write_loans(few, layout, tmp_path), market, cut_off="2008Q4").cells
    possible = (MONTHS.get_loc("2008-12") - few["start"]) // 3
    reached = (few["age"] + 2) // 3 - (few["code"] == 96)
    ended = reached <= possible

    assert cells[["quarters", "defaults", "prepayments"]].sum().tolist() == [
        np.minimum(possible, reached).sum(),
        (ended & few["loss"].notna()).sum(),
        (ended & (few["code"] == 1)).sum(),
    ]


def test_a_class_with_no_events_is_named_and_keeps_its_weight(refitted, rule):
    cells = refitted.cells.assign(defaults=lambda cells: cells["defaults"].where(cells["ltv"] != 0, 0))
    weights, _ = estimate(cells, rule)
    held = weights.query("not_estimated == 'no events' and model == '30-year fixed'").squeeze()

    assert held[["variable", "class", "outcome", "weight"]].tolist() == ["ltv", "up to 0.6", "default", -1.15]
    assert weights["weight"].abs().max() < 8


def test_an_arms_variables_that_repeat_others_are_named(refitted, rule):
    arms = refitted.cells.assign(product=1, initial_rate_effect=lambda cells: 1.0 * (cells["age"] < 3))
    held = estimate(arms, rule)[0].dropna(subset="not_estimated")

    assert set(zip(held["outcome"], held["variable"], strict=True)) == {
        ("prepayment", "payment_shock"),
        *((outcome, name) for outcome in OUTCOMES for name in ("initial_rate_effect", "product")),
    }


def test_a_thin_file_gives_finite_weights_that_the_backtest_takes(tmp_path, rbc, few, market):
    given = [word for path in write_loans(few, "freddie", tmp_path) for word in ("--loans", path)]
    done = rbc("refit", *given, "--market", market, "--out", tmp_path / "fit")
    overrides = tmp_path / "fit" / "overrides.toml"
    for name, options in {"rule": [], "refit": ["--overrides", overrides]}.items():
        rbc("backtest", *given, *options, "--market", market, "--out", tmp_path / name)
    before, after = (pd.read_csv(tmp_path / name / "backtest.csv").iloc[-1] for name in ("rule", "refit"))

    assert "no events" in done.err and "standard errors" in overrides.read_text()
    assert "no events" in (tmp_path / "fit" / "index.html").read_text()
    assert after["predicted_default_rate"] == pytest.approx(after["actual_default_rate"], rel=0.15)
    assert before["predicted_default_rate"] < 0.5 * after["actual_default_rate"]
    written = pd.read_csv(tmp_path / "fit" / "weights.csv").query("variable == 'intercept'")["weight"]
    assert rule_weights(load_rule(overrides), "intercept")[0, [0, 2]].ravel() == pytest.approx(
        written.to_numpy()
    )


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [(1, [], "needs the loans' monthly records"), (2, ["--cut-off", "2001Q4"], "payment is in 2003-02")],
)
def test_refusals(tmp_path, rbc, few, market, files, options, message):
    given = [word for path in write_loans(few, "freddie", tmp_path)[:files] for word in ("--loans", path)]
    refused = rbc("refit", *given, *options, "--market", market, "--out", tmp_path / "out")

    assert refused.code == 1 and message in refused.err and not (tmp_path / "out").exists()


def test_few_events_are_warned_of_and_the_file_of_weights_is_taken_as_it_is(tmp_path, few, market, refitted):
    terms, months = write_loans(few, "freddie", tmp_path)
    result = api.refit(terms, market, outcomes=months)
    result.write(tmp_path / "fit")
    later = api.backtest(market, loans=terms, overrides=tmp_path / "fit" / "overrides.toml")

    assert any("defaults for" in caution for caution in result.summary["cautions"])
    assert not refitted.summary["cautions"]
    intercept = "single_family_coefficients.intercept"
    assert list(later.summary["overrides"][intercept]) == result.overrides[intercept]
