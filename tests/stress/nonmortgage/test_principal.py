import pytest
from pytest import approx

from tests.stress.nonmortgage.instruments import (
    HELD,
    MONTH,
    bond,
    book,
    by_month,
    floater,
    market,
    schedule,
    swap,
)


def test_scheduled_principal_waits_for_a_coupon_date():
    factors = schedule("factor", {"2002-01-01": 0.5, "2003-12-01": 0.3, "2004-08-15": 0.1})
    debt = book(bond(original_face=2_000_000), principal_factors=factors).flows().debt
    assert by_month(debt.principal) == approx({8: -400_000, 14: -400_000, 26: -200_000})
    assert by_month(debt.interest) == {2: -30_000, 8: -30_000, 14: -18_000, 20: -6_000, 26: -6_000}


def test_both_legs_of_a_swap_amortize_on_the_fixed_legs_dates():
    factors = schedule("factor", {"2003-10-01": 0.5, "2004-08-01": 0})
    coupons = book(*swap(), principal_factors=factors).coupons()
    assert [c.balance for c in coupons if c.position == "pay"] == [1e6, 1e6, 5e5]
    assert [c.balance for c in coupons if c.position == "receive"] == [1e6, 1e6, 1e6, 5e5, 5e5]


@pytest.mark.parametrize(("row", "speed", "rate"), [(bond, 0.035, 0.06), (floater, 0.02, 0.05)])
def test_asset_backed_securities_prepay_every_month(row, speed, rate):
    held = book(row(instrument_type="abs", payment_frequency=1, **HELD)).flows().investments
    assert held.balance[:26] == approx(1e6 * (1 - speed) ** MONTH[:26])
    assert held.interest[2] == approx(1e6 * (1 - speed) * rate / 12)
    assert held.principal[[1, 26]] == approx([1e6 * speed, 1e6 * (1 - speed) ** 25])


@pytest.mark.parametrize(("fixed", "sign"), [("pay", 1), ("receive", -1)])
def test_a_mortgage_linked_notional_follows_its_pool(fixed, sign):
    legs = swap(fixed, linked_to="mortgage", asset_id="POOL", payment_frequency=1)
    flows = book(*legs).flows().mortgage_derivatives
    # The pool loses 1% a month, and the swap pays 6% against 5%.
    assert sign * flows.interest[2:27] == approx(-1e6 * 0.99 ** MONTH[1:26] * 0.01 / 12, abs=0.0051)


def test_a_forward_mortgage_linked_notional_follows_its_pool_from_its_own_start():
    legs = swap(linked_to="mortgage", asset_id="POOL", payment_frequency=1, issue_date="2004-06-15")
    notional = book(*legs).trace()["EOMPBAO_pay"]
    assert notional[11:15] == approx([0, 1_000_000, 990_000, 980_100])


def test_an_indexed_amortizing_swap_after_its_lock_out():
    table = schedule("reduction", {0.02: 0.5, 0.04: 0.1}, key="index_up_to")
    libor = market(libor=[0.01] * 8 + [0.04] * 6 + [0.041] * 6 + [0.015] * 101)
    legs = swap("receive", amortization_start_date="2004-01-01")
    notional = book(*legs, indexed_amortization=table).trace(libor)["EOMPBAO_pay"]
    assert notional[[2, 8, 14, 20, 26]] == approx([1e6, 9e5, 9e5, 4.5e5, 0])


def test_a_forward_issue_brings_in_its_proceeds_when_it_settles():
    debt = book(bond(issue_date="2003-08-15", unamortized_discount=-5_000)).flows().debt
    assert (debt.balance[1], debt.balance[2], debt.opening_deferred) == (0, -1_000_000, 0)
    assert by_month(debt.principal) == {2: 1_000_000, 26: -1_000_000}
    assert by_month(debt.deferred_paid) == {2: 5_000}
    assert debt.amortization.sum() == approx(-5_000)
