"""The quarterly RBC Report: 12 CFR 1750.12(a) and (b)."""

import logging

from pipelines.capital.basis import original_report
from pipelines.core import calendar
from pipelines.core.store import Version
from pipelines.filings.rbc_report import steps
from pipelines.process import intake
from pipelines.process.mail.intake import Filing, accepted
from pipelines.process.run import Run

_LOG = logging.getLogger(__name__)


def take_in(run: Run) -> Version:
    """The report as first accepted. After that only an amendment can replace it, not the inbox."""
    quarter, enterprise, store = run.quarter, run.filer, run.store
    filing = Filing("RBC Report", quarter, enterprise)
    if original := original_report(store, quarter, enterprise):
        received = store.inputs_of(original)["filing"]
        path = run.inbox.report(quarter, enterprise)
        if path and not store.holds_files(received, [path]):
            _LOG.warning("%s is not the report that was accepted, and is ignored. File it as amended.", path)
        # Covers a worker that died between storing the report and posting its mail.
        run.mail(accepted(filing, received, original))
        return original
    folder = run.inbox.folder(quarter, enterprise)

    def receive() -> Version:
        path = run.inbox.report(quarter, enterprise)
        if path is None:
            raise intake.not_arrived(
                run, filing, calendar.rbc_report_due(quarter), f"{folder}, as rbc_report"
            )
        intake.require_settled(run, [path])
        return steps.receive_report(quarter, store, enterprise, path)

    return intake.receive_and_check(
        run, filing, receive, lambda _: steps.check_report(quarter, store, enterprise)
    )
