"""What falls due and when, and whether it has been done. Judged from the store, whatever Airflow is doing."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from pipelines.core import calendar
from pipelines.core.output import write_atomic
from pipelines.core.quarter import Quarter
from pipelines.core.store import Key, Version
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE, LOAN_TOTALS
from pipelines.filings.rbc_report.steps import RBC_REPORT
from pipelines.market.hpi.steps import HPI
from pipelines.market.rates.steps import RATE_HISTORY
from pipelines.process.datasets import AOLTV_OVERRIDE
from pipelines.process.mail.intake import Filing
from pipelines.process.review import may_go_out
from pipelines.process.run import Run
from pipelines.process.schedule import JOBS, WASHINGTON, rates_needed

_QUARTERS_WATCHED = 8


@dataclass(frozen=True)
class Duty:
    what: str
    due: date
    key: Key
    """What the store holds once it is done."""
    job: str
    needs_approval: bool = False
    filing: Filing | None = None
    """Set where the duty is to send us files."""


def day_made(version: Version) -> date:
    return datetime.fromisoformat(version.manifest["created_at"]).astimezone(WASHINGTON).date()


def since_file(home: Path) -> Path:
    """Its presence marks a home that is run on the schedule."""
    return home / "in_service_since.txt"


def recorded_since(home: Path) -> date | None:
    """None too if it is mistyped, which `rbc status` reports and which must stop nothing."""
    with suppress(OSError, ValueError):
        return date.fromisoformat(since_file(home).read_text(encoding="utf-8-sig").strip())
    return None


def in_service_since(run: Run, *, begin: bool = False) -> date:
    """No alarm is raised about a deadline before this day. A scheduled run, or `begin`, fixes it."""
    file = since_file(run.settings.home)
    if recorded := recorded_since(run.settings.home):
        return recorded
    store = run.store
    since = min([run.today, *(day_made(store.versions(key)[0]) for key in store.keys())])
    if (begin or run.kind == "scheduled") and not file.exists():
        write_atomic(file, f"{since}\n".encode())
    return since


def open_duties(run: Run) -> Iterator[Duty]:
    """Those not yet done, of the last two years, on which work has started."""
    current, store = Quarter.containing(run.today), run.store
    for back in reversed(range(_QUARTERS_WATCHED)):
        for duty in _duties(run.about(current - back)):
            versions = store.versions(duty.key)
            done = any(may_go_out(store, each) for each in versions) if duty.needs_approval else versions
            if not done and JOBS[duty.job].first_day(duty.key.quarter) <= run.today:
                yield duty


def _duties(run: Run) -> Iterator[Duty]:
    quarter = run.quarter
    for enterprise in run.inbox.filers(quarter):
        for name, dataset, due, job in (
            ("loan files", LOAN_TOTALS, calendar.loan_file_due(quarter), "average_loan_size"),
            ("RBC Report", RBC_REPORT, calendar.rbc_report_due(quarter), "rbc_report"),
        ):
            filing = Filing(name, quarter, enterprise)
            yield Duty(str(filing), due, dataset.key(quarter, enterprise), job, filing=filing)
    rates = Filing("interest rates", quarter)
    yield Duty(
        f"The {rates}", rates_needed(quarter), RATE_HISTORY.key(quarter), "interest_rates", filing=rates
    )
    what, due = f"Send the {quarter} average loan size to OER", calendar.loan_size_to_oer(quarter)
    yield Duty(what, due, AVERAGE_LOAN_SIZE.key(quarter), "average_loan_size", needs_approval=True)
    what, due = f"Release the {quarter} house price index", calendar.hpi_released(quarter)
    yield Duty(what, due, HPI.key(quarter), "house_price_index", needs_approval=True)
    if quarter.number != 4:
        return
    table, override = AOLTV_TABLE.key(quarter), run.latest(AOLTV_OVERRIDE)
    if override and (later := override.details["publish_by"]):
        to_oer = calendar.business_days_before(date.fromisoformat(later), 1)
    else:
        to_oer = calendar.aoltv_to_oer(quarter)
        yield Duty(f"Build the {quarter} AOLTV table", calendar.aoltv_built(quarter), table, "aoltv_table")
    yield Duty(f"Send the {quarter} AOLTV table to OER", to_oer, table, "aoltv_table", needs_approval=True)
