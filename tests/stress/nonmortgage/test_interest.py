import pytest
from pytest import approx

from pipelines.filings.rbc_report.nonmortgage.convert import faults
from tests.stress.nonmortgage.instruments import (
    HELD,
    MONTH,
    QUARTER,
    ZERO_COUPON,
    bond,
    book,
    by_month,
    floater,
    frames_of,
    market,
    schedule,
    swap,
)

# LIBOR is 2% in month 0 and rises ten basis points a month: 2.2%, 2.5%, 2.8% at the first three resets.
RISING = market(libor=0.02 + 0.001 * MONTH)


def test_a_fixed_rate_bond():
    debt = book(bond()).flows().debt
    assert by_month(debt.interest) == dict.fromkeys([2, 8, 14, 20, 26], -30_000)
    assert by_month(debt.principal) == {26: -1_000_000}
    assert by_month(debt.balance) == dict.fromkeys(range(26), -1_000_000)


@pytest.mark.parametrize(("balance", "coupon"), [(4, 0.12), (12, 0.38)])
def test_half_a_cent_rounds_to_even(balance, coupon):
    # 6.25% for half a year on $4 is 12.5 cents, and on $12 is 37.5.
    assert book(bond(principal_balance=balance, current_coupon=0.0625)).coupons()[0].interest == coupon


def test_a_short_term_investment_pays_everything_at_maturity():
    terms = {"issue_date": "2003-06-20", "maturity_date": "2003-08-01", "payment_frequency": None}
    held = book(bond(instrument_type="short_term", day_count="act/360", **terms, **HELD)).flows().investments
    assert by_month(held.interest) == {2: 7_000}  # 42 days
    assert by_month(held.principal) == {2: 1_000_000}


def test_a_compounding_gic():
    terms = {"issue_date": "2002-08-15", "payment_frequency": 0, "compounding_frequency": 12}
    held = book(bond(instrument_type="gic", **terms, **HELD)).flows().investments
    assert by_month(held.interest) == {26: 191_016}  # 1.06 cubed


def test_perpetual_and_term_preferred_stock():
    perpetual = book(bond(instrument_type="preferred", maturity_date=None)).flows().preferred
    assert by_month(perpetual.interest) == dict.fromkeys(range(2, 121, 6), -30_000)
    assert not perpetual.principal.any()
    term = book(floater(instrument_type="preferred")).flows().preferred
    assert (term.interest[5], term.principal[26]) == approx((-12_500, -1_000_000))


def test_step_coupons_on_and_between_coupon_dates():
    steps = schedule("coupon", {"2002-08-15": 0.01, "2004-02-15": 0.07, "2004-11-15": 0.08})
    coupons = book(bond(interest_type="step"), step_coupons=steps).coupons()
    assert [coupon.interest for coupon in coupons] == [30_000, 30_000, 35_000, 17_500 + 20_000, 40_000]


def test_a_given_payment_replaces_the_coupon():
    assert {coupon.interest for coupon in book(bond(payment_amount=12_345)).coupons()} == {12_345}


@pytest.mark.parametrize(
    ("terms", "rates"),
    [
        ({}, [0.02, 0.022, 0.025, 0.028]),
        ({"spread": 0.001, "coefficient": 2}, [0.02, 0.045, 0.051, 0.057]),
        ({"spread": 0.05, "coefficient": -2}, [0.02, 0.006, 0, 0]),  # never below zero
        ({"look_back": 1}, [0.02, 0.021, 0.024, 0.027]),
        ({"look_back": 2, "spread": 0.01}, [0.02, 0.02, 0.033, 0.036]),  # month 0 is before the test
        ({"life_cap": 0.026, "life_floor": 0.023}, [0.02, 0.023, 0.025, 0.026]),
        ({"index_cap": 0.026, "index_floor": 0.023, "spread": 0.01}, [0.02, 0.033, 0.035, 0.036]),
        ({"periodic_adjustment": 0.001}, [0.02, 0.021, 0.022, 0.023]),
        ({"periodic_adjustment": 0, "life_cap": 0, "life_floor": 999.99}, [0.02, 0.022, 0.025, 0.028]),
        ({"reset_frequency": 6}, [0.02, 0.02, 0.025, 0.025]),  # first coupon, and so resets, in November
        ({"reset_frequency": 1}, [(0.02 + 0.02 + 0.021) / 3, 0.023, 0.026, 0.029]),
        ({"last_reset_date": "2003-11-15"}, [0.02, 0.022, 0.025, 0.025]),
        ({"issue_date": "2003-08-15"}, [0.02, 0.025, 0.028, 0.031]),
    ],
)
def test_a_floating_coupon(terms, rates):
    coupons = book(floater(**terms)).coupons(RISING)[:4]
    assert [coupon.interest for coupon in coupons] == approx([250_000 * rate for rate in rates])


def test_monthly_resets_compounded_within_a_quarter():
    coupon = book(floater(reset_frequency=1, compounding_frequency=1)).coupons(RISING)[1]
    assert coupon.interest == approx(1e6 * ((1 + 0.022 / 12) * (1 + 0.023 / 12) * (1 + 0.024 / 12) - 1))


@pytest.mark.parametrize(("term", "rate"), [(84, 0.04 + 0.4 * 0.02), (480, 0.07)])
def test_an_index_term_is_interpolated_or_takes_the_longest(term, rate):
    curve = market(cmt_5y=0.04, cmt_10y=0.06, cmt_30y=0.07)
    assert book(floater(index="treasury", index_term=term)).coupons(curve)[1].rate == approx(rate)


@pytest.mark.parametrize(("fixed", "sign"), [("pay", 1), ("receive", -1)])
def test_a_swap_exchanges_interest_and_no_principal(fixed, sign):
    flows = book(*swap(fixed)).flows(RISING).debt_derivatives
    assert sign * flows.interest[[2, 5, 8]] == approx([5_000 - 30_000, 5_500, 6_250 - 30_000])
    assert not flows.principal.any() and not flows.balance.any()


def test_a_basis_swap_whose_leg_may_go_negative():
    terms = {"instrument_type": "swap", "linked_to": "investment"}
    legs = floater(index="prime", **terms, **HELD), floater(spread=-0.03, **terms)
    assert book(*legs).flows(RISING).investment_derivatives.interest[5] == approx(12_500 + 2_000)


@pytest.mark.parametrize(("position", "sign"), [("long", 1), ("short", -1)])
@pytest.mark.parametrize(("kind", "payments"), [("cap", [0, 0, 250, 1_000]), ("floor", [0, 500, 0, 0])])
def test_caps_and_floors_struck_at_2_4_percent(position, sign, kind, payments):
    row = floater(instrument_type=kind, position=position, rating="cash", strike_rate=0.024, current_coupon=0)
    flows = book(row).flows(RISING).debt_derivatives
    assert sign * flows.interest[[2, 5, 8, 11]] == approx(payments)


def test_a_zero_coupon_swap_leg_accretes_and_pays_at_maturity():
    # It started at 750,000, stands at 900,000, and has 777 days to reach 1,000,000.
    amounts = {"original_discount": -250_000, "unamortized_discount": -100_000}
    zero = bond(instrument_type="swap", **ZERO_COUPON, **amounts, **HELD)
    trace = book(zero, floater(instrument_type="swap", principal_balance=750_000)).trace()
    assert by_month(trace["interest_receive"]) == {26: 250_000}
    assert trace["accrued_receive"][[0, 1, 26]] == approx(
        [150_000, 9e5 / 0.9 ** (31 / 777) - 750_000, 0], abs=1e-6
    )
    assert not trace["AA_receive"].any()
    assert trace["interest_pay"][5] == approx(750_000 * 0.05 / 4)


@pytest.mark.parametrize("zero_leg", ["receive", "pay"])
def test_a_zero_coupon_leg_against_a_fixed_one(zero_leg):
    terms = {"instrument_type": "swap", "rating": "cash"}
    amounts = {"original_discount": -250_000, "unamortized_discount": -100_000}
    other, sign = ("pay", 1) if zero_leg == "receive" else ("receive", -1)
    legs = (
        bond(position=zero_leg, **terms, **ZERO_COUPON, **amounts),
        bond(position=other, principal_balance=750_000, **terms),
    )
    assert faults(frames_of(*legs), QUARTER, "FNM") == []
    expected = dict.fromkeys([2, 8, 14, 20], -22_500) | {26: 250_000 - 22_500}
    assert by_month(sign * book(*legs).flows().debt_derivatives.interest) == approx(expected)


def test_a_step_coupon_leg_against_a_fixed_one():
    terms = {"instrument_type": "swap", "rating": "cash"}
    legs = bond(position="receive", interest_type="step", current_coupon=0.05, **terms), bond(**terms)
    steps = schedule("coupon", {"2004-08-15": 0.08})
    assert faults(frames_of(*legs, step_coupons=steps), QUARTER, "FNM") == []
    interest = book(*legs, step_coupons=steps).flows().debt_derivatives.interest
    assert by_month(interest) == {2: -5_000, 8: -5_000, 14: -5_000, 20: 10_000, 26: 10_000}


@pytest.mark.parametrize(("follows", "notionals"), [(True, (1e6, 5e5)), (False, (2e6, 2e6))])
def test_an_amortizing_cap_pays_on_what_is_left_or_by_the_letter_on_its_original_face(follows, notionals):
    row = floater(instrument_type="cap", strike_rate=0.03, original_face=2_000_000, **HELD)
    cap = book(row, principal_factors=schedule("factor", {"2003-11-15": 0.25}))
    paid = cap.flows(caps_follow_notional=follows).debt_derivatives.interest
    assert [paid[5], paid[8]] == approx([notional * (0.05 - 0.03) / 4 for notional in notionals])


@pytest.mark.parametrize(("added", "rates"), [(0, [0.02, 0.032, 0.035]), (1, [0.02, 0.031, 0.034])])
def test_a_reset_reads_its_own_month_or_by_another_reading_the_one_before(added, rates):
    coupons = book(floater()).coupons(market(libor=0.03 + MONTH / 1000), added_look_back=added)
    assert [each.rate for each in coupons[:3]] == approx(rates)  # it resets in months 2 and 5
