"""Mail about a review: that one is wanted, that it ended in a rejection, and the approved files."""

from pipelines.core import calendar
from pipelines.core.publications import PUBLIC_FILES
from pipelines.core.store import Version
from pipelines.process.anomalies import ReviewSheet, title_of
from pipelines.process.mail.message import STAFF, Message

# By dataset: the authority, and the day by which the file is on the web site.
_PUBLICATIONS = {
    "average_loan_size": ("Guideline 403", calendar.loan_size_published),
    "hpi": ("Guideline 401", calendar.hpi_released),
    "aoltv": ("Guideline 404", calendar.aoltv_published),
}


def review_wanted(version: Version, sheet: ReviewSheet, link: str | None, pages: dict[str, bytes]) -> Message:
    attachments = _public_files(version) | pages
    if sheet.anomalies:
        attachments["anomalies.txt"] = "\n".join([*sheet.anomalies, ""]).encode()
    return Message(
        key=f"review {version}",
        to=("ORAMD",),
        subject=f"Review wanted: {sheet.title}",
        tone="attention",
        paragraphs=[*sheet.summary, sheet.tally],
        points=sheet.first_anomalies,
        link=link,
        attachments=attachments,
        about=version.key.enterprise,
    )


def rejected(version: Version, reviewer: str, reason: str, link: str | None) -> Message:
    return Message(
        key=f"rejected {version} {reviewer} {reason}",
        to=STAFF,
        subject=f"Rejected: {title_of(version)}",
        tone="bad",
        paragraphs=[
            f"{reviewer} rejected version {version.number}: {reason}",
            "Nothing was published or sent out. Correct the input and start the DAG again for the quarter.",
        ],
        link=link,
        about=version.key.enterprise,
    )


def published(version: Version, audience: str) -> Message:
    """A message of its own for each audience, so that neither Enterprise sees the other's addresses."""
    guideline, due = _PUBLICATIONS[version.key.dataset]
    quarter = version.key.quarter
    if audience == "OER":
        request = f"{guideline} has it on the web site by {due(quarter)}."
    else:
        request = f"Use it for the relative loan sizes in your RBC Report for {quarter}."
    return Message(
        key=f"published {version} {audience}",
        to=(audience,),
        subject=f"{'For publication' if audience == 'OER' else 'For your RBC Report'}: {title_of(version)}",
        paragraphs=[f"ORAMD has approved version {version.number}, which is attached. {request}"],
        attachments=_public_files(version),
        about="public",
    )


def _public_files(version: Version) -> dict[str, bytes]:
    return {name: version.file(name).read_bytes() for name in PUBLIC_FILES.get(version.key.dataset, ())}
