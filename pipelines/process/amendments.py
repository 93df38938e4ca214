"""An amended report, from Airflow's form or from `rbc amend`."""

from datetime import date, timedelta

from pipelines.capital.basis import tables_built_on_earlier
from pipelines.core.errors import ProcessError
from pipelines.core.store import Version
from pipelines.process import intake, reports
from pipelines.process.amendment_filing import DAYS_TO_AMEND, Amendment, check_amendment, receive_amendment
from pipelines.process.mail import alerts
from pipelines.process.mail.intake import Filing
from pipelines.process.run import Run


def take_in_from_form(run: Run) -> Version:
    form, folder = run.form, run.inbox.folder(run.quarter, run.filer)
    report = folder / form["file"]
    if folder.resolve() not in report.resolve().parents:
        raise ProcessError(
            f"{form['file']!r} is not inside {folder}, where this Enterprise's filings arrive."
        )
    amendment = Amendment(
        quarter=run.quarter,
        enterprise=run.filer,
        report=report,
        reason=form["reason"],
        discovered=date.fromisoformat(form["discovered"]),
        filed=date.fromisoformat(form["filed"]) if form.get("filed") else run.today,
    )
    return take_in(run, amendment)


def take_in(run: Run, amendment: Amendment) -> Version:
    if amendment.filed > run.today:
        raise ProcessError(f"The date filed, {amendment.filed}, is still to come.")
    filing = Filing("amended RBC Report", run.quarter, run.filer)
    intake.require_arrived(run, filing, amendment.discovered + timedelta(DAYS_TO_AMEND), [amendment.report])
    with reports.one_at_a_time(run):
        report = intake.receive_and_check(
            run,
            filing,
            lambda: receive_amendment(run.store, amendment),
            lambda received: check_amendment(run.store, received),
            f"{amendment.report.absolute().parent}, and are filed as a new amendment",
            [amendment.report],
        )
    for table in tables_built_on_earlier(run.store, report):
        run.mail(alerts.stale_table(table.quarter, report))
    return report
