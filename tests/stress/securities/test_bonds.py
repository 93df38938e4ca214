import numpy as np
import pytest

from tests.stress.securities.books import BOND, with_index


@pytest.fixture
def bond(project):
    def run(scenario="down", **terms):
        return project({"revenue_bonds": [BOND | terms]}, scenario).revenue_bonds

    return run


def test_interest_only_until_the_window_then_level_pay(bond):
    # 1,000,000 at 0.5% a month over months 3 to 5: payment = 5,000 / (1 - 1.005^-3) = 336,672.21.
    flows = bond()
    assert flows.interest[1:7] == pytest.approx([5000, 5000, 5000, 3341.64, 1674.99, 0], abs=0.005)
    assert flows.principal[1:7] == pytest.approx([0, 0, 331_672.21, 333_330.57, 334_997.22, 0], abs=0.005)
    assert flows.balance[5] == 0


def test_the_up_rate_scenario_has_its_own_window(bond):
    # 240 payments from month 61: 5,000 / (1 - 1.005^-240) = 7,164.31.
    flows = bond("up")
    assert not flows.principal[:61].any()
    assert flows.principal[61:] + flows.interest[61:] == pytest.approx(7164.31, abs=0.005)


def test_a_zero_coupon_bond_pays_level_principal(bond):
    flows = bond(rate=0, window_end_down=6)
    assert flows.principal[1:8] == pytest.approx([0, 0, 250_000, 250_000, 250_000, 250_000, 0])
    assert not flows.interest.any()


def test_a_floating_rate_resets_on_anniversaries_of_issue_within_its_cap_and_floor(bond, scenarios):
    # Issued 26 months ago and reset every 3, so payments 2, 5 and 8 take the index of months 1, 4 and 7:
    # 0.5 * 4% + 1% = 3%;  0.5 * 20% + 1% is capped at 9%;  0.5 * 0 + 1% is floored at 2.4%.
    scenario = with_index(scenarios["up"], "libor_3m", [0.5, 0.04, 0.5, 0.5, 0.20, 0.5, 0.5, 0.0])
    terms = {"index_coefficient": 0.5, "index_spread": 0.01, "rate_max": 0.09, "rate_min": 0.024}
    flows = bond(scenario, index="libor_3m", rate_reset_period=3, **terms)
    assert flows.interest[1:9] == pytest.approx([5000, 2500, 2500, 2500, 7500, 7500, 7500, 2000])


def test_a_reset_inside_the_window_recasts_the_payment(bond, scenarios):
    # Month 3 as in the first test leaves 668,327.79; at 1% a month two payments are 339,184.67 each.
    scenario = with_index(scenarios["down"], "libor_1m", [0.06, 0.06, 0.06, 0.12])
    flows = bond(scenario, index="libor_1m", rate_reset_period=1)
    assert (flows.principal + flows.interest)[3:6] == pytest.approx(
        [336_672.21, 339_184.67, 339_184.67], abs=0.01
    )


def test_a_notional_brings_interest_and_no_asset(bond):
    flows = bond(notional=True)
    assert flows.interest[3:5] == pytest.approx([5000, 3341.64], abs=0.005)
    assert not flows.balance.any() and not flows.principal.any()


def test_haircuts_phase_in_and_interest_is_earned_a_month_early(bond):
    # BBB loses 28% * m/120: 0.7% in month 3.
    flows = bond(rating="BBB")
    assert flows.other_loss[3] == pytest.approx(0.007 * 331_672.21)
    assert flows.principal[3] == pytest.approx(0.993 * 331_672.21)
    assert flows.interest[3] == flows.accrual[2] == pytest.approx(0.993 * 5000)
    assert flows.opening_accrued == pytest.approx(5000 * (1 - 0.28 / 120))


def test_below_bbb_nothing_is_received(bond):
    flows = bond(rating="BB+")
    assert not flows.interest.any() and not flows.principal.any()
    assert flows.other_loss.sum() == pytest.approx(1_000_000)


def test_a_discount_amortizes_at_a_level_yield(bond):
    # A zero of 1,020,100 due in month 2 and carried at 1,000,000 yields 1% a month.
    window = {"window_start_down": 2, "window_end_down": 2}
    flows = bond(balance=1_020_100, rate=0, unamortized_balance=20_100, **window)
    assert flows.opening_deferred == pytest.approx(-20_100)
    assert flows.amortization[1:4] == pytest.approx([10_000, 10_100, 0])


@pytest.mark.parametrize(
    "unamortized",
    [-50_000, 600_000, 1_200_000],
    ids=["premium above all the interest", "yield above 100%", "carried below zero"],
)
def test_without_a_usable_yield_the_line_is_straight(bond, unamortized):
    flows = bond(unamortized_balance=unamortized)
    np.testing.assert_allclose(flows.amortization[1:7], [unamortized / 5] * 5 + [0])


def test_a_deferred_balance_with_nothing_behind_it_goes_in_month_one(bond):
    assert bond(balance=0, unamortized_balance=-300).amortization[1:3] == pytest.approx([-300, 0])
