"""What the monitor puts right by itself, so that Airflow and the home agree on what is open."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from pipelines.airflow.context import is_backfill, recorded_quarter, run_from
from pipelines.airflow.rest import Airflow, DagRun, Json, moment
from pipelines.core import calendar
from pipelines.core.decisions import approved_version
from pipelines.core.quarter import Quarter
from pipelines.core.resources import resource
from pipelines.core.settings import Settings
from pipelines.core.store import Store, Version
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.market.hpi.steps import HPI
from pipelines.process import failures
from pipelines.process.attention import undecided

DAGS = [file.stem for file in resource("dags").glob("*.py")]
ALL_TASKS = "dags/~/dagRuns/~/taskInstances"
_REVIEWING = {dataset: dag for dag, dataset in failures.MAKES.items()}
_ACTIVE = ["scheduled", "queued", "running", "up_for_retry", "up_for_reschedule", "awaiting_input"]
_RECENT = timedelta(days=7)
# A task that fails by itself reports it at once, with the cause.
_OWN_REPORT = timedelta(seconds=10)


@dataclass(frozen=True)
class Look:
    """Airflow's runs, but for the hourly ones, and its tasks that are under way or have failed."""

    runs: list[DagRun]
    tasks: list[Json]

    @classmethod
    def at(cls, airflow: Airflow) -> "Look":
        listed = set(DAGS) - {"watch"}
        runs = airflow.every("dags/~/dagRuns", "dag_runs", dag_id_pattern="|".join(listed))
        tasks = airflow.every(ALL_TASKS, "task_instances", state=[*_ACTIVE, "failed"])
        return cls([DagRun.of(run) for run in runs if run["dag_id"] in listed], tasks)

    def in_state(self, *states: str) -> list[Json]:
        return [task for task in self.tasks if task["state"] in states]

    def run(self, dag: str, run_id: str) -> DagRun | None:
        return next((run for run in self.runs if (run.dag_id, run.run_id) == (dag, run_id)), None)


@dataclass(frozen=True)
class Wanted:
    """A run that leads to a review."""

    dag: str
    quarter: Quarter
    enterprise: str | None = None
    report: int | None = None

    @classmethod
    def to_review(cls, store: Store, version: Version) -> "Wanted":
        key = version.key
        report = store.input_of(version, "report").number if key.enterprise else None
        return cls(_REVIEWING[key.dataset], key.quarter, key.enterprise, report)

    def runs(self, look: Look) -> list[DagRun]:
        return [
            run
            for run in look.runs
            if (run.dag_id, recorded_quarter(run)) == (self.dag, self.quarter)
            and (not self.enterprise or run.conf.get("enterprise") == self.enterprise)
            and run.conf.get("report") in (None, self.report)
        ]

    def start(self, airflow: Airflow) -> None:
        name, form = f"manual__{self.quarter}", Json(quarter=str(self.quarter))
        if self.enterprise:  # under the name that its report would give it, so that there is only one
            name = f"{self.quarter}_{self.enterprise}_report_{self.report}"
            form |= {"enterprise": self.enterprise, "report": self.report}
        airflow.call(
            "POST", f"dags/{self.dag}/dagRuns", {"dag_run_id": name, "logical_date": None, "conf": form}
        )


def label_runs(airflow: Airflow, look: Look) -> None:
    """Airflow names a run by the day it starts. The run's page shows the note."""
    for run in look.runs:
        if run.note is None:
            note = f"{recorded_quarter(run) or 'No quarter'} {run.conf.get('enterprise') or ''}"
            airflow.call("PATCH", run.path, {"note": note.strip()}, update_mask="note")


def report_killed_tasks(airflow: Airflow, look: Look, settings: Settings, *, mailed_before: bool) -> None:
    now = datetime.now(UTC)
    for task in look.in_state("failed"):
        attempt, dag, name = task["id"], task["dag_id"], task["task_id"]
        is_due = _OWN_REPORT < now - (moment(task["end_date"]) or now) < _RECENT
        if (
            dag not in DAGS
            or name == "deliver_mail"
            or not is_due
            or failures.is_known(settings.home, attempt)
        ):
            continue
        if (dag_run := airflow.run(dag, task["dag_run_id"])) and recorded_quarter(dag_run):
            run = run_from(dag_run, dag_run.conf, name, settings)
            if mailed_before:
                failure = failures.failure_of(run, attempt, dag, name, None)
                failures.keep(settings.home, replace(failure, cause="Its log has the cause."))
            else:
                failures.report(run, attempt, dag, name, None)


def follow_failures(airflow: Airflow, look: Look, settings: Settings) -> None:
    """Only what Airflow shows was done ends a failure. That Airflow has forgotten it does not."""
    for failure in failures.open_failures(settings.home):
        if failure.job != failures.COMMAND and (now := _as_it_stands(airflow, look, failure)) != failure:
            failures.keep(settings.home, now)


def _as_it_stands(airflow: Airflow, look: Look, failure: failures.Failure) -> failures.Failure:
    failed = next((task for task in look.in_state("failed") if task["id"] == failure.attempt), None)
    run_id = failed["dag_run_id"] if failed else failure.run_id
    run = (look.run(failure.job, run_id) or airflow.run(failure.job, run_id)) if run_id else None
    if not run:
        return replace(failure, is_forgotten=True)
    if not failed:
        tasks = airflow.every(f"{run.path}/taskInstances", "task_instances", task_id=failure.task)
        failed = next((task for task in tasks if task["id"] == failure.attempt), None)
        if not failed:  # it was cleared, or this is a new database's run of the same name
            cleared = any(_has_failed_before(airflow, run, task) for task in tasks)
            return replace(failure, resolved=cleared, is_forgotten=not cleared)
    return replace(failure, resolved="success" in (failed["state"], run.state), is_forgotten=False)


def _has_failed_before(airflow: Airflow, run: DagRun, task: Json) -> bool:
    path = f"{run.path}/taskInstances/{task['task_id']}/{task['map_index']}/tries"
    return any(each["state"] == "failed" for each in airflow.call("GET", path)["task_instances"])


def missing_runs(look: Look, store: Store) -> list[Wanted]:
    """For the reviews that the home has open, and for those that stress tests wait for.

    The former have no run in a new database. On a first day, the schedule is already past the latter.
    """
    wanted = [Wanted.to_review(store, version) for version in _asked_in_airflow(store)]
    tests = (run for run in look.runs if run.dag_id == "stress_test" and run.is_unfinished)
    for quarter in filter(None, {recorded_quarter(run) for run in tests if not is_backfill(run)}):
        inputs = HPI.key(calendar.hpi_quarter(quarter)), AOLTV_TABLE.key(calendar.aoltv_quarter(quarter))
        wanted += [
            Wanted(_REVIEWING[key.dataset], key.quarter) for key in inputs if not approved_version(store, key)
        ]
    return [each for each in dict.fromkeys(wanted) if not each.runs(look)]


def without_a_form(look: Look, store: Store) -> Iterator[Version]:
    """Open reviews that are older than all of Airflow's runs, until one reaches its `review`."""
    reviews = (task for task in look.in_state(*_ACTIVE) if task["task_id"] == "review")
    asking = {(task["dag_id"], task["dag_run_id"]) for task in reviews}
    oldest = min((run.start_date for run in look.runs if run.start_date), default=datetime.now(UTC))
    for version in _asked_in_airflow(store):
        runs = {(run.dag_id, run.run_id) for run in Wanted.to_review(store, version).runs(look)}
        if datetime.fromisoformat(version.manifest["created_at"]) < oldest and not runs & asking:
            yield version


def _asked_in_airflow(store: Store) -> list[Version]:
    """A backfill asks for no review, and a command asks by mail. Earlier releases did not record the way."""
    return [
        version
        for version in undecided(store)
        if not version.backfilled and version.manifest.get("actor", {}).get("way", "airflow") == "airflow"
    ]
