import numpy as np
import pytest
from pytest import approx

from tests.stress.whole_loans.cases import ARM, MULTIFAMILY, annuity, changes, economy, traced

RISING = economy(cmt_1y=lambda month: 0.05 + month / 10_000)
PAYMENT_CAPPED = ARM | {
    "rate_reset_period": 1,
    "payment_reset_period": 12,
    "payment_reset_limit": 0.075,
    "age": 1,
}


def test_a_fixed_rate_loan_follows_the_textbook_schedule():
    loan = traced()
    # $100,000 at 6% for 30 years: $599.55 a month, and $83,685.72 owed after ten years.
    assert (loan["PMT"][1], loan["SIA"][1], loan["SP"][1]) == approx((599.55, 500, 99.55), abs=0.005)
    assert loan["UPB"][120] == approx(83_685.72, abs=0.01)


def test_a_payment_that_is_more_than_enough_ends_the_loan_early():
    loan = traced(payment=60_000)
    # 100,500 - 60,000 = 40,500 is left, and is paid with its interest of 202.50.
    assert loan["PMT"][2] == approx(40_702.5)
    assert not loan["PUPB"][2:].any()


@pytest.mark.parametrize(
    ("fields", "is_balloon"),
    [
        ({"product": "balloon5"}, True),
        ({"product": "balloon15"}, True),
        (MULTIFAMILY | ARM | {"product": "balloon_arm"}, True),
        ({"product": "other"}, True),
        ({"product": "second_lien"}, True),
        ({"product": "second_lien", "amortizing_term": 60}, False),
        ({"product": "frm30"}, False),
        ({"product": "frm30", "interest_only_months": 60}, True),
    ],
)
def test_a_balance_at_maturity_is_paid_on_a_balloon_and_lost_on_any_other_loan(fields, is_balloon):
    loan = traced(remaining_term=60, **fields)
    unpaid = loan["CL"][60] - loan["DP"][60] * loan["LS"][60]
    assert loan["PUPB"][60] == 0
    if is_balloon:
        assert (loan["SP"][60], unpaid) == approx((loan["UPB"][59], 0))
    else:
        assert unpaid == approx(93_054.36 * loan["PERF"][60], abs=0.01)  # the textbook balance after 5 years


def test_an_interest_only_loan_is_recast_once_and_keeps_that_payment():
    loan = traced(payment=500, interest_only_months=24)
    assert loan["UPB"][24] == 100_000
    assert changes(loan["PMT"]) == [25]
    assert loan["PMT"][25] == approx(annuity(100_000, 0.06, 336))


def test_an_interest_only_arm_ignores_its_payment_limit_until_the_recast():
    loan = traced(economy(cmt_1y=0.10), **ARM, payment=500, interest_only_months=18, payment_reset_limit=0.01)
    assert loan["PMT"][[1, 18, 19]] == approx([1000, 1000, 1010])  # 12% interest, then 1% more


def test_a_fixed_payment_below_the_interest_makes_the_balance_grow():
    loan = traced(payment=400)
    assert (loan["SP"][1], loan["UPB"][1], loan["SPR"][1], loan["NIR"][1]) == approx((-100, 100_100, 0, 400))


def test_an_arm_reads_its_index_a_month_and_the_lookback_earlier():
    loan = traced(RISING, **ARM | {"lookback": 2}, age=5, initial_rate_period=12)
    assert loan["MIR"][8] == approx(0.05 + 5 / 10_000 + 0.02)
    assert loan["PMT"][8] == approx(annuity(loan["UPB"][7], 0.0705, 348))


def test_resets_count_from_the_initial_period_when_rate_and_payment_move_together():
    loan = traced(RISING, **ARM, initial_rate_period=7)
    assert changes(loan["MIR"])[:3] == changes(loan["PMT"])[:3] == [8, 20, 32]


def test_resets_count_from_origination_when_they_do_not():
    loan = traced(RISING, **ARM, initial_rate_period=7, payment_reset_period=18, age=1)
    assert changes(loan["MIR"])[:3] == [7, 12, 24]
    assert changes(loan["PMT"])[:2] == [18, 36]


@pytest.mark.parametrize(
    ("index", "limits", "rates"),
    [
        (0.15, {"rate_reset_limit": 0.02, "rate_max": 0.11}, [0.08, 0.10, 0.11]),
        (0.00, {"rate_reset_limit": 0.02, "rate_min": 0.03}, [0.04, 0.03, 0.03]),
        (0.15, {}, [0.17, 0.17, 0.17]),
        (0.15, {"rate_reset_limit": 0.01, "rate_max": 0.04}, [0.04, 0.04, 0.04]),
    ],
)
def test_the_periodic_limit_applies_first_and_the_life_limits_last(index, limits, rates):
    assert traced(economy(cmt_1y=index), **ARM, **limits)["MIR"][[1, 13, 25]] == approx(rates)


def test_a_step_rate_loan_moves_once_to_its_predetermined_rate():
    step = {"product": "step_arm", "rate_reset_period": 300, "rate_min": 0.08, "rate_max": 0.08}
    loan = traced(**ARM | step, initial_rate_period=60)
    assert changes(loan["MIR"]) == [61]
    assert loan["PMT"][61] == approx(annuity(93_054.36, 0.08, 300))


def test_a_payment_cap_holds_until_the_unlimited_reset():
    loan = traced(economy(cmt_1y=0.10), **PAYMENT_CAPPED, payment=600, unlimited_payment_reset_period=36)
    assert loan["SP"][1] == approx(600 - 1000)
    assert loan["PMT"][[11, 12, 24]] == approx([600, 645, 693.375])
    assert loan["PMT"][36] == approx(annuity(loan["UPB"][35], 0.12, 324))


def test_the_negative_amortization_cap_recasts_the_payment_in_any_month():
    loan = traced(economy(cmt_1y=0.10), **PAYMENT_CAPPED, payment=600, neg_am_cap=1.01)
    # The balance goes 100,400, 100,804, and would next be 101,212.04.
    assert loan["PMT"][1:4] == approx([600, 600, annuity(100_804, 0.12, 357)])
    assert np.nanmax(loan["UPB"]) == approx(100_804)


def test_a_reset_at_a_rate_of_zero_repays_in_equal_parts():
    assert traced(economy(cmt_1y=0.02), **ARM | {"margin": -0.02})["PMT"][1] == approx(100_000 / 360)


def test_a_reset_after_the_amortizing_term_has_run_out_repays_the_loan():
    loan = traced(**ARM, age=360, remaining_term=24)
    assert (loan["SP"][1], loan["PUPB"][1]) == (100_000, 0)


def test_a_payment_that_exactly_repays_the_loan_leaves_no_rounding_error_to_default_on():
    # Half months that both round up put maturity a month after the amortizing term. Sale proceeds are
    # a share of the house, not of the balance, so a billionth of a dollar left over would book a gain.
    for upb in range(30_000, 30_008):
        loan = traced(**ARM, upb=upb, age=299.5, remaining_term=60.5)
        assert (loan["PUPB"][60], loan["CL"][61]) == (0, 0)


def test_a_cent_left_over_is_still_owed():
    payment = annuity(30_000 - 0.01 / 1.005**60, 0.06, 60)
    loan = traced(upb=30_000, payment=payment, age=300, remaining_term=61)
    assert loan["UPB"][60] == approx(0.01, abs=1e-6)
