"""The four uses of the process, on a live Airflow, through its REST API."""

import json
import os
import signal
import socket
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import psutil
import pytest
from filelock import FileLock

from pipelines.airflow.environment import run_beside_airflow
from pipelines.airflow.stack.first_day import fill_inbox
from pipelines.airflow.stack.local import LOOPBACK
from pipelines.core.decisions import decision_on
from pipelines.core.errors import ProcessError
from pipelines.core.quarter import ENTERPRISES
from pipelines.core.settings import load_settings
from pipelines.core.store import Key, Store
from pipelines.process import review
from pipelines.process.attention import undecided
from pipelines.process.by_command import run_quarter
from pipelines.process.datasets import AOLTV_OVERRIDE
from pipelines.process.duties import since_file
from pipelines.process.failures import open_failures
from pipelines.process.run import Run
from pipelines.process.schedule import JOBS, today
from pipelines.process.standing import StandingApproval, give_standing_approval
from pipelines.process.status import quarter_status
from pipelines.sample.profiles import TINY
from tests.live.conftest import BACKFILLED, CURRENT, SHARD_GROUPS
from tests.live.restored import assert_only_their_jobs, restored_stack
from tests.pipelines.process.homes import amended_copy
from tests.pipelines.process.mail.mailbox import written

pytestmark = pytest.mark.live

STAFF = ["oramd@agency.example", "oit@agency.example"]
AMENDED, REOPENED = Key("capital", BACKFILLED[1], "FNM"), "2003Q2_FNM_report_2"


@pytest.fixture(scope="module")
def backfill(live):
    """Newest quarter first, all at once, and with no run of the rates, HPI or AOLTV DAG before it."""
    first, last = BACKFILLED[0], BACKFILLED[-1]
    mail_before = len(live.smtp.received)
    give_standing_approval(live.store, first, last, StandingApproval("reviewer", "Loading history"))
    live.operator.backfill("rbc_report", first, last, run_backwards=True)
    # Cancelled at once, which leaves runs that Airflow alone would never start again.
    cancelled = live.operator.backfill("average_loan_size", first, first + 1, max_active_runs=1)
    live.operator.put(f"backfills/{cancelled['id']}/cancel")
    said = run_beside_airflow(live.home / "airflow", "pipelines.airflow.backfill", str(first), str(last))
    assert f"average_loan_size: started: {last}" in said
    assert any(line.startswith("average_loan_size: failed earlier, and cleared") for line in said)
    runs = {}
    for dag in ("rbc_report", "average_loan_size", "stress_test"):
        listed = live.operator.runs(dag)
        ours = [
            run
            for run in listed
            if listed[run]["run_type"] == "backfill" or listed[run]["conf"].get("backfill")
        ]
        runs[dag] = {run: live.end_of(dag, run) for run in ours}
    return {"runs": runs, "mail": live.smtp.received[mail_before:]}


@pytest.fixture
def assert_same_as_rbc_run(live, tmp_path, monkeypatch):
    monkeypatch.setenv("RBC_SHARD_GROUPS", SHARD_GROUPS)

    def compare(quarter, keys):
        plain = Store(tmp_path)
        run_quarter(quarter, plain, live.home / "inbox", [], "reviewer")
        for key in keys:
            assert live.store.version(key, 1).manifest["files"] == plain.require(key).manifest["files"], key

    return compare


def test_a_backfill_runs_each_quarter_once_with_no_mail_and_no_publication(live, backfill):
    runs = backfill["runs"]
    assert runs["stress_test"] == {f"{q}_{e}_report_1": "success" for q in BACKFILLED for e in ENTERPRISES}
    assert [*runs["rbc_report"].values(), *runs["average_loan_size"].values()] == ["success"] * 6
    assert live.states("stress_test", "2003Q1_FNM_report_1")["project_loans[1]"] == "success"
    assert backfill["mail"] == []
    notes = sorted(
        run["note"] for run in live.operator.runs("rbc_report").values() if run["run_type"] == "backfill"
    )
    assert notes == list(map(str, BACKFILLED))
    for quarter in BACKFILLED:
        status = quarter_status(live.store, quarter)
        assert [status[step] for step in ("loan size", "FNM capital", "FHLM capital")] == ["approved"] * 3
    # Four stress tests asked for the 2002Q4 table together, and it was built and approved once.
    assert [len(live.store.versions(key)) for key in live.store.keys("review_aoltv")] == [1, 1]


@pytest.mark.parametrize("quarter", BACKFILLED, ids=str)
def test_a_backfill_gives_the_bytes_that_rbc_run_gives(backfill, assert_same_as_rbc_run, quarter):
    keys = [Key("average_loan_size", quarter), *(Key("capital", quarter, e) for e in ENTERPRISES)]
    assert_same_as_rbc_run(quarter, keys)


def test_a_late_file_is_waited_for_then_approved_by_a_reviewer_only_and_sent_out(live):
    dag, loans = "average_loan_size", live.home / f"inbox/{CURRENT}/FNM/loans.txt"
    late = loans.rename(loans.with_suffix(".part"))
    run = live.operator.start(dag, quarter=str(CURRENT))
    live.reach(dag, run, "FNM.wait_for_files", "up_for_reschedule")
    assert [mail.recipients for mail in live.smtp.with_subject("Overdue: Fannie Mae's loan files")] == [STAFF]
    late.rename(loans)

    live.reach(dag, run, "review", "awaiting_input")
    assert "summary differs from its loan" in live.operator.review_form(dag, run)["body"]
    assert live.operator.answer(dag, run, "Approve", "I am the administrator") == 403
    assert_only_their_jobs(live.reviewer, live.director, dag, run)
    assert quarter_status(live.store, CURRENT)["loan size"] == "to review"
    asked = datetime.now(UTC).replace(microsecond=0)
    assert live.reviewer.answer(dag, run, "Approve", "The thin cells are old") == 200
    assert live.end_of(dag, run) == "success"

    decision = decision_on(live.store, live.store.require(Key(dag, CURRENT)))
    assert (decision.approved, decision.reviewer, decision.reason) == (
        True,
        "reviewer",
        "The thin cells are old",
    )
    assert asked <= datetime.fromisoformat(decision.decided_at) <= datetime.now(UTC)
    public = (live.home / f"public/{dag}/{CURRENT}/average_loan_size.txt").read_bytes()
    mails = live.smtp.with_subject(f"{CURRENT} average loan size")
    assert {(*mail.recipients, mail.attachments["average_loan_size.txt"]) for mail in mails} == {
        (address, public)
        for address in (
            "oramd@agency.example",
            "oer@agency.example",
            "capital@fnm.example",
            "capital@fhlm.example",
        )
    }
    assert len(mails) == 4
    reports = [m for m in live.smtp.with_subject(f"loan files for {CURRENT}") if "Accepted" in m.subject]
    assert [mail.recipients for mail in reports] == [STAFF] * 2
    # Only Freddie Mac's summary differs from its loans.
    assert {"Freddie Mac" in mail.subject: sorted(mail.attachments) for mail in reports} == {
        False: ["findings.csv"],
        True: ["discrepancies.csv", "findings.csv"],
    }


def test_a_rejection_fails_the_run_here_one_with_no_quarter_and_no_logical_date(live):
    # By this day the last index on which work had started was that of 2003Q4.
    dag = "house_price_index"
    run = live.operator.post(f"dags/{dag}/dagRuns", logical_date=None, run_after="2004-03-15T00:00:00Z")[
        "dag_run_id"
    ]
    live.reach(dag, run, "review", "awaiting_input")
    assert live.operator.review_form(dag, run)["subject"] == "2003Q4 house price index"
    assert live.reviewer.answer(dag, run, "Reject", "Revised too far") == 200
    assert live.end_of(dag, run) == "failed"
    states = live.states(dag, run)
    assert [states[task] for task in ("validate", "review", "publish")] == [
        "success",
        "failed",
        "upstream_failed",
    ]
    assert quarter_status(live.store, CURRENT)["HPI"] == "REJECTED"
    [mail] = live.smtp.with_subject("Rejected: 2003Q4 house price index")
    assert "reviewer rejected version 1: Revised too far" in mail.text

    live.operator.clear(dag, run, only_failed=True)
    [failure] = live.until(lambda: live.smtp.with_subject("Task failed: house_price_index.review"))
    assert "was rejected by reviewer: Revised too far" in failure.text and live.end_of(dag, run) == "failed"
    assert not (live.home / "public/hpi").exists()
    live.operator.clear(dag, run, only_failed=True)  # the test of the restore looks at what comes of it


def test_an_answer_does_not_count_for_a_version_that_came_after_the_form(live, backfill):
    dag, quarter = "average_loan_size", BACKFILLED[-1]
    # The backfill's standing approval does not let this run publish.
    run = live.operator.start(dag, quarter="3q03")
    live.reach(dag, run, "review", "awaiting_input")
    loans = live.home / f"inbox/{quarter}/FNM/loans.txt"
    filed = loans.read_text()
    loans.write_text(filed.partition("\n")[2])
    live.operator.clear(dag, run, only_failed=False)
    [failure] = live.until(lambda: live.smtp.with_subject(f"Task failed: {dag}.review {quarter}"))
    loans.write_text(filed)
    assert "describes an earlier version" in failure.text
    live.reviewer.answer(dag, run, "Approve", "Version 1 is sound")
    assert live.end_of(dag, run) == "failed"
    assert decision_on(live.store, live.store.version(Key(dag, quarter), 2)) is None
    assert not (live.home / f"public/{dag}/{quarter}").exists()


def test_an_amendment_is_filed_by_form_and_a_failed_task_is_mailed(live, backfill):
    amended_copy(live.home)
    form = {
        "quarter": "2003Q2",
        "enterprise": "FNM",
        "reason": "A missed liability",
        "discovered": "2003-08-04",
    }
    mistyped = live.operator.start("amended_report", **form, file="../FHLM/rbc_report")
    assert live.end_of("amended_report", mistyped) == "failed"
    [failure] = live.until(
        lambda: live.smtp.with_subject("Task failed: amended_report.wait_for_files 2003Q2 FNM")
    )
    assert failure.recipients == STAFF and live.stack.url in failure.text
    live.operator.mark_a_success("amended_report", mistyped, "validate")
    live.until(lambda: not [each for each in open_failures(live.home) if each.job == "amended_report"])
    live.until(lambda: live.states("amended_report", mistyped)["start_stress_test"] == "skipped")

    assert live.end_of("amended_report", live.operator.start("amended_report", **form)) == "success"
    live.reach("stress_test", "2003Q2_FNM_report_2", "review", "awaiting_input")
    [mail] = live.smtp.with_subject("Amended report")
    before, after = (json.loads(mail.attachments[f"capital-{when}.json"]) for when in ("before", "after"))
    assert after["total_capital"] - before["total_capital"] == pytest.approx(-1e9)
    assert "LATE" in mail.text
    assert len(live.store.versions(Key("capital", BACKFILLED[1], "FHLM"))) == 1

    claimed = live.operator.start("stress_test", quarter="2003Q2", enterprise="FNM", report=2, backfill=True)
    live.reach("stress_test", claimed, "review", "awaiting_input")
    assert decision_on(live.store, live.store.version(Key("capital", BACKFILLED[1], "FNM"), 2)) is None


def test_the_quarter_finishes_right_after_a_worker_is_killed(live, backfill, assert_same_as_rbc_run):
    runs = {enterprise: f"{CURRENT}_{enterprise}_report_1" for enterprise in ENTERPRISES}
    folder = live.store.root / f"capital/{CURRENT}/FNM"
    folder.mkdir(parents=True)
    # Holding the lock on its result keeps the task in the middle of its work for as long as we need.
    with FileLock(folder / ".lock"):
        live.operator.start("rbc_report", quarter=str(CURRENT))
        # No run of the HPI's DAG is for the quarter that these tests need, so one is started.
        live.reach("house_price_index", "manual__2003Q3", "review", "awaiting_input")
        assert live.reviewer.answer("house_price_index", "manual__2003Q3", "Approve", "Checked") == 200
        live.reach("stress_test", runs["FNM"], "compute", "running")
        task = live.operator.tasks("stress_test", runs["FNM"])["compute"]
        [worker] = [name for name in ("worker-1", "worker-2") if _processes_of(live, name, task)]
        live.stack.processes.stop([worker], signal.SIGKILL)

    for run in runs.values():
        live.reach("stress_test", run, "review", "awaiting_input")
        assert live.reviewer.answer("stress_test", run, "Approve", "Checked") == 200
    assert [live.end_of("stress_test", run) for run in runs.values()] == ["success", "success"]
    assert live.operator.tasks("stress_test", runs["FNM"])["compute"]["try_number"] > task["try_number"]
    assert_same_as_rbc_run(CURRENT, [Key("capital", CURRENT, enterprise) for enterprise in ENTERPRISES])
    for own, other in (ENTERPRISES, reversed(ENTERPRISES)):
        address = f"capital@{own.lower()}.example"
        [notice] = [mail for mail in live.smtp.with_subject("Proposed") if address in mail.recipients]
        assert own in notice.everything and other not in notice.everything
    live.stack.start_worker(worker)


def test_a_scheduled_quarter_gets_past_a_dead_scheduler_a_refusal_and_a_task_killed_on_every_try(live, rbc):
    quarter = JOBS["rbc_report"].latest_started(datetime.now(UTC))
    test, lock = f"{quarter}_FNM_report_1", live.store.root / f"capital/{quarter}/FNM/.lock"
    since_file(live.home).write_text(str(today()))
    fill_inbox(load_settings(live.home), TINY)
    accounts = live.home / f"inbox/{quarter}/FHLM/rbc_report/accounts.csv"
    correct = accounts.read_text()
    accounts.write_text(f"{correct}a row,that is short\n")
    lock.parent.mkdir(parents=True)
    live.stack.environment["AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE"] = "True"
    os.kill(live.stack.processes.pid("scheduler"), signal.SIGKILL)

    refused = ("rbc_report", f"scheduled__{quarter}", "FHLM.validate")
    live.reach(*refused, "up_for_retry")
    link = live.until(lambda: live.operator.links(*refused)["Data-quality report"])
    assert "read-20" in live.operator.page(link) and httpx.get(link, trust_env=False).status_code == 401
    log = live.operator.log(*refused)
    assert "accounts.csv, line" in log and "read-20" in log and "frames" not in log
    assert quarter_status(live.store, quarter)["FHLM report"] == "REFUSED"
    accounts.write_text(correct)

    def kill_or_approve():
        for form in live.operator.get("dags/~/dagRuns/~/hitlDetails", state="awaiting_input")["hitl_details"]:
            if "2003" not in form["subject"]:
                live.reviewer.answer(
                    *(form["task_instance"][name] for name in ("dag_id", "dag_run_id")), "Approve", "Checked"
                )
        task = (
            live.operator.tasks("stress_test", test)["compute"]
            if test in live.operator.runs("stress_test")
            else {}
        )
        if task.get("state") == "running":
            for worker in ("worker-1", "worker-2"):
                for process in _processes_of(live, worker, task)[-1:]:
                    process.kill()
        return live.smtp.with_subject(f"Task failed: stress_test.compute {quarter} FNM")

    with FileLock(lock):
        [mail] = live.until(kill_or_approve, lambda: live.operator.runs("stress_test"))
    assert mail.recipients == STAFF and "lack of memory" in mail.text
    assert f"FAILED: stress_test.compute {quarter} FNM" in rbc("status", "--check", "--home", live.home).out
    assert live.end_of("rbc_report", f"scheduled__{quarter}") == "success"
    assert len(live.smtp.with_subject("Refused")) == 1

    live.operator.clear("stress_test", test, only_failed=True)
    live.reach("stress_test", test, "review", "awaiting_input")
    [asked] = live.smtp.with_subject(f"Review wanted: {quarter} stress test of Fannie Mae")
    figures = json.loads(asked.attachments["capital.json"])
    assert live.reviewer.answer("stress_test", test, "Approve", "Checked") == 200
    assert live.end_of("stress_test", test) == "success"
    assert len(live.smtp.with_subject(f"Proposed capital classification: Fannie Mae, {quarter}")) == 1
    assert "stress_test.compute" not in rbc("status", "--check", "--home", live.home).out
    assert not [mail for mail in live.smtp.with_subject("Overdue") if str(quarter) in mail.subject]

    events = live.operator.get("assets/events", limit=100, order_by="-timestamp")["asset_events"]
    ours = {
        (e["name"], e["extra"].get("enterprise")): e["extra"]
        for e in events
        if e["extra"]["quarter"] == str(quarter)
    }
    assert ours["capital", "FNM"]["risk_based_capital"] == figures["risk_based_capital"]
    assert (
        ours["rbc_report", "FNM"]["version"] == 1 and ours["rate_history", None]["ten_year_cmt_percent"] > 0
    )


@pytest.fixture(scope="module")
def restored(live):
    """It ends the first stack, so its tests come last. They use what the tests above left open."""
    run = Run.of_today(load_settings(live.home))
    for version in undecided(live.store):
        if version.key != AMENDED:  # each would cost a run
            review.decide(run, version, approved=False, reviewer="reviewer", reason="Set aside")
    with restored_stack(live) as stack:
        yield stack


def test_a_restored_home_says_what_is_wrong_and_keeps_its_failures(live, restored, rbc):
    failed = {str(failure) for failure in open_failures(live.home)}
    # It failed twice, and the first was cleared.
    rejected = [each for each in open_failures(live.home) if str(each) == "house_price_index.review 2003Q4"]
    assert [each.is_forgotten for each in rejected] == [False]
    assert "STUCK: Airflow has not been heard from" in restored.alarms_before_the_start

    def alarms():
        return rbc("status", "--check", "--home", restored.home).out

    restored.until(lambda: "stress test of Fannie Mae has no form in Airflow" in alarms())
    assert {str(each) for each in open_failures(restored.home) if each.is_forgotten} == failed
    assert "FAILED: house_price_index.review 2003Q4" in alarms() and "no longer has its run" in alarms()
    assert "not been heard from" not in alarms()


def test_idle_workers_and_a_frozen_scheduler_are_mailed_in_minutes(restored, monkeypatch):
    monitor, settings = restored.another_monitor(monkeypatch), load_settings(restored.home)

    def is_mailed_after(minutes, subject):
        now = datetime.now(UTC)
        for moment in (now, now + timedelta(minutes=minutes)):
            assert not written(restored.home, subject)
            monitor.watch(settings, moment)
        return written(restored.home, subject)

    restored.reach("stress_test", REOPENED, "gather_inputs", "queued")
    assert is_mailed_after(2, "Stuck: Tasks are queued, and no worker takes them")
    with restored.frozen_scheduler():
        restored.start_worker()
        restored.create_users()
        restored.until(lambda: restored.health()["scheduler"]["status"] == "unhealthy")
        assert is_mailed_after(3, "Stuck: Airflow's scheduler has stopped")


def test_under_fab_a_restored_review_is_answered_and_the_director_overrides(restored, rbc):
    store, (reviewer, director) = Store(restored.home), map(restored.user, ("reviewer", "director"))
    restored.reach("stress_test", REOPENED, "review", "awaiting_input")
    restored.until(lambda: "no form" not in rbc("status", "--check", "--home", restored.home).out)
    assert_only_their_jobs(reviewer, director, "stress_test", REOPENED)
    assert reviewer.answer("stress_test", REOPENED, "Approve", "After the restore") == 200
    decision = restored.until(lambda: decision_on(store, store.version(AMENDED, 2)))
    assert (decision.reviewer, decision.reason) == ("reviewer", "After the restore")

    director.start(
        "aoltv_table", quarter=str(CURRENT), publish_by="2004-05-03", determination="A late report"
    )
    override = restored.until(lambda: store.latest(AOLTV_OVERRIDE.key(CURRENT)))
    assert override.manifest["actor"]["who"] == "director"


def test_the_only_worker_had_a_network_of_its_own_and_listened_on_nothing(restored):
    if not restored.network.is_apart:
        pytest.skip("may not make a network namespace")
    worker = restored.workers.pid("worker")
    assert Path(f"/proc/{worker}/ns/net").readlink() != Path("/proc/self/ns/net").readlink()
    tables = (Path(f"/proc/{worker}/net/{name}") for name in ("tcp", "tcp6"))
    states = {
        row.split()[3] for table in tables if table.exists() for row in table.read_text().splitlines()[1:]
    }
    established, listening = "01", "0A"
    assert established in states and listening not in states


def test_the_next_start_ends_what_a_killed_one_left_and_a_failed_one_keeps_the_variables(restored):
    restored.workers.stop(["worker"], signal.SIGKILL)
    children = psutil.Process(restored.up.pid).children(recursive=True)
    restored.up.kill()
    restored.up.wait()
    assert len(_alive(children)) >= 6
    with socket.create_server((LOOPBACK, 0)) as taken, restored.successor(taken.getsockname()[1]) as stack:
        restored.until(lambda: not _alive(children), alive=False)
        variables = stack.shell_file.read_text()
        with pytest.raises(ProcessError, match="is in use"):
            stack.start()
        assert stack.shell_file.read_text() == variables


def _alive(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            found += [process] * (process.status() != psutil.STATUS_ZOMBIE)
    return found


def _processes_of(live, worker, task):
    """Airflow names a task's process after the task's id."""
    found = []
    for process in psutil.Process(live.stack.processes.pid(worker)).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            found += [process] * (task["id"] in " ".join(process.cmdline()))
    return found
