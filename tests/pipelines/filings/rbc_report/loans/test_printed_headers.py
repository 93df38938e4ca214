"""A column under the words that Tables 3-5 to 3-11 print for it is read as its field, or else refused."""

import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.readers.layout import match_columns
from pipelines.core.readers.text import Row
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.loans.tables import CREDIT_ENHANCEMENTS as COVER
from pipelines.filings.rbc_report.loans.tables import LOAN_GROUPS as GROUPS

READ = [
    (COVER, "loan_rating", "RMI,DCC or RLSA,DCC"),
    (COVER, "loan_rating", "RMI,DCCor RLSA,DCC"),
    (COVER, "loan_coverage", "CMI,DCC or CLSA,DCC"),
    (COVER, "first_loan_limit", "DCC Loan-Level Coverage Limit of First Priority Contract"),
    (
        COVER,
        "second_enterprise_loss",
        "DCC Enterprise Loss Position Flag for Second Priority Contract (Y or N)",
    ),
    (COVER, "first_kind", "Subtype"),
    (GROUPS, "float_days_prepaid", "Float Days for Prepaid Principal"),
    (
        GROUPS,
        "house_price_growth",
        "Cumulative House Price Growth Factor since Loan Origination (weighted average for Loan Group)",
    ),
    (TABLES["instruments"], "spread", "Margin"),
    (TABLES["instruments"], "rating", "Credit Rating"),
    (TABLES["instruments"], "exercise_price", "Call Price"),
    (GROUPS, "rate_reset_limit", "Rate Reset Limit (up and down), decimal per annum"),
    (GROUPS, "payment_reset_limit", "Payment Reset Limit, as decimal fraction of prior payment"),
    (GROUPS, "interest_only_months", "Remaining Interest-only period, in months (weighted average)"),
    (GROUPS, "fraction_repurchased", "Fraction Repurchased (weighted average for Loan Group) (decimal)"),
]
REFUSED = [
    (
        COVER,
        "first_expiry_month",
        "Month in the Stress Test in which the DCC First Priority Contract expires",
    ),
    (COVER, "second_balance", "Second priority CE balance available"),
    (GROUPS, "prepayment_penalty_end", "Prepayment Penalty End Month number in the Stress Test"),
    (GROUPS, "unamortized_balance", "Unamortized Premium (positive) or Discount (negative)"),
    (GROUPS, "float_days_scheduled", "Scheduled float days"),
]


def columns(table, field, header):
    others = [name for name in table.names if name != field]
    return match_columns("file", Row(1, [header, *others]), table)


@pytest.mark.parametrize(("table", "field", "header"), READ, ids=[case[2] for case in READ])
def test_the_printed_words_are_read(table, field, header):
    assert columns(table, field, header)[field] == 0


@pytest.mark.parametrize(("table", "field", "header"), REFUSED, ids=[case[2] for case in REFUSED])
def test_other_words_for_a_missing_field_are_refused(table, field, header):
    with pytest.raises(InputRefused, match=f"not read, and {field} is missing"):
        columns(table, field, header)


@pytest.mark.parametrize("header", ["Notes", "Prepared by", "Source system extract date", "margin or index"])
def test_a_column_of_the_filers_own_is_still_let_by(header):
    assert "margin" not in columns(GROUPS, "margin", header)
