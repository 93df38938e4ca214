from math import exp

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from stress.commitments import project_commitments, trace_commitment
from stress.whole_loans.book import Commitments
from tests.stress.whole_loans.cases import SOLD, annuity, book_of, economy, traced

INSURED = [{"loan_rating": "AA", "loan_coverage": 0.25, "share": 0.6}]
FLOATING = SOLD | {"float_days_scheduled": 7, "float_days_prepaid": 21, "ltv_orig": 0.95}
DELIVERIES = {
    "down": [0.625, 0.25, 0.125],
    "up": [0.1875, 0.1875, 0.125, 0.125, 0.0625, 0.0625],
}  # Table 3-25


def rising(start):
    return lambda month: start + month / 1000


def delivered(scenario, rule, month, **fields):
    columns = trace_commitment(Commitments(book_of(**fields)), "g", scenario, rule, month)
    return {column.symbol: column.values for column in columns}


@pytest.mark.parametrize("name", ["down", "up"])
def test_in_a_still_economy_commitments_are_a_new_sold_loan_delayed_by_table_3_25(rule, name):
    scenario = economy(name)
    flows = project_commitments(Commitments(book_of(INSURED, **FLOATING)), scenario, rule)
    loan = traced(scenario, INSURED, **FLOATING)
    ours = {
        "PUPB": flows.balance,
        "CL": flows.credit_loss,
        "GF": flows.guarantee_fee,
        "FI": flows.float_income,
    }
    for symbol, values in ours.items():
        assert_allclose(values, np.convolve(loan[symbol], [0, *DELIVERIES[name]])[:121], atol=1e-9)
    assert flows.balance[:2] == approx([0, 100_000 * DELIVERIES[name][0]])


@pytest.mark.parametrize(
    ("product", "series"),
    [("frm30", "mortgage_30y"), ("frm15", "mortgage_15y"), ("balloon7", "mortgage_balloon_7y")],
)
def test_a_fixed_rate_is_that_of_the_delivery_month(rule, product, series):
    loan = delivered(economy("up", **{series: rising(0.07)}), rule, 4, product=product, amortizing_term=300)
    assert loan["MIR"][4:] == approx(0.074)
    assert loan["PMT"][5] == approx(annuity(12_500, 0.074, 300))


def test_an_arm_starts_at_its_lagged_index_and_resets_a_year_after_delivery(rule):
    arm = {
        "product": "arm",
        "lookback": 2,
        "margin": 0.0275,
        "rate_reset_period": 12,
        "initial_rate_period": 12,
    }
    loan = delivered(economy(cmt_1y=rising(0.04)), rule, 2, **arm)
    assert loan["MIR"][[2, 14, 15]] == approx([0.039 + 0.0275, 0.039 + 0.0275, 0.052 + 0.0275])
    assert loan["RS"][3] == approx(1 - 0.06 / 0.0665)


def test_every_other_rate_is_read_in_the_month_of_the_stress_test(rule):
    rates = {series: rising(0.06) for series in ("mortgage_30y", "cmt_10y", "enterprise_6m", "fed_funds_1w")}
    loan = delivered(economy("up", **rates), rule, 5, **SOLD)
    assert (loan["DR"][6], loan["FER"][6]) == approx((0.066, 0.066))
    assert (loan["RS"][6], loan["YCS"][6]) == approx((1 - 0.067 / 0.065, 0.067 / 0.06))


@pytest.mark.parametrize(("month", "first_quarter"), [(1, 1), (2, 1), (3, 2), (5, 2), (6, 3)])
def test_house_prices_move_from_the_quarter_of_delivery(rule, month, first_quarter):
    scenario = economy("up")
    scenario.house_price_growth[:] = np.arange(41) / 100
    assert delivered(scenario, rule, month)["LTVq"][month + 1] == approx(0.8 / exp(first_quarter / 100))


def test_no_commitments_give_no_flows(rule):
    assert not project_commitments(Commitments(book_of().part(0, 0)), economy(), rule).balance.any()


def test_a_month_without_deliveries_cannot_be_traced(rule):
    with pytest.raises(ValueError, match=r"delivers only in months \[1, 2, 3\]"):
        delivered(economy(), rule, 4)
