import numpy as np
import pytest

from pipelines.core.rulebook import rule_with
from stress.accounting.expenses import operating_expenses
from stress.flows import BookFlows, GuaranteeFlows, LoanFlows, SecurityFlows
from tests.stress.accounting.books import by_month, constant, project


def test_two_thirds_follow_the_portfolio_and_all_fall_by_a_third_in_a_year(rule):
    portfolio = np.where(np.arange(121) < 6, 1000.0, 500.0)
    expenses = operating_expenses(108, portfolio, rule)
    assert expenses[[0, 1, 6, 12, 13, 120]] == pytest.approx([0, 105, 60, 48, 48, 48])


def test_the_portfolio_is_retained_plus_sold_with_repurchased_mbs_once():
    loans = LoanFlows(repurchased=constant(200), sold=GuaranteeFlows(balance=np.full(121, 600.0)))
    repaid = BookFlows(balance=by_month({0: 600}), principal=by_month({1: 600}))
    result = project(loans, SecurityFlows(securities=repaid), operating_expenses=108)
    assert result["operating_expenses"][1] == pytest.approx(70)  # half is left: (36 + 36) * 35 / 36
    rule = rule_with({"operating_expenses.follow_securities": False})
    result = project(loans, SecurityFlows(securities=repaid), rule=rule, operating_expenses=108)
    assert result["operating_expenses"][1] == pytest.approx(105)


def test_with_no_portfolio_nothing_shrinks(rule):
    assert operating_expenses(108, np.zeros(121), rule)[12] == pytest.approx(72)
