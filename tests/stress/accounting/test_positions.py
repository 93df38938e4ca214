import numpy as np
import pytest

from stress.flows import BookFlows, GuaranteeFlows, InstrumentFlows, LoanFlows, SecurityFlows
from tests.stress.accounting.books import by_month, nonzero, project

# 1,000 bought at a premium of 6. Interest is earned a month before it is received; 100 defaults, losing 30.
LOAN = BookFlows(
    balance=by_month({0: 1000, 1: 600}),
    principal=by_month({1: 370, 2: 600}),
    credit_loss=by_month({1: 30}),
    interest=by_month({1: 10, 2: 6}),
    accrual=by_month({1: 6}),
    amortization=by_month({1: -4, 2: -2}),
    opening_deferred=6,
    opening_accrued=10,
)


def test_a_retained_loan():
    result = project(LoanFlows(retained=LOAN), mortgage_interest_receivable=10, retained_allowance=500)
    assert nonzero(result["retained_loans"]) == {0: 1006, 1: 602}
    assert nonzero(result["interest_receivable"]) == {0: 10, 1: 6}
    assert nonzero(result["mortgage_interest_income"]) == {1: 2, 2: -2}
    assert result["retained_allowance"][1] == -470
    assert result["new_investments"][1] == 380
    assert not result["opening_accrual_difference"].any()


@pytest.mark.parametrize(("reported", "difference"), [(13, -3), (0, 10)])
def test_reported_accrued_interest_that_differs_from_the_flows_goes_through_income(reported, difference):
    result = project(LoanFlows(retained=LOAN), mortgage_interest_receivable=reported)
    assert nonzero(result["opening_accrual_difference"]) == {1: difference}
    assert nonzero(result["interest_receivable"][1:]) == {0: 6}


def test_a_haircut_on_principal_is_an_other_loss_when_it_falls_due():
    bond = BookFlows(balance=by_month({0: 100}), principal=by_month({1: 95}), other_loss=by_month({1: 5}))
    result = project(securities=SecurityFlows(revenue_bonds=bond))
    assert nonzero(result["other_losses"]) == {1: 5}
    assert not result["loss_provision"].any()


def test_the_sold_portfolio():
    sold = GuaranteeFlows(
        guarantee_fee=by_month({1: 20}),
        float_income=by_month({1: 3}),
        credit_loss=by_month({1: 5}),
        amortization=by_month({1: 2}),
        opening_deferred=-8,
    )
    result = project(LoanFlows(sold=sold), cash=200, sold_allowance=100)
    assert (result["guarantee_fee_income"][1], result["float_income"][1]) == (22, 3)
    assert list(result["sold_deferred_fees"][:2]) == [8, 6]
    assert result["sold_allowance"][1] == 95
    assert result["operating_cash_flow"][1] == 18


@pytest.mark.parametrize(
    ("book", "line", "sign"),
    [
        ("debt_derivatives", "derivative_interest_expense", -1),
        ("investment_derivatives", "investment_interest_income", 1),
        ("mortgage_derivatives", "mortgage_interest_income", 1),
    ],
)
def test_a_derivative_adjusts_the_interest_of_what_it_is_linked_to(book, line, sign):
    swap = BookFlows(accrual=by_month({1: -7}), interest=by_month({2: -5}), opening_accrued=2)
    gross = {"debt_derivative_interest_receivable": 9, "debt_derivative_interest_payable": 7}
    result = project(instruments=InstrumentFlows(**{book: swap}), cash=100, **gross)
    assert nonzero(result[line]) == {1: -7 * sign}
    assert nonzero(result["derivative_interest_receivable"]) == {0: 2}
    assert nonzero(result["derivative_interest_payable"]) == {1: 5}


def test_a_zero_coupon_swap_receivable_is_counted_once():
    swap = BookFlows(accrual=by_month({1: 20}), interest=by_month({1: 100}), opening_accrued=80)
    reported = {"zero_coupon_swap_receivable": 100, "zero_coupon_swap_discount": 20}
    result = project(instruments=InstrumentFlows(debt_derivatives=swap), **reported)
    assert nonzero(result["income_before_taxes"]) == {1: 20}


def test_debt_that_settles_forward_at_a_discount():
    debt = BookFlows(
        balance=np.where(np.arange(121) >= 2, -100.0, 0),
        principal=by_month({2: 100}),
        deferred_paid=by_month({2: 3}),
    )
    result = project(instruments=InstrumentFlows(debt=debt))
    assert (result["existing_debt"][2], result["new_investments"][2]) == (97, 97)
