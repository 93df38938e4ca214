"""`rbc backfill`: starts Airflow's backfills for a range of quarters, and clears what earlier ones failed at.

Airflow reads its settings on import, so this runs in a process of its own, with the stack's variables.
"""

import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from typing import Any

from airflow.cli.cli_parser import get_parser
from airflow.models import DagRun
from airflow.models.backfill import Backfill
from airflow.models.taskinstance import clear_task_instances
from airflow.utils.session import create_session
from airflow.utils.state import DagRunState
from sqlalchemy import select, update

from pipelines.airflow.context import is_backfill, recorded_quarter
from pipelines.airflow.environment import SAID
from pipelines.core.quarter import Quarter

# Each report starts its stress test, which builds the rates, the HPI and the AOLTV table.
_BACKFILLED = ("rbc_report", "average_loan_size")


def backfill(first: Quarter, last: Quarter) -> Iterator[str]:
    """Says what it did. Airflow's own reprocessing would make a backfill of a failed live run."""
    quarters = set(first.through(last))
    for dag in (*_BACKFILLED, "stress_test"):
        with create_session() as session:
            runs = [
                (quarter, run)
                for run in session.scalars(
                    select(DagRun).where(DagRun.dag_id == dag, DagRun.run_type != "manual")
                )
                if (quarter := recorded_quarter(run)) and quarter in quarters
            ]
            own = [(quarter, run) for quarter, run in runs if is_backfill(run)]
            failed = [(quarter, run) for quarter, run in own if run.state == DagRunState.FAILED]
            for _, run in failed:
                _clear(run, session)
            # Cancelling leaves a backfill paused for good, so a run of it that is cleared would stay queued.
            ended = update(Backfill).where(Backfill.dag_id == dag, Backfill.completed_at.is_not(None))
            session.execute(ended.values(is_paused=False))
            running = session.scalar(
                select(Backfill.id).where(Backfill.dag_id == dag, Backfill.completed_at.is_(None))
            )
        new = quarters - {quarter for quarter, _ in runs} if dag in _BACKFILLED else set()
        if new and not running:
            _create(dag, min(new), max(new))
        done = {
            "not started, as another backfill is running; run this again after it"
            if running
            else "started": new,
            "failed earlier, and cleared": {quarter for quarter, _ in failed},
            "left alone, as not a backfill's": {
                quarter for quarter, run in runs if (quarter, run) not in own
            },
        }
        yield from (
            f"{dag}: {what}: {', '.join(map(str, sorted(which)))}" for what, which in done.items() if which
        )


def _clear(run: Any, session: Any) -> None:
    tasks = run.get_task_instances(state=["failed", "upstream_failed"], session=session)
    clear_task_instances(tasks, session, run_on_latest_version=True)
    run.state = DagRunState.QUEUED  # one that was cancelled has no failed task


def _create(dag: str, first: Quarter, last: Quarter) -> None:
    dates = ["--from-date", f"{first.start}T00:00:00Z", "--to-date", f"{last.end}T00:00:00Z"]
    command = get_parser().parse_args(["backfill", "create", "--dag-id", dag, *dates])
    with redirect_stdout(sys.stderr):
        command.func(command)


if __name__ == "__main__":
    for line in backfill(*map(Quarter.parse, sys.argv[1:])):
        print(f"{SAID}{line}")
