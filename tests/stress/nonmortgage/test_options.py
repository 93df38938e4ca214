import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from tests.stress.nonmortgage.instruments import (
    HELD,
    MONTH,
    ZERO_COUPON,
    bond,
    book,
    by_month,
    floater,
    market,
    option,
    schedule,
    swap,
)

CHEAP, DEAR = market(enterprise=0.03), market(enterprise=0.09)
CHEAP_FROM_MONTH_10 = market(enterprise=np.where(MONTH < 10, 0.06, 0.03))


def last_month(flows):
    return max(by_month(flows.interest))


@pytest.mark.parametrize(
    ("kind", "cost", "month"),
    [
        ("call", 0.0549, 14), ("call", 0.055, 26), ("call", 0.09, 26),
        ("put", 0.0651, 14), ("put", 0.065, 26), ("put", 0.03, 26),
        ("putcall", 0.03, 14), ("putcall", 0.09, 14), ("putcall", 0.06, 26),
    ],
)  # fmt: skip
def test_a_6_percent_bond_needs_more_than_50_basis_points(kind, cost, month):
    debt = book(bond(**option(kind))).flows(market(enterprise=cost)).debt
    assert by_month(debt.principal) == {month: -1_000_000}
    assert last_month(debt) == month


@pytest.mark.parametrize(
    ("style", "start", "month", "interest"),
    [
        ("european", "2003-10-01", 26, 30_000),  # its one date has gone by
        ("bermudan", "2003-10-01", 14, 30_000),
        ("american", "2003-10-01", 10, 10_000),  # 15 April, with two months' interest
        ("american", "2001-10-01", 10, 10_000),
        ("bermudan", "2004-05-01", 11, 12_666.67),  # the first date counts, off the coupon dates: 76 days
    ],
)
def test_exercise_dates(style, start, month, interest):
    debt = book(bond(**option("call", style, start))).flows(CHEAP_FROM_MONTH_10).debt
    assert (last_month(debt), debt.interest[month], debt.principal[month]) == (month, -interest, -1_000_000)
    assert debt.accrual.sum() + debt.opening_accrued == approx(debt.interest.sum())


def test_a_european_option_is_tested_on_each_listed_date_and_at_par():
    dates = schedule("exercise_price", {"2003-08-15": 1.05, "2005-02-15": 1.05})
    debt = book(bond(**option(start=None)), option_dates=dates).flows(CHEAP_FROM_MONTH_10).debt
    assert by_month(debt.principal) == {20: -1_000_000}


def test_a_quarterly_coupon_is_compared_as_a_bond_equivalent_yield():
    assert book(bond(payment_frequency=3, **option())).trace()["YTM"][14] == approx(2 * (1.015**2 - 1))


def test_the_yield_between_coupon_dates_of_a_step_coupon_agrees_with_quantlib():
    row = bond(interest_type="step", **option(start="2003-10-01"))
    trace = book(row, step_coupons=schedule("coupon", {"2004-08-15": 0.09})).trace()
    dates = ql.MakeSchedule(ql.Date(15, 8, 2003), ql.Date(15, 8, 2005), ql.Period("6M"))
    basis = ql.Thirty360(ql.Thirty360.BondBasis)
    theirs = ql.FixedRateBond(0, 100, dates, [0.06, 0.06, 0.09], basis, ql.Unadjusted)
    par, settled = ql.BondPrice(100, ql.BondPrice.Clean), ql.Date(1, 10, 2003)
    expected = theirs.bondYield(par, basis, ql.Compounded, ql.Semiannual, settled, 1e-12)
    assert trace["YTM"][4] == approx(expected, abs=1e-10)


@pytest.mark.parametrize(("maturity", "cost"), [("2008-08-15", 0.035), ("2044-08-15", 0.08)])
def test_the_cost_of_funds_is_that_of_the_remaining_maturity(maturity, cost):
    curve = market(enterprise_3y=0.03, enterprise_5y=0.04, enterprise_30y=0.08)
    assert book(bond(maturity_date=maturity, **option())).trace(curve)["ECOF"][14] == approx(cost)


def test_floaters_basis_swaps_and_the_enterprises_own_preferred_stock_are_not_called():
    call = option("putcall", "american", "2003-07-01")
    basis = {"instrument_id": "basis", "instrument_type": "swap"} | call
    flows = book(
        floater(**call),
        floater(**basis, **HELD, spread=0.01),
        floater(**basis),
        bond(instrument_id="issued", instrument_type="preferred", maturity_date=None, **option()),
        bond(instrument_id="held", instrument_type="preferred", maturity_date=None, **option(), **HELD),
    ).flows(market(enterprise=0.001))
    assert last_month(flows.debt) == last_month(flows.debt_derivatives) == 26
    assert not flows.preferred.principal.any()
    assert by_month(flows.investments.principal) == {14: 1_000_000}


@pytest.mark.parametrize(("price", "paid"), [(None, 1e6 * 0.9 ** (365 / 777)), (0.96, 960_000)])
def test_a_zero_coupon_bond_is_called_on_a_listed_date_at_its_accreted_value_or_its_price(price, paid):
    # 777 days are left at the start and 365 at the call. The fees play no part in the yield or the price.
    deferred = {"unamortized_discount": -100_000, "unamortized_fees": -2_000}
    row = bond(**ZERO_COUPON, **deferred, **option(style="american", start="2003-10-01"))
    zero = book(row, option_dates=schedule("exercise_price", {"2004-08-15": price}))
    assert zero.trace(CHEAP_FROM_MONTH_10)["YTM"][14] == approx(2 * (0.9 ** (-182.5 / 777) - 1))
    debt = zero.flows(CHEAP_FROM_MONTH_10).debt
    assert by_month(debt.principal - debt.deferred_paid) == approx({14: -paid})
    assert debt.amortization.sum() == approx(898_000 - paid)


@pytest.mark.parametrize(
    ("fixed", "kind", "cost", "month"),
    [
        ("pay", "call", 0.055, 14), ("pay", "call", 0.0551, 26), ("pay", "call", 0.09, 26),
        ("pay", "put", 0.065, 14), ("pay", "put", 0.03, 26),
        ("receive", "call", 0.065, 14), ("receive", "call", 0.03, 26),
        ("receive", "put", 0.055, 14), ("receive", "put", 0.09, 26),
        ("pay", "putcall", 0.03, 14), ("pay", "putcall", 0.09, 14),
    ],
)  # fmt: skip
def test_a_6_percent_swap_is_cancelled_by_whoever_is_out_of_the_money(fixed, kind, cost, month):
    assert (
        last_month(book(*swap(fixed, **option(kind))).flows(market(enterprise=cost)).debt_derivatives)
        == month
    )


def test_cancelling_settles_both_legs_and_writes_off_the_premium():
    fixed, floating = swap()
    fixed |= option(start="2003-09-15") | {"unamortized_other": -2_600}
    flows = book(fixed, floating).flows(CHEAP).debt_derivatives
    assert by_month(flows.interest) == approx({2: 5_000 - 30_000, 3: 1e6 * (0.05 - 0.06) / 12})
    assert by_month(flows.amortization) == approx({1: -100, 2: -100, 3: -2_400})


def test_a_forward_swap_cancelled_on_its_issue_date_never_starts():
    swaption = book(*swap(issue_date="2004-08-15", **option()))
    assert not swaption.flows(CHEAP).debt_derivatives.interest.any()
    assert not swaption.flows(CHEAP).net_short_term_debt.any()
    assert list(by_month(swaption.flows(DEAR).debt_derivatives.interest)) == [17, 20, 23, 26]


def test_a_cancelled_zero_coupon_swap_pays_what_has_accreted():
    amounts = {"original_discount": -250_000, "unamortized_discount": -100_000}
    zero = bond(instrument_type="swap", **ZERO_COUPON, **amounts, **HELD, **option("put"))
    trace = book(zero, floater(instrument_type="swap", principal_balance=750_000)).trace(CHEAP)
    assert by_month(trace["interest_receive"]) == approx({14: 1e6 * 0.9 ** (365 / 777) - 750_000})
    assert max(by_month(trace["interest_pay"])) == 14


@pytest.mark.parametrize("listed", [False, True])
def test_a_zero_coupon_swap_cancelled_at_a_price_pays_that_less_its_value_at_issue(listed):
    # Issued at 750,000 and now worth 900,000, it is ended at 0.97: 220,000 is paid, and 70,000 is income.
    amounts = {"original_discount": -250_000, "unamortized_discount": -100_000}
    zero = bond(instrument_type="swap", **ZERO_COUPON, **amounts, **HELD, **option("put"))
    other = floater(instrument_type="swap", principal_balance=750_000, current_coupon=0, coefficient=0)
    prices = schedule("exercise_price", {"2004-08-15": 0.97}) if listed else []
    priced = book(zero | {"exercise_price": None if listed else 0.97}, other, option_dates=prices)
    flows = priced.flows(CHEAP).debt_derivatives
    assert by_month(flows.interest) == approx({14: 220_000})
    assert (flows.opening_accrued, flows.accrual.sum()) == approx((150_000, 70_000))
    assert flows.accrual[1] == approx(1e6 * 0.9 ** (746 / 777) - 900_000)
    # Never cancelled, it pays its whole discount.
    assert by_month(priced.flows(DEAR).debt_derivatives.interest) == approx({26: 250_000})


def test_by_the_letter_a_zero_coupon_leg_accretes_in_a_straight_line():
    amounts = {"original_discount": -250_000, "unamortized_discount": -104_000}
    zero = bond(instrument_type="swap", **ZERO_COUPON, **amounts, **HELD, **option("put"))
    swap = book(zero, floater(instrument_type="swap", current_coupon=0, coefficient=0))
    kept, cancelled = (swap.flows(each, zero_leg_constant_yield=False) for each in (DEAR, CHEAP))
    assert by_month(kept.debt_derivatives.accrual) == approx(dict.fromkeys(range(1, 27), 4_000))
    assert by_month(kept.debt_derivatives.interest) == approx({26: 250_000})
    assert by_month(cancelled.debt_derivatives.interest) == approx({14: 146_000 + 14 * 4_000})


def test_a_forward_currency_swap_is_not_cancelled_before_its_debt_is_issued():
    yen, forward = {"interest_currency": "JPY", "principal_currency": "JPY"}, {"issue_date": "2004-02-15"}
    hedge = {"instrument_id": "S", "instrument_type": "currency_swap", "rating": "cash"} | forward
    flows = book(
        bond(associated_instrument_id="S", **yen, **forward),
        bond(position="receive", **hedge, **yen),
        bond(**hedge, **option(style="bermudan", start="2003-08-15")),
    ).flows(CHEAP)
    assert by_month(flows.debt.principal) == {8: 1_000_000, 14: -1_000_000}
