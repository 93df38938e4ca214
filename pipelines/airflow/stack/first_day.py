"""`rbc up --sample`: generated filings for the quarters that the schedule is working on."""

import os
import time
from datetime import UTC, datetime

from pipelines.core.calendar import aoltv_quarter
from pipelines.core.errors import ProcessError
from pipelines.core.quarter import Quarter
from pipelines.core.settings import Settings
from pipelines.core.store import Store
from pipelines.process.schedule import JOBS
from pipelines.sample.inbox import write_sample
from pipelines.sample.profiles import Size


def quarters_now_due(moment: datetime) -> list[Quarter]:
    """Those whose filings a scheduled run waits for. A quarter's sample brings its AOLTV table's reports."""
    due = {JOBS[job].latest_started(moment) for job in ("average_loan_size", "rbc_report")}
    table = JOBS["aoltv_table"].latest_started(moment)
    return sorted(due | ({table} - set(map(aoltv_quarter, due))))


def fill_inbox(settings: Settings, size: Size | str = "small") -> list[Quarter]:
    store = Store(settings.home)
    if any(store.require(key).details.get("generated") is False for key in store.keys() if key.enterprise):
        raise ProcessError(
            f"{settings.home}: holds real filings. Give the sample a home of its own, with --home."
        )
    started, quarters = time.time(), quarters_now_due(datetime.now(UTC))
    for quarter in quarters:
        write_sample(quarter, settings.inbox, settings.market, size)
    # They are whole, so no task need wait for them to settle.
    settled = started - settings.waiting.settle_seconds
    for file in (file for file in settings.inbox.rglob("*") if file.stat().st_mtime >= started):
        os.utime(file, (settled, settled))
    return quarters
