import shutil

import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.quality.counts import declared_rules
from pipelines.core.quality.rows import table_faults
from pipelines.core.readers.reader import empty_table
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.checks import check
from pipelines.filings.rbc_report.report import read_report
from tests.filings import QUARTER, edit


@pytest.fixture
def folder(tiny_inbox, tmp_path):
    return shutil.copytree(tiny_inbox / "2003Q2" / "FNM" / "rbc_report", tmp_path / "rbc_report")


def unmet(refusal):
    """By the tables whose expectation failed, the rules that counted faults."""
    [validation] = refusal.value.verdict.validations
    failed = [
        each["expectation_config"]["kwargs"]["column"]
        for each in validation["results"]
        if not each["success"]
    ]
    return {
        name: {each["rule"]: each["faults"] for each in validation["counts"][name] if each["faults"]}
        for name in failed
    }


def test_the_declaration_gives_the_structural_rules():
    rules = declared_rules(TABLES["declaration"])
    assert rules["read-31"] == ["enterprise", "reporting_date", "officer", "declared"]
    assert "read-33" not in rules and "read-34" not in rules and rules["1750.12-02"] == ["signed_on"]
    assert declared_rules(TABLES["loan_groups"])["read-34"] == ["loan_group_id"]


def test_a_sound_report_meets_a_blocking_expectation_for_each_table(folder):
    results = check(read_report(folder, QUARTER)).validations[0]["results"]
    judged = {each["expectation_config"]["kwargs"]["column"] for each in results}
    assert judged == {"whole report", *(file.stem for file in folder.glob("*.csv"))}
    assert {(each["success"], each["expectation_config"]["severity"]) for each in results} == {
        (True, "critical")
    }


def test_faults_of_structure_and_of_a_row_fail_their_tables_expectation(folder):
    edit(folder / "loan_groups.csv", 2, upb="lots")
    edit(folder / "loan_groups.csv", 3, ltv_orig="0")
    with pytest.raises(
        InputRefused, match=r"line 3, field ltv_orig, value '0.0': must be above zero \[LG-18\]"
    ) as refusal:
        read_report(folder, QUARTER)
    assert unmet(refusal) == {"loan_groups": {"read-32": 1, "LG-18": 1}}


def test_a_fault_across_tables_fails_the_whole_reports_expectation(folder):
    edit(folder / "credit_enhancements.csv", 2, loan_group_id="nowhere")
    with pytest.raises(InputRefused) as refusal:
        check(read_report(folder, QUARTER))
    assert unmet(refusal) == {"whole report": {"CE-11": 1}}


def test_a_second_copy_of_a_table_and_a_second_early_declaration_are_each_counted(folder):
    shutil.copy(folder / "accounts.csv", folder / "Accounts.txt")
    header, row = (folder / "declaration.csv").read_text().splitlines()
    (folder / "declaration.csv").write_text(f"{header}\n{row}\n{row}\n")
    edit(folder / "declaration.csv", 3, signed_on="2003-01-02")
    with pytest.raises(InputRefused) as refusal:
        read_report(folder, QUARTER)
    assert unmet(refusal) == {
        "whole report": {"report-13": 1},
        "declaration": {"1750.12-02": 1, "1750.12-03": 1},
    }


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_every_blocking_rule_runs_on_its_tables_columns_and_names_one(table):
    assert table_faults(table, empty_table(table)) == []
    assert {rule.field for rule in table.rules if rule.severity == "blocking"} <= set(table.names)
