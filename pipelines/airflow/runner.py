"""Runs the real DAGs one at a time on SQLite, with no scheduler and no open port.

Airflow reads its settings once, on import, and writes to standard output, so it gets a process of
its own. Nothing of the user's own Airflow or RBC_* settings reaches that process.
"""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

from pipelines.airflow.environment import airflow_environment
from pipelines.core.errors import ProcessError
from pipelines.core.resources import resource

_Result = TypeVar("_Result")

# Nobody is there to bring a missing file, so a task that would wait fails at once.
_NO_WAITING = {
    "RBC_WAITING_PATIENCE_DAYS": "0",
    "RBC_WAITING_SETTLE_SECONDS": "0",
    "RBC_WAITING_RETRY_SECONDS": "0",
}


class DagFailed(ProcessError):
    pass


@dataclass(frozen=True)
class Outcome:
    dag_id: str
    states: Mapping[str, str]
    """By task. A mapped task's instances are `task[0]`, `task[1]`..."""
    errors: Mapping[str, str]
    started: list[dict[str, Any]]
    """The form of each `stress_test` run that this one started."""

    def require_success(self) -> "Outcome":
        """Airflow calls a run with no tasks a success, so the tasks are checked, not the run."""
        # A loan book too small to split leaves the mapped task with nothing to do.
        unfinished = {
            task: state
            for task, state in self.states.items()
            if state != "success" and (task, state) != ("project_loans", "skipped")
        }
        if unfinished or not self.states:
            causes = [f"{task}: {self.errors.get(task, state)}" for task, state in unfinished.items()]
            raise DagFailed("\n".join([f"The DAG {self.dag_id} did not finish.", *causes]))
        return self


class DagRunner:
    """A context manager. Airflow starts in the background, while the caller gets the inbox ready."""

    def __init__(
        self, state: Path, home: Path, log: Path, variables: Mapping[str, str] | None = None
    ) -> None:
        environment = airflow_environment(state, home) | _NO_WAITING | dict(variables or {})
        self._process = ProcessPoolExecutor(1, get_context("spawn"))
        self._ready = self._process.submit(_start_airflow, environment, log)

    def __enter__(self) -> "DagRunner":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.shutdown(cancel_futures=True)

    def run(self, dag_id: str, **form: object) -> Outcome:
        return self.call(_run_dag, dag_id, form)

    def call(self, function: Callable[..., _Result], *arguments: object) -> _Result:
        """In Airflow's process."""
        self._ready.result()
        return self._process.submit(function, *arguments).result()


def _start_airflow(environment: Mapping[str, str], log: Path) -> None:
    with log.open("ab") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    for name in [name for name in os.environ if name.startswith(("AIRFLOW", "RBC_"))]:
        del os.environ[name]
    os.environ.update(environment, AIRFLOW__LOGGING__COLORED_CONSOLE_LOG="False")

    from airflow.utils.db import initdb

    from pipelines.core.quality.judge import great_expectations

    initdb()
    great_expectations()


def _run_dag(dag_id: str, form: dict[str, object]) -> Outcome:
    from airflow.dag_processing.dagbag import DagBag
    from airflow.models.dagrun import DagRun

    bag = DagBag(resource("dags", f"{dag_id}.py"))
    if bag.import_errors:
        raise ProcessError("\n".join(bag.import_errors.values()))
    dag, errors = bag.dags[dag_id], {}

    def keep_error(context: Mapping[str, Any]) -> None:
        error = context.get("exception")
        errors[_name(context["ti"])] = str(getattr(error, "__cause__", None) or error)

    for task in dag.tasks:
        task.on_failure_callback = [*task.on_failure_callback, keep_error]
    earlier = {run.run_id for run in DagRun.find("stress_test", state="queued")}
    instances = dag.test(run_conf=form).get_task_instances()
    started = [run.conf for run in DagRun.find("stress_test", state="queued") if run.run_id not in earlier]
    return Outcome(dag_id, {_name(each): str(each.state) for each in instances}, errors, started)


def _name(instance: Any) -> str:
    return instance.task_id + (f"[{instance.map_index}]" if instance.map_index >= 0 else "")
