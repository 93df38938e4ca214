"""The quarterly RBC Report: 12 CFR 1750.12(a) and (b)."""

from filelock import BaseFileLock

from pipelines.capital.basis import original_report
from pipelines.core import calendar
from pipelines.core.store import Version
from pipelines.filings.rbc_report import steps
from pipelines.filings.rbc_report.steps import RBC_REPORT
from pipelines.process import intake
from pipelines.process.mail.intake import Filing
from pipelines.process.run import Run


def take_in(run: Run) -> Version:
    """The report as first accepted. After that only an amendment can replace it, not the inbox."""
    quarter, enterprise, store = run.quarter, run.filer, run.store
    filing = Filing("RBC Report", quarter, enterprise)

    def receive() -> Version:
        folder, due = run.inbox.folder(quarter, enterprise), calendar.rbc_report_due(quarter)
        intake.require_arrived(
            run, filing, due, run.inbox.reports(quarter, enterprise) or [folder / "rbc_report"]
        )
        path = run.inbox.report(quarter, enterprise)
        if path is None:
            raise intake.not_arrived(run, filing, due, f"{folder}, as rbc_report")
        intake.require_settled(run, [path])
        return steps.receive_report(quarter, store, enterprise, path)

    with one_at_a_time(run):
        original = original_report(store, quarter, enterprise)
        if original is None or _can_be_repaired(run, original):
            return intake.receive_and_check(
                run,
                filing,
                receive,
                lambda _: steps.check_report(quarter, store, enterprise),
                paths=run.inbox.reports(quarter, enterprise),
            )
        notice_change(run)
    # Covers a worker that died between storing the report and posting its mail.
    intake.tell_of_acceptance(run, filing, store.input_of(original, "filing"), original)
    return original


def one_at_a_time(run: Run) -> BaseFileLock:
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
        intake.notice_change(run, Filing("RBC Report", quarter, enterprise), taken, paths, advice)


def _can_be_repaired(run: Run, original: Version) -> bool:
    """Whether it is damaged, has not been amended, and the inbox still has the very bytes."""
    received, paths = run.store.input_of(original, "filing"), run.inbox.reports(run.quarter, run.filer)
    damaged = original == run.latest(RBC_REPORT) and (original.damage() or received.damage())
    return bool(damaged) and run.store.holds_files(received, paths)
