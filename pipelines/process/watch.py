"""Housekeeping by the clock: warn of deadlines and of changed filings, and deliver mail that was held up.

Deadlines are judged from the store, so a paused DAG, a failed task and a review that nobody has
answered all raise the same warning. Only dates near today count, so a backfill raises none.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from pipelines.core import calendar
from pipelines.core.quarter import Quarter
from pipelines.core.store import Key
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE, LOAN_FILING
from pipelines.filings.rbc_report.steps import REPORT_FILING
from pipelines.market.hpi.steps import HPI
from pipelines.process import intake, loan_size, reports
from pipelines.process.datasets import AOLTV_OVERRIDE
from pipelines.process.mail import alerts
from pipelines.process.mail.message import staff_for
from pipelines.process.mail.outbox import Outbox
from pipelines.process.review import is_cleared
from pipelines.process.run import NotYet, Run

_WARNING_BUSINESS_DAYS = 2
_WATCHED_FILINGS = 16
_REMEMBERED = timedelta(days=14)


@dataclass(frozen=True)
class _Deadline:
    duty: str
    due: date
    key: Key
    needs_approval: bool = True


def warn_of_deadlines(run: Run) -> None:
    current = Quarter.containing(run.today)
    for deadline in (each for back in range(8) for each in _deadlines(run.about(current - back))):
        warn_from = calendar.business_days_before(deadline.due, _WARNING_BUSINESS_DAYS)
        if not warn_from <= run.today <= deadline.due + _REMEMBERED:
            continue
        built = run.store.latest(deadline.key)
        cleared = any(is_cleared(run.store, each) for each in run.store.versions(deadline.key))
        if built and (not deadline.needs_approval or cleared):
            continue
        state = "It is built, and has not been approved." if built else "It has not been built."
        missed, staff = run.today > deadline.due, staff_for(deadline.key.dataset)
        run.mail(alerts.deadline(deadline.duty, deadline.due, missed=missed, state=state, staff=staff))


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


def _deadlines(run: Run) -> Iterator[_Deadline]:
    quarter = run.quarter
    loan_size = AVERAGE_LOAN_SIZE.key(quarter)
    yield _Deadline(
        f"Send the {quarter} average loan size to OER", calendar.loan_size_to_oer(quarter), loan_size
    )
    yield _Deadline(
        f"Release the {quarter} house price index", calendar.hpi_released(quarter), HPI.key(quarter)
    )
    if quarter.number != 4:
        return
    table, override = AOLTV_TABLE.key(quarter), run.latest(AOLTV_OVERRIDE)
    if override and (later := override.details["publish_by"]):
        to_oer = calendar.due_to_oer(date.fromisoformat(later))
    else:
        to_oer = calendar.aoltv_to_oer(quarter)
        built = calendar.aoltv_built(quarter)
        yield _Deadline(f"Build the {quarter} AOLTV table", built, table, needs_approval=False)
    yield _Deadline(f"Send the {quarter} AOLTV table to OER", to_oer, table)
