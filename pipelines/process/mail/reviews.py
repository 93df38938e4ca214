"""Mail about a review: that one is wanted, a rejection and its overturning, and the approved files."""

from collections.abc import Mapping

from pipelines.core import calendar
from pipelines.core.decisions import Decision
from pipelines.core.marks import DERIVED, marks_of
from pipelines.core.quarter import ENTERPRISES
from pipelines.core.store import Version
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE
from pipelines.market.hpi.steps import HPI
from pipelines.process.mail.message import Message, staff_for
from pipelines.process.public_files import public_files
from pipelines.process.review_sheet import GENERATED, ReviewSheet, title_of

# By dataset: what OER is asked, its day, and who else is sent the file (section VII of each guideline).
_PUBLICATIONS = {
    AVERAGE_LOAN_SIZE.name: (
        "Guideline 403 has it on the web site by",
        calendar.loan_size_published,
        ENTERPRISES,
    ),
    HPI.name: ("Guideline 401 releases it on", calendar.hpi_released, ("OCS",)),
    AOLTV_TABLE.name: ("Guideline 404 has it on the web site by", calendar.aoltv_published, ()),
}


def review_command(verb: str, version: Version) -> str:
    key = version.key
    whose = f" --enterprise {key.enterprise}" if key.enterprise else ""
    return f"rbc review {verb} {key.dataset} {key.quarter}{whose} --version {version.number}"


def review_key(version: Version, link: str | None = None) -> str:
    return f"review {version} {link}"


def review_wanted(
    version: Version, sheet: ReviewSheet, link: str | None, files: Mapping[str, bytes]
) -> Message:
    lists = {
        "anomalies": sheet.anomalies,
        "disclosing_averages": sheet.disclosures,
        "particulars": sheet.particulars,
    }
    texts = {f"{name}.txt": "\n".join([*lines, ""]).encode() for name, lines in lists.items() if lines}
    how = f"Answer {'in Airflow, or ' * bool(link)}with `{review_command('approve', version)}`, or `reject`."
    return Message(
        key=review_key(version, link),
        to=staff_for(version.key.dataset)[:1],
        subject=f"Review wanted: {sheet.title}",
        tone="attention",
        paragraphs=[*(line for line in sheet.summary if line not in (GENERATED, DERIVED)), how, sheet.tally],
        points=sheet.first_anomalies,
        grids=sheet.changes,
        link=link,
        attachments={**{name: file.read_bytes() for name, file in sheet.files.items()}, **files, **texts},
        about=version.key.enterprise,
        generated=GENERATED in sheet.summary,  # which the mail's own banner says
        derived=DERIVED in sheet.summary,
    )


def rejected(version: Version, decision: Decision, link: str | None) -> Message:
    return Message(
        key=f"rejected {version} {decision}",
        to=staff_for(version.key.dataset),
        subject=f"Rejected: {title_of(version)}",
        tone="bad",
        paragraphs=[
            f"{decision.reviewer} rejected version {version.number}: {decision.reason}",
            "It will not be published, used or made final. Correct the input and run the quarter again.",
        ],
        link=link,
        about=version.key.enterprise,
    )


def overturned(version: Version, rejection: Decision, approval: Decision) -> Message:
    return Message(
        key=f"overturned {version} {rejection}",
        to=staff_for(version.key.dataset),
        subject=f"Rejection overturned: {title_of(version)}",
        tone="attention",
        paragraphs=[f"Version {version.number} has not changed.", str(rejection), str(approval)],
        about=version.key.enterprise,
    )


def audiences_of(version: Version) -> tuple[str, ...]:
    return ("OER", *_PUBLICATIONS[version.key.dataset][2])


def published(version: Version, audience: str, reposted: bool = False) -> Message:
    """A message of its own for each audience, so that neither Enterprise sees the other's addresses."""
    quarter, dataset = version.key.quarter, version.key.dataset
    timing, day, _ = _PUBLICATIONS[dataset]
    if audience == "OER":
        heading, request = "For publication", f"{timing} {day(quarter)}."
    elif audience in ENTERPRISES:
        heading, request = (
            "For your RBC Report",
            f"Use it for the relative loan sizes in your RBC Report for {quarter}.",
        )
    else:
        heading, request = "For the stress test", f"The stress tests of {quarter + 1} use it."
    if reposted:
        request = (
            "It replaces the earlier files for this quarter, which held counts and totals. Delete those."
        )
    approval = f"{staff_for(dataset)[0]} has approved version {version.number}, which is attached."
    # Release 1.0 said "published" of loan sizes too, and these must go out although those did.
    event = "averages" if dataset == AVERAGE_LOAN_SIZE.name else "published"
    return Message(
        key=f"{event} {version} {audience}",
        to=(audience,),
        subject=f"{heading}: {title_of(version)}",
        paragraphs=[f"{approval} {request}"],
        attachments=public_files(version),
        about="public",
        **marks_of([version.details]),
    )
