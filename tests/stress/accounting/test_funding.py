import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipelines.core.rulebook import rule_with
from stress.accounting.funding import DebtMix, split_issue
from stress.flows import InstrumentFlows
from tests.stress.accounting.books import constant, earning, flat, nonzero, project

UNTAXED = {"income_taxes.rate": 0}


def owing(short, total):
    return InstrumentFlows(net_short_term_debt=np.full(121, short), total_debt=np.full(121, total))


def long_funded(scenario):
    """Needs 998 in month 1, with only long debt to imitate: that is a bond of 1,000, less its fee of 2."""
    return project(
        instruments=owing(0.0, 1e6), scenario=scenario, rule=rule_with(UNTAXED), other_liabilities=998
    )


def test_spare_cash_buys_one_month_bills_on_the_15th_at_the_six_month_yield():
    result = project(cash=1200, scenario=flat(0.01, cmt_6m=0.06), rule=rule_with(UNTAXED))
    assert not result["cash"][1:].any()
    assert list(result["new_investments"][:3]) == pytest.approx([0, 1200, 1206])
    assert list(result["new_investment_income"][:3]) == pytest.approx([0, 3, 3 + 3.015])
    assert result["interest_receivable"][1] == pytest.approx(3)


def test_a_deficit_is_met_by_six_month_discount_notes_which_roll_over():
    result = project(other_liabilities=1000, scenario=flat(0.01, enterprise=0.06), rule=rule_with(UNTAXED))
    growth = 1.005**6
    face = 1000 * growth / (1 - 0.00025 * growth)
    assert result["new_discount_notes"][1:7] == pytest.approx([face] * 6)
    assert result["new_discount_notes"][7] == pytest.approx(face * face / 1000)
    assert result["new_debt_interest_expense"][1:7] == pytest.approx(
        (face - 1000) / 6 * np.array([0.5, 1, 1, 1, 1, 1])
    )
    assert not result["cash"][1:].any()


def test_the_discount_on_a_note_is_paid_as_interest_when_it_matures():
    result = project(other_liabilities=1000, scenario=flat(0.01, enterprise=0.06), rule=rule_with(UNTAXED))
    price = 1000 / (1 - 0.00025 * 1.005**6)  # what the buyer pays: 1,000 and the issuance cost
    assert result["new_debt_repaid"][7] == pytest.approx(-price)
    assert result["operating_cash_flow"][7] == pytest.approx(-price * (1.005**6 - 1))


def test_repaid_notes_leave_exactly_nothing_outstanding():
    income = {1: -1e11 / 3, 2: -1e11 / 7, 3: -0.1, 4: 1e11}
    notes = project(earning(income), scenario=flat(0.0537))["new_discount_notes"]
    assert notes[8] > 0
    assert not notes[9:].any()


def test_a_new_bond_pays_the_five_year_rate_plus_50_basis_points_twice_a_year():
    result = long_funded(flat(enterprise=0.055))
    assert result["new_bonds"][1] == pytest.approx(1000)
    assert nonzero(result["interest_paid"][:13]) == {7: -30}
    # Half a month, then a month, of the coupon and of the fee spread over 60 months.
    assert result["new_debt_interest_expense"][1:3] == pytest.approx([2.5 + 1 / 60, 5 + 2 / 60])
    # The gap between coupon and cost of funds is exactly the 50 basis points, which is not enough to call.
    assert nonzero(result["new_debt_repaid"][:62]) == {61: -1000}


def falling_in(month):
    return np.where(np.arange(121) < month, 0.055, 0.054)


def test_a_new_bond_is_called_when_rates_fall_but_not_in_its_first_year():
    assert nonzero(long_funded(flat(enterprise=falling_in(2)))["new_debt_repaid"][:14]) == {13: -1000}


def test_a_call_pays_accrued_interest_and_writes_off_the_fee():
    called, kept = (long_funded(flat(name=name, enterprise=falling_in(15))) for name in ("down", "up"))
    assert called["new_debt_repaid"][15] == pytest.approx(-1000)
    assert called["interest_paid"][15] == pytest.approx(-10)  # two months since the coupon of month 13
    # Both accrue half a month on the old bond; the call adds 46 months of fee and half a month of a new bond.
    new_face = 1010 / 0.998
    extra = 2 * 46 / 60 + new_face * (0.059 / 12 + 0.002 / 60) / 2 - (5 + 2 / 60) / 2
    difference = called["new_debt_interest_expense"][15] - kept["new_debt_interest_expense"][15]
    assert difference == pytest.approx(extra)


def test_no_new_bond_is_called_in_the_up_rate_scenario():
    repaid = long_funded(flat(name="up", enterprise=falling_in(2)))["new_debt_repaid"]
    assert nonzero(repaid[:62]) == {61: -1000}


def test_the_call_looks_at_the_cost_of_funds_for_the_remaining_term():
    # At 3 years the rate is 5.0%, at 5 years 5.5%: four years from maturity it is already below 5.5%.
    result = long_funded(flat(enterprise=0.055, enterprise_3y=0.05))
    assert result["new_debt_repaid"][13] == pytest.approx(-1000)


@given(
    deficit=st.floats(1, 1e6),
    total=st.floats(0, 1e6),
    short_share=st.floats(0, 1),
    target=st.floats(0, 1),
    note_factor=st.floats(1, 1.1),
)
def test_an_issue_raises_the_deficit_and_restores_the_mix(deficit, total, short_share, target, note_factor):
    owed = DebtMix(short_share * total, total)
    notes, bonds = split_issue(deficit, owed, target, note_factor=note_factor, bond_factor=1 / 0.998)
    assert notes / note_factor + bonds * 0.998 == pytest.approx(deficit)
    long_share = (total - owed.short_term + bonds) / (total + notes + bonds)
    assert bonds == 0 or long_share <= target + 1e-9
    assert notes < 1e-6 or long_share >= target - 1e-9


def test_the_mix_counts_new_debt_and_treats_a_bond_as_short_in_its_last_year():
    instruments = InstrumentFlows(
        investments=constant(1000),
        debt=constant(-1000),
        net_short_term_debt=np.full(121, 400.0),
        total_debt=np.full(121, 1000.0),
    )
    losses = earning(dict.fromkeys(range(1, 121), -100))
    result = project(losses, instruments=instruments, scenario=flat(0.05, name="up"))
    notes, bonds = result["new_discount_notes"], result["new_bonds"]
    for month in (1, 2, 30, 48):
        assert (600 + bonds[month]) / (1000 + notes[month] + bonds[month]) == pytest.approx(0.6)
    assert (600 + bonds[49] - bonds[1]) / (1000 + notes[49] + bonds[49]) == pytest.approx(0.6)


def test_opening_cash_can_be_read_as_idle():
    rule = rule_with(UNTAXED | {"new_debt.invest_opening_cash": False})
    result = project(earning({1: 100}), cash=1200, rule=rule)
    assert (set(result["cash"]), result["new_investments"][1]) == ({1200}, 100)


@pytest.mark.parametrize(("counted", "bonds"), [(False, 1500), (True, 2000)])
def test_a_new_bond_is_short_term_if_its_call_is_read_as_repricing(counted, bonds):
    # Half of the debt is long. The first need of 2,000 takes 1,000 of bonds, and the second is 1,000.
    free = {"new_debt.note_issuance_cost": 0, "new_debt.bond_issuance_cost": 0}
    rule = rule_with(UNTAXED | free | {"new_debt.mix_counts_options": counted})
    result = project(earning({1: -2000, 2: -1000}), instruments=owing(500.0, 1000.0), rule=rule)
    assert result["new_bonds"][2] == pytest.approx(bonds)


def test_a_deal_can_be_read_as_accruing_from_the_next_month():
    later = rule_with(UNTAXED | {"new_debt.first_month_accrued": 0})
    bills = project(cash=1200, scenario=flat(0.06), rule=later)
    assert list(bills["new_investment_income"][1:4]) == pytest.approx([0, 6, 6.03])
    bond = project(instruments=owing(0.0, 1e6), scenario=flat(0.055), rule=later, other_liabilities=998)
    assert bond["new_debt_interest_expense"][1:3] == pytest.approx([0, 5 + 2 / 60])
