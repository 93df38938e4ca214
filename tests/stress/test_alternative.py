import numpy as np
import pytest

from stress.alternative import AlternativeItem, ItemType, off_balance_sheet_charge, project_alternative_items
from stress.counterparty import Rating
from tests.stress.accounting.books import flat, nonzero, project

# The cost of funds starts at 5%, or 8% for ten years and more, and is 3.2% from month 1.
_LATER = np.arange(121) > 0
RATES = {
    "enterprise": np.where(_LATER, 0.032, 0.05),
    "enterprise_10y": np.where(_LATER, 0.032, 0.08),
    "libor_1m": np.where(np.arange(121) > 1, 0.001, 0.07),
}


def flows_of(rule, side, scenario="down", **terms):
    item = AlternativeItem(**{"type": side, "face_value": 1200, "book_value": 1200} | terms)
    flows = project_alternative_items([item], flat(name=scenario, **RATES), rule)
    return flows.assets if side is ItemType.ASSET else flows.liabilities


def asset(rule, scenario="down", **terms):
    return flows_of(rule, ItemType.ASSET, scenario, **{"rating": Rating.CASH} | terms)


def liability(rule, scenario="down", **terms):
    return flows_of(rule, ItemType.LIABILITY, scenario, **terms)


def test_off_balance_sheet_items(rule):
    def item(face, **terms):
        return AlternativeItem(type=ItemType.OFF_BALANCE_SHEET, face_value=face, **terms)

    items = [
        item(10_000, housing_guarantee=True),
        item(1000),
        item(7777, housing_guarantee=True, fha=True),
        AlternativeItem(type=ItemType.ASSET, face_value=5555, book_value=5555),
    ]
    charge = off_balance_sheet_charge(items, rule, guarantees=2000, others=100)
    assert charge == pytest.approx(45 + 30 + 9 + 3)


@pytest.mark.parametrize("kind", ["trading", "reconciling"])
def test_trading_and_reconciling_items_are_settled_at_book_value_in_month_1(kind, rule):
    assert nonzero(asset(rule, book_value=1150, rating=Rating.UNRATED, **{kind: True}).principal) == {1: 1150}
    assert nonzero(liability(rule, book_value=1150, **{kind: True}).principal) == {1: -1150}


def test_a_non_earning_asset_stays_on_the_books():
    item = AlternativeItem(type=ItemType.ASSET, face_value=100, book_value=90, earning=False)
    result = project(items=[item], scenario=flat(0.05))
    assert set(result["alternative_assets"]) == {90}
    assert not result["net_income"].any()


@pytest.mark.parametrize("scenario", ["down", "up"])
def test_an_earning_asset_compounds_to_maturity(scenario, rule):
    flows = asset(rule, scenario, rate=0.12, maturity=2, book_value=1180)
    assert nonzero(flows.accrual) == {1: 12, 2: 12.12}
    assert nonzero(flows.interest) == {2: 24.12}
    assert nonzero(flows.principal) == {2: 1200}
    assert nonzero(flows.amortization) == {1: 10, 2: 10}


def test_an_earning_asset_is_haircut_at_maturity(rule):
    flows = asset(rule, rate=0.06, maturity=60, rating=Rating.BBB)
    haircut = rule.table("haircuts.non_derivative")["BBB"] / 2
    assert flows.other_loss[60] == pytest.approx(1200 * haircut)
    assert flows.principal[60] + flows.interest[60] == pytest.approx(1200 * 1.005**60 * (1 - haircut))


def test_an_asset_with_no_rating_or_maturity_is_lost_in_month_120():
    result = project(items=[AlternativeItem(type=ItemType.ASSET, face_value=100, book_value=100, rate=0.06)])
    assert nonzero(result["net_income"]) == {120: -100}


def test_an_asset_with_no_rate_earns_two_points_less_than_the_cost_of_funds(rule):
    assert asset(rule, "up").interest[120] == pytest.approx(1200 * (1.005**120 - 1))  # 8% - 2%, fixed
    assert asset(rule, "up", maturity=1).interest[1] == pytest.approx(3)  # 5% - 2%
    assert asset(rule, "down").interest[120] == pytest.approx(1200 * (1.001**120 - 1))  # 3.2% - 2%, floating


def test_an_assigned_rate_is_not_below_zero(rule):
    item = AlternativeItem(type=ItemType.ASSET, face_value=100, book_value=100, rating=Rating.CASH)
    assert not project_alternative_items([item], flat(0.01), rule).assets.accrual.any()


def test_a_liability_pays_monthly_coupons(rule):
    flows = liability(rule, rate=0.06, maturity=2, book_value=1180)
    assert nonzero(flows.interest) == nonzero(flows.accrual) == {1: -6, 2: -6}
    assert nonzero(flows.principal) == {2: -1200}
    assert nonzero(flows.amortization) == {1: -10, 2: -10}


def test_repaying_a_liability_is_a_financing_cash_flow():
    item = AlternativeItem(type=ItemType.LIABILITY, face_value=100, book_value=100, maturity=7, rate=0)
    assert nonzero(project(items=[item], cash=500)["financing_cash_flow"]) == {7: -100}


def test_a_liability_with_no_rate_costs_two_points_more_than_the_cost_of_funds(rule):
    assert liability(rule, "up").interest[1:] == pytest.approx(-5.2)  # 3.2% + 2%, floating
    assert liability(rule, "down").interest[1:] == pytest.approx(-10)  # 8% + 2%, fixed
    assert nonzero(liability(rule).principal) == {120: -1200}


def test_an_adjustable_rate_resets_monthly_with_a_floor_of_zero(rule):
    flows = liability(rule, rate=0.2, index="libor_1m", margin=-0.01)
    assert nonzero(flows.interest) == {1: -6}


def test_an_item_may_outlast_the_stress_period():
    item = AlternativeItem(type=ItemType.LIABILITY, face_value=1000, book_value=760, maturity=240, rate=0)
    assert project(items=[item])["alternative_liabilities"][120] == pytest.approx(880)
