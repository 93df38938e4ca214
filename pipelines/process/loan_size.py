"""Guideline 403: the loan files, the path that a discrepancy takes, and the average loan size."""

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
    if kept := run.kept_in_backfill(LOAN_TOTALS):
        return kept
    cutoff = last_day_for_corrections(run.quarter)
    in_time = run.kind != "backfill" and run.today <= cutoff
    try:
        totals = _check(run, wait_for_summary=in_time)
    except NotYet:
        # A correction that was itself refused must not hold up files that were accepted.
        accepted = None if in_time or run.kind != "scheduled" else run.latest(LOAN_TOTALS)
        if accepted is None:
            raise
        totals = accepted
    if totals.details["discrepancies"] and in_time:
        run.mail(mails.discrepancy(totals, cutoff))
        raise NotYet(f"The summary differs from the loan-level file. A correction may come until {cutoff}.")
    _record_outcome(run, totals)
    return totals


def average(run: Run) -> Version:
    return run.kept_in_backfill(AVERAGE_LOAN_SIZE) or steps.average_loan_size(run.quarter, run.store)


def notice_change(run: Run) -> None:
    """Once the average is built, no run is left to take in a correction."""
    quarter, enterprise, received = run.quarter, run.filer, run.latest(LOAN_FILING)
    average = run.about(quarter).latest(AVERAGE_LOAN_SIZE)
    if received and average:
        paths = run.inbox.loan_files(quarter, enterprise) + run.inbox.summary_files(quarter, enterprise)
        advice = (
            f"To use it, start average_loan_size or `rbc run` for {quarter}; the new file needs a review."
        )
        intake.notice_change(run, mails.Filing("loan files", quarter, enterprise), [received], paths, advice)


def _check(run: Run, wait_for_summary: bool) -> Version:
    quarter, enterprise, inbox = run.quarter, run.filer, run.inbox
    filing = mails.Filing("loan files", quarter, enterprise, loan_level=True)
    loans, summaries = inbox.loan_files(quarter, enterprise), inbox.summary_files(quarter, enterprise)

    def check(_: Version) -> Version:
        return steps.check_loan_files(quarter, run.store, enterprise)

    folder, due = inbox.folder(quarter, enterprise), calendar.loan_file_due(quarter)
    intake.require_arrived(run, filing, due, loans + summaries or [folder / "loans"])
    if not loans and (stored := run.latest(LOAN_FILING)):  # the inbox has been emptied since
        return intake.receive_and_check(run, filing, lambda: stored, check)
    if not loans or (wait_for_summary and not summaries):
        raise intake.not_arrived(run, filing, due, f"{folder}, as loans.* and summary.*")
    intake.require_settled(run, loans + summaries)
    return intake.receive_and_check(
        run,
        filing,
        lambda: steps.receive_loan_files(quarter, run.store, enterprise, loans, summaries),
        check,
        paths=loans + summaries,
    )


def _record_outcome(run: Run, totals: Version) -> None:
    history = run.store.versions(run.key(LOAN_TOTALS))
    differed = [version.number for version in history if version.details["discrepancies"]]
    if not differed:
        return
    corrected = not totals.details["discrepancies"]
    run.mail(mails.discrepancy_closed(totals, corrected))
    outcome = "corrected" if corrected else "loan_level_file_used"
    run.record(DISCREPANCY, DiscrepancyDetails(outcome=outcome, found_in=differed, totals_used=totals.number))
