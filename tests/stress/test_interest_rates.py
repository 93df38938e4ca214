from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.rulebook import rule_with
from stress.economy import build_scenarios
from stress.interest_rates import RateHistory, spread_treatments, ten_year_level
from stress.scenario import CURVES, INPUT_SERIES, SERIES, SERIES_ROW


def flat_history(level=0.05, **series):
    rates = np.full((len(INPUT_SERIES), 36), level)
    for name, values in series.items():
        rates[SERIES_ROW[name]] = values
    return RateHistory(date(2003, 6, 30), rates)


def test_every_series_matches_the_independent_example(scenarios, examples):
    expected = pd.read_csv(examples / "expected_rates.csv")
    for name, rows in expected.groupby("scenario"):
        computed = np.array([scenarios[name].rate(series) for series in SERIES]).T
        np.testing.assert_allclose(computed, rows[list(SERIES)], rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("earlier", "last_nine", "scenario", "level"),
    [
        (0.05, 0.05, "down", 0.025),  # the floor: half of 5%
        (0.13, 0.13, "down", 0.07),  # 13% less 600 basis points, below 60% of 13%
        (0.12, 0.16, "down", 0.08),  # 60% of 13% is 7.8%, so the floor again
        (0.14, 0.16, "down", 0.087),  # 60% of the three-year 14.5%
        (0.05, 0.05, "up", 0.0875),  # the ceiling: 175% of 5%
        (0.09, 0.09, "up", 0.15),  # 9% plus 600 basis points
        (0.12, 0.12, "up", 0.192),  # 160% of 12%
    ],
)
def test_each_branch_of_the_statutory_level(earlier, last_nine, scenario, level, rule):
    history = flat_history(cmt_10y=[earlier] * 27 + [last_nine] * 9)
    assert ten_year_level(history, scenario, rule) == pytest.approx(level)


def test_the_up_rate_curve_is_exactly_flat_from_month_twelve(scenarios):
    curve = np.array([scenarios["up"].rate(series)[12:] for series in CURVES["treasury"]])
    assert len(np.unique(curve)) == 1


def test_spreads_are_proportional_except_for_mortgages(rule):
    up = build_scenarios(flat_history(prime=0.08, mortgage_30y=0.07), rule)["up"]
    assert up.rate("prime")[120] == pytest.approx(0.0875 * 1.6)
    assert up.rate("mortgage_30y")[120] == pytest.approx(0.0875 + 0.02)
    assert up.rate("enterprise_6m")[[12, 13]] == pytest.approx([0.0875, 0.0885])


@pytest.mark.parametrize("bill", [0.0, 0.0001, 0.0049])
def test_a_near_zero_bill_yield_makes_its_spreads_additive_and_is_reported(bill, rule):
    history = flat_history(0.02, cmt_3m=bill, prime=bill + 0.03)
    assert build_scenarios(history, rule)["up"].rate("prime")[120] == pytest.approx(0.035 + 0.03)
    [sentence] = spread_treatments(history, rule)
    assert "cmt_3m" in sentence and "prime" in sentence


def test_the_treatment_can_be_turned_off_but_never_divides_by_zero():
    as_written = rule_with({"interest_rates.near_zero_yield": 0})
    exploded = build_scenarios(flat_history(0.02, cmt_3m=0.001, prime=0.03), as_written)["up"]
    assert exploded.rate("prime")[120] == pytest.approx(0.035 * 30)
    assert np.isfinite(build_scenarios(flat_history(0.02, cmt_3m=0.0), as_written)["up"].rates).all()


def test_other_terms_are_interpolated_and_flat_beyond_the_curve(scenarios):
    down = scenarios["down"]
    four_years = (down.rate("enterprise_3y") + down.rate("enterprise_5y")) / 2
    np.testing.assert_allclose(down.curve_rate("enterprise", 48), four_years)
    np.testing.assert_array_equal(down.curve_rate("libor", 60), down.rate("libor_12m"))


def test_a_gap_in_the_history_is_never_projected():
    with pytest.raises(ValueError, match="no gap"):
        flat_history(prime=[0.05] * 35 + [np.nan])


def test_the_three_windows_are_parameters():
    history = flat_history(cmt_10y=[0.10] * 30 + [0.12] * 6, prime=[0.05] * 30 + [0.10] * 6)
    short = {f"interest_rates.{name}_months": 6 for name in ("recent", "long", "spread")}
    assert ten_year_level(history, "up", rule_with({"interest_rates.recent_months": 6})) == pytest.approx(
        0.18
    )
    up = build_scenarios(history, rule_with(short))["up"]
    assert (up.rate("cmt_10y")[120], up.rate("prime")[120]) == pytest.approx((0.192, 0.384))


@pytest.mark.parametrize(("name", "months", "kept"), [("long", 37, "three"), ("spread", 25, "two")])
def test_a_window_longer_than_the_history_is_refused_with_the_reason(name, months, kept):
    with pytest.raises(InputRefused, match=f"and {months - 1} .*history keeps only the {kept} years"):
        rule_with({f"interest_rates.{name}_months": months})


def test_spreads_can_be_read_as_moving_to_their_averages_in_steps():
    # Over Treasuries of 5%, a last month 2.4 points higher lifts the two-year average by 0.1.
    jump = [0.05] * 35 + [0.074]
    stepped = rule_with({"interest_rates.spread_transition_months": 12})
    up = build_scenarios(flat_history(prime=jump, mortgage_30y=jump), stepped)["up"]
    halfway = (0.05 + 0.0875) / 2
    assert up.rate("mortgage_30y")[[6, 12]] == pytest.approx([halfway + (0.024 + 0.001) / 2, 0.0875 + 0.001])
    assert up.rate("prime")[[6, 12]] == pytest.approx([halfway * (1.48 + 1.02) / 2, 0.0875 * 1.02])
