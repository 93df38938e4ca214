"""Watches Airflow from outside, since a killed task or a dead scheduler cannot report itself.

`rbc up` and Compose run it. Elsewhere, run `python -m pipelines.airflow.monitor` beside the scheduler.
"""

import logging
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from airflow.api.common.trigger_dag import trigger_dag
from airflow.jobs.job import Job
from airflow.models import DagModel, DagRun, TaskInstance
from airflow.models.backfill import Backfill
from airflow.models.errors import ParseImportError
from airflow.utils.session import create_session
from airflow.utils.types import DagRunTriggeredByType
from sqlalchemy import func, select

from pipelines.airflow.context import is_backfill, recorded_quarter, run_from
from pipelines.core import calendar
from pipelines.core.decisions import approved_version
from pipelines.core.resources import resource
from pipelines.core.settings import BadSettings, Settings, load_and_back_up_settings, settings_without_faults
from pipelines.core.store import Store
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.market.hpi.steps import HPI
from pipelines.process import failures
from pipelines.process.attention import MONITOR_FILE, note_stuck
from pipelines.process.duties import in_service_since
from pipelines.process.mail import alerts
from pipelines.process.mail.outbox import Outbox
from pipelines.process.run import Run
from pipelines.process.schedule import today

_LOG = logging.getLogger(__name__)
_LOOK_SECONDS = 10
_SILENT_SCHEDULER = timedelta(minutes=3)
_NO_PROGRESS = timedelta(minutes=15)
_LONG_WAIT = timedelta(days=1)
_RECENT = timedelta(days=7)
_DAGS = [file.stem for file in resource("dags").glob("*.py")]
_UNFINISHED = ("queued", "running")


def main() -> None:
    settings, started = settings_without_faults(), datetime.now(UTC)
    in_service_since(Run.of_today(settings), begin=True)
    while True:
        try:
            settings = load_and_back_up_settings()
        except BadSettings as fault:  # `rbc status` finds this by itself
            action = f"Correct them, then clear any task that failed. {fault}"
            Outbox(settings).post(alerts.stuck("The settings are faulty", action, today()))
        try:
            stuck = look(settings, started)
        except Exception as error:
            _LOG.exception("Could not look at Airflow")
            stuck = {
                "The monitor cannot read Airflow's state": f"See its log: it raised {type(error).__name__}."
            }
        note_stuck(settings.home, stuck)
        for what, action in stuck.items():
            Outbox(settings).post(alerts.stuck(what, action, today()))
        time.sleep(_LOOK_SECONDS)


def look(settings: Settings, started: datetime) -> dict[str, str]:
    """Put right what needs no person, and return what is stuck, with what to do about it."""
    for chore in (_label_runs, _free_cancelled_backfills):
        with create_session() as session:
            chore(session)
    with create_session() as session:
        _report_killed_tasks(session, settings)
        _start_missing_reviews(session, Store(settings.home))
        return dict(_stuck(session, started))


def _runs(session: Any, *conditions: Any) -> list[Any]:
    return list(session.scalars(select(DagRun).where(DagRun.dag_id.in_(_DAGS), *conditions)))


def _label_runs(session: Any) -> None:
    """Airflow names a run by the day it starts. The run's page shows the note, and lists show the form."""
    for run in _runs(session, DagRun.dag_id != "watch", ~DagRun.dag_run_note.has()):
        quarter, form = recorded_quarter(run), run.conf or {}
        run.note = " ".join(filter(None, [str(quarter or "No quarter"), form.get("enterprise")]))
        if quarter:
            run.conf = form | {"quarter": str(quarter)}


def _free_cancelled_backfills(session: Any) -> None:
    """Cancelling leaves a backfill paused for good, so a run of it that is cleared would stay queued."""
    cancelled = select(Backfill).where(
        Backfill.dag_id.in_(_DAGS), Backfill.is_paused, Backfill.completed_at.is_not(None)
    )
    for backfill in session.scalars(cancelled):
        backfill.is_paused = False


def _report_killed_tasks(session: Any, settings: Settings) -> None:
    now, tasks = datetime.now(UTC), select(TaskInstance).where(TaskInstance.dag_id.in_(_DAGS))
    # A task that fails by itself reports it at once, with the cause.
    ended = TaskInstance.end_date.between(now - _RECENT, now - timedelta(seconds=_LOOK_SECONDS))
    first_look = not (settings.home / MONITOR_FILE).exists()
    for task in session.scalars(
        tasks.where(TaskInstance.state == "failed", TaskInstance.task_id != "deliver_mail", ended)
    ):
        if not failures.is_known(settings.home, str(task.id)) and recorded_quarter(task.dag_run):
            run = run_from(task.dag_run, task.dag_run.conf or {}, task.task_id, settings)
            if first_look:  # it failed under a release that kept no note, and was mailed then
                failure = failures.failure_of(run, str(task.id), task.dag_id, task.task_id, None)
                failures.keep(settings.home, replace(failure, cause="Its log has the cause."))
            else:
                failures.report(run, str(task.id), task.dag_id, task.task_id, None)

    def was_cleared_or_given_up(failure: failures.Failure) -> bool:
        if failure.job == failures.COMMAND:
            return False
        task = session.scalar(tasks.where(TaskInstance.id == UUID(failure.attempt)))
        return task is None or "success" in (task.state, task.dag_run.state)

    failures.resolve(settings.home, was_cleared_or_given_up)


def _start_missing_reviews(session: Any, store: Store) -> None:
    """On a first day, the schedule is already past the HPI and AOLTV table that stress tests wait for."""
    tests = _runs(session, DagRun.dag_id == "stress_test", DagRun.state.in_(_UNFINISHED))
    live = {recorded_quarter(run) for run in tests if not is_backfill(run)}
    for quarter in filter(None, live):
        for dag, key in (
            ("house_price_index", HPI.key(calendar.hpi_quarter(quarter))),
            ("aoltv_table", AOLTV_TABLE.key(calendar.aoltv_quarter(quarter))),
        ):
            if not approved_version(store, key) and key.quarter not in map(
                recorded_quarter, _runs(session, DagRun.dag_id == dag)
            ):
                form, by = {"quarter": str(key.quarter)}, DagRunTriggeredByType.CLI
                trigger_dag(dag, triggered_by=by, run_id=f"manual__{key.quarter}", conf=form, session=session)


def _stuck(session: Any, started: datetime) -> Iterator[tuple[str, str]]:
    now = datetime.now(UTC)
    beat = session.scalar(select(func.max(Job.latest_heartbeat)).where(Job.job_type == "SchedulerJob"))
    if now - max(beat or started, started) > _SILENT_SCHEDULER:
        yield "Airflow's scheduler has stopped", "Read its log, and start it again."
    for file in session.scalars(select(ParseImportError.filename)):
        yield f"{file} cannot be imported", "Airflow's list of DAG import errors has the cause."
    for dag in session.scalars(select(DagModel.dag_id).where(DagModel.dag_id.in_(_DAGS), DagModel.is_paused)):
        yield f"The DAG {dag} is paused", "Unpause it in Airflow. Until then it takes nothing in."
    for dag in session.scalars(
        select(Backfill.dag_id).where(Backfill.is_paused, Backfill.completed_at.is_(None))
    ):
        yield f"A backfill of {dag} is paused", "Unpause or cancel it. No other can start until then."

    def count(*conditions: Any) -> int:
        return session.scalar(select(func.count()).select_from(TaskInstance).where(*conditions))

    # Airflow queues a task again every ten minutes, so how long one has been queued says nothing.
    busy = count((TaskInstance.state == "running") | (TaskInstance.end_date > now - _NO_PROGRESS))
    waiting = count(TaskInstance.state == "queued", TaskInstance.queued_dttm < now - _NO_PROGRESS / 3)
    if waiting and not busy and now - started > _NO_PROGRESS:
        yield "Tasks are queued, and no worker takes them", "Read the workers' logs, and start them again."
    for task in session.scalars(select(TaskInstance).where(TaskInstance.state == "up_for_reschedule")):
        run = task.dag_run
        # A scheduled run has its deadline, and the HPI its day.
        unwatched = (
            run.dag_id in _DAGS and run.run_type != "scheduled" and task.task_id != "wait_for_release_day"
        )
        if unwatched and run.start_date and now - run.start_date > _LONG_WAIT:
            what = f"{run.dag_id}.{task.task_id} for {recorded_quarter(run)} has waited over a day"
            yield what, "Its log says what for. To give it up, mark its run a success."


if __name__ == "__main__":
    main()
