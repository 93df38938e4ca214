import shutil
from dataclasses import replace

import pytest

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.inbox import DERIVED_MARKER
from pipelines.core.quality import Verdict
from pipelines.core.store import Key
from pipelines.process import loan_size, market, reports
from pipelines.process.datasets import REFUSAL
from pipelines.process.intake import AwaitingCorrection, receive_and_check
from pipelines.process.mail.intake import Filing
from pipelines.process.mail.outbox import Outbox
from pipelines.process.run import NotYet
from pipelines.process.status import quarter_status
from tests.pipelines.process.homes import QUARTER, run_in
from tests.pipelines.process.mail.mailbox import written

KEY = Key("loan_filing", QUARTER, "FNM")
LINK = "http://localhost:8080/dags/intake/tasks/check"
VALUE = "<b>LN0042917</b>"


def refuse(home, loan_level=False, kind="manual"):
    def check(received):
        fault = Fault(str(received.filed[0]), "is not a number", 7, "upb", VALUE, "read-32")
        raise InputRefused(fault, total=3)

    (home / "loans.csv").write_text("anything")
    run = replace(run_in(home, "FNM", kind=kind), link=LINK)
    filing = Filing("files", QUARTER, "FNM", loan_level)
    with pytest.raises((InputRefused, NotYet)):
        receive_and_check(run, filing, lambda: run.store.receive(KEY, [home / "loans.csv"]), check)
    return run


def test_a_refusal_is_kept_once_with_its_page_and_the_mail_says_where_to_go(tmp_path):
    refuse(tmp_path)
    run = refuse(tmp_path)
    [record] = run.store.versions(REFUSAL.about(KEY))
    verdict, page = Verdict.load(record.path), record.file("data_docs.html")
    assert [(f.rule, f.file, f.line, f.field, f.value) for f in verdict.findings] == [
        ("read-32", "loans.csv", 7, "upb", VALUE)
    ]
    assert [each["faults"] for each in verdict.validations[0]["counts"]["files"]] == [1, 2]
    assert ">Not met<" in page.read_text() and "&lt;b&gt;LN0042917" in page.read_text()

    [mail] = written(tmp_path, "Refused")
    for part in (LINK, str(run.inbox.folder(QUARTER, "FNM")), str(page), "[read-32]"):
        assert part in mail.text
    assert b"LN0042917" in mail.attachments["data_docs.html"]


def test_a_page_with_a_loans_values_stays_in_the_home(tmp_path):
    run = refuse(tmp_path, loan_level=True)
    page = run.store.require(REFUSAL.about(KEY)).file("data_docs.html")
    [mail] = written(tmp_path, "Refused")
    assert "LN0042917" in page.read_text() and str(page) in mail.text
    assert list(mail.attachments) == ["findings.csv"]
    assert "LN0042917" not in mail.text + mail.attachments["findings.csv"].decode()


def test_a_worker_that_died_before_the_mail_leaves_it_to_the_next_look(tmp_path, monkeypatch):
    with monkeypatch.context() as dead:
        dead.setattr(Outbox, "post", lambda *_: None)
        refuse(tmp_path, kind="scheduled")
    refuse(tmp_path, kind="scheduled")
    refuse(tmp_path, kind="scheduled")
    [mail] = written(tmp_path, "Refused")
    assert "Faults found: 3" in mail.text and "[read-32]" in mail.text


@pytest.mark.parametrize(
    ("receive", "folders", "step", "rule"),
    [
        (reports.receive, ["2003Q2/FNM/rbc_report"], "FNM report", "read-02"),
        (
            reports.receive,
            ["2003Q2/FNM/rbc_report", "2003Q2/FNM/rbc_report - Copy"],
            "FNM report",
            "report-17",
        ),
        (loan_size.receive, ["2003Q2/FNM/loans", "2003Q2/FNM/summary"], "FNM loans", "read-02"),
        (market.RATES.receive, ["market"], "rates", "read-02"),
    ],
)
def test_files_that_cannot_be_received_show_as_refused(receive, folders, step, rule, tmp_path):
    for folder in folders:
        (tmp_path / "inbox" / folder).mkdir(parents=True)
    run = run_in(tmp_path, "FNM", kind="scheduled")
    with pytest.raises(AwaitingCorrection) as waiting:
        receive(run)
    assert rule in waiting.value.refusal.record.file("data_docs.html").read_text()
    assert quarter_status(run.store, QUARTER)[step] == "REFUSED"


def test_a_report_goes_on_once_the_stray_copy_beside_it_is_removed(tiny_inbox, tmp_path):
    shutil.copytree(tiny_inbox, tmp_path / "inbox")
    run = run_in(tmp_path, "FNM", kind="scheduled")
    reports.receive(run)
    (stray := run.inbox.folder(QUARTER, "FNM") / "rbc_report - Copy").mkdir()
    with pytest.raises(AwaitingCorrection):
        reports.validate(run)
    assert quarter_status(run.store, QUARTER)["FNM report"] == "REFUSED"
    stray.rmdir()
    reports.validate(run)
    assert quarter_status(run.store, QUARTER)["FNM report"] == "accepted"


@pytest.mark.parametrize(("marked", "derived"), [(QUARTER, True), (QUARTER - 1, False)])
def test_another_quarters_derived_filings_do_not_mark_an_enterprises_own(marked, derived, tmp_path):
    inbox = run_in(tmp_path).inbox
    for quarter, name in ((QUARTER, "loans.csv"), (marked, DERIVED_MARKER)):
        inbox.folder(quarter, "FNM").mkdir(parents=True, exist_ok=True)
        (inbox.folder(quarter, "FNM") / name).touch()
    page = refuse(tmp_path).store.require(REFUSAL.about(KEY)).file("data_docs.html").read_text()
    [mail] = written(tmp_path, "Refused")
    assert ("Derived from" in page, "Derived from" in mail.text) == (derived, derived)
