"""Guideline 403: the loan files, the path that a discrepancy takes, and the average loan size."""

from pipelines.core import calendar
from pipelines.core.store import Key, Version
from pipelines.filings.loan_size import steps
from pipelines.process import intake
from pipelines.process.mail import intake as mails
from pipelines.process.run import NotYet, Run
from pipelines.process.schedule import last_day_for_corrections


def take_in(run: Run) -> Version:
    """One Enterprise's checked totals, once they agree with its summary or the time for that is up."""
    if kept := run.kept("loan_totals"):
        return kept
    cutoff = last_day_for_corrections(run.quarter)
    in_time = run.kind != "backfill" and run.today <= cutoff
    try:
        totals = _check(run, wait_for_summary=in_time)
    except NotYet:
        # A correction that was itself refused must not hold up files that were accepted.
        accepted = None if in_time or run.kind != "scheduled" else run.latest("loan_totals")
        if accepted is None:
            raise
        totals = accepted
    if totals.details["discrepancies"] and in_time:
        run.mail(mails.discrepancy(totals, cutoff))
        raise NotYet(f"The summary differs from the loan-level file. A correction may come until {cutoff}.")
    _record_outcome(run, totals)
    return totals


def average(run: Run) -> Version:
    return run.kept("average_loan_size") or steps.average_loan_size(run.quarter, run.store)


def _check(run: Run, wait_for_summary: bool) -> Version:
    quarter, enterprise, inbox = run.quarter, run.filer, run.inbox
    filing = mails.Filing("loan files", quarter, enterprise, loan_level=True)
    loans, summaries = inbox.loan_files(quarter, enterprise), inbox.summary_files(quarter, enterprise)
    if not loans or (wait_for_summary and not summaries):
        where = f"{inbox.folder(quarter, enterprise)}, as loans.* and summary.*"
        raise intake.not_arrived(run, filing, calendar.loan_file_due(quarter), where)
    intake.require_settled(run, loans + summaries)
    return intake.receive_and_check(
        run,
        filing,
        lambda: steps.receive_loan_files(quarter, run.store, enterprise, loans, summaries),
        lambda _: steps.check_loan_files(quarter, run.store, enterprise),
    )


def _record_outcome(run: Run, totals: Version) -> None:
    history = run.store.versions(Key("loan_totals", run.quarter, run.filer))
    differed = [version.number for version in history if version.details["discrepancies"]]
    if not differed:
        return
    corrected = not totals.details["discrepancies"]
    run.mail(mails.discrepancy_closed(totals, corrected))
    outcome = "corrected" if corrected else "loan_level_file_used"
    run.record("discrepancy", {"outcome": outcome, "found_in": differed, "totals_used": totals.number})
