"""Guideline 404: the yearly AOLTV table, and the Director's power to change its data or its date."""

from datetime import date

from pipelines.core import calendar
from pipelines.core.errors import ProcessError
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.store import Version
from pipelines.filings.aoltv.steps import AOLTV_TABLE, aoltv_table
from pipelines.process import reports
from pipelines.process.datasets import AOLTV_OVERRIDE, OverrideDetails
from pipelines.process.run import NotYet, Run


def build(run: Run) -> Version:
    """Waits for both reports, taking them in itself if their own DAG has not."""
    if run.quarter.number != 4:
        raise ProcessError(f"An AOLTV table is named by a fourth quarter, and {run.quarter} is not one.")
    if any(run.form.get(name) for name in ("data_quarter", "publish_by", "determination")):
        _record_override(run)
    elif kept := run.kept_in_backfill(AOLTV_TABLE):
        return kept
    record = run.latest(AOLTV_OVERRIDE)
    if record is None:
        _take_in_reports(run, run.quarter)
        return aoltv_table(run.quarter, run.store)
    override = record.details
    data_quarter = Quarter.parse(override["data_quarter"])
    _take_in_reports(run, data_quarter)
    in_force_from = Quarter.parse(override["in_force_from"])
    return aoltv_table(run.quarter, run.store, data_quarter, in_force_from, override["determination"])


def _take_in_reports(run: Run, quarter: Quarter) -> None:
    awaited = []
    for enterprise in ENTERPRISES:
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
