"""A pool is checked against the loan groups that 3.7.3.1 says it is, projected by section 3.6."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pipelines.filings.rbc_report.loans.convert import loan_book
from stress.securities.market import UnusableMarket
from stress.securities.projection import pool_factors
from stress.whole_loans.projection import project_loans
from tests.stress.securities.books import (
    ARM_POOL,
    MARKET,
    NEGATIVE_AMORTIZATION_POOL,
    POOL,
    assert_same_flows,
    book_of,
    with_index,
)

LTV_IN_EACH_CLASS = np.array([0.55, 0.65, 0.73, 0.78, 0.85, 0.93, 0.98, 1.05])
ONLY_95_TO_100 = np.eye(8)[6]


def repurchased_groups(pool, shares, **assumed):
    """Sold groups, wholly repurchased, which like an MBS pay the pass-through rate and bear no loss."""
    rate, months = pool["rate"] / 12, pool["amortizing_term"] - pool["age"]
    upb, upb_orig = shares * pool["upb"], shares * pool.get("upb_orig", pool["upb"])
    ltv_now = MARKET.aoltv / 1.01 ** (pool["age"] // 3)  # prices have risen 1% in every quarter
    groups = pd.DataFrame([pool] * 8).assign(
        loan_group_id=range(8), business="single_family", portfolio="sold", fraction_repurchased=1.0,
        upb=upb, upb_orig=upb_orig, payment=upb * rate / (1 - (1 + rate) ** -months),
        ltv_orig=LTV_IN_EACH_CLASS, investor_fraction=0.0756, relative_loan_size=1.0,
        house_price_growth=LTV_IN_EACH_CLASS * pool["upb"] / pool.get("upb_orig", pool["upb"]) / ltv_now,
        servicing_fee=pool["rate"] - pool["pass_through_rate"], unamortized_balance=0.0,
        security_unamortized_balance=-shares * pool.get("unamortized_balance", 0),
    )  # fmt: skip
    return loan_book(groups.assign(**assumed)[shares > 0], pd.DataFrame())


ALL = MARKET.upb_share
GINNIE_MAE = {"relative_loan_size": 0.75, "government": True}
CASES = {
    "premium": (POOL | {"unamortized_balance": -15_000}, ALL, {}),
    "discount": (POOL | {"unamortized_balance": 30_000}, ALL, {}),
    "15-year": (POOL | {"product": "frm15", "amortizing_term": 180, "remaining_term": 156}, ALL, {}),
    "balloon": (POOL | {"product": "balloon7", "remaining_term": 60}, ALL, {}),
    "ARM": (ARM_POOL | {"unamortized_balance": -9_000}, ALL, {}),
    "negative amortization": (NEGATIVE_AMORTIZATION_POOL, ALL, {}),
    "government": (POOL | {"government": True}, ALL, {}),
    "Ginnie Mae": (POOL | {"issuer": "GNMA"}, ONLY_95_TO_100, GINNIE_MAE),
    "Ginnie Mae ARM": (ARM_POOL | {"issuer": "GNMA"}, ONLY_95_TO_100, GINNIE_MAE | {"government": False}),
    "multifamily": (POOL | {"business": "multifamily", "product": "fixed"}, ALL, {"government": True}),
    "multifamily ARM": (
        ARM_POOL | {"business": "multifamily"},
        ALL,
        {"government": True, "product": "frm30"},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_pool_is_its_ltv_subgroups(case, project, scenarios, rule):
    pool, shares, assumed = CASES[case]
    for scenario in scenarios.values():
        expected = project_loans(repurchased_groups(pool, shares, **assumed), scenario, rule).repurchased
        assert_same_flows(project({"single_class_mbs": [pool]}, scenario).securities, expected)


def test_first_month_by_hand(project, scenarios):
    # A Ginnie Mae pool, 9 quarters old in quarter 1, on a flat curve with mortgages at its own 6.5%.
    # LTV = 0.96 / 1.01^8 = 0.8865 at sigma 0.1576, so PNEQ is about 0.23. Table 3-35, other fixed-rate:
    # default: -0.09809 + 0.2680 + 0.2851 + 0.4259*0.0756 + 0.9125 + 0.2913 - 6.513 = -4.821992
    # prepay:  0.2317 + 0.1107 - 0.1540 - 0.3035*0.0756 - 0.7679 - 0.01395 - 0.1348 - 0.5660 - 3.949
    #          = -5.266195
    scenario = scenarios["down"]
    for series in ("mortgage_30y", "cmt_10y", "cmt_1y"):
        scenario = with_index(scenario, series, [0.065])
    staying = (1 + np.exp(-4.821992) + np.exp(-5.266195)) ** (-1 / 3)
    scheduled = 1_000_000 * (0.065 / 12) / ((1 + 0.065 / 12) ** 336 - 1)
    flows = project({"single_class_mbs": [POOL | {"issuer": "GNMA"}]}, scenario).securities
    assert flows.principal[1] == pytest.approx(1_000_000 - (1_000_000 - scheduled) * staying, abs=0.01)
    assert flows.interest[1] == pytest.approx(5000)


def test_the_pass_through_rate_resets_at_the_net_margin_under_the_loans_cap(project, scenarios):
    # The first reset is payment 13. With the index at 8% the rate steps 4.5% -> 6.5% -> 8.5%, where the
    # loans are at their 9% cap, and stays there.
    flows = project(
        {"single_class_mbs": [ARM_POOL]}, with_index(scenarios["up"], "cmt_1y", [0.08])
    ).securities
    rate = 12 * flows.interest[1:] / flows.balance[:-1]
    assert rate[[11, 12, 23, 24, 36]] == pytest.approx([0.045, 0.065, 0.065, 0.085, 0.085])


@pytest.mark.parametrize("margin", [None, 0])
def test_a_pool_that_steps_to_a_set_rate_keeps_paying_its_fees(project, margin):
    # 3.6.3.3.1[e]. The loans step from 5% to 8% at payment 13, and half a point still goes in fees.
    step = {"product": "step_arm", "rate_min": 0.08, "rate_max": 0.08, "rate_reset_period": 324}
    no_index = {"margin": margin, "net_margin": margin, "lookback": None}
    flows = project({"single_class_mbs": [ARM_POOL | step | no_index]}).securities
    assert 12 * flows.interest[[12, 13, 60]] / flows.balance[[11, 12, 59]] == pytest.approx(
        [0.045, 0.075, 0.075]
    )


def test_a_balance_left_at_maturity_is_paid(project):
    flows = project({"single_class_mbs": [POOL | {"remaining_term": 100}]}, "up").securities
    assert flows.principal[100] == pytest.approx(flows.balance[99]) and flows.balance[99] > 100_000
    assert flows.principal.sum() == pytest.approx(1_000_000)


def test_a_notional_pool_pays_only_interest_and_amortizes_its_cost(project):
    short = POOL | {"amortizing_term": 120, "remaining_term": 96}
    whole = project({"single_class_mbs": [short]}, "up").securities
    strip = project({"single_class_mbs": [short | {"notional": True, "unamortized_balance": -150_000}]}, "up")
    np.testing.assert_allclose(strip.securities.interest, whole.interest)
    assert not strip.securities.balance.any() and not strip.securities.principal.any()
    assert strip.securities.amortization.sum() == pytest.approx(-150_000)
    assert (np.diff(strip.securities.amortization[1:97]) > 0).all()  # a level yield, not a straight line


def test_a_reference_pool_has_factors_without_being_held(project, scenarios, rule):
    held = project({"single_class_mbs": [POOL]}).securities
    unheld = [ARM_POOL | {"whole_loan_modeling": True, "unamortized_balance": 5}, POOL | {"upb": 0}]
    factors = pool_factors(
        book_of({"single_class_mbs": unheld}), ["P1", "P2"], scenarios["down"], rule, MARKET
    )
    np.testing.assert_allclose(factors[0, :121], held.balance / 1_000_000)
    assert factors.shape == (2, 481) and factors[1, 335] > 0 and not factors[:, 336:].any()
    assert_same_flows(project({"single_class_mbs": unheld}).securities, held, scale=0)


def test_an_empty_ltv_class_matters_only_to_pools_that_need_it(project):
    empty = ONLY_95_TO_100 > 0
    market = replace(MARKET, upb_share=MARKET.upb_share * ~empty, aoltv=np.where(empty, np.nan, MARKET.aoltv))
    assert project({"single_class_mbs": [POOL]}, market=market).securities.interest[1] == pytest.approx(5000)
    with pytest.raises(UnusableMarket, match=r"class 7 .* Ginnie Mae"):
        project({"single_class_mbs": [POOL | {"issuer": "GNMA"}]}, market=market)
