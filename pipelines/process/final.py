"""The Director's final classification, on the version of the report that the Director chooses."""

from dataclasses import asdict, dataclass

from pipelines.capital.basis import figures, final_classification, result_of
from pipelines.core.decisions import decision_on
from pipelines.core.errors import ProcessError
from pipelines.core.store import Key, Store, Version


@dataclass(frozen=True)
class Determination:
    director: str
    reason: str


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
    decision = decision_on(store, result)
    if not (decision and decision.approved):
        raise ProcessError(
            f"{result} {'was rejected' if decision else 'awaits review'}, so it cannot be final."
        )
    earlier = final_classification(store, quarter, enterprise)
    if earlier and earlier.details["result_digest"] == result.digest:
        return earlier
    if earlier and not supersede:
        raise ProcessError(
            f"{enterprise}'s classification for {quarter} is final, on version {earlier.details['report']} "
            "of its report. Only --supersede replaces it, and everyone who was notified is told."
        )
    record = {
        "classification": figures(result)["classification"],
        "report": report.number,
        "result": result.number,
        "result_digest": result.digest,
        "supersedes": earlier.number if earlier else None,
    }
    return store.receive(Key("classification", quarter, enterprise), [], record | asdict(determination))
