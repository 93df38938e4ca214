"""`rbc status`: what is due, overdue, failed, stuck, ignored and undelivered."""

import json
from datetime import date, timedelta

import pytest

from pipelines.core.errors import InputRefused, ProcessError
from pipelines.core.settings import load_and_back_up_settings, load_settings, settings_without_faults
from pipelines.process import failures, loan_size, schedule, watch
from pipelines.process.attention import note_stuck, report_stopped, survey
from pipelines.process.duties import in_service_since
from pipelines.process.mail import alerts
from pipelines.process.run import NotYet, Run
from tests.pipelines.process.homes import QUARTER, file_loans, run_in
from tests.pipelines.process.mail.mailbox import SmtpServer, written


def in_service(home, day):
    in_service_since(run_in(home, today=day), begin=True)


def cells(home, today):
    return survey(run_in(home, today=today))[0][str(QUARTER)]


def alarms(rbc, home):
    outcome = rbc("status", "--check", "--json", "--home", home)
    found = json.loads(outcome.out)
    assert outcome.code == bool(found)
    return found


def test_loan_files_are_due_then_overdue_then_done(tmp_path):
    in_service(tmp_path, date(2003, 6, 20))
    assert cells(tmp_path, date(2003, 6, 23))["FNM loans"] == "due"
    assert cells(tmp_path, date(2003, 6, 24))["FNM loans"] == "OVERDUE"
    [item] = [
        each
        for each in survey(run_in(tmp_path, today=date(2003, 6, 24)))[1]
        if each.step == "FNM loans" and each.alarm
    ]
    assert item.action == (
        f"Put the files in {tmp_path}/inbox/2003Q2/FNM. "
        "If they are there, average_loan_size has yet to accept them."
    )
    watch.warn_of_deadlines(run_in(tmp_path, today=date(2003, 6, 24)))
    assert len(written(tmp_path, "Overdue")) == 2

    file_loans(tmp_path, "FNM")
    loan_size.take_in(run_in(tmp_path, "FNM"))
    assert cells(tmp_path, date(2003, 6, 24))["FNM loans"] == "accepted"


def test_a_new_home_lists_what_is_awaited_and_raises_no_alarm_about_the_past(tmp_path, rbc):
    run = run_in(tmp_path, "FNM", kind="scheduled", today=date(2003, 7, 10))
    with pytest.raises(NotYet):
        loan_size.take_in(run)
    watch.warn_of_deadlines(run)
    assert written(tmp_path) == [] and not any(item.alarm for item in survey(run)[1])
    assert [cells(tmp_path, run.today)[step] for step in ("FNM loans", "FNM report")] == ["overdue", "due"]

    (tmp_path / "new").mkdir()
    assert (
        "RBC Report for" in rbc("status", "--home", tmp_path / "new").out
        and alarms(rbc, tmp_path / "new") == []
    )


def test_a_failed_task_has_a_row_until_it_is_put_right(tmp_path, rbc):
    run = run_in(tmp_path, "FNM", link="http://127.0.0.1/task")
    for _ in range(2):
        failures.report(run, "an-id", "stress_test", "compute", None)
    [mail] = written(tmp_path)
    assert (
        mail.subject == "[RBC] Task failed: stress_test.compute 2003Q2 FNM" and "lack of memory" in mail.text
    )
    shown = json.loads(rbc("status", "--json", "--home", tmp_path).out)["2003Q2"]
    assert shown["FNM capital"] == "FAILED" and run.link in shown["attention"]
    assert [each["state"] for each in alarms(rbc, tmp_path)] == ["FAILED"]
    failures.resolve(tmp_path, lambda failure: failure.attempt == "an-id")
    assert alarms(rbc, tmp_path) == []


def test_a_failed_rbc_run_has_a_row(tmp_path, rbc):
    places = (
        "--inbox",
        tmp_path,
        "--market",
        tmp_path / "none.csv",
        "--home",
        tmp_path,
        "--out",
        tmp_path / "out",
    )
    assert rbc("run", QUARTER, "--approve-as", "analyst", *places).code == 1
    [alarm] = alarms(rbc, tmp_path)
    assert alarm["what"].startswith("rbc run 2003Q2: interest rates for 2003Q2: not yet in")


def test_a_refusal_is_not_mailed_again_as_a_failure(tmp_path):
    (file_loans(tmp_path, "FNM") / "loans.csv").write_text("LOAN-1,FNM,20010604,39,lots,20010717\n")
    run = run_in(tmp_path, "FNM")
    with pytest.raises(InputRefused) as refusal:
        loan_size.take_in(run)
    failures.report(run, "an-id", "average_loan_size", "FNM.validate", refusal.value)
    assert [mail.subject.split(":")[0] for mail in written(tmp_path)] == ["[RBC] Refused"]


def test_a_review_that_nobody_answers_becomes_an_alarm_and_is_mailed(tmp_path):
    for enterprise in ("FNM", "FHLM"):
        file_loans(tmp_path, enterprise)
        loan_size.take_in(run_in(tmp_path, enterprise))
    loan_size.average(run_in(tmp_path))
    today = schedule.today()
    assert cells(tmp_path, today + timedelta(days=2))["loan size"] == "to review"
    assert cells(tmp_path, today + timedelta(days=9))["loan size"] == "to review, IGNORED"
    watch.warn_of_deadlines(run_in(tmp_path, today=today + timedelta(days=9)))
    assert len(written(tmp_path, "Still not reviewed: 2003Q2 average loan size")) == 1


def test_a_stack_that_gave_up_shows_at_once_and_is_mailed(tmp_path, rbc):
    note_stuck(tmp_path, {})
    report_stopped(tmp_path)
    assert [each["what"] for each in alarms(rbc, tmp_path)] == ["Airflow has stopped"]
    assert len(written(tmp_path, "Stuck: Airflow has stopped")) == 1


def test_what_the_monitor_finds_is_shown_and_so_is_its_silence(tmp_path, rbc):
    note_stuck(tmp_path, {"The DAG watch is paused": "Unpause it."})
    assert rbc("status", "--check", "--home", tmp_path).out == "STUCK: The DAG watch is paused. Unpause it.\n"
    (tmp_path / "monitor.json").write_text('{"at": "2003-07-01T00:00:00+00:00", "stuck": {}}')
    assert "has not been heard from since 2003-07-01" in alarms(rbc, tmp_path)[0]["what"]


def test_mail_that_could_not_be_delivered_is_shown(tmp_path, rbc):
    (tmp_path / "settings.toml").write_text(SmtpServer().settings)  # which is not listening
    run_in(tmp_path).mail(alerts.held_up("a test", "No reason"))
    [alarm] = alarms(rbc, tmp_path)
    assert alarm["state"] == "UNDELIVERED" and "Held up: a test" in alarm["what"]


def test_a_malformed_address_fails_the_task_and_the_alarm_reaches_the_rest(tmp_path, rbc):
    (tmp_path / "settings.toml").write_text(
        '[addresses]\noramd = ["a@agency.example", "b at agency", "capital@fnm.example"]'
    )
    with pytest.raises(ProcessError) as fault:
        load_settings(tmp_path)
    failures.report(
        Run.of_today(settings_without_faults(tmp_path)), "an-id", "watch", "release_due", fault.value
    )
    [mail] = written(tmp_path)
    assert mail.recipients == ["a@agency.example", "oit@agency.example"]
    assert "line 2, field addresses.oramd: 'b at agency' is not a mail address" in mail.text
    assert [each["state"] for each in alarms(rbc, tmp_path)] == ["FAULTY", "FAILED"]
    assert "is not a mail address" in rbc("up", "--home", tmp_path).err


@pytest.mark.parametrize(
    ("first", "last", "refusal"),
    [
        ("2003Q1", "2003Q3", "No standing approval covers 2003Q3"),
        ("2003Q2", "2003Q1", "earliest first"),
        ("2003Q1", "2199Q1", "quarters that have ended"),
        ("2003Q1", "2003Q2", "no Airflow has run here"),
    ],
)
def test_a_backfill_that_could_not_succeed_is_not_started(tmp_path, rbc, first, last, refusal):
    rbc(
        "review",
        "standing",
        "2003Q1",
        "2003Q2",
        "--as",
        "reviewer",
        "--reason",
        "History",
        "--home",
        tmp_path,
    )
    assert refusal in rbc("backfill", first, last, "--home", tmp_path).err


def test_settings_that_are_no_longer_toml_raise_the_alarm_through_the_last_good_ones(tmp_path):
    with SmtpServer() as smtp:
        good = f'[addresses]\noit = ["it@agency.example"]\n{smtp.settings}'
        (tmp_path / "settings.toml").write_text(good)
        load_and_back_up_settings(tmp_path)
        (tmp_path / "settings.toml").write_text(good.replace('"]', "]"))
        with pytest.raises(ProcessError) as fault:
            load_and_back_up_settings(tmp_path)
        failures.report(
            Run.of_today(settings_without_faults(tmp_path)), "an-id", "watch", "release_due", fault.value
        )
    assert [mail.recipients for mail in smtp.received] == [["oramd@agency.example", "it@agency.example"]]


def test_a_mistyped_first_day_is_reported_and_stops_nothing(tmp_path, rbc):
    (tmp_path / "in_service_since.txt").write_text("12/01/2026")
    watch.warn_of_deadlines(run_in(tmp_path))
    [alarm] = alarms(rbc, tmp_path)
    assert alarm["what"].endswith("in_service_since.txt, line 1: is not a date")


@pytest.mark.parametrize(
    ("job", "task", "step"),
    [
        ("rbc_report", "FHLM.receive", "FHLM report"),
        ("rbc_report", "take_in_FHLM", "FHLM report"),
        ("aoltv_table", "FHLM.validate", "AOLTV"),
        ("average_loan_size", "average_loan_size", "loan size"),
    ],
)
def test_a_failed_task_shows_under_its_step(tmp_path, job, task, step):
    run = run_in(tmp_path)
    failures.report(run, "an-id", job, task, ProcessError("It went wrong."))
    assert [name for name, text in survey(run)[0][str(QUARTER)].items() if text == "FAILED"] == [step]
