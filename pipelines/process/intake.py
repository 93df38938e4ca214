"""What every intake shares: wait for the files, keep them, check them, and mail the outcome.

Each kind of filing has a function for each stage, which its DAG calls one by one and its `take_in` in a row.
A stage that is not handed the result of the one before it starts again from the inbox.
"""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path

from pipelines.core.arrival import still_arriving
from pipelines.core.errors import InputRefused, file_name
from pipelines.core.quality import read_findings
from pipelines.core.store import Key, Version
from pipelines.core.store.store import digest_of_files
from pipelines.core.store.version import json_hash
from pipelines.process.comparison import assess
from pipelines.process.datasets import IGNORED, REFUSAL, IgnoredDetails, RefusalDetails
from pipelines.process.duties import in_service_since
from pipelines.process.mail import alerts
from pipelines.process.mail.intake import DATA_DOCS_FILE, Filing, accepted, ignored, refused
from pipelines.process.run import NotYet, Run

_LOG = logging.getLogger(__name__)


class AwaitingCorrection(NotYet):
    """A refusal in a scheduled run, which goes on when corrected files come."""

    def __init__(self, filing: Filing, refusal: InputRefused) -> None:
        super().__init__(f"{filing}: refused, and no corrected files have come")
        self.refusal = refusal


def not_arrived(run: Run, filing: Filing, due: date, where: str) -> NotYet:
    """The exception to raise for absent files. The staff are told once they are overdue."""
    if in_service_since(run) <= due < run.today:
        run.mail(alerts.missing(filing, due, where))
    return NotYet(f"{filing}: not yet in {where}")


def require_arrived(run: Run, filing: Filing, due: date, paths: Sequence[Path]) -> None:
    """Nothing of a filing is taken while any of it is on its way. `paths` need not exist yet."""
    if unfinished := still_arriving(paths):
        if run.today > due:
            run.mail(alerts.unfinished(filing, due, unfinished))
        raise NotYet(f"{filing}: still arriving, or left by a transfer that failed: {', '.join(unfinished)}")


def require_settled(run: Run, paths: Sequence[Path]) -> None:
    """A file that changed a moment ago may be half copied, and half a loan file can look whole.

    A copy may keep the files' old times. Then only their folder's shows that more may be coming.
    """
    if run.kind in ("backfill", "command"):  # nobody would look again
        return
    entries = (entry for path in paths for entry in (path, *path.rglob("*")) if entry.exists())
    ages = (time.time() - entry.stat().st_mtime for entry in entries)
    if any(abs(age) < run.settings.waiting.settle_seconds for age in ages):
        raise NotYet(f"{paths[0]}: is still changing")


@contextmanager
def reporting_refusals(
    run: Run,
    filing: Filing,
    received: Version | None = None,
    where: str | None = None,
    paths: Sequence[Path] = (),
    receiving: Key | None = None,
) -> Iterator[None]:
    """Keep and mail a refusal, and raise it again. A scheduled run does not read refused files twice.

    `where` is the place for corrected files, if it is not the Enterprise's folder in the inbox. `paths` are
    the originals of `received`, in its order. `receiving` is the key of files that are not yet in the store.
    """
    where = where or str(run.inbox.root.joinpath(str(filing.quarter), filing.enterprise or ""))
    record = _earlier_refusal(run, received) if received and run.kind == "scheduled" else None
    try:
        if record:
            blocking = (each for each in read_findings(record.path) if each.severity == "blocking")
            raise InputRefused((each.as_fault() for each in blocking), record.details["faults"])
        yield
    except InputRefused as refusal:
        if received:
            refusal.record = record or _keep_refusal(run, filing, received.key, received, refusal)
        elif receiving and run.kind != "command":
            refusal.record = _keep_refusal(run, filing, receiving, None, refusal)
        run.mail(refused(filing, received, refusal, refusal.record, where, run.link))
        refusal.mailed = run.kind != "backfill"
        if received:
            _name_originals(refusal, received, paths)
        if run.kind == "scheduled":
            raise AwaitingCorrection(filing, refusal) from None
        raise


def receive_and_check(
    run: Run,
    filing: Filing,
    receive: Callable[[], Version],
    check: Callable[[Version], Version],
    where: str | None = None,
    paths: Sequence[Path] = (),
) -> Version:
    """A whole intake as one step."""
    with reporting_refusals(run, filing, where=where):
        received = receive()
    with reporting_refusals(run, filing, received, where, paths):
        result = check(received)
    tell_of_acceptance(run, filing, result)
    return result


def if_latest(run: Run, received: Version | None) -> Version | None:
    """The checks read the newest filing, and another run may have received one since."""
    return received if received and received == run.store.latest(received.key) else None


def _earlier_refusal(run: Run, received: Version) -> Version | None:
    """Release 1.0 kept a refusal without its findings."""
    record = run.store.latest(REFUSAL.about(received.key))
    if not record or record.details.get("unreceived"):
        return None
    return record if record.details["filing"] == received.number and read_findings(record.path) else None


def _name_originals(refusal: InputRefused, received: Version, paths: Sequence[Path]) -> None:
    """The store's copy was read, but the sender's file is the one to correct."""

    def original(text: str) -> str:
        for copy, path in zip(received.filed, paths, strict=False):
            text = text.replace(str(copy), str(path))
        return text

    refusal.faults[:] = (
        replace(fault, file=original(fault.file), cause=original(fault.cause)) for fault in refusal.faults
    )


def tell_of_acceptance(run: Run, filing: Filing, result: Version) -> None:
    assessment = assess(run.store, result, run.settings.comparison)
    printed = {each.message for each in read_findings(result.path)}  # when it was checked
    for doubt in (each for each in assessment.first_doubts if each not in printed):
        _LOG.warning("%s: %s", filing, doubt)
    run.mail(accepted(filing, run.store.input_of(result, "filing"), result, assessment))


def _keep_refusal(
    run: Run, filing: Filing, key: Key, received: Version | None, refusal: InputRefused
) -> Version:
    """The findings and the Data Docs page. The same refusal of the same files is kept once."""
    newest = received or run.store.latest(key)
    number = newest.number if newest else 0

    def build(folder: Path, *_: object) -> RefusalDetails:
        from pipelines.core.quality.counts import verdict_on
        from pipelines.reports.data_docs import refusal_page

        verdict = verdict_on(refusal, filing.enterprise)
        named = (replace(each, file=each.file and file_name(each.file)) for each in verdict.findings)
        verdict = replace(verdict, findings=tuple(named))
        verdict.save(folder)
        page = refusal_page(str(filing), verdict, run.inbox.generated, run.derived)
        (folder / DATA_DOCS_FILE).write_text(page, encoding="utf-8")
        details = RefusalDetails(filing=number, faults=refusal.total)
        return details if received else {**details, "unreceived": True}

    parameters = {"filing": number, "faults": json_hash(str(refusal))}
    return run.store.derive(REFUSAL.about(key), build, parameters=parameters)


def notice_change(
    run: Run, filing: Filing, taken: Sequence[Version], paths: Sequence[Path], advice: str
) -> None:
    """Say so if `paths` are none of the `taken` versions of a filing. The inbox may be emptied freely."""
    store, key = run.store, IGNORED.about(taken[-1].key)
    paths = [path for path in paths if path.is_file() or any(path.glob("[!.]*"))]
    differs = paths and not any(store.holds_files(version, paths) for version in taken)
    digest = digest_of_files(paths) if differs else None
    if digest or store.latest(key):
        store.receive(key, [], IgnoredDetails(filing=taken[-1].number, inbox=digest))
    if digest:
        where = ", ".join(map(str, paths))
        _LOG.warning("%s is not what was accepted, and is ignored. %s", where, advice)
        run.mail(ignored(filing, where, digest, advice))
