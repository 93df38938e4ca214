import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq

from stress.whole_loans.level_yield import NO_YIELD, amortize_by_level_yield


def amortized(balance, allocated, deferred):
    expense = np.zeros(121)
    arrays = np.array(balance, dtype=float), np.append(0.0, allocated)
    return amortize_by_level_yield(*arrays, len(allocated), float(deferred), 1.0, expense), expense


def test_a_discount_worked_by_hand():
    # Two months at 1% yield 2% when bought at 1 / 1.02 + 101 / 1.02^2 = 98.05844.
    irr, expense = amortized([100, 100, 0], [1, 1], -1.94156)
    assert irr == approx(0.02, abs=1e-7)
    assert expense[1:4] == approx([0.96117, 0.98039, 0], abs=1e-5)


def test_interest_without_principal_is_amortized_too():
    irr, expense = amortized([0, 0, 0], [51, 52.02], 100)
    assert (irr, *expense[1:3]) == approx((0.02, 2 - 51, -51))


@pytest.mark.parametrize(
    ("deferred", "has_yield"), [(1, True), (1.001, False), (-6.76, True), (-6.78, False), (-100, False)]
)
def test_the_yield_must_lie_between_zero_and_one_hundred_percent(deferred, has_yield):
    # 101 in a month is worth 101 at a yield of zero, and 101 * 12 / 13 = 93.2308 at 100% a year.
    irr, expense = amortized([100, 0], [1], deferred)
    assert (irr != NO_YIELD) == has_yield
    assert expense[1] == (-deferred if has_yield else 0)


@given(st.floats(0, 0.9), st.floats(0, 0.05), st.floats(0, 0.015), st.floats(-0.6, 0.3), st.integers(1, 600))
def test_the_yield_agrees_with_scipy(runoff, tail, coupon, deferred, months):
    balance = np.append((1 - tail) * (1 - runoff) ** np.arange(months) + tail, 0)
    flows = balance[:-1] * (1 + coupon) - balance[1:]

    def excess(irr):
        return flows @ (1 + irr) ** -np.arange(1.0, months + 1) - 1 - deferred

    irr, _ = amortized(balance, balance[:-1] * coupon, deferred)
    if excess(0) > 1e-12 and excess(1 / 12) < 0:
        assert irr == approx(brentq(excess, 0, 1 / 12, xtol=1e-16), abs=1e-13)
    elif abs(excess(0)) > 1e-12:
        assert irr == NO_YIELD
