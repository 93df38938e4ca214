import pandas as pd
import pytest

from pipelines.core.errors import InputRefused, MissingInput
from pipelines.core.output import write_csv
from pipelines.core.readers.reader import typed_table
from pipelines.filings.tape.grouping import group_tape
from pipelines.filings.tape.tables import CREDIT_CONTRACTS
from tests.pipelines.filings.tape.tapes import AVERAGES, HPI, tape_of

POOL = {"contract_id": "P", "kind": "pool_insurance", "balance": 500}


def refusals(folder, rule, changes):
    with pytest.raises(InputRefused) as refusal:
        group_tape(tape_of(folder, changes, [POOL]), rule)
    return [(fault.line, fault.field, fault.value) for fault in refusal.value.faults]


def test_faults_within_a_row_are_named(tmp_path, rule):
    changes = [
        {"state": None},
        {"product": "arm"},
        {"ltv_orig": 0},
        {"weight": 0},
        {"second_contract": "P"},
        {"first_contract": "P", "second_contract": "P"},
        {"loan_rating": "AA"},
    ]
    fields = ["state", "index", "ltv_orig", "weight", "second_contract", "second_contract", "loan_coverage"]

    assert [fault[:2] for fault in refusals(tmp_path, rule, changes)] == list(enumerate(fields, 2))


def test_faults_against_the_other_files_are_named(tmp_path, rule):
    changes = [
        {},
        {"origination_date": "2003-07-01"},
        {"first_contract": "P", "second_contract": "Q"},
        {"state": "TX"},
    ]

    assert refusals(tmp_path, rule, changes) == [
        (3, "origination_date", "2003-07-01"),
        (4, "second_contract", "Q"),
        (5, "state", "TX"),
    ]


def test_a_repeated_loan_is_refused(tmp_path, rule):
    assert refusals(tmp_path, rule, [{}, {"loan_id": "L1"}]) == [(3, "loan_id", "L1")]


def test_a_tape_of_repaid_loans_is_refused(tmp_path, rule):
    assert refusals(tmp_path, rule, [{"upb": 0}]) == [(None, "upb", None)]


def test_the_national_index_does_not_stand_in_for_a_division(tmp_path, rule):
    with pytest.raises(MissingInput, match="HPI of DV_ENC through 2003Q1"):
        group_tape(tape_of(tmp_path, [{}], hpi=HPI[HPI["place"] == "USA"]), rule)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"balance": None}, "balance"),
        ({"kind": "unlimited_recourse"}, "balance"),
        ({"kind": "balance_limited_spread"}, "spread_rate"),
        ({"kind": "deposit_limited_spread", "spread_rate": 0.001}, "remaining_limit"),
        ({"loan_limit": 0.5}, "loan_limit"),
        ({"rating": "good"}, "rating"),
    ],
)
def test_a_contract_must_have_the_terms_of_its_kind(change, field):
    with pytest.raises(InputRefused) as refusal:
        typed_table(pd.DataFrame([POOL | change]), CREDIT_CONTRACTS)

    assert [fault.field for fault in refusal.value.faults] == [field]


def test_the_command_finds_the_small_files_beside_the_tape(tmp_path, rbc):
    tape = tape_of(tmp_path, [{"first_contract": "P"}, {"state": "PR"}]).files[0]
    write_csv(pd.DataFrame([POOL]), tmp_path / "credit_contracts.csv")
    write_csv(HPI, tmp_path / "hpi.csv")
    command = ("group", "2003Q2", "--tape", tape, "--market", tmp_path / "hpi.csv", "--out", tmp_path / "out")

    refused = rbc(*command)
    assert refused.code == 1 and "--average-loan-size" in refused.err and not (tmp_path / "out").exists()

    write_csv(AVERAGES, tmp_path / "average_loan_size.csv")
    done = rbc(*command)
    assert done.out.startswith("2 of 2 loans, $200,000; groups: 2, DCCs: 1") and "territory" in done.err
    assert "loan_tape.csv leaves out columns, so investor is N, weight is 1" in done.out
    assert pd.read_csv(tmp_path / "out" / "credit_enhancements.csv")["first_balance"].tolist() == [500]

    tape_of(tmp_path, [{}])
    assert rbc(*command).code == 0
    assert pd.read_csv(tmp_path / "out" / "credit_enhancements.csv").empty
