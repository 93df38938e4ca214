import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.inbox import Inbox
from pipelines.core.quarter import Quarter

QUARTER = Quarter(2003, 2)


def inbox_with(root, *names):
    inbox = Inbox(root)
    inbox.folder(QUARTER, "FNM").mkdir(parents=True)
    for name in names:
        (inbox.folder(QUARTER, "FNM") / name).touch()
    return inbox


def test_files_still_being_uploaded_are_not_taken(tmp_path):
    inbox = inbox_with(tmp_path, "LOANS_1.TXT", "loans_2.txt.part", "loan_tape.csv")
    assert [path.name for path in inbox.loan_files(QUARTER, "FNM")] == ["LOANS_1.TXT"]
    assert inbox.loan_files(QUARTER, "FHLM") == [] and inbox.report(QUARTER, "FNM") is None


def test_two_reports_are_refused(tmp_path):
    with pytest.raises(InputRefused, match="second RBC Report"):
        inbox_with(tmp_path, "rbc_report.xlsx", "rbc_report.zip").report(QUARTER, "FNM")
