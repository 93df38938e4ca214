"""Watches Airflow from outside, since a killed task or a dead scheduler cannot report itself.

`rbc up` and Compose run it. Elsewhere, run `python -m pipelines.airflow.monitor` beside the scheduler.
"""

import logging
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import httpx
from airflow.sdk.configuration import conf

from pipelines.airflow import upkeep
from pipelines.airflow.context import recorded_quarter
from pipelines.airflow.rest import Airflow, SignInRefused
from pipelines.airflow.stack.secrets import MONITOR
from pipelines.airflow.upkeep import ALL_TASKS, DAGS, Look
from pipelines.core.locks import file_lock
from pipelines.core.settings import BadSettings, Settings, load_and_back_up_settings, settings_without_faults
from pipelines.core.store import Store
from pipelines.process.attention import MONITOR_FILE, MONITOR_LOCK, note_stuck
from pipelines.process.duties import in_service_since
from pipelines.process.mail import alerts
from pipelines.process.mail.outbox import Outbox
from pipelines.process.mail.reviews import review_command
from pipelines.process.review_sheet import title_of
from pipelines.process.run import Run
from pipelines.process.schedule import today

_LOG = logging.getLogger(__name__)
_LOOK = timedelta(seconds=10)
_RESTART = timedelta(minutes=3)
# With the time in which Airflow gives up a stopped worker's task and queues it again, under five minutes.
_IDLE_WORKERS = timedelta(minutes=2)
_RERUN = timedelta(minutes=30)
_LONG_WAIT = timedelta(days=1)


class Trouble(NamedTuple):
    what: str
    action: str
    patience: timedelta = timedelta()
    """How long it must last before anyone is told."""
    shows_at_once: bool = False
    """In `rbc status`, while the mail waits."""


class Monitor:
    def __init__(self, airflow: Airflow, settings: Settings) -> None:
        self._airflow = airflow
        self._since: dict[str, datetime] = {}
        # What failed under a release that had no monitor was mailed then.
        self._is_first = not (settings.home / MONITOR_FILE).exists()

    def watch(self, settings: Settings, now: datetime) -> None:
        """Put right what needs no person, and tell of what is stuck."""
        troubles = self._troubles(settings, now)
        self._since = {each.what: self._since.get(each.what, now) for each in troubles}
        lasting = [each for each in troubles if now - self._since[each.what] >= each.patience]
        shown = (each for each in troubles if each.shows_at_once or each in lasting)
        note_stuck(settings.home, {each.what: each.action for each in shown})
        for each in lasting:
            Outbox(settings).post(alerts.stuck(each.what, each.action, today()))

    def _troubles(self, settings: Settings, now: datetime) -> list[Trouble]:
        found: list[Trouble] = []
        try:
            # Health comes first: a frozen scheduler may hold the lock on any row that we would write.
            if ill := _ill_health(self._airflow):
                return [ill]
            look = Look.at(self._airflow)
            found += [*_held_up(self._airflow, look), *_waiting(self._airflow, look, now)]
            upkeep.report_killed_tasks(self._airflow, look, settings, mailed_before=self._is_first)
            self._is_first = False
            upkeep.follow_failures(self._airflow, look, settings)
            upkeep.label_runs(self._airflow, look)
            found += _formless(look, Store(settings.home))
            for run in upkeep.missing_runs(look, Store(settings.home)):
                run.start(self._airflow)
        except Exception as error:
            _LOG.exception("Could not look at Airflow")
            found.append(Trouble("The monitor cannot read Airflow's state", _advice_on(error), _RESTART))
        return found


def main() -> None:
    settings = settings_without_faults()
    in_service_since(Run.of_today(settings), begin=True)
    # The address that workers use, since the public one may not be reachable from here.
    url = conf.get("core", "execution_api_server_url", fallback="") or conf.get(
        "api", "base_url", fallback=""
    )
    monitor = Monitor(
        Airflow(url.rstrip("/").removesuffix("/execution") or "http://localhost:8080"), settings
    )
    with file_lock(settings.home / MONITOR_LOCK):
        while True:
            try:
                settings = load_and_back_up_settings()
            except BadSettings as fault:  # `rbc status` finds this by itself
                action = f"Correct them, then clear any task that failed. {fault}"
                Outbox(settings).post(alerts.stuck("The settings are faulty", action, today()))
            monitor.watch(settings, datetime.now(UTC))
            time.sleep(_LOOK.total_seconds())


def _advice_on(error: Exception) -> str:
    if isinstance(error, SignInRefused):
        return f"Airflow refuses its account, {MONITOR}. See Accounts in docs/operations.md."
    if isinstance(error, httpx.TransportError):
        return "The API server does not answer. Read its log and the database's, and start them again."
    return f"See its log: it raised {type(error).__name__}."


def _ill_health(airflow: Airflow) -> Trouble | None:
    health = airflow.health()
    for part, name in (("metadatabase", "database"), ("scheduler", "scheduler")):
        if health[part]["status"] != "healthy":
            return Trouble(f"Airflow's {name} has stopped", "Read its log, and start it again.", _RESTART)
    return None


def _held_up(airflow: Airflow, look: Look) -> Iterator[Trouble]:
    for error in airflow.every("importErrors", "import_errors"):
        action = "Airflow's list of DAG import errors has the cause."
        yield Trouble(f"{error['filename']} cannot be imported", action)
    for dag in (each["dag_id"] for each in airflow.every("dags", "dags", paused=True)):
        if dag in DAGS:
            yield Trouble(
                f"The DAG {dag} is paused", "Unpause it in Airflow. Until then it takes nothing in."
            )
    unfinished = [run for run in look.runs if run.run_type == "backfill" and run.is_unfinished]
    for dag in {run.dag_id for run in unfinished}:
        paused = [each for each in airflow.every("backfills", "backfills", dag_id=dag) if each["is_paused"]]
        if any(not each["completed_at"] for each in paused):
            action = "Unpause or cancel it. No other can start until then."
            yield Trouble(f"A backfill of {dag} is paused", action)
        elif paused and all(run.state == "queued" for run in unfinished if run.dag_id == dag):
            action = "Airflow will not start it. Give `rbc backfill` for its quarter."
            yield Trouble(f"A run of a cancelled backfill of {dag} was cleared", action, _RESTART)


def _waiting(airflow: Airflow, look: Look, now: datetime) -> Iterator[Trouble]:
    if look.in_state("queued") and not look.in_state("running") and not _one_just_ended(airflow, now):
        action = "Read the workers' logs, and start them again."
        yield Trouble("Tasks are queued, and no worker takes them", action, _IDLE_WORKERS)
    for task in look.in_state("up_for_reschedule"):
        run = look.run(task["dag_id"], task["dag_run_id"])
        # A scheduled run has its deadline, and the HPI its day.
        if not run or run.run_type == "scheduled" or task["task_id"] == "wait_for_release_day":
            continue
        if run.start_date and now - run.start_date > _LONG_WAIT:
            what = f"{run.dag_id}.{task['task_id']} for {recorded_quarter(run)} has waited over a day"
            yield Trouble(what, "Its log says what for. To give it up, mark its run a success.")


def _one_just_ended(airflow: Airflow, now: datetime) -> bool:
    """A short task may come and go between two looks."""
    # Without the states, Airflow would count every task that has no end yet.
    states, since = ["success", "up_for_reschedule", "up_for_retry"], now - 2 * _LOOK
    ended = airflow.call("GET", ALL_TASKS, limit=1, state=states, end_date_gte=since.isoformat())
    return bool(ended["task_instances"])


def _formless(look: Look, store: Store) -> Iterator[Trouble]:
    for version in upkeep.without_a_form(look, store):
        action = (
            "A new run of its DAG brings one. If none comes, see that run, "
            f"or answer by command: `{review_command('show', version)}`."
        )
        what = f"The review of the {title_of(version)} has no form in Airflow (version {version.number})"
        yield Trouble(what, action, _RERUN, True)


if __name__ == "__main__":
    main()
