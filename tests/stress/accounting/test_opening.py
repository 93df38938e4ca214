import pytest

from stress.accounting.inputs import Accounts
from stress.accounting.opening import CarryingValues, UnbalancedOpening, opening_position
from stress.accounting.projection import project_statements
from stress.alternative import AlternativeItem, ItemType
from stress.flows import InstrumentFlows, LoanFlows, SecurityFlows
from tests.stress.accounting.books import constant, flat, project


def test_the_opening_position_adds_up_every_source():
    amounts = {"cash": 10, "retained_allowance": 3, "sold_allowance": 4, "taxes_payable": 5}
    equity = {"common_stock": 1, "retained_earnings": 120, "treasury_stock": 20, "fas133_oci": -8}
    items = (
        AlternativeItem(type=ItemType.ASSET, face_value=50, book_value=45),
        AlternativeItem(type=ItemType.LIABILITY, face_value=50, book_value=50),
        AlternativeItem(type=ItemType.OFF_BALANCE_SHEET, face_value=999),
    )
    position = opening_position(Accounts(amounts | equity, items), CarryingValues(1000, 900))
    assert (position.assets, position.liabilities, position.equity) == (1052, 959, 93)
    assert position.balances


def test_derivatives_that_are_a_net_liability_do_not_shrink_the_assets():
    amounts = {"cash": 100, "cash_flow_hedge_derivatives": -30, "fair_value_hedge_derivatives": 9}
    position = opening_position(Accounts(amounts), CarryingValues())
    assert (position.assets, position.liabilities) == (109, 30)


def with_equity(equity, rule):
    accounts = Accounts({"cash": 5000, "retained_earnings": equity})
    return project_statements(accounts, LoanFlows(), SecurityFlows(), InstrumentFlows(), flat(), rule)


@pytest.mark.parametrize(
    ("equity", "words"), [(3765.44, r"exceed .* by \$1,234.56"), (5001, r"fall short of .* by \$1.00")]
)
def test_an_unbalanced_opening_is_refused_with_the_difference(equity, words, rule):
    with pytest.raises(UnbalancedOpening, match=words):
        with_equity(equity, rule)


def test_cents_of_difference_are_carried_and_not_absorbed(rule):
    result = with_equity(4999.75, rule)
    difference = result["total_assets"] - result["total_liabilities"] - result["total_equity"]
    assert difference == pytest.approx(0.25)


def test_a_misspelt_item_is_an_error():
    with pytest.raises(ValueError, match="csah"):
        Accounts({"csah": 1})


@pytest.mark.parametrize(
    "item", ["retained_fas115_adjustment", "investments_fas115_adjustment", "cash_flow_hedge_derivatives"]
)
def test_fair_values_held_in_oci_are_reversed_without_touching_capital(item):
    result = project(cash=1000, fas115_oci=100, **{item: 100})
    assert result["total_assets"][0] == 1000
    assert result["other_comprehensive_income"][0] == 0
    assert result["total_capital"][0] == result.opening.total_capital == 1000


def test_fair_value_hedges_and_their_hedged_items_are_reversed_through_retained_earnings():
    result = project(
        cash=1000,
        fair_value_hedge_derivatives=70,
        retained_fas133_adjustment=-20,
        investments_fas133_adjustment=5,
        debt_fas133_adjustment=90,
    )
    assert result.opening.fair_value_hedge_adjustment == -70 + 20 - 5 + 90
    assert (result.opening.core_capital, result["core_capital"][0]) == (965, 1000)
    assert (result["total_assets"][0], result["total_liabilities"][0]) == (1000, 0)


def test_hedged_foreign_debt_is_restated_to_the_dollar_leg_of_its_swap():
    # A note recorded at 510, since marked up by 40, whose swap pays 500.
    result = project(
        instruments=InstrumentFlows(debt=constant(-500), currency_restatement=10),
        cash=1000,
        hedged_debt_currency_adjustment=40,
        hedged_currency_swaps=38,
        hedged_debt_interest_payable=6,
        hedged_debt_swap_interest_receivable=7,
    )
    assert result.opening.position.liabilities == 556
    assert result.opening.currency_adjustment == 10 + 40 - 38 + 6 - 7
    assert result.opening.fair_value_hedge_adjustment == 0
    assert (result["total_liabilities"][0], result["core_capital"][0]) == (500, 500)


def test_treasury_stock_reduces_retained_earnings():
    assert project(cash=1000, retained_earnings=700, treasury_stock=200)["retained_earnings"][0] == 500
