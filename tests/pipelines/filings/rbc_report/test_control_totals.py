import csv
import shutil
from decimal import Decimal

import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.filings.rbc_report.checks import check
from pipelines.filings.rbc_report.control_totals import judge_control_totals
from pipelines.filings.rbc_report.report import read_report
from tests.filings import QUARTER, edit


@pytest.fixture
def folder(tiny_inbox, tmp_path):
    return shutil.copytree(tiny_inbox / "2003Q2" / "FNM" / "rbc_report", tmp_path / "rbc_report")


def rows_of(file):
    return list(csv.DictReader(file.read_text().splitlines()))


def broken_rules(folder):
    findings = judge_control_totals(read_report(folder, QUARTER).frames, "FNM").findings
    return [(each.rule, each.field) for each in findings]


def test_the_sample_declares_what_its_files_hold(folder):
    declared, groups = rows_of(folder / "declaration.csv")[0], rows_of(folder / "loan_groups.csv")
    assert int(declared["loan_groups_rows"]) == len(groups)
    assert abs(Decimal(declared["loan_groups_balance"]) - sum(Decimal(row["upb"]) for row in groups)) < 0.01
    assert all(int(declared[f"{f.stem}_rows"]) == len(rows_of(f)) for f in folder.glob("[!d]*"))


def test_a_table_that_was_not_copied_is_refused_but_only_warned_of_in_a_programs_frames(folder, caplog):
    (folder / "commitment_insurance.csv").unlink()
    report = read_report(folder, QUARTER)
    refusal = r"declaration\.csv, line 2, field commitment_insurance_rows.* is missing or blank.*totals-01"
    with pytest.raises(InputRefused, match=refusal):
        check(report)
    assert {"totals-01", "missing-02"} <= {each.rule for each in check(report, as_filed=False).findings}


@pytest.mark.parametrize(("more", "broken"), [(0.9, []), (25, [("totals-02", "commitments_balance")])])
def test_a_balance_must_agree_but_for_rounding(more, broken, folder):
    edit(
        folder / "commitments.csv",
        line=2,
        upb=str(float(rows_of(folder / "commitments.csv")[0]["upb"]) + more),
    )
    assert broken_rules(folder) == broken


def test_each_total_is_optional(folder):
    (folder / "principal_factors.csv").unlink()
    assert broken_rules(folder) == [("totals-01", "principal_factors_rows")]
    edit(folder / "declaration.csv", line=2, principal_factors_rows="")
    assert broken_rules(folder) == []


def test_rbc_template_renews_the_totals_and_keeps_the_rest(folder, rbc):
    (folder / "principal_factors.csv").unlink()
    before = rows_of(folder / "declaration.csv")[0]
    pd.DataFrame([before]).drop(columns="futures_rows").to_csv(folder / "declaration.csv", index=False)
    assert rbc("template", "--totals", folder, "--out", folder).code == 0
    (after,) = rows_of(folder / "declaration.csv")
    assert after == before | {"principal_factors_rows": "0", "derived": "N", "cautions": ""}


def test_rbc_template_totals_a_report_that_is_not_yet_signed_and_spares_another(folder, rbc, tmp_path):
    assert rbc("template", "--out", tmp_path / "blank").code == 0
    assert rbc("template", "--totals", folder, "--out", tmp_path / "blank").code == 1
    shutil.copy(folder / "loan_groups.csv", tmp_path / "blank")
    assert rbc("template", "--totals", tmp_path / "blank", "--out", tmp_path / "blank").code == 0
    declared = pd.read_csv(tmp_path / "blank" / "declaration.csv").iloc[0]
    assert declared.loan_groups_rows == len(rows_of(folder / "loan_groups.csv")) and pd.isna(declared.officer)
