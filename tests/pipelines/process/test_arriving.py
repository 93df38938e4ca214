"""While any of a filing is on its way, DAGs wait, and commands and the Python API refuse."""

import os
import shutil
from dataclasses import replace
from datetime import date

import pytest

from pipelines import api
from pipelines.core.errors import InputRefused
from pipelines.core.readers import containers
from pipelines.core.settings import load_settings
from pipelines.core.store import Store
from pipelines.core.store import store as store_module
from pipelines.filings.rbc_report import report as report_reader
from pipelines.filings.rbc_report.steps import check_report, receive_report
from pipelines.process import amendments, intake, loan_size, market, reports
from pipelines.process.run import NotYet
from pipelines.process.verify import recomputed_differences
from tests.pipelines.process.homes import QUARTER, run_in
from tests.pipelines.process.mail.mailbox import written

FORM = {"file": "amended_report", "reason": "An error", "discovered": "2003-08-04"}


@pytest.fixture
def inbox(tiny_inbox, tmp_path):
    return shutil.copytree(tiny_inbox, tmp_path / "inbox")


def unfinished(file):
    file.parent.mkdir(exist_ok=True)
    file.write_text("a,b\n1,")
    return file


@pytest.mark.parametrize("kind", ["scheduled", "backfill", "command"])
@pytest.mark.parametrize(
    ("step", "name"),
    [
        (reports.take_in, "2003Q2/FNM/rbc_report/credit_enhancements.csv.part"),
        (reports.take_in, "2003Q2/FNM/rbc_report.zip.tmp"),
        (amendments.take_in_from_form, "2003Q2/FNM/amended_report/accounts.csv.part"),
        (loan_size.take_in, "2003Q2/FNM/loans_2.txt.part"),
        (market.take_in_rates, "market/more/DGS10.csv.tmp"),
        (market.take_in_hpi, "market/hpi.csv.part"),
        (market.take_in_hpi, "2003Q2/sales.csv.part"),
    ],
)
def test_intake_waits_and_keeps_nothing(step, name, kind, inbox):
    file = unfinished(inbox / name)
    run = run_in(inbox.parent, "FNM", kind=kind, form=FORM)
    with pytest.raises(NotYet, match=f"still arriving.*{file.name}"):
        step(run)
    assert run.store.keys() == []


def test_the_staff_hear_of_a_transfer_that_is_overdue(inbox):
    file = unfinished(inbox / "2003Q2/FNM/rbc_report/accounts.csv.tmp")
    for today, mails in ((date(2003, 7, 30), 0), (date(2003, 7, 31), 1)):
        with pytest.raises(NotYet):
            reports.take_in(run_in(inbox.parent, "FNM", kind="scheduled", today=today))
        assert [file.name in mail.text for mail in written(inbox.parent, "Overdue")] == [True] * mails


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("rates 2003Q2 --market market", "market/DGS10.csv.part"),
        ("loan-size 2003Q2 --loans 2003Q2/FNM/loans.txt", "2003Q2/FNM/loans_2.txt.part"),
        ("hpi --sales 2003Q2/sales.csv.tmp", "2003Q2/sales.csv.tmp"),
        (
            "aoltv --loan-groups 2003Q2/FNM/rbc_report/loan_groups.csv",
            "2003Q2/FNM/rbc_report/loan_groups.csv.part",
        ),
        ("run 2003Q2 --inbox . --home home --approve-as analyst", "market/DGS10.csv.part"),
    ],
)
def test_commands_refuse(command, name, inbox, rbc, monkeypatch):
    monkeypatch.chdir(inbox)
    file = unfinished(inbox / name)
    outcome = rbc(*command.split(), "--out", "out")
    assert outcome.code == 1 and file.name in outcome.err and not (inbox / "out").exists()


def test_the_python_api_refuses_a_report_with_a_table_half_copied(inbox):
    report = inbox / "2003Q2/FNM/rbc_report"
    (report / "credit_enhancements.csv").rename(report / "credit_enhancements.csv.part")
    aoltv = api.aoltv(report / "loan_groups.csv")
    with pytest.raises(InputRefused, match=r"credit_enhancements\.csv\.part.*arrival-01"):
        api.stress_test("2003Q2", report, inbox / "market", aoltv)


def test_such_a_report_that_an_earlier_release_accepted_still_verifies(inbox, monkeypatch):
    report, store = inbox / "2003Q2/FNM/rbc_report", Store(inbox.parent)
    (report / "credit_enhancements.csv").rename(report / "credit_enhancements.csv.part")
    with monkeypatch.context() as earlier:
        for module in (store_module, report_reader, containers):
            earlier.setattr(module, "require_arrived", lambda _: None)
        receive_report(QUARTER, store, "FNM", report)
        accepted = check_report(QUARTER, store, "FNM")
    assert recomputed_differences(store, accepted) == []


def test_a_folder_is_still_changing_though_its_files_keep_their_old_times(tmp_path):
    run = replace(run_in(tmp_path, "FNM", kind="scheduled"), settings=load_settings(tmp_path))
    file = unfinished(tmp_path / "rbc_report" / "accounts.csv")
    for entry in (file, file.parent):
        with pytest.raises(NotYet, match="is still changing"):
            intake.require_settled(run, [file.parent])
        os.utime(entry, (1e9, 1e9))
    intake.require_settled(run, [file.parent])
