import numpy as np
import pytest
from pytest import approx

from tests.stress.nonmortgage.instruments import MONTH, bond, book, by_month, floater, market, swap

YEN = {"interest_currency": "JPY", "principal_currency": "JPY"}
# Paid at each month's end, so that a month's accrual is its coupon: 5,000 fixed, 4,166.67 floating.
MONTHLY = {"issue_date": "2003-05-31", "maturity_date": "2013-06-30", "payment_frequency": 1}
NET = 1e6 * 0.01 / 12


def test_an_investment_loses_interest_and_principal_when_due():
    held = book(bond(position="receive", rating="A")).flows().investments
    assert held.interest[[2, 26]] == approx([30_000 * (1 - 0.14 * 2 / 120), 30_000 * (1 - 0.14 * 26 / 120)])
    assert by_month(held.other_loss) == approx({26: 1e6 * 0.14 * 26 / 120})
    assert held.principal[26] + held.other_loss[26] == approx(1e6)


@pytest.mark.parametrize(
    ("ratings", "security", "derivative"),
    [
        ({"Instrument Credit Rating": "A", "Counterparty Credit Rating": "AA"}, 0.14, 0.0075),
        ({"Instrument Credit Rating": "A"}, 0.14, 0.012),
        ({"Counterparty Credit Rating": "AA"}, 0.0875, 0.0075),
    ],
)
def test_a_security_takes_its_own_rating_and_a_derivative_its_counterpartys(ratings, security, derivative):
    terms = {"position": "receive"} | MONTHLY | ratings
    held = book(bond(**terms), floater(instrument_id="cap", instrument_type="cap", strike_rate=0.04, **terms))
    assert held.flows().investments.interest[120] == approx(5_000 * (1 - security))
    assert held.flows().debt_derivatives.interest[120] == approx(NET * (1 - derivative))


def test_an_unrated_investment_returns_nothing_but_is_paid_for_in_full():
    held = book(bond(position="receive", issue_date="2003-08-15")).flows().investments
    assert by_month(held.principal) == {2: -1e6}
    assert not held.interest.any()


@pytest.mark.parametrize(
    ("position", "netted", "share"), [("long", False, 0.988), ("long", True, 0.98), ("short", False, -1)]
)
def test_only_a_long_cap_takes_the_derivative_haircut(position, netted, share):
    row = floater(instrument_type="cap", position=position, rating="A", strike_rate=0.04, **MONTHLY)
    assert book(row).flows(net_swaps=netted).debt_derivatives.interest[120] == approx(NET * share)


@pytest.mark.parametrize(("fixed", "share"), [("receive", 1 - 0.0075 / 2), ("pay", -1)])
def test_a_swap_loses_part_of_a_positive_net_accrual(fixed, share):
    flows = book(*swap(fixed, rating="AA", **MONTHLY)).flows().debt_derivatives
    assert (flows.accrual[60], flows.interest[60]) == approx((NET * share, NET * share))


@pytest.mark.parametrize(
    ("overrides", "lost"),
    [
        ({}, 3 * 0.0075 + 2 * 0.012),
        ({"net_swaps": True}, (3 - 1) * 0.0125 + 2 * 0.02),
        ({"net_swaps": True, "net_by_parent": True}, (3 - 1 + 2 - 1) * 0.02),  # at the lowest rating
    ],
)
def test_netting_by_counterparty_and_by_parent(overrides, lost):
    def deal(name, fixed, millions, party, rating):
        terms = {"counterparty_id": party, "rating": rating, "principal_balance": millions * 1e6} | MONTHLY
        return swap(fixed, instrument_id=name, parent_id="group", **terms)

    legs = [
        *deal("a", "receive", 3, "bank", "AA"),
        *deal("b", "receive", 2, "dealer", "A"),
        *deal("c", "pay", 1, "bank", "AA"),
        *deal("d", "pay", 1, "insurer", "AAA"),
    ]
    assert book(*legs).flows(**overrides).debt_derivatives.accrual[120] == approx(NET * (3 - lost))


def test_the_book_that_is_owed_bears_a_netted_haircut():
    terms = {"counterparty_id": "bank", "rating": "AA"} | MONTHLY
    owed = swap("receive", instrument_id="a", linked_to="investment", principal_balance=3e6, **terms)
    flows = book(*owed, *swap("pay", **terms)).flows(net_swaps=True)
    assert flows.investment_derivatives.accrual[120] == approx(NET * (3 - 2 * 0.0125))
    assert flows.debt_derivatives.accrual[120] == approx(-NET)


@pytest.mark.parametrize(("pay_leg", "coupon"), [(bond, 27_000), (floater, 11_250)])
def test_hedged_foreign_debt_becomes_its_swaps_pay_leg_and_pays_the_haircut(pay_leg, coupon):
    terms = {"instrument_id": "hedge", "instrument_type": "currency_swap", "rating": "A"}
    flows = book(
        bond(current_coupon=0.01, unamortized_fees=-3_000, associated_instrument_id="hedge", **YEN),
        bond(position="receive", current_coupon=0.01, **terms, **YEN),
        pay_leg(principal_balance=900_000, **terms),
    ).flows()
    extra = 0.012 * 26 / 120
    assert (flows.debt.balance[0], flows.debt.opening_deferred) == (-900_000, 3_000)
    assert flows.debt.interest[26] == approx(-coupon * (1 + extra))
    assert (flows.debt.principal[26], flows.debt.other_loss[26]) == approx((-9e5 * (1 + extra), 9e5 * extra))
    assert flows.currency_restatement == 100_000


@pytest.mark.parametrize(("name", "ten_year", "multiple"), [("up", 0.075, 1.5), ("down", 0.025, 2)])
def test_unhedged_foreign_debt_costs_more_in_both_scenarios(name, ten_year, multiple):
    debt = book(bond(**YEN)).flows(market(name, cmt_10y=np.where(MONTH == 0, 0.05, ten_year))).debt
    assert (debt.interest[26], debt.principal[26]) == approx((-30_000 * multiple, -1e6 * multiple))
    assert debt.other_loss[26] == approx(1e6 * (multiple - 1))


def test_a_dual_currency_note_is_exposed_only_in_its_foreign_part():
    rising = market("up", cmt_10y=np.where(MONTH == 0, 0.05, 0.075))
    debt = book(bond(principal_currency="EUR")).flows(rising).debt
    assert (debt.interest[26], debt.principal[26]) == approx((-30_000, -1_500_000))
