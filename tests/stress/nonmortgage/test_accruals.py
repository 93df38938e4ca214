from pytest import approx

from tests.stress.nonmortgage.instruments import bond, book, floater, market


def test_the_first_three_cases_of_the_rule():
    # 30,000 is earned over 181 days to 15 August, and over 184 days to 15 February.
    debt = book(bond()).flows().debt
    assert -debt.opening_accrued == approx(30_000 * 135 / 181)
    assert -debt.accrual[1] == approx(30_000 * 31 / 181)
    assert -debt.accrual[2] == approx(30_000 * 15 / 181 + 30_000 * 16 / 184)
    assert -debt.accrual[26] == approx(30_000 * 15 / 181)
    assert not debt.accrual[27:].any()


def test_the_month_of_a_forward_issue():
    debt = book(bond(issue_date="2003-08-15")).flows().debt
    assert [debt.opening_accrued, *debt.accrual[1:3]] == approx([0, 0, -30_000 * (31 - 15) / 184])


def test_a_payment_on_the_30th_counts_as_made_on_the_last_day():
    debt = book(bond(issue_date="2003-01-30", maturity_date="2005-01-30", payment_frequency=1)).flows().debt
    assert [debt.opening_accrued, *debt.accrual[1:7]] == approx([0] + [-5_000] * 6)


def test_month_120_accrues_a_coupon_that_is_paid_later():
    assert book(bond(maturity_date="2020-08-15")).flows().debt.accrual[120] == approx(-30_000 * 30 / 181)


def test_opening_interest_is_at_the_current_coupon_whatever_resets_follow():
    # From 15 May to 15 August: two months at 2% and, from the July reset, one at 8%.
    debt = book(floater(reset_frequency=1)).flows(market(libor=0.08)).debt
    assert -debt.opening_accrued == approx(5_000 * 46 / 92)
    assert -debt.accrual[1] == approx((10_000 - 2_500) * 31 / 46)
