"""Guideline 404: the yearly AOLTV table, and the Director's power to change its data or its date."""

from collections.abc import Callable
from datetime import date
from functools import update_wrapper
from typing import Concatenate, ParamSpec, TypeVar

from pipelines.core import calendar
from pipelines.core.errors import ProcessError
from pipelines.core.quarter import Quarter
from pipelines.core.store import Version
from pipelines.filings.aoltv.steps import AOLTV_TABLE, aoltv_table
from pipelines.process import reports
from pipelines.process.datasets import AOLTV_OVERRIDE, OverrideDetails
from pipelines.process.run import NotYet, Run

Given = ParamSpec("Given")
Result = TypeVar("Result")


def build(run: Run) -> Version:
    """Waits for both reports, taking them in itself if their own DAG has not."""
    data_quarter = Quarter.parse(choose_data_quarter(run))
    if not run.kept_in_backfill(AOLTV_TABLE):
        _take_in_reports(run, data_quarter)
    return aggregate(run)


def choose_data_quarter(run: Run) -> str:
    """The quarter whose reports are used. An override on the run's form is stored first."""
    if run.quarter.number != 4:
        raise ProcessError(f"An AOLTV table is named by a fourth quarter, and {run.quarter} is not one.")
    if any(run.form.get(name) for name in ("data_quarter", "publish_by", "determination")):
        _record_override(run)
    return str(_data_quarter(run))


def in_data_quarter(
    stage: Callable[Concatenate[Run, Given], Result],
) -> Callable[Concatenate[Run, Given], Result]:
    """A stage of `reports`, for the report that the run's table is built from."""

    def moved(run: Run, /, *args: Given.args, **given: Given.kwargs) -> Result:
        return stage(run.about(_data_quarter(run), run.filer), *args, **given)

    return update_wrapper(moved, stage)


def aggregate(run: Run) -> Version:
    if kept := run.kept_in_backfill(AOLTV_TABLE):
        return kept
    filers = run.inbox.filers(_data_quarter(run), reports_only=True)
    if not (record := run.latest(AOLTV_OVERRIDE)):
        return aoltv_table(run.quarter, run.store, filers=filers)
    in_force_from, reason = Quarter.parse(record.details["in_force_from"]), record.details["determination"]
    return aoltv_table(run.quarter, run.store, _data_quarter(run), in_force_from, reason, filers)


def _data_quarter(run: Run) -> Quarter:
    record = run.store.latest(AOLTV_OVERRIDE.key(run.quarter))
    return Quarter.parse(record.details["data_quarter"]) if record else run.quarter


def _take_in_reports(run: Run, quarter: Quarter) -> None:
    awaited = []
    for enterprise in run.inbox.filers(quarter, reports_only=True):
        try:
            reports.take_in(run.about(quarter, enterprise))
        except NotYet as reason:
            awaited.append(str(reason))
    if awaited:
        raise NotYet("\n".join(awaited))


def _record_override(run: Run) -> None:
    """Guideline 404 V. Stored before the table is built, because it also moves the deadline."""
    director = run.settings.director
    if run.user != director:
        raise ProcessError(f"Only {director} may override Guideline 404; {run.user} started this run.")
    if run.name and any(
        each.details.get("run") == run.name for each in run.store.versions(run.key(AOLTV_OVERRIDE))
    ):
        return  # clearing the task must not give it again, over a later one
    data_quarter, publish_by = run.form.get("data_quarter"), run.form.get("publish_by")
    determination = (run.form.get("determination") or "").strip()
    if not determination or not (data_quarter or publish_by):
        raise ProcessError("An override needs the determination, and data_quarter or publish_by or both.")
    usual, last = calendar.aoltv_published(run.quarter), (run.quarter + 4).end
    published = date.fromisoformat(publish_by) if publish_by else usual
    if not usual <= published <= last:
        raise ProcessError(f"publish_by is {published}, and must be from {usual} to {last}.")
    override: OverrideDetails = {
        "data_quarter": str(data_quarter or run.quarter),
        "publish_by": publish_by,
        # Guideline 404 IV: a revision applies from the quarter after it.
        "in_force_from": str(Quarter.containing(published) + 1),
        "determination": determination,
        "by": director,
    }
    if run.name:
        override["run"] = run.name
    run.record(AOLTV_OVERRIDE, override)
