from dataclasses import replace

import pytest

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.quality import Verdict
from pipelines.core.store import Key
from pipelines.process.datasets import REFUSAL
from pipelines.process.intake import receive_and_check
from pipelines.process.mail.intake import Filing
from pipelines.process.mail.outbox import Outbox
from pipelines.process.run import NotYet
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
