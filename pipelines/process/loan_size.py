"""Guideline 403: the loan files, the path that a discrepancy takes, and the average loan size."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from pipelines.core import calendar
from pipelines.core.store import Version
from pipelines.filings.loan_size import steps
from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE, LOAN_FILING, LOAN_TOTALS
from pipelines.process import intake
from pipelines.process.datasets import DISCREPANCY, DiscrepancyDetails
from pipelines.process.mail import intake as mails
from pipelines.process.run import NotYet, Run
from pipelines.process.schedule import last_day_for_corrections


def take_in(run: Run) -> Version:
    """One Enterprise's checked totals, once they agree with its summary or the time for that is up."""
    return reconcile(run)


def wait_for_files(run: Run) -> None:
    run.require_filer()
    if not run.kept_in_backfill(LOAN_TOTALS):
        with _until_time_is_up(run):
            _arrived(run)


def receive(run: Run) -> Version:
    key = run.key(LOAN_FILING)
    if not run.kept_in_backfill(LOAN_TOTALS):
        with _until_time_is_up(run), intake.reporting_refusals(run, _filing(run), receiving=key):
            loans, summaries = _arrived(run)
            if loans:
                return steps.receive_loan_files(run.quarter, run.store, run.filer, loans, summaries)
    return run.store.require(key)


def validate(run: Run, received: Version | None = None) -> Version:
    """The one reading of the loans. Returns the filing that passed."""
    received = intake.if_latest(run, received) or receive(run)
    if not run.kept_in_backfill(LOAN_TOTALS):
        with _until_time_is_up(run), _reporting_refusals(run, received):
            steps.validate_loan_files(run.quarter, run.store, run.filer)
    return received


def aggregate(run: Run, validated: Version | None = None) -> Version:
    """The totals by state and origination year, and the cells in which the summary differs."""
    validated = intake.if_latest(run, validated) or validate(run)
    if not run.kept_in_backfill(LOAN_TOTALS):
        with _until_time_is_up(run), _reporting_refusals(run, validated):
            totals = steps.check_loan_files(run.quarter, run.store, run.filer)
            intake.tell_of_acceptance(run, _filing(run), totals)
    return run.store.require(run.key(LOAN_TOTALS))


def reconcile(run: Run, totals: Version | None = None) -> Version:
    """Guideline 403 V: where the summary differs, take corrected files for as long as there is time."""
    if kept := run.kept_in_backfill(LOAN_TOTALS):
        return kept
    totals = intake.if_latest(run, totals) or aggregate(run)
    if totals.details["discrepancies"] and _in_time(run):
        cutoff = last_day_for_corrections(run.quarter)
        run.mail(mails.discrepancy(totals, cutoff))
        raise NotYet(f"The summary differs from the loan-level file. A correction may come until {cutoff}.")
    _record_outcome(run, totals)
    return totals


def average(run: Run) -> Version:
    return run.kept_in_backfill(AVERAGE_LOAN_SIZE) or steps.average_loan_size(
        run.quarter, run.store, run.inbox.filers(run.quarter)
    )


def notice_change(run: Run) -> None:
    """Once the average is built, no run is left to take in a correction."""
    quarter, received = run.quarter, run.latest(LOAN_FILING)
    average = run.about(quarter).latest(AVERAGE_LOAN_SIZE)
    if received and average:
        loans, summaries = _in_inbox(run)
        advice = (
            f"To use it, start average_loan_size or `rbc run` for {quarter}; the new file needs a review."
        )
        intake.notice_change(run, _filing(run), [received], loans + summaries, advice)


def _filing(run: Run) -> mails.Filing:
    return mails.Filing("loan files", run.quarter, run.filer, loan_level=True)


def _in_inbox(run: Run) -> tuple[list[Path], list[Path]]:
    return run.inbox.loan_files(run.quarter, run.filer), run.inbox.summary_files(run.quarter, run.filer)


def _arrived(run: Run) -> tuple[list[Path], list[Path]]:
    """The loan files and summaries. There are none only if the inbox was emptied after a filing."""
    loans, summaries = _in_inbox(run)
    folder, due = run.inbox.folder(run.quarter, run.filer), calendar.loan_file_due(run.quarter)
    intake.require_arrived(run, _filing(run), due, loans + summaries or [folder / "loans"])
    if not loans and run.latest(LOAN_FILING):
        return [], []
    if not loans or (_in_time(run) and not summaries):
        raise intake.not_arrived(run, _filing(run), due, f"{folder}, as loans.* and summary.*")
    intake.require_settled(run, loans + summaries)
    return loans, summaries


def _reporting_refusals(run: Run, received: Version) -> AbstractContextManager[None]:
    loans, summaries = _in_inbox(run)
    return intake.reporting_refusals(run, _filing(run), received, paths=loans and loans + summaries)


def _in_time(run: Run) -> bool:
    return run.kind != "backfill" and run.today <= last_day_for_corrections(run.quarter)


@contextmanager
def _until_time_is_up(run: Run) -> Iterator[None]:
    """After that, a correction that is refused or half sent must not hold up files that were accepted."""
    try:
        yield
    except NotYet:
        if _in_time(run) or run.kind != "scheduled" or not run.latest(LOAN_TOTALS):
            raise


def _record_outcome(run: Run, totals: Version) -> None:
    history = run.store.versions(run.key(LOAN_TOTALS))
    differed = [version.number for version in history if version.details["discrepancies"]]
    if not differed:
        return
    corrected = not totals.details["discrepancies"]
    run.mail(mails.discrepancy_closed(totals, corrected))
    outcome = "corrected" if corrected else "loan_level_file_used"
    run.record(DISCREPANCY, DiscrepancyDetails(outcome=outcome, found_in=differed, totals_used=totals.number))
