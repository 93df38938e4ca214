"""What the monitor does without Airflow. The live tests have the rest."""

import socket
from datetime import UTC, datetime, timedelta

import pytest

from pipelines.core.settings import load_settings
from pipelines.process import failures, loan_size
from tests.pipelines.process.homes import QUARTER, file_loans, run_in
from tests.pipelines.process.mail.mailbox import written


@pytest.fixture(autouse=True)
def airflow_home(tmp_path, monkeypatch):
    monkeypatch.setenv("AIRFLOW_HOME", str(tmp_path / "airflow"))


def test_a_server_that_never_answers_is_mailed_once_a_restart_would_be_over(tmp_path, monkeypatch):
    from pipelines.airflow import monitor, rest

    monkeypatch.setattr(rest, "_TIMEOUT_SECONDS", 0.05)
    settings, start = load_settings(tmp_path), datetime.now(UTC)
    with socket.create_server(("127.0.0.1", 0)) as frozen:
        watcher = monitor.Monitor(rest.Airflow(f"http://127.0.0.1:{frozen.getsockname()[1]}"), settings)
        for minutes in (0, 2, 3):
            assert written(tmp_path) == []
            watcher.watch(settings, start + timedelta(minutes=minutes))
    [mail] = written(tmp_path)
    assert "The API server does not answer" in mail.text


@pytest.mark.parametrize(
    ("way", "is_reopened"),
    [({"name": "a run"}, True), ({"kind": "command"}, False), ({"name": "a run", "kind": "backfill"}, False)],
)
def test_a_new_database_gets_a_run_for_a_review_that_airflow_had_asked_for(tmp_path, way, is_reopened):
    from pipelines.airflow.upkeep import Look, Wanted, missing_runs

    for enterprise in ("FNM", "FHLM"):
        file_loans(tmp_path, enterprise)
        loan_size.take_in(run_in(tmp_path, enterprise))
    loan_size.average(run := run_in(tmp_path, **way))
    assert missing_runs(Look([], []), run.store) == [Wanted("average_loan_size", QUARTER)] * is_reopened


def test_an_earlier_releases_failure_names_its_run_in_the_link():
    link = "http://127.0.0.1:8080/dags/hpi/runs/manual__2003-07-01T09%3A00/tasks/review"
    assert failures.Failure("id", "hpi", "review", None, None, "", link).run_id == "manual__2003-07-01T09:00"
