"""What every DAG has in common: its start, retries, failure mail and form fields."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from airflow.sdk import DAG, Context, Param, TaskGroup
from airflow.sdk.exceptions import AirflowFailException

from pipelines.airflow.context import run_of
from pipelines.airflow.operators import RETRIES_AFTER_A_CRASH, Refused, Rejected
from pipelines.airflow.timetables import QuarterTimetable
from pipelines.core.quarter import ENTERPRISE_NAMES, ENTERPRISES
from pipelines.core.settings import settings_without_faults
from pipelines.process import failures
from pipelines.process.schedule import WASHINGTON

# The first AOLTV table is built from 2001Q4.
_START = datetime(2001, 10, 1, tzinfo=WASHINGTON)
# What `Quarter.parse` reads.
_QUARTER = r"^ *((19|20)\d\d-?([Qq][1-4]|03-?31|06-?30|09-?30|12-?31)|[1-4][Qq](19|20)?\d\d) *$"


def process_dag(dag_id: str, doc: str | None, *, schedule: Any = None, **options: Any) -> DAG:
    retry_delay = timedelta(seconds=settings_without_faults().waiting.retry_seconds)
    return DAG(
        dag_id,
        description=(doc or "").partition("\n")[0],
        doc_md=doc,
        schedule=schedule,
        start_date=_START,
        catchup=False,
        default_args={
            "owner": "OIT",
            "retries": RETRIES_AFTER_A_CRASH,
            "retry_delay": retry_delay,
            "on_failure_callback": mail_failure,
            "on_success_callback": _resolve_failures,
        },
        **options,
    )


def quarterly_dag(dag_id: str, doc: str | None, *, tags: list[str], **fields: Param) -> DAG:
    quarter = optional_quarter_field(
        "Quarter", "Such as 2003Q2 or 2Q03. Empty: the last on which work has started."
    )
    timetable = QuarterTimetable(dag_id)
    return process_dag(dag_id, doc, schedule=timetable, params={"quarter": quarter, **fields}, tags=tags)


def enterprise_group(enterprise: str) -> TaskGroup:
    """The steps inside it are about this Enterprise."""
    return TaskGroup(
        enterprise, tooltip=ENTERPRISE_NAMES[enterprise], default_args={"enterprise": enterprise}
    )


def optional_quarter_field(title: str, description: str) -> Param:
    return Param(None, type=["null", "string"], pattern=_QUARTER, title=title, description=description)


def report_fields() -> dict[str, Param]:
    """The two required fields that say whose report a run is about."""
    return {
        "quarter": Param(
            type="string", pattern=_QUARTER, title="Quarter", description="Such as 2003Q2 or 2Q03."
        ),
        "enterprise": Param(type="string", enum=list(ENTERPRISES), title="Enterprise"),
    }


def mail_failure(context: Context) -> None:
    """A killed task cannot call this, so `monitor` reports those."""
    error, task = context.get("exception"), context["ti"]
    run, rejected = run_of(context, settings=settings_without_faults()), isinstance(error, Rejected)
    if isinstance(error, AirflowFailException | Refused):
        error = error.__cause__ or error
    if rejected:  # it has its own mail, and its own word in the status
        failure = failures.failure_of(run, str(task.id), task.dag_id, task.task_id, error)
        failures.keep(run.settings.home, replace(failure, resolved=True))
    else:
        failures.report(run, str(task.id), task.dag_id, task.task_id, error)


def _resolve_failures(context: Context) -> None:
    run, task = run_of(context), context["ti"]
    subject = failures.failure_of(run, "", task.dag_id, task.task_id, None).subject
    failures.resolve(run.settings.home, lambda failure: failure.subject == subject)
