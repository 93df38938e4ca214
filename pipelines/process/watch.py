"""Housekeeping by the clock: warn of deadlines and of changed filings, and deliver mail that was held up.

A paused DAG, a failed task and a review that nobody has answered all raise the same warning. Only dates
near today count, so a backfill raises none.
"""

from contextlib import suppress
from datetime import datetime, timedelta

from pipelines.core import calendar
from pipelines.filings.loan_size.steps import LOAN_FILING
from pipelines.filings.rbc_report.steps import REPORT_FILING
from pipelines.process import intake, loan_size, reports
from pipelines.process.attention import overlooked_reviews, untested_reports
from pipelines.process.duties import in_service_since, open_duties
from pipelines.process.mail import alerts
from pipelines.process.mail.message import staff_for
from pipelines.process.mail.outbox import Outbox
from pipelines.process.mail.reviews import review_command
from pipelines.process.run import NotYet, Run

_WARNING_BUSINESS_DAYS = 2
_WATCHED_FILINGS = 16
_REMEMBERED = timedelta(days=14)


def warn_of_deadlines(run: Run) -> None:
    since, store = in_service_since(run, begin=True), run.store
    for duty in open_duties(run):
        warn_from = calendar.business_days_before(duty.due, _WARNING_BUSINESS_DAYS)
        if duty.due < since or not warn_from <= run.today <= duty.due + _REMEMBERED:
            continue
        missed = run.today > duty.due
        if duty.filing is None:
            state = (
                "It is built, and has not been approved."
                if store.latest(duty.key)
                else "It has not been built."
            )
            staff = staff_for(duty.key.dataset)
            run.mail(alerts.deadline(duty.what, duty.due, missed=missed, state=state, staff=staff))
        elif missed:  # the task that waits for the files posts the same message, if it is running
            run.mail(alerts.missing(duty.filing, duty.due, f"the store, from {run.inbox.root}"))
    for report in (report for report, late in untested_reports(run).items() if late):
        run.mail(alerts.held_up(f"the stress test of {report}", "It has not run. See stress_test in Airflow"))
    for version in overlooked_reviews(run):
        run.mail(alerts.overlooked(version, review_command("show", version)))


def notice_changes(run: Run) -> None:
    """In the last two years of each kind of filing. Files older than the filing are not read again."""
    for dataset, notice in ((REPORT_FILING, reports.notice_change), (LOAN_FILING, loan_size.notice_change)):
        for key in dataset.keys(run.store)[-_WATCHED_FILINGS:]:
            filer = run.about(key.quarter, key.enterprise)
            folder = run.inbox.folder(key.quarter, filer.filer)
            received = datetime.fromisoformat(run.store.require(key).manifest["created_at"]).timestamp()
            if any(
                path.lstat().st_ctime >= received
                for path in (*folder.rglob("*"), *folder.parent.glob(folder.name))
            ):
                with suppress(NotYet):
                    intake.require_settled(filer, [folder])
                    notice(filer)


def deliver_mail(run: Run) -> None:
    """Fails while mail is stuck and no mail can say so."""
    outbox = Outbox(run.settings)
    outbox.flush()
    outbox.require_reported()
