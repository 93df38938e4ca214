import numpy as np
from pytest import approx
from scipy.optimize import brentq

from tests.stress.nonmortgage.instruments import (
    HELD,
    ZERO_COUPON,
    bond,
    book,
    by_month,
    floater,
    market,
    option,
    schedule,
)

THREE_MONTHS = {"issue_date": "2003-03-31", "maturity_date": "2003-09-30"}


def test_a_cap_premium_goes_in_a_straight_line_and_every_kind_of_balance_counts():
    balances = {f"unamortized_{name}": 650 for name in ("discount", "fees", "hedge", "other")}
    flows = (
        book(floater(instrument_type="cap", strike_rate=0.09, **balances, **HELD)).flows().debt_derivatives
    )
    assert flows.opening_deferred == 2_600
    assert by_month(flows.amortization) == approx(dict.fromkeys(range(1, 27), -100))


def test_a_discount_note_accretes_by_actual_days():
    row = bond(instrument_type="discount_note", unamortized_discount=-9_200, **ZERO_COUPON, **THREE_MONTHS)
    debt = book(row).flows().debt
    assert debt.opening_deferred == 9_200
    assert by_month(debt.amortization) == approx({1: -3_100, 2: -3_100, 3: -3_000})
    assert not debt.interest.any()


def test_a_zero_coupon_bond_accretes_at_a_constant_yield():
    held = (
        book(bond(unamortized_discount=-100_000, **ZERO_COUPON, **THREE_MONTHS, **HELD)).flows().investments
    )
    factors = (1 / 0.9) ** (np.array([0, 31, 62, 92]) / 92)
    assert held.amortization[1:4] == approx(900_000 * np.diff(factors))


def test_a_coupon_bond_over_two_months():
    # AI is 5,000 a month. At an IRR of 1%, 5,000 and 1,005,000 are worth 990,148.02.
    value = 5_000 / 1.01 + 1_005_000 / 1.01**2
    terms = {"issue_date": "2003-05-31", "maturity_date": "2003-08-31", "payment_frequency": 1}
    trace = book(bond(unamortized_discount=value - 1e6, **terms)).trace()
    assert (trace["AI"][1], trace["IRR"][1]) == approx((5_000, 0.01))
    assert by_month(trace["AA"]) == approx({1: 9_901.4802 - 5_000, 2: 1_005_000 / 1.01 * 0.01 - 5_000})


def test_an_amortizing_bond_follows_the_rules_equations_until_it_is_called():
    row = bond(unamortized_discount=20_000, **option(start="2005-02-15"))
    sinker = book(row, principal_factors=schedule("factor", {"2004-02-15": 0.4}))
    balance = np.array([1e6] * 8 + [4e5] * 18 + [0])
    allocated = balance[:-1] / balance.sum() * (30_000 * 46 / 181 + 30_000 + 3 * 12_000)
    adjusted = allocated - np.diff(balance)
    rate = brentq(lambda r: adjusted @ (1 + r) ** -np.arange(1.0, 27) - 1_020_000, 0, 0.1, xtol=1e-15)
    left, expected = 20_000, []
    for month in range(19):
        expected.append((balance[month] + left) * rate - allocated[month])
        left += expected[-1]
    assert sinker.trace(market(enterprise=0.01))["AA"][1:22] == approx([*expected, -left, 0])


def test_perpetual_stock_has_no_maturity_to_amortize_to():
    row = bond(instrument_type="preferred", maturity_date=None, unamortized_discount=5_000, **HELD)
    held = book(row).flows().investments
    assert held.opening_deferred == 5_000 and not held.amortization.any()


def test_fees_can_be_read_as_staying_on_the_books():
    note = bond(instrument_type="discount_note", **ZERO_COUPON, unamortized_discount=-77_700)
    debt = book(note | {"unamortized_fees": -2_000}).flows(amortize_fees=False).debt
    assert debt.opening_deferred == 79_700
    assert (debt.amortization[1], debt.amortization.sum()) == approx((-3_100, -77_700))  # 31 of 777 days
