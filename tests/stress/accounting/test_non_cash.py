import numpy as np
import pytest

from stress.flows import BookFlows, InstrumentFlows, LoanFlows
from tests.stress.accounting.books import by_month, nonzero, project


@pytest.mark.parametrize(
    ("item", "months", "each"),
    [
        ("tax_credit_investments", 6, 200),
        ("foreclosed_property", 6, 200),
        ("other_assets", 60, 20),
        ("unhedged_asset_currency_adjustment", 60, 20),
        ("hedged_asset_currency_adjustment", 60, 20),
        ("fixed_assets", 120, 7.5),
    ],
)
def test_assets_turn_into_cash_with_no_gain_or_loss(item, months, each):
    result = project(**{item: 1200})
    assert nonzero(result["other_assets_converted"]) == dict.fromkeys(range(1, months + 1), each)
    assert result["new_investments"][120] + result["fixed_assets"][120] == pytest.approx(1200)
    assert not result["net_income"].any()


@pytest.mark.parametrize(
    ("item", "paid"),
    [
        ("due_to_investors", {1: -50, 2: -50}),
        ("escrow_deposits", {1: -100}),
        ("accounts_payable", {1: -100}),
        ("other_liabilities", {1: -100}),
        ("other_interest_payable", {1: -100}),
        # Their swaps can be filed only under 3.9, so no projected cash flow would pay these.
        ("unhedged_debt_swap_interest_payable", {1: -100}),
        ("hedged_asset_swap_interest_payable", {1: -100}),
        ("unhedged_asset_swap_interest_payable", {1: -100}),
        ("unhedged_debt_currency_adjustment", {1: -100}),
    ],
)
def test_liabilities_are_paid(item, paid):
    result = project(cash=500, **{item: 100})
    assert nonzero(result["other_liabilities_paid"]) == paid
    assert result["total_liabilities"][2] == 0
    assert result["total_capital"][120] == 400


@pytest.mark.parametrize(
    "item",
    [
        "clearing_accounts",
        "accounts_receivable",
        "fees_receivable",
        "other_interest_receivable",
        "hedged_investment_interest_receivable",
        "unhedged_investment_interest_receivable",
        "unhedged_debt_swap_interest_receivable",
        "hedged_asset_swap_interest_receivable",
        "unhedged_asset_swap_interest_receivable",
    ],
)
def test_receivables_are_collected_in_month_1_as_cash_from_operations(item):
    result = project(**{item: 1200})
    assert nonzero(result["operating_cash_flow"]) == {1: 1200}
    assert result["total_capital"] == pytest.approx(1200)


@pytest.mark.parametrize("stock", ["preferred", "common"])
def test_dividends_already_declared_are_paid_as_dividends_and_cost_no_more_capital(stock):
    result = project(cash=500, **{f"{stock}_dividends_payable": 100})
    assert nonzero(result[f"{stock}_dividends_paid"]) == nonzero(result["financing_cash_flow"]) == {1: -100}
    assert result["total_capital"] == pytest.approx(400)


def test_a_loss_in_oci_on_closed_hedges_is_amortized_as_the_debt_runs_off():
    debt = BookFlows(balance=by_month({0: -300, 1: -100}), principal=by_month({1: -200, 2: -100}))
    oci = {"fas133_oci": -45, "fas133_oci_realized": -30, "fas133_oci_deferred": -10}
    result = project(instruments=InstrumentFlows(debt=debt), cash=1000, **oci)
    assert nonzero(result["derivative_interest_expense"]) == {1: 30, 2: 10}
    assert result["other_comprehensive_income"][2] == pytest.approx(-5)
    assert result["core_capital"][2] == pytest.approx(result["core_capital"][0] - 40)


@pytest.mark.parametrize("part", ["mark_to_market", "deferred", "realized"])
@pytest.mark.parametrize("held_in", ["retained", "investments"])
def test_oci_on_securities_is_reversed_and_never_becomes_income(part, held_in):
    loans = LoanFlows(retained=BookFlows(balance=np.full(121, 1e7)))
    result = project(
        loans, **dict.fromkeys([f"{held_in}_fas115_adjustment", "fas115_oci", f"fas115_oci_{part}"], 1e6)
    )
    assert not result["net_income"].any() and not result["other_comprehensive_income"].any()


def test_with_nothing_left_to_follow_the_amount_goes_in_month_1():
    result = project(cash=100, fas133_oci=-30, fas133_oci_realized=-30)
    assert nonzero(result["derivative_interest_expense"]) == {1: 30}
