"""Reads a `Run` from Airflow's context or from its record of a run: above all, which quarter it is for."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import quote

from airflow.sdk import Context
from airflow.sdk.configuration import conf

from pipelines.airflow.timetables import quarter_at
from pipelines.core.quarter import Quarter
from pipelines.core.settings import Settings, load_settings
from pipelines.core.store import Version
from pipelines.process.run import Run, kind_of
from pipelines.process.schedule import JOBS

QUALITY_REPORTS = "/data-quality"  # where `quality_reports` serves them


def run_of(context: Context, enterprise: str | None = None, settings: Settings | None = None) -> Run:
    form = dict(context["params"]) | ({"enterprise": enterprise} if enterprise else {})
    return run_from(context["dag_run"], form, context["ti"].task_id, settings or load_settings())


def run_from(dag_run: Any, form: Mapping[str, Any], task: str, settings: Settings) -> Run:
    base = _base_url()
    return Run(
        settings=settings,
        quarter=quarter_of(dag_run, form),
        enterprise=form.get("enterprise"),
        kind=kind_of(dag_run.run_type, form),
        form=form,
        user=dag_run.triggering_user_name,
        link=f"{base}/dags/{dag_run.dag_id}/runs/{quote(dag_run.run_id, safe='')}/tasks/{task}"
        if base
        else None,
        name=f"{dag_run.dag_id} {dag_run.run_id}",
    )


def quality_report_url(refusal: Version) -> str:
    key = refusal.key
    path = f"{key.dataset}/{key.quarter}/{key.enterprise or 'all'}/{refusal.number}"
    return f"{_base_url()}{QUALITY_REPORTS}/{path}"


def _base_url() -> str:
    return conf.get("api", "base_url", fallback="").rstrip("/")


def recorded_quarter(dag_run: Any) -> Quarter | None:
    """Of a run in Airflow's database. None if Airflow let its form through unchecked, and it is faulty."""
    with suppress(ValueError, AttributeError):
        return quarter_of(dag_run, dag_run.conf or {})
    return None


def is_backfill(dag_run: Any) -> bool:
    return kind_of(dag_run.run_type, dag_run.conf or {}) == "backfill"


def quarter_of(dag_run: Any, form: Mapping[str, Any]) -> Quarter:
    """The form's quarter, or the data interval's, or with neither the last on which work has started."""
    if (named := form.get("quarter")) and dag_run.run_type not in ("scheduled", "backfill"):
        return Quarter.parse(named)
    if dag_run.data_interval_start:
        return quarter_at(dag_run.data_interval_start)
    job = JOBS.get(dag_run.dag_id)
    return job.latest_started(dag_run.run_after) if job else quarter_at(dag_run.run_after)
