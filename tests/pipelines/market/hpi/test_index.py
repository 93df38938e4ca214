import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulated_sales import ALPHA, BETA, simulate_sales, true_log_index
from pipelines.core.errors import InputRefused
from pipelines.market.hpi.index import estimate_index
from pipelines.market.hpi.report import check_estimate
from pipelines.market.hpi.settings import Method, Pairs, Settings


@pytest.fixture
def estimate(tmp_path):
    def run(sales, **settings):
        sales.to_csv(tmp_path / "sales.csv", index=False)
        return estimate_index([tmp_path / "sales.csv"], Settings(**settings))

    return run


def sales_of(*houses):
    """Each house is a list of (quarters after 2000Q1, price)."""
    rows = [
        (house, f"{2000 + quarter // 4}-{3 * (quarter % 4) + 2:02}-15", price)
        for house, history in enumerate(houses)
        for quarter, price in history
    ]
    return pd.DataFrame(rows, columns=["property_id", "sale_date", "sale_price"])


def test_it_reproduces_hpipys_published_index(rbc, shared_data, tmp_path):
    options = ("--method", "ols", "--period", "month", "--pairs", "all", "--min-gap", 12)
    done = rbc("hpi", "--sales", shared_data / "sales" / "ex_sales.csv", *options, "--out", tmp_path)
    assert "557 pairs" in done.out
    published = pd.read_csv(shared_data / "sales" / "hpipy_published_ols_index.csv")
    ours = pd.read_csv(tmp_path / "hpi.csv")
    assert (ours["period"][0], len(ours)) == ("2010-01", 84)
    np.testing.assert_allclose(ours["index"], published["index"], rtol=0, atol=1e-8)


def test_the_three_stages_agree_with_a_regression_on_every_pair(estimate):
    sales = simulate_sales(3000, ["TX"])
    quarter = 4 * (sales["sale_date"].dt.year - 1975) + sales["sale_date"].dt.quarter - 1
    ordered = sales.assign(quarter=quarter).sort_values(["property_id", "quarter"])
    first, second = ordered[::2], ordered[1::2]
    y = np.log(second["sale_price"].to_numpy() / first["sale_price"].to_numpy())
    x = (np.eye(85)[second["quarter"]] - np.eye(85)[first["quarter"]])[:, 1:]
    held = second["quarter"].to_numpy() - first["quarter"].to_numpy()
    terms = np.column_stack([held, held**2])
    dispersion = np.linalg.lstsq(terms, (y - x @ np.linalg.lstsq(x, y)[0]) ** 2)[0]
    deviation = np.sqrt(terms @ dispersion)
    x, y = x / deviation[:, None], y / deviation
    coefficients, squares, *_ = np.linalg.lstsq(x, y)
    errors = np.sqrt(squares / (3000 - 84) * np.diag(np.linalg.inv(x.T @ x)))

    result = estimate(sales)
    nation = result.index.query("place == 'USA'")[1:]
    np.testing.assert_allclose(nation["index"], 100 * np.exp(coefficients), rtol=1e-10)
    np.testing.assert_allclose(nation["standard_error"], 100 * np.exp(coefficients) * errors, rtol=1e-10)
    np.testing.assert_allclose(
        result.dispersion.loc[0, ["alpha", "beta"]].astype(float), dispersion, rtol=1e-10
    )


def test_it_recovers_a_known_index_and_dispersion(estimate):
    states = ["MA", "NY", "NJ"]
    result = estimate(simulate_sales(120_000, states))
    assert result.dispersion["place"].tolist() == ["USA", "DV_MA", "DV_NE", "MA", "NJ", "NY"]
    places = result.dispersion.set_index("place")
    assert places["pairs"]["DV_MA"] == places["pairs"]["NJ"] + places["pairs"]["NY"]
    for number, state in enumerate(states):
        rows = result.index[result.index["place"] == state][1:]
        misses = (rows["index"] - 100 * np.exp(true_log_index(number)[1:])) / rows["standard_error"]
        assert misses.abs().max() < 4
        assert (rows["standard_error"] / rows["index"]).max() < 0.015
        assert places["alpha"][state] == pytest.approx(ALPHA, rel=0.05)
        assert places["beta"][state] == pytest.approx(BETA, rel=0.12)
        # After 40 quarters the variance is 0.11908 - 0.03892, and exp(0.08016 / 2) = 1.0409.
        assert rows["arithmetic_factor"].iloc[39] == pytest.approx(1.0409, abs=0.002)


def test_the_result_does_not_depend_on_the_order_of_the_sales(estimate):
    sales = simulate_sales(2000, ["TX", "OK"])
    pd.testing.assert_frame_equal(estimate(sales).index, estimate(sales[::-1]).index, check_exact=True)


@pytest.mark.parametrize(
    ("settings", "found", "used"),
    [
        ({}, 2, 2),
        ({"pairs": Pairs.ALL}, 3, 3),
        ({"min_gap": 2}, 2, 1),
        ({"pairs": Pairs.ALL, "min_gap": 2}, 3, 2),
    ],
)
def test_pairing_keeps_a_periods_highest_price_and_accounts_for_every_sale(settings, found, used, estimate):
    result = estimate(sales_of([(0, 100), (1, 50), (1, 110), (3, 121)], [(2, 500)]), **settings)
    assert result.counts == {
        "sales_read": 5,
        "sales_too_late": 0,
        "sales_in_same_period": 1,
        "sales_used": 4,
        "pairs_found": found,
        "pairs_too_close": found - used,
        "pairs_unconnected": 0,
        "pairs_used": used,
    }
    index = result.index.set_index("period")["index"]
    assert index["2000Q4"] / index["2000Q2"] == pytest.approx(1.1)


def test_ids_are_text_and_belong_to_their_state(estimate):
    sales = sales_of([(0, 100), (1, 110), (1, 900), (1, 900)])
    result = estimate(sales.assign(property_id=["007", "007", "7", "007"], state=["TX", "48", "TX", "OK"]))
    assert result.index["index"].tolist() == pytest.approx([100, 110] * 3)


def test_periods_that_no_pairs_reach_get_no_index(estimate):
    result = estimate(sales_of([(0, 100), (1, 120)], [(0, 100), (1, 120)], [(3, 100), (4, 2000)]))
    assert result.index["status"].tolist() == ["thin", "thin", "no_pairs", "unconnected", "unconnected"]
    assert result.index["index"].tolist() == pytest.approx([100, 120, np.nan, np.nan, np.nan], nan_ok=True)
    assert result.counts["pairs_unconnected"] == 1
    assert [finding.rule for finding in check_estimate(result).findings] == ["hpi-01", "hpi-02", "hpi-05"]


def flat_market(deviations):
    """For each holding time, houses that gain and lose that much, so the true index stays at 100."""
    return sales_of(
        *(
            [(0, 1e6), (held, 1e6 * np.exp(sign * deviation))]
            for held, deviation in deviations.items()
            for sign in (1, -1)
        )
    )


@pytest.mark.parametrize(
    ("deviations", "used", "rules"),
    [
        ({1: 0.3, 2: 0.3, 5: 0.2, 7: 0, 8: 0}, "held_at_peak", {"hpi-03"}),
        ({1: 0, 5: 0, 8: 0.3}, "linear", {"hpi-03"}),
        ({1: 0.3, 2: 0.003}, "fitted", {"hpi-04"}),
        ({4: 0.1}, "linear", set()),
        ({1: 0, 2: 0}, "none", set()),
    ],
)
def test_a_variance_that_is_not_positive_is_replaced_and_reported(deviations, used, rules, estimate):
    result = estimate(flat_market(deviations))
    assert result.dispersion["variance_used"][0] == used
    assert result.index["index"].dropna().tolist() == pytest.approx([100] * (len(deviations) + 1))
    assert {finding.rule for finding in check_estimate(result).findings} & {"hpi-03", "hpi-04"} == rules


def test_ols_is_the_mean_log_ratio_with_its_usual_error(estimate):
    result = estimate(sales_of([(0, 100), (1, 100)], [(0, 100), (1, 144)]), method=Method.OLS)
    # The log ratios are ln 1.2 -+ ln 1.2, so their mean has a standard error of ln 1.2.
    assert result.index.loc[1, ["index", "standard_error"]].tolist() == pytest.approx(
        [120, 120 * np.log(1.2)]
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"property_id": [1, 2]}, "holds no repeat sale"),
        ({"sale_price": [100, 0]}, "line 3, field sale_price"),
        ({"sale_date": ["2000-01-01", "2199-12-31"]}, "line 3, field sale_date"),
    ],
)
def test_unusable_sales_are_refused(change, message, estimate):
    with pytest.raises(InputRefused, match=message):
        estimate(sales_of([(0, 100), (1, 110)]).assign(**change))


def test_revisions_against_the_last_release(rbc, tmp_path):
    early = [(0, 100), (1, 100)]
    sales_of(early).to_csv(tmp_path / "old.csv", index=False)
    sales_of(early, [(0, 100), (1, 121), (2, 121)]).to_csv(tmp_path / "new.csv", index=False)
    assert rbc("hpi", "--sales", tmp_path / "old.csv", "--out", tmp_path / "old").code == 0
    new = ("hpi", "--sales", tmp_path / "new.csv", "--previous", tmp_path / "old" / "hpi.csv")
    assert rbc(*new, "--out", tmp_path).code == 0
    assert pd.read_csv(tmp_path / "revisions.csv")["revision"].tolist() == pytest.approx([0, 0.1])
    assert "+10.00%" in (tmp_path / "hpi.html").read_text()
    assert json.loads((tmp_path / "hpi.json").read_text())["counts"]["pairs_used"] == 3

    monthly = rbc(*new, "--period", "month", "--out", tmp_path / "monthly")
    assert (monthly.code, "shares no place and period" in monthly.err) == (1, True)
    assert not (tmp_path / "monthly").exists()
