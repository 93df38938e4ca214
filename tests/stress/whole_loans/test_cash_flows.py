import pytest
from pytest import approx

from tests.stress.whole_loans.cases import SOLD, economy, traced


def test_the_first_month_of_a_sold_group():
    loan = traced(**SOLD, payment=600, fraction_repurchased=0.25)
    defaulting, prepaying = loan["MDR"][1], loan["MPR"][1]
    assert loan["SPR"][1] == approx(100 * (1 - defaulting))
    assert loan["PPR"][1] == approx(99_900 * prepaying)
    assert loan["DP"][1] == approx(100_000 * defaulting)
    assert loan["PUPB"][1] == approx(99_900 * (1 - defaulting - prepaying))
    assert loan["NIR"][1] == approx(5_600 / 12)
    assert loan["GF"][1] == approx(200 / 12 * (1 - defaulting))
    assert loan["STPR"][1] == approx(25_000 - loan["SPUPB"][1])
    assert loan["STIR"][1] == approx(0.25 * (5_600 / 12 - loan["GF"][1]))


@pytest.mark.parametrize(("days", "months_short"), [(14.9, 0), (15, 0.5), (29.9, 0.5), (30, 1)])
def test_float_is_earned_on_what_investors_hold_less_the_prepayment_shortfall(days, months_short):
    floating = {"float_days_scheduled": 10, "float_days_prepaid": days, "fraction_repurchased": 0.25}
    loan = traced(economy(fed_funds_1w=0.0365), **SOLD, **floating)
    earned = ((loan["SPR"][1] + loan["NIR"][1] - loan["GF"][1]) * 10 + loan["PPR"][1] * days) * 0.0001
    shortfall = 100_000 * loan["MPR"][1] * 0.0045 * months_short
    assert loan["FI"][1] == approx(0.75 * (earned - shortfall))


def test_a_premium_on_repurchased_mbs_amortizes_on_their_share_at_the_pass_through_rate():
    repurchased = traced(**SOLD, fraction_repurchased=0.25, security_unamortized_balance=250)
    whole = traced(servicing_fee=0.006, unamortized_balance=1000)
    assert repurchased["SAE"] == approx(whole["AE"] / 4)


@pytest.mark.parametrize(
    "fields",
    [
        {"unamortized_balance": -100_001},  # a negative book value
        {"unamortized_balance": -95_000},  # a yield above 100%
        {"unamortized_balance": 90_000},  # more than the cash flows
        {"unamortized_balance": 500, "upb": 0},
    ],
)
def test_a_deferred_balance_without_a_level_yield_goes_in_the_first_month(fields):
    amortization = traced(**fields)["AE"]
    assert amortization[1] == -fields["unamortized_balance"]
    assert not amortization[2:].any()
