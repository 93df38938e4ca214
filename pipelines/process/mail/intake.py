"""The data-quality report that follows every intake, and the mail of Guideline 403's discrepancy path."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pipelines.core.errors import InputRefused
from pipelines.core.grid import Grid
from pipelines.core.marks import marks_of
from pipelines.core.quality import Finding, Verdict, read_findings
from pipelines.core.quarter import ENTERPRISE_NAMES, Quarter
from pipelines.core.store import Version
from pipelines.process.comparison import Assessment
from pipelines.process.mail.findings import (
    UNREADABLE_SUMMARY,
    files_named,
    findings_grids,
    fit_for_mail,
    mailable_findings,
    with_rule_ids,
)
from pipelines.process.mail.message import STAFF, Message

DATA_DOCS_FILE = "data_docs.html"

_NO_SUMMARY = "The summary file could not be read. The mail that accepted the loans says why."
_COUNTS = {
    "rows_in": "Loans filed",
    "rows_used": "Used",
    "rows_excluded": "Excluded by the filters",
    "discrepancies": "Cells that differ from the summary",
}


@dataclass(frozen=True)
class Filing:
    name: str
    quarter: Quarter
    enterprise: str | None = None
    loan_level: bool = False
    """Its rows are single loans or sales, so no value from them may be mailed."""
    staff: Sequence[str] = STAFF

    def __str__(self) -> str:
        owner = f"{ENTERPRISE_NAMES[self.enterprise]}'s " if self.enterprise else ""
        return f"{owner}{self.name} for {self.quarter}"


def accepted(
    filing: Filing, received: Version, result: Version, assessment: Assessment | None = None
) -> Message:
    """Doubts lead it, in the subject and the first lines."""
    assessment = assessment or Assessment()
    findings = mailable_findings(result, filing.loan_level)
    details = result.details
    counts = [[title, f"{details[name]:,}"] for name, title in _COUNTS.items() if name in details]
    counts += [
        [f"Positions: {kind.replace('_', ' ')}", f"{n:,}"] for kind, n in details.get("positions", {}).items()
    ]
    stand_ins = details.get("stand_ins", ())
    tally = f"Advisory findings: {len(findings):,}." if findings else "The checks found nothing."
    outcome = "Accepted with findings" if findings else "Accepted"
    receipt = _receipt(received)
    if result.number != received.number:
        receipt += f" Among those accepted, it is version {result.number}."
    paragraphs = [" ".join([receipt, tally, *assessment.notes])]
    lead, others = with_rule_ids(assessment.first_doubts, findings)
    named = files_named([each.message for each in findings], [result])
    attachments = {name: file.read_bytes() for name, file in named.items()} | {
        "findings.csv": _as_csv(findings)
    }
    if lead:
        outcome = "Accepted, but in doubt"
        paragraphs = [" ".join([receipt, *[tally] * bool(findings), *assessment.notes])]
    if assessment.doubts:
        attachments["doubts.txt"] = "\n".join([*assessment.particulars, ""]).encode()
    return Message(
        key=f"intake {result}",
        to=filing.staff,
        subject=f"{outcome}: {filing}",
        tone="attention" if findings or assessment.doubts else "good",
        lead=lead,
        paragraphs=[*paragraphs, *["Stand-ins were used:"] * bool(stand_ins)],
        points=stand_ins,
        grids=[
            *assessment.grids,
            *[Grid("What was filed", ["", "Count"], counts, numbers_from=1)] * bool(counts),
            *findings_grids(others),
        ],
        attachments=attachments,
        about=filing.enterprise,
        **marks_of([details]),
    )


def refused(
    filing: Filing,
    received: Version | None,
    refusal: InputRefused,
    record: Version | None = None,
    where: str | None = None,
    link: str | None = None,
) -> Message:
    """`record` is the stored refusal, `where` the place for corrected files and `link` the task's page."""
    findings = [
        fit_for_mail(Finding.of(each, filing.enterprise), filing.loan_level, quoting=True)
        for each in refusal.faults
    ]
    listed = f", of which {len(findings)} are attached" if refusal.total > len(findings) else ""
    paragraphs = [
        f"{_receipt(received) if received else ''} Faults found: {refusal.total:,}{listed}.".strip(),
        "Nothing was built from these files. Ask the sender for corrected ones.",
    ]
    if where:
        paragraphs[-1] += f" They go in {where}."
    paragraphs += refusal.advice
    attachments = {"findings.csv": _as_csv(findings)}
    if record:
        page = record.file(DATA_DOCS_FILE)
        paragraphs.append(f"The Data Docs page is kept as {page}.")
        if not filing.loan_level:
            attachments[DATA_DOCS_FILE] = page.read_bytes()
    if filing.loan_level:
        holders = "That page and the task's log have" if record else "The task's log has"
        paragraphs.append(f"Values from the records are withheld from mail. {holders} them.")
    return Message(
        key=f"refused {filing} {record or findings}",
        to=filing.staff,
        subject=f"Refused: {filing}",
        tone="bad",
        paragraphs=paragraphs,
        grids=findings_grids(findings),
        link=link,
        attachments=attachments,
        about=filing.enterprise,
    )


def ignored(filing: Filing, where: str, digest: str, advice: str) -> Message:
    return Message(
        key=f"ignored {filing} {digest}",
        to=filing.staff,
        subject=f"Changed after acceptance: {filing}",
        tone="attention",
        paragraphs=[f"{where} is not what was accepted, and is ignored.", advice],
        about=filing.enterprise,
    )


def discrepancy(totals: Version, last_day: date) -> Message:
    return _about_discrepancy(
        totals,
        "Discrepancy",
        "Please contact the Enterprise (Guideline 403 V). Corrected files are taken from the inbox until "
        f"{last_day}. After that the loan-level file is used.",
    )


def discrepancy_closed(totals: Version, corrected: bool) -> Message:
    if corrected:
        return _about_discrepancy(totals, "Discrepancy resolved", "The corrected files are used.")
    return _about_discrepancy(
        totals,
        "Discrepancy unresolved",
        "There is no time left for a correction, so the loan-level file is used (Guideline 403 V). "
        "Please tell the Enterprise.",
    )


def _about_discrepancy(totals: Version, heading: str, outcome: str) -> Message:
    key, cells = totals.key, totals.details["discrepancies"]
    unreadable = any(each.rule == UNREADABLE_SUMMARY for each in read_findings(totals.path))
    found = f"Cells of state and origination year in which the summary and the loans differ: {cells:,}."
    return Message(
        key=f"{heading} {totals}",
        to=STAFF,
        subject=f"{heading}: {Filing('loan files', key.quarter, key.enterprise)}",
        tone="attention" if cells else "good",
        paragraphs=[found, *[_NO_SUMMARY] * unreadable, outcome],
        attachments={"discrepancies.csv": totals.file("discrepancies.csv").read_bytes()} if cells else {},
        about=key.enterprise,
    )


def _receipt(received: Version) -> str:
    return f"Received as filing {received.number}: {', '.join(path.name for path in received.filed)}."


def _as_csv(findings: Sequence[Finding]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        Verdict.of(findings).save(Path(folder))
        return Path(folder, "findings.csv").read_bytes()
