"""The Director's final classification, on the version of the report that the Director chooses."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pipelines.capital.basis import (
    CLASSIFICATION,
    ClassificationDetails,
    basis_report,
    figures,
    final_classification,
    result_of,
    was_replaced,
)
from pipelines.capital.new_activities import notices_owed
from pipelines.capital.steps import CAPITAL
from pipelines.core.decisions import DECIDING
from pipelines.core.errors import ProcessError
from pipelines.core.store import Store, Version
from pipelines.filings.rbc_report.steps import RBC_REPORT
from pipelines.process.mail import capital as mails
from pipelines.process.publication import announce_treatments
from pipelines.process.review import require_approval
from pipelines.process.run import Run


@dataclass(frozen=True)
class Determination:
    director: str
    reason: str
    treatments: Mapping[str, str] = field(default_factory=dict)
    """What the public is told of each new activity, by its position's id."""


def make_final(run: Run, determination: Determination, report: int | None, *, supersede: bool) -> Version:
    """1750.12(e). `report` is the version that the Director chooses, if not the present basis."""
    if determination.director != run.settings.director:
        raise ProcessError(f"Only {run.settings.director} may make a classification final.")
    store, key = run.store, run.key(RBC_REPORT)
    with store.lock(DECIDING):
        if not report and was_replaced(store, run.quarter, run.filer) and not run.latest(CLASSIFICATION):
            raise ProcessError(
                f"{run.filer}'s accepted report for {run.quarter} was replaced with no amendment. "
                "Say which version the classification rests on, with --report-version."
            )
        chosen = store.version(key, report) if report else basis_report(store, run.quarter, run.filer)
        record = finalize(store, chosen or store.require(key), determination, supersede=supersede)
    result = store.version(run.key(CAPITAL), record.details["result"])
    announce_treatments(run, record, result)  # first, since `rbc status` looks for the mail below
    run.mail(mails.final(store, record, result))
    return record


def finalize(
    store: Store, report: Version, determination: Determination, *, supersede: bool = False
) -> Version:
    """Record the classification that `report` gives. One that is final gives way only to `supersede`."""
    quarter, enterprise = report.key.quarter, str(report.key.enterprise)
    if not determination.reason.strip():
        raise ProcessError("A final classification needs a reason.")
    result = result_of(store, report)
    if result is None:
        raise ProcessError(f"{report} has had no stress test.")
    require_approval(store, result)
    earlier = final_classification(store, quarter, enterprise)
    notices = notices_owed(store, result, determination.treatments)
    has_new_words = any(each["words"] for each in notices)
    if earlier and earlier.details["result_digest"] == result.digest and not has_new_words:
        return earlier
    if earlier and not supersede:
        raise ProcessError(
            f"{enterprise}'s classification for {quarter} is final, on version {earlier.details['report']} "
            "of its report. Only --supersede replaces it, and everyone who was notified is told."
        )
    record: ClassificationDetails = {
        "classification": figures(result)["classification"],
        "report": report.number,
        "result": result.number,
        "result_digest": result.digest,
        "supersedes": earlier.number if earlier else None,
        "director": determination.director,
        "reason": determination.reason,
    }
    if notices:
        record["notices"] = notices
    return CLASSIFICATION.receive(store, quarter, enterprise, [], record)
