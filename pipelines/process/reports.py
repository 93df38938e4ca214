"""The quarterly RBC Report: 12 CFR 1750.12(a) and (b)."""

from filelock import BaseFileLock

from pipelines.capital.basis import original_report
from pipelines.core import calendar
from pipelines.core.store import Version
from pipelines.filings.rbc_report import steps
from pipelines.filings.rbc_report.steps import RBC_REPORT, REPORT_FILING
from pipelines.process import intake
from pipelines.process.mail.intake import Filing
from pipelines.process.run import NotYet, Run


def take_in(run: Run) -> Version:
    """The report as first accepted. After that only an amendment can replace it, not the inbox."""
    report = validate(run)
    aggregate_and_compare(run, report)
    return report


def wait_for_files(run: Run) -> None:
    run.require_filer(reports_only=True)
    if _accepted(run):
        return
    folder, due = run.inbox.folder(run.quarter, run.filer), calendar.rbc_report_due(run.quarter)
    paths = run.inbox.reports(run.quarter, run.filer)
    intake.require_arrived(run, _filing(run), due, paths or [folder / "rbc_report"])
    if not paths:
        raise intake.not_arrived(run, _filing(run), due, f"{folder}, as rbc_report")
    intake.require_settled(run, paths)


def receive(run: Run) -> Version:
    with report_lock(run):
        if accepted := _accepted(run):
            notice_change(run)
            return run.store.input_of(accepted, "filing")
        wait_for_files(run)
        with intake.reporting_refusals(run, _filing(run), receiving=run.key(REPORT_FILING)):
            if not (path := run.inbox.report(run.quarter, run.filer)):
                raise NotYet(f"{_filing(run)}: has just left the inbox")
            return steps.receive_report(run.quarter, run.store, run.filer, path)


def validate(run: Run, received: Version | None = None) -> Version:
    with report_lock(run):
        received = intake.if_latest(run, received) or receive(run)
        paths = run.inbox.reports(run.quarter, run.filer)
        if accepted := _accepted(run):
            return accepted
        with intake.reporting_refusals(run, _filing(run), received, paths=paths):
            return steps.check_report(run.quarter, run.store, run.filer)


def aggregate_and_compare(run: Run, report: Version) -> None:
    """Sum the report up, set it beside the last one accepted, and mail the staff."""
    intake.tell_of_acceptance(run, _filing(run), report)


def report_lock(run: Run) -> BaseFileLock:
    """Or two runs could each find no report, and each accept its own."""
    return run.store.lock(f"report-{run.quarter}-{run.filer}")


def notice_change(run: Run) -> None:
    store, quarter, enterprise = run.store, run.quarter, run.filer
    original = original_report(store, quarter, enterprise)
    in_force = [
        each for each in store.versions(run.key(RBC_REPORT)) if original and each.number >= original.number
    ]
    if taken := [store.input_of(report, "filing") for report in in_force]:
        advice = (
            f"The accepted report stands. File it as amended, with `rbc amend {quarter} --enterprise "
            f"{enterprise}` or the amended_report DAG, or put the accepted files back."
        )
        paths = run.inbox.reports(quarter, enterprise)
        intake.notice_change(run, _filing(run), taken, paths, advice)


def _filing(run: Run) -> Filing:
    return Filing("RBC Report", run.quarter, run.filer)


def _accepted(run: Run) -> Version | None:
    """None too if it can be repaired: it is damaged and not amended, and the inbox has the very bytes."""
    if not (original := original_report(run.store, run.quarter, run.filer)):
        return None
    received, paths = run.store.input_of(original, "filing"), run.inbox.reports(run.quarter, run.filer)
    damaged = original == run.latest(RBC_REPORT) and (original.damage() or received.damage())
    return None if damaged and run.store.holds_files(received, paths) else original
