from datetime import date

import pytest

from pipelines.core.rulebook import rule_with
from tests.stress.accounting.books import JUNE, earning, flat, nonzero, project

TWO_TAXED_YEARS = {
    "cash": 2000,  # so that no loss is borrowed, which would add fees to it
    "second_prior_year_taxable_income": 100,
    "second_prior_year_tax": 30,
    "prior_year_taxable_income": 200,
    "prior_year_tax": 60,
}


def test_profit_is_taxed_at_30_percent_and_paid_in_the_month_after_the_quarter():
    result = project(earning({1: 100, 3: 200, 12: 50}))
    assert nonzero(result["tax_provision"]) == {1: 30, 3: 60, 12: 15}
    assert nonzero(result["taxes_paid"]) == {4: -90, 13: -15}
    assert nonzero(result["taxes_payable"]) == {1: 30, 2: 30, 3: 90, 12: 15}


def test_estimates_overpaid_in_a_year_come_back_the_next_march():
    result = project(earning({1: 100, 5: -60}))
    assert nonzero(result["tax_provision"]) == {1: 30, 5: -18}
    assert nonzero(result["taxes_paid"]) == {4: -30, 15: 18}
    assert nonzero(result["taxes_refundable"]) == dict.fromkeys(range(5, 15), 18)


def test_a_loss_is_carried_back_two_years_and_the_rest_has_no_value():
    result = project(earning({1: -250, 2: -150, 3: -10}), **TWO_TAXED_YEARS)
    # 300 can be offset: 250 in month 1 and 50 in month 2. The other 110 is carried forward.
    assert nonzero(result["tax_provision"]) == {1: -75, 2: -15}
    assert nonzero(result["valuation_adjustment"]) == {2: 30, 3: 3}
    assert nonzero(result["taxes_paid"]) == {15: 90}
    assert result["tax_loss_carryforward"][120] == 110


def test_the_oldest_year_is_used_first_and_what_is_used_is_gone():
    result = project(earning({1: -150, 13: -500}), **TWO_TAXED_YEARS)
    # Year 1 takes all 100 of the older year and 50 of the newer, which leaves 150 for year 2.
    assert nonzero(result["tax_provision"]) == {1: -45, 13: -45}


def test_a_year_is_out_of_reach_after_two_years():
    result = project(earning({1: 100, 37: -100}), **TWO_TAXED_YEARS)
    assert nonzero(result["tax_provision"]) == {1: 30}
    assert nonzero(project(earning({1: 100, 36: -100}))["tax_provision"]) == {1: 30, 36: -30}


def test_a_carryforward_shelters_later_profits_until_it_is_used():
    result = project(earning({1: -100, 14: 60, 110: 100}), cash=100, tax_loss_carryforward=20)
    assert nonzero(result["tax_provision"]) == {110: 12}  # 0.3 * (60 + 100 - 120)
    assert nonzero(result["valuation_adjustment"]) == {1: 30, 14: -18, 110: -18}


def test_a_sheltered_month_provides_exactly_zero():
    income = dict.fromkeys(range(1, 121), 0.1)
    reported = {"ytd_taxable_income": 0.7, "ytd_tax_provision": 0.21, "tax_loss_carryforward": 1000}
    result = project(earning(income), scenario=flat(reporting_date=JUNE), **reported)
    assert not result["tax_provision"].any()


def test_a_refund_never_exceeds_the_tax_that_was_paid():
    result = project(earning({1: -1000}), prior_year_taxable_income=1000, prior_year_tax=240)
    assert nonzero(result["tax_provision"]) == {1: -240}


def test_a_loss_first_reverses_the_tax_provided_so_far_this_year():
    to_date = {"ytd_taxable_income": 50, "ytd_tax_provision": 15}
    result = project(earning({1: -1000}), scenario=flat(reporting_date=JUNE), **to_date, **TWO_TAXED_YEARS)
    assert nonzero(result["tax_provision"]) == {1: -105}  # 15 + 30 + 60
    assert nonzero(result["taxes_paid"]) == {9: 105}  # March 2004


@pytest.mark.parametrize("provided", [1800, 0, -50])
def test_a_lightly_taxed_year_has_no_loss_until_all_its_income_is_gone(provided):
    # 9,000 was earned by March. The year stands at 2,000, then 0, then -100.
    march = {"scenario": flat(reporting_date=date(2003, 3, 31)), "ytd_taxable_income": 9000}
    amounts = TWO_TAXED_YEARS | march | {"cash": 20_000, "ytd_tax_provision": provided}
    result = project(earning({1: -7000, 2: -2000, 3: -100}), **amounts)
    assert result["tax_provision"][1:4] == pytest.approx([-max(provided, 0), 0, -30])
    assert not result["tax_loss_carryforward"].any()


def test_a_year_that_ends_in_profit_leaves_earlier_years_and_the_carryforward_alone():
    march = {"scenario": flat(reporting_date=date(2003, 3, 31)), "ytd_taxable_income": 9000}
    amounts = TWO_TAXED_YEARS | march | {"cash": 20_000, "ytd_tax_provision": 1800}
    result = project(earning({1: -8000, 10: -500}), **amounts)
    assert nonzero(result["tax_provision"]) == {1: -1800, 10: -60}  # 2002's, still within reach
    assert result["tax_loss_carryforward"][[9, 10]] == pytest.approx([0, 300])


def test_a_loss_so_far_this_year_has_already_used_part_of_the_carryback():
    to_date = {"ytd_taxable_income": -120, "ytd_tax_provision": -36}
    result = project(earning({1: -1000}), scenario=flat(reporting_date=JUNE), **to_date, **TWO_TAXED_YEARS)
    assert nonzero(result["tax_provision"]) == {1: -54}  # 0.3 * (300 - 120)


@pytest.mark.parametrize(("reported", "available"), [(0, 100), (100, 100), (130, 130)])
def test_a_loss_so_far_this_year_is_carried_forward_once(reported, available):
    # With no earlier tax to recover, the year's loss of 100 is part of the carryforward that is reported.
    to_date = {"ytd_taxable_income": -100, "tax_loss_carryforward": reported}
    result = project(earning({20: 1000}), scenario=flat(reporting_date=JUNE), **to_date)
    assert result["tax_loss_carryforward"][0] == available
    assert nonzero(result["tax_provision"]) == {20: round(0.3 * (1000 - available))}


@pytest.mark.parametrize(
    ("quarter_end", "paid"),
    [
        # 100 is earned in month 1 and 700 lost in month 4, after an estimate of 30 has gone out. The loss
        # recovers that 30 and the 90 of two earlier years, in the March after the year that it falls in.
        (date(2003, 3, 31), {4: -30, 12: 120}),
        (JUNE, {4: -30, 9: 120}),
        # Here month 4 is in a new year, and the older of the two years (30) has gone out of reach.
        (date(2003, 9, 30), {4: -30, 18: 90}),
        (date(2003, 12, 31), {4: -30, 15: 120}),
    ],
)
def test_the_tax_year_is_the_calendar_year_whichever_quarter_the_test_starts_in(quarter_end, paid):
    result = project(earning({1: 100, 4: -700}), scenario=flat(reporting_date=quarter_end), **TWO_TAXED_YEARS)
    assert nonzero(result["taxes_paid"]) == paid


def test_in_december_the_year_to_date_is_the_prior_year_and_counts_once():
    result = project(earning({1: -1000}), ytd_taxable_income=200, ytd_tax_provision=60, **TWO_TAXED_YEARS)
    assert nonzero(result["tax_provision"]) == {1: -90}


@pytest.mark.parametrize(
    ("reporting_date", "march"),
    [(date(2003, 3, 31), 12), (JUNE, 9), (date(2003, 9, 30), 6), (date(2003, 12, 31), 3)],
)
def test_opening_taxes_are_paid_at_once_and_refunded_in_march(reporting_date, march):
    scenario = flat(reporting_date=reporting_date)
    result = project(scenario=scenario, cash=100, taxes_payable=40, taxes_refundable=7)
    assert nonzero(result["taxes_paid"]) == {1: -40, march: 7}


def test_taxed_income_is_adjusted_by_the_retained_earnings_ratio():
    # Reversing a hedge loss of 200 lifts retained earnings from 800 to 1,000: the ratio is 0.8.
    result = project(earning({1: 100}), cash=1000, retained_earnings=800, fair_value_hedge_derivatives=-200)
    assert nonzero(result["tax_provision"]) == {1: 24}


@pytest.mark.parametrize(
    ("reported", "restated", "provision"),
    [(1000, 10, 3000), (-800, -1000, 24), (1000, -10, 30), (1000, 0, 30)],
)
def test_the_ratio_has_no_bound_but_never_turns_a_profit_into_a_loss(reported, restated, provision):
    hedged = {"retained_earnings": reported, "fair_value_hedge_derivatives": reported - restated}
    assert project(earning({1: 100}), cash=10_000, **hedged)["tax_provision"][1] == pytest.approx(provision)


@pytest.mark.parametrize(
    ("override", "provision"),
    [({"carryback_years": 1}, {1: -60}), ({"carryback_years": 0}, {}), ({"rate": 0}, {})],
)
def test_overrides(override, provision):
    rule = rule_with({f"income_taxes.{name}": value for name, value in override.items()})
    assert nonzero(project(earning({1: -1000}), rule=rule, **TWO_TAXED_YEARS)["tax_provision"]) == provision
