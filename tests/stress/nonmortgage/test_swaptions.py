"""Month 1 is July 2003. The swap runs from 15 August 2004 (month 14) to 15 August 2009."""

import numpy as np
import pytest

from tests.stress.nonmortgage.instruments import MONTH, book, by_month, market, swap, swaption


def rising_in(month):
    return market(enterprise=np.where(month <= MONTH, 0.07, 0.05))


def exercise_month(rows, scenario):
    exercised = book(*rows).trace(scenario)["exercised"]
    return int(exercised.argmax()) if exercised.any() else None


@pytest.mark.parametrize(
    ("fixed", "holder", "cost", "exercised"),
    [
        ("pay", "enterprise", 0.0651, True),
        ("pay", "enterprise", 0.065, False),
        ("pay", "enterprise", 0.0555, False),  # where a cancellable forward swap would still be entered
        ("receive", "enterprise", 0.0549, True),
        ("receive", "enterprise", 0.055, False),
        ("receive", "counterparty", 0.0651, True),
        ("receive", "counterparty", 0.04, False),
        ("pay", "counterparty", 0.0549, True),
        ("pay", "counterparty", 0.08, False),
    ],
)
def test_the_holder_exercises_more_than_50_basis_points_in_the_money(fixed, holder, cost, exercised):
    rows = swaption(fixed, option_holder=holder)
    assert exercise_month(rows, market(enterprise=cost)) == (14 if exercised else None)


def test_the_floating_spread_comes_off_the_strike():
    fixed, floating = swaption()
    assert exercise_month([fixed, floating | {"spread": 0.01}], market(enterprise=0.056)) == 14


def test_the_cost_of_funds_is_at_the_swaps_maturity():
    assert exercise_month(swaption(), market(enterprise_5y=0.07)) == 14
    assert exercise_month(swaption(), market(enterprise=0.07, enterprise_5y=0.05)) is None


@pytest.mark.parametrize(
    ("style", "rises", "month"),
    [("european", 16, None), ("bermudan", 16, 20), ("american", 16, 16), ("bermudan", 27, None),
     ("american", 26, 26), ("american", 27, None)],
)  # fmt: skip
def test_each_style_is_tested_on_its_own_dates_until_it_expires(style, rises, month):
    rows = swaption(exercise_convention=style, expiration_date="2005-08-15")
    assert exercise_month(rows, rising_in(rises)) == month


def test_exercise_starts_the_forward_swap_with_its_haircut_and_its_place_in_the_debt_mix():
    scenario = market(enterprise=0.07, libor=0.08)
    exercised = book(*swaption(rating="A")).flows(scenario)
    forward = book(*swap(issue_date="2004-08-15", maturity_date="2009-08-15", rating="A")).flows(scenario)
    assert forward.debt_derivatives.interest.sum() > 0
    np.testing.assert_array_equal(exercised.debt_derivatives.interest, forward.debt_derivatives.interest)
    np.testing.assert_array_equal(exercised.net_short_term_debt, forward.net_short_term_debt)


def test_a_late_exercise_pays_interest_only_from_its_date():
    rows = swaption(exercise_convention="american", expiration_date="2005-08-15")
    fixed = [each for each in book(*rows).coupons(rising_in(22)) if each.position == "pay"]
    assert (str(fixed[0].start), str(fixed[0].end)) == ("2005-04-15", "2005-08-15")
    assert [each.interest for each in fixed[:2]] == [20_000, 30_000]


def test_an_option_on_a_swap_whose_dates_began_before_the_report_has_accrued_nothing():
    rows = swaption(exercise_convention="american", issue_date="2002-08-15", option_start_date="2002-08-15")
    flows = book(*[leg | {"expiration_date": "2005-08-15"} for leg in rows]).flows(rising_in(4))
    assert flows.debt_derivatives.opening_accrued == 0 and not flows.debt_derivatives.accrual[:4].any()
    assert flows.debt_derivatives.accrual.sum() == pytest.approx(flows.debt_derivatives.interest.sum())


@pytest.mark.parametrize(("holder", "sign"), [("enterprise", 1), ("counterparty", -1)])
@pytest.mark.parametrize("leg", [0, 1])
def test_an_unexercised_premium_is_amortized_over_the_options_term_and_nothing_else_happens(
    holder, sign, leg
):
    rows = swaption(option_holder=holder)
    rows[leg] |= {"unamortized_discount": 14_000}
    flows = book(*rows).flows(market(enterprise=0.06))
    own = flows.debt_derivatives
    assert own.opening_deferred == sign * 14_000
    assert by_month(own.amortization) == pytest.approx(dict.fromkeys(range(1, 15), -sign * 1_000))
    assert not (own.interest.any() or own.accrual.any() or flows.net_short_term_debt.any())


def test_what_is_left_of_the_premium_goes_on_exercise():
    fixed, floating = swaption(exercise_convention="american", expiration_date="2005-08-15")
    flows = book(fixed | {"unamortized_discount": 26_000}, floating).flows(rising_in(16))
    expected = dict.fromkeys(range(1, 16), -1_000) | {16: -11_000}
    assert by_month(flows.debt_derivatives.amortization) == pytest.approx(expected)


AMERICAN = swaption(
    exercise_convention="american", option_start_date="2003-07-15", expiration_date="2005-08-15"
)


@pytest.mark.parametrize(
    ("rises", "reading", "start", "first_coupon", "maturity"),
    [
        (4, {}, "2004-08", "2005-02", "2009-08"),
        (4, {"swaptions_exercised_early": False}, "2005-08", "2006-02", "2009-08"),
        (4, {"swaps_start_on_exercise": True}, "2003-10", "2004-04", "2009-08"),
        (
            4,
            {"swaps_start_on_exercise": True, "swaps_keep_their_term": True},
            "2003-10",
            "2004-04",
            "2008-10",
        ),
        (22, {"swaps_start_on_exercise": True}, "2005-04", "2005-08", "2009-08"),
        (22, {"swaps_keep_their_term": True}, "2005-04", "2005-10", "2010-04"),
    ],
)
def test_the_other_readings_of_when_a_swap_starts_and_ends(rises, reading, start, first_coupon, maturity):
    fixed = [each for each in book(*AMERICAN).coupons(rising_in(rises), **reading) if each.position == "pay"]
    dates = [fixed[0].start, fixed[0].end, fixed[-1].end]
    assert list(map(str, dates)) == [f"{month}-15" for month in (start, first_coupon, maturity)]
    months = (np.datetime64(maturity) - np.datetime64(start)).astype(int)
    assert sum(each.interest for each in fixed) == pytest.approx(5_000 * months)


def test_the_first_floating_coupon_may_follow_the_index_in_place_of_the_filed_rate():
    def floating(**reading):
        coupons = book(*AMERICAN).coupons(rising_in(4), **reading)
        return [each.rate for each in coupons if each.position == "receive"]

    filed, projected = floating(), floating(swaps_start_at_index=True)
    # The index has long been level by the start, so the first fixing is like the next.
    assert filed[0] != projected[0] == filed[1]
    assert projected[1:] == filed[1:]
