import pytest

from pipelines.core.errors import InputRefused
from pipelines.filings.rbc_report.loans.checks import check_commitments
from tests.pipelines.filings.rbc_report.loans.filings import filed

ARM, STEP_ARM, MULTIFAMILY = 5, 7, 9  # rows of the example


@pytest.mark.parametrize(
    ("table", "row", "field", "value", "cause"),
    [
        ("loan_groups", 0, "product", "fixed", "not a single_family product"),
        ("loan_groups", 0, "relative_loan_size", None, "a single family group needs it"),
        ("loan_groups", 0, "house_price_growth", 0, "above zero"),
        ("loan_groups", 0, "upb_orig", 0, "above zero"),
        ("loan_groups", 0, "ltv_orig", 0, "above zero"),
        ("loan_groups", 0, "interest_only", "Y", "interest_only_months"),
        ("loan_groups", ARM, "index", None, "an adjustable product needs it"),
        ("loan_groups", ARM, "margin", None, "an adjustable rate needs it"),
        ("loan_groups", ARM, "rate_orig", None, "a single family ARM needs it"),
        ("loan_groups", ARM, "rate_min", 0.2, "above rate_max"),
        ("loan_groups", MULTIFAMILY, "new_book", None, "a multifamily group needs it"),
        ("loan_groups", MULTIFAMILY, "dcr", 0, "above zero"),
        ("credit_enhancements", 0, "first_rating", "good", "not a rating"),
        ("credit_enhancements", 0, "first_balance", None, "first_rating or first_kind needs it"),
        ("credit_enhancements", 0, "loan_coverage", None, "loan_rating needs it"),
        ("commitments", 1, "commitments_outstanding", 999, "same amount"),
        ("commitments", 1, "commitments_outstanding", None, "same amount"),
        ("commitments", 1, "rate_reset_period", None, "an adjustable rate needs it"),
        ("commitments", 1, "ltv_orig", 0, "above zero"),
        ("commitment_insurance", 0, "loan_rating", "good", "not a rating"),
    ],
)
def test_a_row_that_cannot_be_modelled_is_refused(examples, table, row, field, value, cause):
    with pytest.raises(InputRefused, match=cause) as refusal:
        filed(examples, table, row, **{field: value})
    assert [fault.field for fault in refusal.value.faults] == [field]


def test_a_step_to_a_predetermined_rate_needs_no_margin(examples):
    groups = filed(
        examples, "loan_groups", STEP_ARM, margin=None, lookback=None, rate_min=0.08, rate_max=0.08
    )
    assert len(groups) == 26


def test_the_rules_own_words_are_read(examples):
    words = {"index": "12 Month CMT", "product": "Adjustable Rate", "census_division": "New England"}
    group = filed(examples, "loan_groups", ARM, **words).loc[ARM]
    assert list(group[list(words)]) == ["cmt_1y", "arm", "NE"]


@pytest.mark.parametrize(
    ("field", "word", "flag"),
    [
        ("government", "Government", True),
        ("government", "conventional", False),
        ("new_book", "New Book", True),
        ("new_book", "Old Book", False),
    ],
)
def test_flags_are_read_in_the_words_of_tables_3_2_and_3_4(examples, field, word, flag):
    assert filed(examples, "loan_groups", MULTIFAMILY, **{field: word}).loc[MULTIFAMILY, field] == flag


def test_a_committed_arm_needs_a_margin_for_its_first_rate_even_if_it_then_steps_to_a_set_one(examples):
    with pytest.raises(InputRefused, match="margin"):
        filed(examples, "commitments", 1, margin=None, rate_min=0.08, rate_max=0.08)


def test_a_committed_floor_above_its_cap_is_refused(examples):
    with pytest.raises(InputRefused, match=r"rate_min.*above rate_max"):
        filed(examples, "commitments", 1, rate_min=0.09, rate_max=0.08)


def test_commitments_outstanding_need_a_category_to_be_shared_among(examples):
    faults = check_commitments(filed(examples, "commitments").assign(upb=0.0))
    assert [(fault.field, fault.rule) for fault in faults] == [("upb", "CM-22")] * 2


def test_a_contracts_subtype_must_fit_its_flag_and_have_a_balance(examples):
    with pytest.raises(InputRefused, match=r"first_kind.*must be enterprise_loss"):
        filed(examples, "credit_enhancements", 1, first_kind="REC", first_enterprise_loss="Y")
    with pytest.raises(InputRefused, match=r"first_kind.*must be enterprise_loss"):
        filed(examples, "credit_enhancements", 1, first_kind="ELP", first_enterprise_loss="N")
    with pytest.raises(InputRefused, match="a second_rating or second_kind needs it"):
        filed(examples, "credit_enhancements", 0, second_kind="REC")
