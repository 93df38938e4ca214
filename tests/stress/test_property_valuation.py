import numpy as np
import pytest

from stress.property_valuation import cumulative_inflation


def test_inflation_by_hand(rule):
    # 8.75% is 1.25 points above 150% of 5%, compounded for nine years and two months.
    assert cumulative_inflation(0.0875, 0.05, rule) == pytest.approx(1.120610, abs=1e-6)
    assert cumulative_inflation(0.07, 0.05, rule) == 1


def test_inflation_lifts_prices_and_rents_by_the_same_factor_in_the_last_five_years(scenarios, rate_history):
    down, up = scenarios["down"], scenarios["up"]
    excess = up.rate("cmt_10y")[120] - 1.5 * rate_history.ten_year[-9:].mean()
    prices, rents = up.house_price_growth - down.house_price_growth, up.rent_growth - down.rent_growth
    assert not prices[:21].any() and not rents[:61].any()
    assert np.exp(prices.sum()) == pytest.approx((1 + excess) ** (110 / 12))
    assert np.prod(1 + rents) == pytest.approx((1 + excess) ** (110 / 12))


def test_the_down_rate_scenario_is_the_benchmark_experience(scenarios):
    down = scenarios["down"]
    assert down.house_price_growth[[0, 1, 14, 40]].tolist() == [0, -0.005048, -0.039306, 0.011267]
    assert down.rent_growth[[0, 1, 31, 70, 120]].tolist() == [0, 0.001367, 0.001372, 0.002768, 0.002776]
    assert down.vacancy[[0, 1, 12, 13, 48, 120]].tolist() == [0.1, 0.136, 0.136, 0.15, 0.175, 0.104]
