"""Which version of a report a classification rests on: 12 CFR 1750.12(e).

It is the report as first accepted, unless the Director has chosen an amended one.
"""

import json
from typing import Any, TypedDict

from pipelines.capital.steps import CAPITAL
from pipelines.core.decisions import lack_of_approval
from pipelines.core.quarter import Quarter
from pipelines.core.store import Dataset, Key, Store, Version
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.filings.rbc_report.steps import RBC_REPORT, AmendmentDetails


class ClassificationDetails(TypedDict):
    classification: str
    report: int
    result: int
    result_digest: str
    supersedes: int | None
    director: str
    reason: str


CLASSIFICATION = Dataset("classification", "Final classification", ClassificationDetails)


def original_report(store: Store, quarter: Quarter, enterprise: str) -> Version | None:
    """The last report that was accepted before any amendment."""
    reports = store.versions(RBC_REPORT.key(quarter, enterprise))
    return next((report for report in reversed(reports) if not amendment_of(store, report)), None)


def amendment_of(store: Store, report: Version) -> AmendmentDetails | None:
    """What was recorded when `report` was filed as an amendment."""
    return store.input_of(report, "filing").details.get("amendment")


def final_classification(
    store: Store, quarter: Quarter, enterprise: str
) -> Version[ClassificationDetails] | None:
    return store.latest(CLASSIFICATION.key(quarter, enterprise))


def basis_report(store: Store, quarter: Quarter, enterprise: str) -> Version | None:
    if final := final_classification(store, quarter, enterprise):
        return store.version(RBC_REPORT.key(quarter, enterprise), final.details["report"])
    return original_report(store, quarter, enterprise)


def basis_result(store: Store, quarter: Quarter, enterprise: str) -> Version | None:
    """The stress test that the classification rests on, or will unless the Director chooses another."""
    if final := final_classification(store, quarter, enterprise):
        return store.version(CAPITAL.key(quarter, enterprise), final.details["result"])
    report = original_report(store, quarter, enterprise)
    return result_of(store, report) if report else None


def result_of(store: Store, report: Version) -> Version | None:
    """The newest stress test of this version of a report."""
    results = store.versions(CAPITAL.key(report.key.quarter, report.key.enterprise))
    return next(
        (r for r in reversed(results) if r.manifest["inputs"]["report"]["digest"] == report.digest), None
    )


def unapproved_inputs(store: Store, result: Version) -> list[str]:
    """A sentence for each reviewed input of a stress test that does not stand approved."""
    reviewed = (store.input_of(result, name) for name in ("hpi", "aoltv"))
    return [f"{each} {lack}" for each in reviewed if (lack := lack_of_approval(store, each))]


def figures(result: Version) -> dict[str, Any]:
    return json.loads(result.file("capital.json").read_bytes())


def tables_built_on_earlier(store: Store, report: Version) -> list[Key]:
    """The AOLTV tables whose newest version used a report that `report` has since amended."""
    return [
        key
        for key in AOLTV_TABLE.keys(store)
        if any(
            used.key == report.key and used.number < report.number
            for used in store.inputs_of(store.require(key)).values()
        )
    ]
