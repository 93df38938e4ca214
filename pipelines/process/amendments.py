"""An amended report, from Airflow's form or from `rbc amend`."""

from contextlib import AbstractContextManager
from datetime import date, timedelta

from pipelines.capital.basis import tables_built_on_earlier
from pipelines.core.errors import ProcessError
from pipelines.core.store import Version
from pipelines.process import intake, reports
from pipelines.process.amendment_filing import DAYS_TO_AMEND, Amendment, check_amendment, receive_amendment
from pipelines.process.mail import alerts
from pipelines.process.mail.intake import Filing
from pipelines.process.run import Run


def take_in(run: Run, amendment: Amendment) -> Version:
    report = validate(run, amendment=amendment)
    aggregate_and_compare(run, report)
    return report


def take_in_from_form(run: Run) -> Version:
    return take_in(run, _from_form(run))


def wait_for_files(run: Run, amendment: Amendment | None = None) -> None:
    amendment = amendment or _from_form(run)
    if amendment.filed > run.today:
        raise ProcessError(f"The date filed, {amendment.filed}, is still to come.")
    due = amendment.discovered + timedelta(DAYS_TO_AMEND)
    intake.require_arrived(run, _filing(run), due, [amendment.report])


def receive(run: Run, amendment: Amendment | None = None) -> Version:
    amendment = amendment or _from_form(run)
    wait_for_files(run, amendment)
    with reports.report_lock(run), _reporting_refusals(run, amendment):
        return receive_amendment(run.store, amendment)


def validate(run: Run, received: Version | None = None, amendment: Amendment | None = None) -> Version:
    amendment = amendment or _from_form(run)
    with reports.report_lock(run):
        received = intake.if_latest(run, received) or receive(run, amendment)
        with _reporting_refusals(run, amendment, received):
            return check_amendment(run.store, received)


def aggregate_and_compare(run: Run, report: Version) -> None:
    """Sum the report up, set it beside the one that it amends, and mail the staff."""
    intake.tell_of_acceptance(run, _filing(run), report)
    for table in tables_built_on_earlier(run.store, report):
        run.mail(alerts.stale_table(table.quarter, report))


def _from_form(run: Run) -> Amendment:
    form, folder = run.form, run.inbox.folder(run.quarter, run.filer)
    report = folder / form["file"]
    if folder.resolve() not in report.resolve().parents:
        raise ProcessError(
            f"{form['file']!r} is not inside {folder}, where this Enterprise's filings arrive."
        )
    return Amendment(
        quarter=run.quarter,
        enterprise=run.filer,
        report=report,
        reason=form["reason"],
        discovered=date.fromisoformat(form["discovered"]),
        filed=date.fromisoformat(form["filed"]) if form.get("filed") else run.today,
    )


def _filing(run: Run) -> Filing:
    return Filing("amended RBC Report", run.quarter, run.filer)


def _reporting_refusals(
    run: Run, amendment: Amendment, received: Version | None = None
) -> AbstractContextManager[None]:
    where = f"{amendment.report.absolute().parent}, and are filed as a new amendment"
    return intake.reporting_refusals(run, _filing(run), received, where, [amendment.report])
