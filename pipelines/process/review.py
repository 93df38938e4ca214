"""Who may approve or reject a version, and what an approval covers. Every way in ends here."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

from pipelines.capital.basis import CLASSIFICATION, amendment_of, final_classification, unapproved_inputs
from pipelines.capital.steps import CAPITAL
from pipelines.core.decisions import (
    DECIDING,
    STANDING_PREFIX,
    Decision,
    decision_on,
    decisions_of,
    lack_of_approval,
    record_decision,
)
from pipelines.core.errors import ProcessError
from pipelines.core.publications import published_version
from pipelines.core.quarter import Quarter
from pipelines.core.settings import Settings
from pipelines.core.store import Key, Store, Version
from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE
from pipelines.market.hpi.steps import HPI, hpi_report
from pipelines.process import shown
from pipelines.process.datasets import BACKFILL
from pipelines.process.mail import reviews as mails
from pipelines.process.mail.capital import result_files, withdrawn
from pipelines.process.mail.message import Message
from pipelines.process.public_files import public_files
from pipelines.process.review_sheet import ReviewSheet
from pipelines.process.run import Run
from pipelines.process.standing import (
    StandingApproval,
    give_standing_approval,
    revoke_standing_approval,
    standing_approval,
)

_IN_ADVANCE = "Approved in advance with rbc run --approve-as"


def reviewers_of(settings: Settings, key: Key | None) -> tuple[str, ...]:
    """ORAMD's, except that Guideline 401 VII gives the HPI to OPAR."""
    return (key and key.dataset == HPI.name and settings.hpi_reviewers) or settings.reviewers


def require_reviewer(settings: Settings, name: str, key: Key | None = None) -> None:
    if name not in (reviewers := reviewers_of(settings, key)):
        of = f" of {key}" if key else ""
        raise ProcessError(f"{name!r} is not a reviewer{of}. The reviewers are {', '.join(reviewers)}.")


def require_approval(store: Store, version: Version) -> None:
    """Of a stress test's inputs too. Marking the review task a success in Airflow approves nothing."""
    if lack := lack_of_approval(store, version):
        raise ProcessError(f"{version} has not been approved: it {lack}")
    _require_approved_inputs(store, version)


def require_approval_to_send(store: Store, version: Version) -> None:
    """A standing approval is for loading history. It sends nothing out of the agency."""
    require_approval(store, version)
    if not may_go_out(store, version):
        raise ProcessError(
            f"{version} has only a backfill's standing approval, and needs a review to go out."
        )


def may_go_out(store: Store, version: Version) -> bool:
    """Whether it is approved in a way that lets it go out."""
    decision, posted = decision_on(store, version), published_version(store, version.key)
    if not (decision and decision.approved):
        return False
    return not decision.is_standing or bool(posted and posted.digest == version.digest)


def is_for_the_director(store: Store, result: Version) -> bool:
    """No classification is proposed on an amended report, or after a final one."""
    final = final_classification(store, result.key.quarter, str(result.key.enterprise))
    return bool(final or amendment_of(store, store.input_of(result, "report")))


def require_backfill_allowed(run: Run, first: Quarter, last: Quarter) -> None:
    """Past quarters, with the standing approval of each office whose review a backfill does without."""
    if not first <= last < Quarter.containing(run.today):
        raise ProcessError(f"{first} to {last} is not a range of quarters that have ended, earliest first.")
    for quarter in first.through(last):
        for reviewers in (reviewers_of(run.settings, None), reviewers_of(run.settings, HPI.key(quarter))):
            if not standing_approval(run.store, quarter, backfill=True, by=reviewers):
                raise _no_standing_approval(quarter, reviewers)


def note_backfill(run: Run, first: Quarter, last: Quarter) -> None:
    for quarter in first.through(last):
        BACKFILL.receive(run.store, quarter, None, [], {"asked_on": str(run.today)})


def approve_backfills(settings: Settings, first: Quarter, last: Quarter, approval: StandingApproval) -> None:
    if approval.reviewer not in settings.hpi_reviewers:
        require_reviewer(settings, approval.reviewer)
    give_standing_approval(Run.of_today(settings).store, first, last, approval)


def revoke_backfills(settings: Settings, first: Quarter, last: Quarter, reviewer: str, reason: str) -> None:
    """Ends the standing approvals that the reviewer's office has given. What they have covered stands."""
    offices = [each for each in (settings.reviewers, settings.hpi_reviewers) if reviewer in each]
    if not offices:
        require_reviewer(settings, reviewer)
    colleagues = sorted({name for office in offices for name in office})
    revoke_standing_approval(Run.of_today(settings).store, first, last, reviewer, reason, colleagues)


def approve_if_authorized(run: Run, version: Version) -> bool:
    """Use an approval given in advance, if one covers `version`, and say whether it now needs no review.

    Raises if it stands rejected, or a backfill may not go on.
    """
    store, backfill = run.store, run.kind == "backfill"
    with store.lock(DECIDING):
        decision = _unless_rejected(store, version)
        if may_go_out(store, version) or (decision and backfill):
            return True
        reviewers = reviewers_of(run.settings, version.key)
        standing = standing_approval(store, run.quarter, backfill=backfill, by=reviewers)
        if run.approve_as and run.approve_as in reviewers:
            decide(run, version, approved=True, reviewer=run.approve_as, reason=_IN_ADVANCE)
        elif standing and (version.backfilled or not backfill):
            decide(run, version, approved=True, reviewer=standing.reviewer, reason=standing.wording)
        elif not backfill:
            return False
        elif standing:
            raise ProcessError(
                f"{version} awaits review. No backfill built it, so the standing approval does not cover "
                f"it. Review it with `{mails.review_command('show', version)}`, then clear this task."
            )
        else:
            raise _no_standing_approval(run.quarter, reviewers)
    return True


approve_unasked = approve_if_authorized  # its name in release 1.0


def ask(run: Run, version: Version, *, first_try: bool = True) -> ReviewSheet:
    """Mail the reviewers. A run in Airflow puts the sheet in its form."""
    store = run.store
    if run.name:
        shown.open_form(store, version, run.name, first_try=first_try)
    else:
        shown.note_shown(store, version, str(version))
    sheet, files = _sheet(store, version), public_files(version)
    if version.key.dataset == HPI.name:
        files["hpi.html"] = hpi_report(version.key.quarter, store, version).file("hpi.html").read_bytes()
    if version.key.dataset == AVERAGE_LOAN_SIZE.name:
        files["staff_only_with_counts.csv"] = version.file("average_loan_size.csv").read_bytes()
    if version.key.dataset == CAPITAL.name:
        files |= result_files(store, version)
    run.mail(mails.review_wanted(version, sheet, run.link, files))
    return sheet


def show(store: Store, version: Version) -> ReviewSheet:
    with suppress(OSError):  # whoever cannot write to the home cannot answer either
        shown.note_printed(store, version)
    return _sheet(store, version)


def answer_form(
    run: Run, version: Version, *, approved: bool, reviewer: str, reason: str, at: datetime | None = None
) -> None:
    """The form shows neither a later version nor a later rejection, so it answers neither."""
    with run.store.lock(DECIDING):
        shown.require_shown_in_form(run.store, version, str(run.name))
        if approved:
            _unless_rejected(run.store, version)
        decide(run, version, approved=approved, reviewer=reviewer, reason=reason, at=at)


def decide(
    run: Run, version: Version, *, approved: bool, reviewer: str, reason: str, at: datetime | None = None
) -> Decision | None:
    """Returns the rejection that this overturns, if it does."""
    store = run.store
    require_reviewer(run.settings, reviewer, version.key)
    if not reason.strip():
        raise ProcessError("A review needs a reason.")
    if reason.startswith(STANDING_PREFIX) and run.kind != "backfill":
        raise ProcessError(f"A reason cannot start with {STANDING_PREFIX!r}, which marks a backfill's.")
    with store.lock(DECIDING):
        earlier = decision_on(store, version)
        if approved:
            _require_approved_inputs(store, version)
        elif _is_out(store, version):
            raise ProcessError(
                f"{version} is already published, or a final classification rests on it. "
                "Only a new version can replace it."
            )
        record_decision(store, version, approved, reviewer, reason, at)
        messages = list(news_of_decision(store, version, run.link))
    shown.forget_terminal(store, version)
    for message in messages:
        run.mail(message)
    return earlier if approved and earlier and not earlier.approved else None


def news_of_decision(store: Store, version: Version, link: str | None = None) -> Iterator[Message]:
    """Of the decision in force. From the record alone, so that repeating it sends what a kill left unsent."""
    *before, decision = (
        each for reviewed, each in decisions_of(store, version.key) if reviewed.digest == version.digest
    )
    earlier = before[-1] if before else None
    if not decision.approved:
        yield mails.rejected(version, decision, link)
        could_go_out = earlier and earlier.approved and not earlier.is_standing
        if could_go_out and version.key.dataset == CAPITAL.name and not is_for_the_director(store, version):
            yield withdrawn(version, decision.decided_at)
    elif earlier and not earlier.approved:
        yield mails.overturned(version, earlier, decision)


def _no_standing_approval(quarter: Quarter, reviewers: tuple[str, ...]) -> ProcessError:
    return ProcessError(
        f"No standing approval covers {quarter}. Have {' or '.join(reviewers)} give one with "
        "`rbc review standing FIRST LAST`, then run `rbc backfill`."
    )


def _sheet(store: Store, version: Version) -> ReviewSheet:
    from pipelines.process.anomalies import review_sheet  # needs pandas, which a decision does not

    return review_sheet(store, version)


def _unless_rejected(store: Store, version: Version) -> Decision | None:
    decision = decision_on(store, version)
    if decision and not decision.approved:
        raise ProcessError(
            f"{version} {lack_of_approval(store, version)}\nRunning it again does not overrule that. Correct "
            f"the input, or have a reviewer overturn it with `{mails.review_command('approve', version)}`."
        )
    return decision


def _require_approved_inputs(store: Store, version: Version) -> None:
    if version.key.dataset == CAPITAL.name and (lacking := unapproved_inputs(store, version)):
        raise ProcessError("\n".join([f"{version} rests on an input that is not approved.", *lacking]))


def is_proposed(store: Store, version: Version) -> bool:
    is_result = version.key.dataset == CAPITAL.name
    return is_result and may_go_out(store, version) and not is_for_the_director(store, version)


def _is_out(store: Store, version: Version) -> bool:
    """By digest, as decisions are."""
    finals = map(store.require, CLASSIFICATION.keys(store))
    results = [
        store.version(CAPITAL.key(f.key.quarter, f.key.enterprise), f.details["result"]) for f in finals
    ]
    out = [*results, *(each for result in results for each in store.inputs_of(result).values())]
    out += filter(None, [published_version(store, version.key)])
    return any(each.key == version.key and each.digest == version.digest for each in out)
