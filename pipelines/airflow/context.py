"""Reads a `Run` from Airflow's context: above all, which quarter a run is for."""

from urllib.parse import quote

from airflow.sdk import Context
from airflow.sdk.configuration import conf

from pipelines.airflow.timetables import quarter_at
from pipelines.core.quarter import Quarter
from pipelines.core.settings import load_settings
from pipelines.process.run import Run, kind_of
from pipelines.process.schedule import JOBS


def run_of(context: Context, enterprise: str | None = None) -> Run:
    form, dag_run = dict(context["params"]), context["dag_run"]
    return Run(
        settings=load_settings(),
        quarter=_quarter(context),
        enterprise=enterprise or form.get("enterprise"),
        kind=kind_of(dag_run.run_type, form),
        form=form,
        user=dag_run.triggering_user_name,
        link=_link(context),
        name=f"{dag_run.dag_id} {dag_run.run_id}",
    )


def _quarter(context: Context) -> Quarter:
    """The form's quarter, or the data interval's, or with neither the last on which work has started."""
    dag_run = context["dag_run"]
    named = context["params"].get("quarter")
    if named and dag_run.run_type not in ("scheduled", "backfill"):
        return Quarter.parse(named)
    if dag_run.data_interval_start:
        return quarter_at(dag_run.data_interval_start)
    job = JOBS.get(dag_run.dag_id)
    return job.latest_started(dag_run.run_after) if job else quarter_at(dag_run.run_after)


def _link(context: Context) -> str | None:
    base, task = conf.get("api", "base_url", fallback=None), context["ti"]
    if not base:
        return None
    return f"{base.rstrip('/')}/dags/{task.dag_id}/runs/{quote(task.run_id, safe='')}/tasks/{task.task_id}"
