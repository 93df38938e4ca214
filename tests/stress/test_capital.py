from dataclasses import astuple, replace

import numpy as np
import pytest

from pipelines.core.rulebook import rule_with
from stress.accounting.inputs import Accounts
from stress.capital import capital_requirement, discount_factors
from stress.classification import classify
from tests.stress.accounting.books import by_month, earning, flat, project


def test_the_four_discount_factors(rule):
    lines = {"tax_provision": by_month({1: 5, 3: -5}), "new_discount_notes": by_month({3: 1, 4: 1})}
    factors = discount_factors(replace(project(), lines=lines), flat(cmt_6m=0.04, enterprise=0.06), rule)
    semiannual = [1.014, 1.02, 1.021 / (1 - 0.000175), 1.03 / (1 - 0.00025)]
    assert factors[:5] == pytest.approx([1, *np.cumprod(semiannual) ** (1 / 6)], rel=1e-12)


def requirement(rule, down, up, **amounts):
    """At zero interest rates, with no tax to recover."""
    scenarios = {name: flat(name=name) for name in ("down", "up")}
    statements = {
        name: project(earning(income), scenario=scenarios[name], **amounts)
        for name, income in (("down", down), ("up", up))
    }
    return capital_requirement(Accounts(amounts), statements, scenarios, rule), statements["down"].opening


def test_the_lowest_of_the_240_months_binds(rule):
    guarantees = {"off_balance_sheet_guarantees": 2000, "other_off_balance_sheet_guarantees": 100}
    result, _ = requirement(rule, {5: -100}, {30: -250, 31: 200}, cash=1000, **guarantees)
    assert (result.binding_scenario, result.binding_month) == ("up", 30)
    assert (result.starting_total_capital, result.stress_capital_subtotal) == (1000, 750)
    assert result.risk_based_capital == pytest.approx(1.3 * (250 + 9 + 3))
    assert astuple(result.scenarios["down"]) == pytest.approx((1.3 * (100 + 9 + 3), 5, 900))
    assert astuple(result.scenarios["up"]) == (result.risk_based_capital, 30, 750)


def test_month_0_is_not_among_them(rule):
    result, _ = requirement(rule, {1: 100}, {1: 200}, cash=1000)
    assert (result.binding_scenario, result.binding_month) == ("down", 1)
    assert result.risk_based_capital == pytest.approx(1.3 * -70)


@pytest.mark.parametrize("hedge_value", [-80, 0, 80])
def test_hedge_accounting_changes_the_requirement_but_not_the_surplus(hedge_value, rule):
    result, opening = requirement(rule, {5: -100}, {}, cash=1000, fair_value_hedge_derivatives=hedge_value)
    assert result.fair_value_hedge_adjustment == -hedge_value
    assert result.risk_based_capital == pytest.approx(130 + hedge_value)
    assert classify(opening, result.risk_based_capital, rule).risk_based_surplus == pytest.approx(870)


def test_step_7_can_be_read_as_starting_from_reported_capital(rule):
    # Reversing a hedge loss of 200 lifts capital from 800 to 1,000, and the stress takes 100.
    hedged = {"cash": 1000, "fair_value_hedge_derivatives": -200}
    reported, _ = requirement(rule_with({"capital.start_after_reversals": False}), {5: -100}, {}, **hedged)
    assert reported.risk_based_capital == pytest.approx(1.3 * (800 - 900) - 200)


@pytest.mark.parametrize(("every", "added"), [(True, 80 + 50 - 20), (False, 80)])
def test_step_9_can_be_kept_to_fair_value_hedges(every, added):
    values = {"other_assets_fair_value": 50, "other_liabilities_fair_value": 20}
    values |= {"fair_value_hedge_derivatives": 80, "other_liabilities_fair_value_in_oci": 7}
    rule = rule_with({"capital.step_9_takes_every_fair_value": every})
    result, _ = requirement(rule, {5: -100}, {}, cash=1000, **values)
    assert result.risk_based_capital == pytest.approx(130 + added)
