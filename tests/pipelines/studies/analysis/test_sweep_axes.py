import numpy as np
import pytest

from pipelines.core.errors import ProcessError
from pipelines.core.rulebook import rule_with
from pipelines.studies.analysis.sweep_axes import Space, checked_falls, checked_shocks


@pytest.fixture(scope="module")
def space(inputs):
    return Space(inputs.rates.history, inputs.rule)


def test_each_way_of_writing_a_value_gives_the_decimal():
    assert checked_shocks(["2%, -150BP", "+0.01", "\N{MINUS SIGN}25 bp", 0]) == [
        -0.015,
        -0.0025,
        0,
        0.01,
        0.02,
    ]
    assert checked_shocks("200bps") == [0.02]
    assert checked_falls(np.arange(4) * 0.1) == [0, 0.1, 0.2, 0.3]
    assert checked_falls(0.95) == checked_falls("95%") == [0.95]


@pytest.mark.parametrize(
    ("checked", "given", "words"),
    [
        (checked_shocks, "200", "'200' is a move of more than 2,000bp: write 200bp, 2% or 0.02"),
        (checked_shocks, "-0.5", "'-0.5' is a move of more than"),
        (checked_shocks, "1%,100bp", "'100bp' repeats '1%'"),
        (checked_shocks, "0,-0", "'-0' repeats '0'"),
        (checked_shocks, "inf", "'inf' is not a shock"),
        (checked_shocks, "1e9999999", "is not a shock"),
        (checked_shocks, "1% 2%", "with commas between shocks"),
        (checked_falls, "20", "'20' is a fall of more than 95%: write a fifth as 20% or 0.2"),
        (checked_falls, "100%", "'100%' is a fall of more than 95%"),
        (checked_falls, "-10%", "'-10%' is negative"),
        (checked_falls, [float("nan")], "'nan' is not a fall"),
        (checked_falls, "0.1,,0.2", "'' is not a fall"),
        (checked_falls, [], "give 1 to 50 falls, not 0"),
        (checked_falls, np.arange(51) / 100, "give 1 to 50 falls, not 51"),
    ],
)
def test_nonsense_is_refused(checked, given, words):
    with pytest.raises(ValueError, match=words):
        checked(given)


def test_the_statutory_fall_is_that_of_table_3_19(space):
    quarters_11_to_20 = [-21402, -18507, 4558, -39306, -24382, -26761, -3182, 11854, -20488, -7260]
    assert space.own_fall == pytest.approx(1 - np.exp(sum(quarters_11_to_20) / 1e6))
    assert (space.peak_month, space.trough_month) == (30, 60)


@pytest.mark.parametrize("name", ["down", "up"])
@pytest.mark.parametrize("fall", [0, 0.3, 0.95])
def test_a_point_has_the_shock_and_fall_that_name_it(space, inputs, name, fall):
    shock = 0.05 if name == "up" else -0.01
    scenario = space.scenario(name, shock, fall)
    prices = np.exp(scenario.house_price_growth.cumsum())
    assert (1 - prices / np.maximum.accumulate(prices)).max() == pytest.approx(fall)
    assert scenario.rate("cmt_10y")[12:] == pytest.approx(inputs.rates.history.ten_year[-9:].mean() + shock)
    assert np.array_equal(scenario.vacancy, inputs.scenarios[name].vacancy)


@pytest.mark.parametrize(("multiple", "excess"), [(1.4, 0), (2.0, 0.5)])
def test_inflation_follows_the_points_own_rate(space, inputs, multiple, excess):
    scenario = space.scenario("up", (multiple - 1) * space.average, 0)
    inflation = (1 + excess * space.average) ** (110 / 12)  # 3.4.3
    assert np.exp(scenario.house_price_growth.sum()) == pytest.approx(inflation)
    added = scenario.rent_growth - inputs.scenarios["down"].rent_growth
    assert (1 + added).prod() == pytest.approx(inflation)


def test_the_default_grid_has_100_points_around_the_statutory_ones(space):
    shocks, falls = space.shocks(None), space.falls(None)
    assert sum(map(len, shocks.values())) * len(falls) == 100
    assert {name: each[2] for name, each in shocks.items()} == space.own_shocks


def test_a_shock_goes_to_the_scenario_of_its_sign_and_the_statutory_values_appear_once(space):
    down, up = space.own_shocks.values()
    assert space.shocks(checked_shocks([-0.001, 0, 0.001, up])) == {
        "down": [down, -0.001, 0],
        "up": [0, 0.001, up],
    }
    assert space.falls(checked_falls(space.own_fall)) == [space.own_fall]


def test_the_ten_year_yield_stays_positive(space, inputs):
    with pytest.raises(ProcessError, match=r"a shock of -1500bp takes the ten-year CMT .* to -"):
        space.shocks([-0.15])
    deep = Space(inputs.rates.history, rule_with({"interest_rates.down_limit": 0.1}))
    assert min(deep.shocks(None)["down"]) == deep.own_shocks["down"]


def test_a_path_that_does_not_fall_cannot_be_scaled(inputs):
    with pytest.raises(ProcessError, match="too little for a sweep to scale"):
        Space(inputs.rates.history, rule_with({"property_valuation.house_price_growth": [0.01] * 40}))


def test_the_statutory_fall_as_printed_is_not_a_second_point(space):
    assert space.falls([0.1349, 0.135]) == [space.own_fall, 0.135]
