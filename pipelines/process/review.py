"""ORAMD's review, and what follows an approval. Airflow's form and `rbc review` both end here."""

from datetime import datetime

from pipelines.capital.basis import final_classification
from pipelines.core.decisions import decision_on, record_decision
from pipelines.core.errors import ProcessError
from pipelines.core.publications import published_version
from pipelines.core.quarter import ENTERPRISES
from pipelines.core.settings import Settings
from pipelines.core.store import Version
from pipelines.market.hpi.steps import hpi_report
from pipelines.process.anomalies import ReviewSheet, review_sheet
from pipelines.process.mail import reviews as mails
from pipelines.process.publication import publish
from pipelines.process.run import Run
from pipelines.process.standing import standing_approval


def require_reviewer(settings: Settings, name: str) -> None:
    if name not in settings.reviewers:
        raise ProcessError(f"{name!r} is not a reviewer. The reviewers are {', '.join(settings.reviewers)}.")


def require_approval(run: Run, version: Version) -> None:
    """Marking the review task a success in Airflow approves nothing."""
    decision = decision_on(run.store, version)
    if not (decision and decision.approved):
        raise ProcessError(f"{version} has not been approved.")


def approve_unasked(run: Run, version: Version) -> bool:
    """Whether `version` is approved already or by a standing approval. A backfill never asks."""
    decision = decision_on(run.store, version)
    if decision and decision.approved:
        return True
    standing = standing_approval(run.store, run.quarter, backfill=run.kind == "backfill")
    if standing and not decision:
        require_reviewer(run.settings, standing.reviewer)
        record_decision(run.store, version, True, standing.reviewer, standing.wording)
        return True
    if run.kind != "backfill":
        return False
    if decision:
        raise ProcessError(f"{decision.reviewer} rejected {version}, and a backfill does not overrule that.")
    raise ProcessError(
        f"No standing approval covers {run.quarter}. Have a reviewer give one with "
        "`rbc review standing`, then clear this task."
    )


def ask(run: Run, version: Version) -> ReviewSheet:
    sheet = review_sheet(run.store, version)
    pages = [hpi_report(run.quarter, run.store).file("hpi.html")] if version.key.dataset == "hpi" else []
    run.mail(mails.review_wanted(version, sheet, run.link, {page.name: page.read_bytes() for page in pages}))
    return sheet


def decide(
    run: Run, version: Version, *, approved: bool, reviewer: str, reason: str, at: datetime | None = None
) -> None:
    require_reviewer(run.settings, reviewer)
    if not reason.strip():
        raise ProcessError("A review needs a reason.")
    if not approved and _is_out(run, version):
        raise ProcessError(f"{version} is already published or final. Only a new version can replace it.")
    record_decision(run.store, version, approved, reviewer, reason, at)
    if not approved:
        run.mail(mails.rejected(version, reviewer, reason, run.link))


def release(run: Run, version: Version) -> None:
    """Publish an approved file and send it out. A backfill does neither."""
    if run.kind == "backfill":
        return
    posted = published_version(run.store, version.key)
    if posted and posted.number > version.number:
        raise ProcessError(f"{posted} is published, and is newer than version {version.number}.")
    publish(run.store, version)
    # Guideline 403 VII sends its file to the Enterprises; the other two they download.
    audiences = ("OER", *ENTERPRISES) if version.key.dataset == "average_loan_size" else ("OER",)
    for audience in audiences:
        run.mail(mails.published(version, audience))


def _is_out(run: Run, version: Version) -> bool:
    if version.key.enterprise:
        final = final_classification(run.store, version.key.quarter, version.key.enterprise)
        return final is not None and final.details["result"] == version.number
    return published_version(run.store, version.key) == version
