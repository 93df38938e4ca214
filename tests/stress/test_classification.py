import numpy as np
import pytest

from stress.classification import Classification, classify
from stress.flows import GuaranteeFlows, InstrumentFlows, LoanFlows
from tests.stress.accounting.books import constant, project


@pytest.mark.parametrize(
    ("total", "core", "expected"),
    [
        (30, 20, "adequately capitalized"),
        (29.99, 20, "undercapitalized"),
        (30, 19.99, "significantly undercapitalized"),
        (10, 10, "significantly undercapitalized"),
        (30, 9.99, "critically undercapitalized"),
    ],
)
def test_each_class_at_its_boundary(total, core, expected):
    standards = {"risk_based_capital": 30, "minimum_capital": 20, "critical_capital": 10}
    assert Classification(total_capital=total, core_capital=core, **standards).classification == expected


def test_surplus_against_each_standard(rule):
    statements = project(
        LoanFlows(repurchased=constant(8000), sold=GuaranteeFlows(balance=np.full(121, 20_000.0))),
        instruments=InstrumentFlows(debt=constant(-7700)),
        sold_allowance=40,
        minimum_capital=272,
        off_balance_sheet_guarantees=1000,
        commitments_and_other_obligations=3000,
    )
    result = classify(statements.opening, 280, rule)
    assert result.critical_capital == pytest.approx(0.0125 * 8000 + 0.0025 * (12_000 + 4000))
    assert (result.risk_based_surplus, result.minimum_surplus, result.critical_surplus) == (20, -12, 120)
