import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.readers.reader import typed_table
from pipelines.studies.backtest.tables import LOAN_COHORTS, VINTAGE_OUTCOMES

COHORT = {
    "vintage": 2003, "first_payment_quarter": "2003Q2", "state": "OH", "product": "frm30", "loan_count": 9,
    "mean_amount": 1e5, "term": 360, "rate": 0.06, "ltv": 0.8,
}  # fmt: skip


@pytest.mark.parametrize(
    ("table", "row", "field", "rule"),
    [
        (LOAN_COHORTS, COHORT | {"first_payment_quarter": "spring"}, "first_payment_quarter", "backtest-01"),
        (LOAN_COHORTS, COHORT | {"state": ""}, "division", "backtest-02"),
        (LOAN_COHORTS, COHORT | {"vintage": 2004}, "first_payment_quarter", "backtest-05"),
        (LOAN_COHORTS, COHORT | {"term": 30}, "term", "backtest-06"),
        (LOAN_COHORTS, COHORT | {"division": "PAC"}, "division", "backtest-10"),
        (
            VINTAGE_OUTCOMES,
            {"vintage": 2003, "loans": 1000, "credit_event": 8, "default_rate": 0.8},
            "default_rate",
            "backtest-07",
        ),
        (VINTAGE_OUTCOMES, {"vintage": 2003, "loans": 9}, "credit_event", "backtest-03"),
        (
            VINTAGE_OUTCOMES,
            {"vintage": 2003, "loans": 9, "credit_event": 5, "prepaid": 5},
            "loans",
            "backtest-04",
        ),
    ],
)
def test_a_row_that_cannot_be_used_is_refused(table, row, field, rule):
    with pytest.raises(InputRefused) as refusal:
        typed_table(pd.DataFrame([row]), table)
    assert [(fault.field, fault.rule) for fault in refusal.value.faults] == [(field, rule)]
