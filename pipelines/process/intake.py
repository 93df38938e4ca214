"""What every intake shares: wait for the files, keep them, check them, and mail the outcome."""

import time
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

from pipelines.core.errors import InputRefused
from pipelines.core.store import Version
from pipelines.process.mail import alerts
from pipelines.process.mail.intake import Filing, accepted, refused
from pipelines.process.run import NotYet, Run


def not_arrived(run: Run, filing: Filing, due: date, where: str) -> NotYet:
    """The exception to raise for absent files. The staff are told once they are overdue."""
    if run.today > due:
        run.mail(alerts.missing(filing, due, where))
    return NotYet(f"{filing}: not yet in {where}")


def require_settled(run: Run, paths: Sequence[Path]) -> None:
    """A file that changed a moment ago may be half copied, and half a loan file can look whole."""
    if run.kind == "backfill":
        return
    files = [file for path in paths for file in (path, *path.rglob("*")) if file.is_file()]
    ages = (time.time() - file.stat().st_mtime for file in files)
    if any(abs(age) < run.settings.waiting.settle_seconds for age in ages):
        raise NotYet(f"{paths[0]}: is still changing")


def receive_and_check(
    run: Run, filing: Filing, receive: Callable[[], Version], check: Callable[[Version], Version]
) -> Version:
    """A refusal fails the task, except in a scheduled run, which waits for corrected files."""
    received = None
    try:
        received = receive()
        refusal_dataset = f"refusal_{received.key.dataset}"
        earlier = run.latest(refusal_dataset)
        if run.kind == "scheduled" and earlier and earlier.details["filing"] == received.number:
            raise NotYet(f"{filing}: refused, and no corrected files have come")
        result = check(received)
    except InputRefused as refusal:
        run.mail(refused(filing, received, refusal))
        if received:
            run.record(refusal_dataset, {"filing": received.number, "faults": refusal.total})
        if run.kind == "scheduled":
            raise NotYet(f"{filing}: refused\n{refusal}") from None
        raise
    run.mail(accepted(filing, received, result))
    return result
