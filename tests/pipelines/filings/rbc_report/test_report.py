import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.quality import read_findings
from pipelines.core.quarter import Quarter
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE, Field
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.checks import check
from pipelines.filings.rbc_report.report import read_report
from pipelines.filings.rbc_report.steps import check_report, receive_report, stored_report
from tests.filings import QUARTER, edit


@pytest.fixture
def folder(tiny_inbox, tmp_path):
    return shutil.copytree(tiny_inbox / "2003Q2" / "FNM" / "rbc_report", tmp_path / "rbc_report")


def assert_same_tables(one, other):
    for name in TABLES:
        frames = (report.frames[name].drop(columns=[SOURCE_FILE, SOURCE_LINE]) for report in (one, other))
        pd.testing.assert_frame_equal(*frames, obj=name, rtol=1e-14)


def test_a_workbook_and_an_archive_read_as_the_folder_does(folder, tmp_path):
    with pd.ExcelWriter(tmp_path / "report.xlsx") as workbook:
        for file in folder.iterdir():
            sheet = file.stem.replace("_", " ").title()
            pd.read_csv(file, dtype=str, keep_default_na=False).to_excel(
                workbook, sheet_name=sheet, index=False
            )
    shutil.make_archive(tmp_path / "report", "zip", folder.parent, folder.name)
    for name in ("report.xlsx", "report.zip"):
        assert_same_tables(read_report(tmp_path / name, QUARTER), read_report(folder, QUARTER))


def test_zipping_a_folder_keeps_its_cover_letter_and_its_read_as_file_what_they_were(folder, tmp_path):
    expected = read_report(folder, QUARTER)
    for name in ("cover letter.pdf", "accounts.docx", "~$accounts.xlsx"):
        (folder / name).write_text("No table.")
    for file in folder.glob("*.csv"):
        if "rate" in (table := pd.read_csv(file, dtype=str, na_filter=False)):
            table.assign(rate=pd.to_numeric(table["rate"]) * 100).to_csv(file, index=False)
    (folder / "read-as.txt").write_text("percent=rate\n")
    zipped = shutil.make_archive(tmp_path / "report", "zip", folder.parent, folder.name)
    assert_same_tables(read_report(Path(zipped), QUARTER), expected)


def test_a_finding_in_a_zipped_folder_names_the_archive_and_its_member(folder, store, tmp_path):
    accounts = folder / "accounts.csv"
    pd.read_csv(accounts, dtype=str, na_filter=False).assign(colour="red").to_csv(accounts, index=False)
    zipped = shutil.make_archive(tmp_path / "report", "zip", folder.parent, folder.name)
    receive_report(QUARTER, store, "FNM", Path(zipped))
    findings = read_findings(check_report(QUARTER, store, "FNM").path)
    files = {each.file for each in findings if "colour" in each.message}
    assert files == {"report.zip[rbc_report/accounts.csv]"}


def test_what_the_reader_passed_over_is_kept_as_a_finding(folder, store):
    groups = folder / "loan_groups.csv"
    rows = len(groups.read_text().splitlines()) - 1
    groups.write_text(f"{groups.read_text()}TOTAL RECORDS: {rows + 1}\n")
    (folder / "read-as.txt.txt").write_text("day-first\n")
    receive_report(QUARTER, store, "FNM", folder)
    findings = read_findings(check_report(QUARTER, store, "FNM").path)
    remarks = {each.file: each.message for each in findings if each.rule == "report-02"}
    assert remarks.keys() == {"loan_groups.csv", "read-as.txt.txt"}
    assert remarks["loan_groups.csv"].endswith("a row may be lost")


def test_the_store_gives_back_what_was_filed(folder, store):
    receive_report(QUARTER, store, "FNM", folder)
    assert_same_tables(stored_report(check_report(QUARTER, store, "FNM")), read_report(folder, QUARTER))


def test_a_report_stored_before_a_field_was_declared_opens_with_its_default(folder, store, monkeypatch):
    receive_report(QUARTER, store, "FNM", folder)
    version = check_report(QUARTER, store, "FNM")
    later = (Field("insured", "flag", "", default=False), Field("note", "text", ""))
    table = TABLES["loan_groups"]
    monkeypatch.setitem(TABLES, "loan_groups", replace(table, fields=table.fields + later))
    groups = stored_report(version).frames["loan_groups"]
    assert groups.insured.tolist() == [False] * len(groups) and groups.note.isna().all()


def test_the_faults_of_all_tables_come_in_one_run(folder):
    edit(folder / "loan_groups.csv", line=3, upb="plenty")
    edit(folder / "instruments.csv", line=5, maturity_date="soon")
    (folder / "swaptions.csv").write_text("id,notional\n1,100\n")
    (folder / "README.txt").write_text("A cover note is no table.")
    with pytest.raises(InputRefused) as refusal:
        read_report(folder, QUARTER)
    assert {(fault.file.rpartition("/")[2], fault.line, fault.value) for fault in refusal.value.faults} == {
        ("loan_groups.csv", 3, "plenty"),
        ("instruments.csv", 5, "soon"),
        ("swaptions.csv", None, None),
    }


@pytest.mark.parametrize(
    ("quarter", "enterprise", "cause"),
    [(Quarter(2003, 3), "FNM", "2003Q3 ends on 2003-09-30"), (QUARTER, "FHLM", "FHLM's filing")],
)
def test_the_wrong_quarter_or_enterprise_is_refused(quarter, enterprise, cause, folder):
    with pytest.raises(InputRefused, match=rf"declaration\.csv, line 2.*{cause}"):
        read_report(folder, quarter, enterprise)


def test_the_officer_must_declare(folder):
    edit(folder / "declaration.csv", line=2, declared="N")
    with pytest.raises(InputRefused, match=r"1750\.12\(f\)"):
        read_report(folder, QUARTER)
    (folder / "declaration.csv").unlink()
    with pytest.raises(InputRefused, match="no declaration"):
        read_report(folder, QUARTER)


def test_an_unbalanced_opening_is_refused_with_the_difference_and_only_the_bytes_are_kept(folder, store):
    accounts = pd.read_csv(folder / "accounts.csv")
    accounts.loc[accounts["item"] == "cash", "amount"] += 1234
    accounts.to_csv(folder / "accounts.csv", index=False)
    receive_report(QUARTER, store, "FNM", folder)
    with pytest.raises(InputRefused, match=r"does not balance.* by \$1,23[34]\."):
        check_report(QUARTER, store, "FNM")
    assert [key.dataset for key in store.keys()] == ["report_filing"]


def test_rereading_the_inbox_does_not_undo_an_amendment(folder, store, tmp_path):
    receive_report(QUARTER, store, "FNM", folder)
    amended = shutil.copytree(folder, tmp_path / "amended")
    edit(amended / "declaration.csv", line=2, title="Controller")
    amendment = receive_report(QUARTER, store, "FNM", amended, {"reason": "wrong title"})
    assert receive_report(QUARTER, store, "FNM", folder) == amendment


def test_a_filled_in_template_is_a_report(folder, tmp_path, rbc):
    blank = tmp_path / "blank"
    assert rbc("template", "--out", blank).code == 0
    assert {file.stem for file in blank.iterdir()} == {*TABLES, "fields"}
    shutil.copytree(folder, blank, dirs_exist_ok=True)
    findings = check(read_report(blank, QUARTER)).findings
    unused = set(TABLES) - {file.stem for file in folder.iterdir()}
    assert {finding.file for finding in findings if finding.rule == "report-01"} == unused

    again = rbc("template", "--out", blank)
    assert again.code == 1 and "would replace it" in again.err


def test_the_blank_workbook_asks_for_what_every_report_needs(tmp_path, rbc):
    assert rbc("template", "--workbook", "--out", tmp_path).code == 0
    with pytest.raises(InputRefused) as refusal:
        read_report(tmp_path / "rbc_report.xlsx", QUARTER)
    assert len(refusal.value.faults) == 2
    assert "declaration" in str(refusal.value) and "loan_groups" in str(refusal.value)
