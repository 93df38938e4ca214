import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pipelines.filings.rbc_report.loans.convert import loan_book
from stress.whole_loans.trace import trace_loan_group
from tests.stress.whole_loans.cases import book_of, traced

SYMBOLS = {
    "SPR": "scheduled_principal", "PPR": "prepaid_principal", "DP": "defaulted_principal",
    "CL": "credit_loss", "PUPB": "performing_upb", "NIR": "interest", "GF": "guarantee_fee",
    "FI": "float_income", "AE": "amortization", "SAE": "security_amortization",
}  # fmt: skip


def test_the_trace_of_each_example_ends_in_its_expected_cash_flows(examples, scenarios, rule):
    groups, covers, expected = (
        pd.read_csv(
            examples / f"{name}.csv", dtype={"loan_group_id": "str"}, true_values=["Y"], false_values=["N"]
        )
        for name in ("loan_groups", "credit_enhancements", "expected_cash_flows")
    )
    book = loan_book(groups, covers)
    for (name, group), rows in expected.groupby(["scenario", "loan_group_id"]):
        columns = trace_loan_group(book, group, scenarios[name], rule)
        values = {column.symbol: column.values for column in columns}
        assert len(values) == len(columns)
        assert {column.values.shape for column in columns} == {(121,)}
        for symbol, heading in SYMBOLS.items():
            assert_allclose(values.get(symbol, np.zeros(121))[1:], rows[heading], rtol=0, atol=0.001)


def test_a_validator_can_get_the_amortization_from_the_lines_before_it():
    loan = traced(unamortized_balance=2000, remaining_term=84, product="balloon7")
    months, irr = np.arange(1, 85), loan["IRR"][1]
    assert loan["ACF"][months] @ (1 + irr) ** -months == pytest.approx(102_000)
    assert_allclose(loan["AE"][months], loan["BV"][months - 1] * irr - loan["AI"][months])


def test_nothing_but_amounts_has_a_value_after_the_last_payment():
    loan = traced(remaining_term=4, product="balloon5")
    assert np.isnan([loan[symbol][5:] for symbol in ("MIR", "LTVq", "MDR", "LS")]).all()
    assert not loan["NIR"][5:].any()


def test_an_unknown_group_is_a_key_error(scenarios, rule):
    with pytest.raises(KeyError):
        trace_loan_group(book_of(), "other", scenarios["up"], rule)
