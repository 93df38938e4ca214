import numpy as np
import pytest

from tests.stress.nonmortgage.instruments import bond, book


def ends(coupons):
    return [str(coupon.end) for coupon in coupons]


def test_payments_run_from_the_one_before_the_test_and_end_with_a_short_period():
    coupons = book(bond(maturity_date="2004-10-01")).coupons()
    assert str(coupons[0].start) == "2003-02-15"
    assert ends(coupons) == ["2003-08-15", "2004-02-15", "2004-08-15", "2004-10-01"]
    assert coupons[-1].interest == 7_666.67  # 46/360 of 60,000


def test_a_long_first_period_starts_at_issue():
    first = book(bond(issue_date="2003-06-01", first_coupon_date="2004-02-15")).coupons()[0]
    assert (str(first.start), str(first.end), first.coupon_factor) == ("2003-06-01", "2004-02-15", 254 / 360)


@pytest.mark.parametrize(
    ("maturity", "expected"),
    [
        ("2004-08-31", ["2003-08-31", "2004-02-29", "2004-08-31"]),
        ("2004-08-30", ["2003-08-30", "2004-02-29", "2004-08-30"]),
        ("2004-08-28", ["2003-08-28", "2004-02-28", "2004-08-28"]),
    ],
)
def test_maturity_shows_the_roll_day_when_the_first_coupon_ends_february(maturity, expected):
    coupons = book(bond(first_coupon_date="2001-02-28", maturity_date=maturity)).coupons()
    assert ends(coupons) == expected
    assert [coupon.coupon_factor for coupon in coupons] == [0.5, 0.5, 0.5]


@pytest.mark.parametrize(
    ("day_count", "factor"),
    [("30/360", 0.5), ("act/360", 184 / 360), ("act/365", 184 / 365), ("Actual/Actual", 184 / 365)],
)
def test_coupon_factors_from_august_to_february(day_count, factor):
    coupon = book(bond(day_count=day_count)).coupons()[1]
    assert (coupon.coupon_factor, coupon.interest) == (factor, np.round(60_000 * factor, 2))
