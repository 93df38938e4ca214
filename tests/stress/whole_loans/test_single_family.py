import re
from math import erf, exp, log, sqrt

import numpy as np
import pytest
from pytest import approx

from tests.stress.whole_loans.cases import ARM, annuity, economy, traced

# A new loan at 80% LTV, of average size, at the market rate, under a flat curve. Each logit is the
# sum of Table 3-35's weights for age, LTV, PNEQ, then BCal or RLS, RS and YCS, and the intercept.
FRM30 = (
    -0.6276 + 0.2237 - 1.603 - 0.05519 - 6.516,
    -0.6122 - 0.04071 + 0.5910 + 0.03495 - 0.8078 - 0.02735 - 4.033,
)
OTHER = (
    -0.7721 + 0.2375 - 1.620 - 0.05519 - 6.513,
    -0.6400 - 0.03835 + 0.5483 + 0.01686 - 0.7679 - 0.01395 - 3.949,
)
ARMS = (
    -0.7046 + 0.1343 - 1.1961 - 0.05519 - 6.602,
    -0.5033 - 0.03099 + 0.4607 + 0.04045 - 0.4566 - 0.1996 - 3.965,
)
ARM_TERMS = (0.8151 + 0.2816 + 0.1084, 0.2453 + 0.2476 - 0.01382)  # product, payment shock, initial rate


def logits(loan, month=1):
    return np.array([loan["X_beta"][month], loan["X_gamma"][month]])


@pytest.mark.parametrize(
    ("fields", "common", "own"),
    [
        ({}, FRM30, (0, 0)),
        ({"investor_fraction": 0.5}, FRM30, (0.4133 / 2, -0.3084 / 2)),
        ({"product": "frm20"}, OTHER, (-0.5834, 0.06780)),
        ({"product": "frm15"}, OTHER, (-1.104, 0.07990)),
        *(
            ({"product": product}, OTHER, (1.253, 0.9483))
            for product in ("balloon5", "balloon7", "balloon10", "balloon15", "second_lien", "other")
        ),
        ({"government": True}, OTHER, (0.9125, -0.5660)),
        ({"government": True, "product": "frm15"}, OTHER, (0.9125, -0.5660)),
        (ARM, ARMS, ARM_TERMS),
        (ARM | {"government": True}, ARMS, ARM_TERMS),
        (ARM | {"product": "step_arm"}, ARMS, ARM_TERMS),
    ],
)
def test_each_product_takes_its_weights_of_table_3_36(fields, common, own):
    assert logits(traced(**fields)) == approx(np.add(common, own))


def test_a_step_rate_arm_can_be_read_as_another_product():
    overrides = {"single_family_variables.step_arms_as_arms": False}
    step, other = (traced(overrides=overrides, **ARM | {"product": name}) for name in ("step_arm", "other"))
    assert logits(step) == approx(logits(other)) and logits(step) != approx(np.add(ARMS, ARM_TERMS))


def test_quarterly_rates_become_monthly_ones():
    loan = traced()
    qdr, qpr = (exp(logit) / (1 + exp(FRM30[0]) + exp(FRM30[1])) for logit in FRM30)
    assert loan["PERF"][3] == approx(1 - qdr - qpr)
    assert (loan["DEF"][1:4].sum(), loan["PRE"][1:4].sum()) == approx((qdr, qpr))


@pytest.mark.parametrize(
    "block", ["age", "ltv", "negative_equity", "loan_size", "relative_spread", "payment_shock", "slope"]
)
def test_each_block_of_table_3_35_sums_to_zero(rule, block):
    weights = rule.array(f"single_family_coefficients.{block}")
    assert weights.any()
    assert weights.sum(axis=0) == approx(np.zeros(6), abs=0.001)


def test_ltv_follows_the_balance_a_quarter_earlier_and_prices_to_date():
    loan = traced(economy(price_growth=-0.05), upb_orig=125_000, house_price_growth=0.8, age=13)
    ltv = 0.8 * loan["UPB"][3] / 125_000 / (0.8 * exp(-0.10))
    sigma = sqrt(0.002977 * 6 - 0.000024322 * 36)
    assert (loan["Aq"][4], loan["LTVq"][4]) == approx((6, ltv))
    assert loan["PNEQ"][4] == approx((1 + erf(log(ltv) / sigma / sqrt(2))) / 2)


def test_dispersion_stops_growing_at_its_peak():
    assert traced(age=240)["sigma"][1] == approx(0.002977 / (2 * sqrt(0.000024322)))


@pytest.mark.parametrize(
    ("deviates", "weight"), [(-1.646, -1.603), (-1.644, -0.5241), (-0.386, 0.6518), (-0.385, 0.8058)]
)
def test_negative_equity_changes_class_at_the_normal_quantiles(deviates, weight):
    # N(-1.645) = 0.05 and N(-0.3853) = 0.35.
    loan = traced(house_price_growth=0.8 / exp(deviates * sqrt(0.002977 - 0.000024322)))
    assert loan["X_beta"][1] == approx(FRM30[0] + 1.603 + weight)


@pytest.mark.parametrize(
    ("scenario", "fields", "change"),
    [
        (economy(), {"ltv_orig": 0.8 + 1e-16}, 0),
        (economy(), {"ltv_orig": 0.800000011920929}, 0),  # 0.8 in single precision
        (economy(), {"ltv_orig": 0.8000001}, 0),
        (economy(), {"ltv_orig": 0.80001}, -0.004698 + 0.04071),
        (economy(), {"ltv_orig": 0.75}, -0.09885 + 0.04071),
        (economy(), {"relative_loan_size": 1.0001}, 0.1888 - 0.03495),
        (economy(), {"relative_loan_size": 0.1 * 6}, -0.3264 - 0.03495),
        (economy(), {"relative_loan_size": 0.6000000238418579}, -0.3264 - 0.03495),
        (economy(mortgage_30y=0.072), {"rate": 0.06000000238418579}, -1.368 + 0.8078),
        (economy(mortgage_30y=0.054), {}, -0.3296 + 0.8078),  # RS = 0.10
        (economy(mortgage_30y=0.0539), {}, 0.8045 + 0.8078),
        (economy(mortgage_30y=0.072), {}, -1.368 + 0.8078),  # RS = -0.20
        (economy(), {"rate": 0}, -1.368 + 0.8078),
        (economy(cmt_10y=0.06 - 1e-17), {}, 0),  # YCS = 1.0
        (economy(cmt_10y=0.0599), {}, -0.2582 + 0.02735),
        (economy(cmt_10y=0.072), {}, -0.04099 + 0.02735),  # YCS = 1.2
        (economy(cmt_1y=0), {}, 0.3265 + 0.02735),
        (economy(), {"age": 11}, 0),  # Aq = 4
        (economy(), {"age": 12}, 0.1972 + 0.6122),
    ],
)
def test_a_value_on_a_boundary_falls_where_the_table_says(scenario, fields, change):
    assert traced(scenario, **fields)["X_gamma"][1] == approx(FRM30[1] + change)


def test_an_arms_spread_uses_its_original_rate():
    assert traced(**ARM, rate_orig=0.05)["RS"][60] == approx(-0.2)


def test_the_initial_rate_effect_ends_after_twelve_quarters():
    loan = traced(**ARM, ltv_orig=0.3)
    assert logits(loan, 37) - logits(loan, 36) == approx(
        [0.2253 - 0.01504 - 0.1084, 0.2473 - 0.2744 + 0.01382]
    )


def test_burnout_phases_in_from_a_spread_of_exactly_two_points():
    loan = traced(economy(mortgage_30y=0.05), rate=0.07)  # 0.05 + 0.02 is not 0.07 in floating point
    assert loan["Bq"][1:28:3] == approx([0, 0, 0.25, 0.25, 0.5, 0.5, 0.75, 0.75, 1])
    assert loan["X_beta"][7] - loan["X_beta"][4] == approx(0.25 * 1.303)
    assert not traced(economy(mortgage_30y=0.0501), rate=0.07)["Bq"][1:].any()


@pytest.mark.parametrize(
    ("cheap_months", "age", "burnout"),
    [
        (range(-23, -17), 60, [1, 0]),  # the two oldest of the eight quarters
        (range(-22, -17), 60, [0, 0]),  # one month short
        (range(-23, -17), 21, [0.75, 0]),  # at Aq = 8 all eight count
        (range(-8, -2), 9, [0.25, 0.5]),  # since origination
        (range(-11, -5), 9, [0, 0]),  # one of the two is before it
    ],
)
def test_burnout_needs_two_whole_quarters_within_its_window(cheap_months, age, burnout):
    scenario = economy(mortgage_30y=lambda month: 0.03 if month in cheap_months else 0.06)
    assert traced(scenario, age=age)["Bq"][[1, 4]] == approx(burnout)


@pytest.mark.parametrize(
    ("name", "value", "cheap_months", "age", "burnout"),
    [
        ("burnout_quarters", 7, range(-23, -17), 60, 0),
        ("burnout_chances", 1, range(-22, -17), 60, 1),
        ("burnout_chances", 3, range(-23, -17), 60, 0),
        ("burnout_from_origination", True, range(-11, -5), 9, 0.25),
    ],
)
def test_each_burnout_parameter_turns_one_of_those_cases(name, value, cheap_months, age, burnout):
    scenario = economy(mortgage_30y=lambda month: 0.03 if month in cheap_months else 0.06)
    assert traced(scenario, overrides={f"single_family_variables.{name}": value}, age=age)["Bq"][1] == burnout


@pytest.mark.parametrize(
    ("ltv", "independent", "benchmark"),
    [(0.50, 2.0, 2.2), (0.66, 2.4, 3.5), (0.735, 7.8, 7.9), (0.795, 9.9, 9.4),
     (0.84, 12.7, 12.0), (0.895, 17.7, 17.7), (0.948, 28.0, 26.4)],
)  # fmt: skip
def test_the_benchmark_loans_default_as_they_did_on_the_rates_of_1984_to_1993(
    shared_data, scenarios, ltv, independent, benchmark
):
    def published(name):
        text = (shared_data / "history-1980s" / f"{name}.txt").read_text()
        rows = re.findall(r"^(\d{4})-(\d\d)-01\s+([\d.]+)", text, re.MULTILINE)
        return {(int(year) - 1984) * 12 + int(month): float(rate) / 100 for year, month, rate in rows}.get

    actual = economy(cmt_1y=published("GS1"), cmt_10y=published("GS10"), mortgage_30y=published("MORTG"))
    actual.house_price_growth[:] = scenarios["down"].house_price_growth  # Table 3-19
    loan = traced(actual, rate=0.1342, payment=annuity(100_000, 0.1342, 360), ltv_orig=ltv)
    percent = 100 * loan["DEF"][1:].sum()
    assert percent == approx(independent, abs=0.05)
    assert percent == approx(benchmark, abs=1.7)  # Table 4 of the 1996 notice, which gives only LTV classes
