import numpy as np
import pytest
from pytest import approx

from pipelines.core.quarter import Quarter
from pipelines.core.readers.reader import empty_table
from pipelines.filings.rbc_report.loans import convert
from pipelines.filings.rbc_report.loans.tables import TABLES
from stress.accounting.opening import CarryingValues, carrying_values
from stress.commitments import project_commitments
from stress.counterparty import Rating
from stress.flows import InstrumentFlows, SecurityFlows
from stress.whole_loans.projection import project_loans
from tests.pipelines.filings.rbc_report.loans.filings import filed

FILER = (Quarter(2003, 2), "FNM")


@pytest.fixture
def changed(loan_frames, examples):
    return lambda name, row=0, **cells: loan_frames | {name: filed(examples, name, row, **cells)}


def test_scale_factors_reach_the_amounts_that_the_rule_names(changed):
    frames = changed("loan_groups", upb_scale_factor=2, unamortized_scale_factor=3)
    group = convert.to_engine(frames, *FILER).book.groups[0]
    assert (group.upb_orig, group.upb, group.payment) == (2 * 380720260.01, 2 * 378917533.9, 2 * 2049924.0)
    assert (group.unamortized_balance, group.security_unamortized_balance) == (3 * -1667237.15, 1224506.11)


def test_months_round_half_up_and_days_stay_as_they_are(changed):
    frames = changed("loan_groups", age=4.5, remaining_term=355.49, float_days_prepaid=14.6)
    group = convert.to_engine(frames, *FILER).book.groups[0]
    assert (group.age, group.remaining_term, group.float_days_prepaid) == (5, 355, 14.6)


def test_a_payment_reset_period_of_999_is_an_empty_one(changed):
    empty, coded = (
        convert.to_engine(changed("loan_groups", 5, payment_reset_period=period), *FILER).book.groups[5]
        for period in (None, 999)
    )
    assert empty.payment_reset_period == coded.payment_reset_period == 0


def test_commitments_outstanding_are_shared_in_proportion_to_recent_loans(loan_frames, scenarios, rule):
    commitments = convert.to_engine(loan_frames, *FILER).commitments
    assert commitments.categories.groups["upb"] == approx([750, 250])
    assert list(commitments.categories.combinations_of(1)["loan_rating"]) == [Rating.AA]
    assert project_commitments(commitments, scenarios["down"], rule).balance[1] == approx(625)


def test_without_a_total_the_balances_are_the_starting_upb(loan_frames):
    frames = loan_frames | {"commitments": loan_frames["commitments"].assign(commitments_outstanding=np.nan)}
    assert list(convert.to_engine(frames, *FILER).commitments.categories.groups["upb"]) == [300, 100]


def test_positions_are_counted_by_kind(loan_frames):
    assert convert.positions(loan_frames) == {"single_family": 18, "multifamily": 8, "commitments": 2}


def test_carrying_values_are_those_that_the_flows_open_with(changed, scenarios, rule):
    frames = changed("loan_groups", upb_scale_factor=1.01, unamortized_scale_factor=0.9)
    flows = project_loans(convert.to_engine(frames, *FILER).book, scenarios["up"], rule)
    expected, found = (
        carrying_values(flows, SecurityFlows(), InstrumentFlows()),
        convert.carrying_values(frames, *FILER),
    )
    assert (found.assets, found.liabilities) == approx((expected.assets, expected.liabilities), abs=0.001)


@pytest.mark.parametrize(
    ("table", "field", "value", "cause"),
    [
        ("credit_enhancements", "loan_group_id", "2", "is not in loan_groups"),
        ("credit_enhancements", "share", 0.8, "add up to more than 1"),
        ("commitment_insurance", "commitment_id", "other", "is not in commitments"),
        ("loan_groups", "reporting_date", "2003-03-31", "is not the end of 2003Q2"),
        ("loan_groups", "enterprise", "Freddie Mac", "is not the filer"),
    ],
)
def test_tables_that_contradict_each_other_or_the_filing_are_faults(changed, table, field, value, cause):
    fault = convert.faults(changed(table, **{field: value}), *FILER)[0]
    assert fault.field == field
    assert cause in fault.cause


def test_a_sound_filing_has_no_faults(changed):
    assert not convert.faults(changed("loan_groups", reporting_date="2003-06-30", enterprise="FNM"), *FILER)


def test_a_report_may_have_no_loans():
    frames = {table.name: empty_table(table) for table in TABLES}
    assert not convert.faults(frames, *FILER)
    assert len(convert.to_engine(frames, *FILER).book) == 0
    assert convert.carrying_values(frames, *FILER) == CarryingValues(0, 0)
    assert all(frame.empty for frame in convert.measures(frames).values())


@pytest.mark.parametrize(
    ("kind", "rating", "expected"),
    [
        ("REC", None, Rating.BBB),
        ("Unlimited Indemnification", None, Rating.BBB),
        ("Limited Recourse", None, Rating.BBB),
        ("limited_indemnification", None, Rating.BBB),
        ("REC", "unrated", Rating.UNRATED),
        ("REC", "AA", Rating.AA),
        ("Cash Account", None, Rating.CASH),
        ("ELP", None, Rating.CASH),
        ("MPI", None, Rating.UNRATED),  # an insurer's or a lender's
        ("SA", None, Rating.UNRATED),
        (None, None, Rating.UNRATED),
    ],
)
def test_a_contracts_subtype_says_what_its_empty_rating_means(changed, kind, rating, expected):
    frames = changed(
        "credit_enhancements", 1, first_rating=rating, Subtype_C1=kind, first_enterprise_loss=None
    )
    contract = convert.to_engine(frames, *FILER).book.combinations[1]
    assert (contract.rating[0], contract.enterprise_loss[0]) == (expected, kind == "ELP")
    remarked = convert.measures(frames)["credit_enhancements"]["first_balance_without_rating"].notna().any()
    assert remarked == (rating is None and expected == Rating.UNRATED)
