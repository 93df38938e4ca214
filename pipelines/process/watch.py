"""Housekeeping by the clock: warn of deadlines, and deliver mail that an outage held up.

Deadlines are judged from the store, so a paused DAG, a failed task and a review that nobody has
answered all raise the same warning. Only dates near today count, so a backfill raises none.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from pipelines.core import calendar
from pipelines.core.decisions import approved_version
from pipelines.core.quarter import Quarter
from pipelines.core.store import Key
from pipelines.process.mail import alerts
from pipelines.process.mail.outbox import Outbox
from pipelines.process.run import Run

_WARNING_BUSINESS_DAYS = 2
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
        if built and (not deadline.needs_approval or approved_version(run.store, deadline.key)):
            continue
        state = "It is built, and has not been approved." if built else "It has not been built."
        run.mail(alerts.deadline(deadline.duty, deadline.due, missed=run.today > deadline.due, state=state))


def deliver_mail(run: Run) -> None:
    """Fails while mail is stuck, because no mail can say so."""
    outbox = Outbox(run.settings)
    outbox.flush()
    outbox.require_empty()


def _deadlines(run: Run) -> Iterator[_Deadline]:
    quarter = run.quarter
    loan_size = Key("average_loan_size", quarter)
    yield _Deadline(
        f"Send the {quarter} average loan size to OER", calendar.loan_size_to_oer(quarter), loan_size
    )
    yield _Deadline(
        f"Release the {quarter} house price index", calendar.hpi_released(quarter), Key("hpi", quarter)
    )
    if quarter.number != 4:
        return
    table, override = Key("aoltv", quarter), run.latest("aoltv_override")
    if override and (later := override.details["publish_by"]):
        to_oer = calendar.business_days_before(date.fromisoformat(later), 1)
    else:
        to_oer = calendar.aoltv_to_oer(quarter)
        built = calendar.aoltv_built(quarter)
        yield _Deadline(f"Build the {quarter} AOLTV table", built, table, needs_approval=False)
    yield _Deadline(f"Send the {quarter} AOLTV table to OER", to_oer, table)
