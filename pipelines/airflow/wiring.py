"""What every DAG has in common: its start, retries, failure mail and form fields."""

from datetime import datetime, timedelta
from typing import Any

from airflow.sdk import DAG, Context, Param
from airflow.sdk.exceptions import AirflowFailException

from pipelines.airflow.context import run_of
from pipelines.airflow.operators import Rejected
from pipelines.airflow.timetables import QuarterTimetable
from pipelines.core.quarter import ENTERPRISES
from pipelines.core.settings import load_settings
from pipelines.process.mail import alerts
from pipelines.process.mail.message import HPI_STAFF, STAFF
from pipelines.process.mail.outbox import Outbox
from pipelines.process.schedule import WASHINGTON

# The first AOLTV table is built from 2001Q4.
_START = datetime(2001, 10, 1, tzinfo=WASHINGTON)
_QUARTER = r"^(19|20)\d\dQ[1-4]$"


def process_dag(dag_id: str, doc: str | None, *, schedule: Any = None, **options: Any) -> DAG:
    retry_delay = timedelta(seconds=load_settings().waiting.retry_seconds)
    return DAG(
        dag_id,
        description=(doc or "").partition("\n")[0],
        doc_md=doc,
        schedule=schedule,
        start_date=_START,
        catchup=False,
        default_args={
            "owner": "OIT",
            "retries": 2,
            "retry_delay": retry_delay,
            "on_failure_callback": mail_failure,
        },
        **options,
    )


def quarterly_dag(dag_id: str, doc: str | None, *, tags: list[str], **fields: Param) -> DAG:
    quarter = optional_quarter_field("Quarter", "Such as 2003Q2. Empty: the last on which work has started.")
    timetable = QuarterTimetable(dag_id)
    return process_dag(dag_id, doc, schedule=timetable, params={"quarter": quarter, **fields}, tags=tags)


def optional_quarter_field(title: str, description: str) -> Param:
    return Param(None, type=["null", "string"], pattern=_QUARTER, title=title, description=description)


def report_fields() -> dict[str, Param]:
    """The two required fields that say whose report a run is about."""
    return {
        "quarter": Param(type="string", pattern=_QUARTER, title="Quarter", description="Such as 2003Q2."),
        "enterprise": Param(type="string", enum=list(ENTERPRISES), title="Enterprise"),
    }


def mail_failure(context: Context) -> None:
    error, task = context.get("exception"), context["ti"]
    if isinstance(error, Rejected):
        return
    if isinstance(error, AirflowFailException):
        error = error.__cause__ or error
    run = run_of(context)
    name = " ".join(filter(None, [f"{task.dag_id}.{task.task_id}", str(run.quarter), run.enterprise]))
    if run.kind == "backfill":
        message = alerts.backfill_failed(name, run.today, error, run.link)
    else:
        staff = HPI_STAFF if task.dag_id == "house_price_index" else STAFF
        message = alerts.task_failed(name, f"{task.run_id} {task.try_number}", error, run.link, staff)
    Outbox(run.settings).post(message)
