"""Which version of a report a classification rests on: 12 CFR 1750.12(e).

It is the report as first accepted, unless the Director has chosen an amended one.
"""

import json
from typing import Any

from pipelines.core.quarter import Quarter
from pipelines.core.store import Key, Store, Version


def original_report(store: Store, quarter: Quarter, enterprise: str) -> Version | None:
    """The last report that was accepted before any amendment."""
    reports = store.versions(Key("rbc_report", quarter, enterprise))
    return next((report for report in reversed(reports) if not amendment_of(store, report)), None)


def amendment_of(store: Store, report: Version) -> dict[str, Any] | None:
    """What was recorded when `report` was filed as an amendment."""
    return store.input_of(report, "filing").details.get("amendment")


def final_classification(store: Store, quarter: Quarter, enterprise: str) -> Version | None:
    return store.latest(Key("classification", quarter, enterprise))


def basis_report(store: Store, quarter: Quarter, enterprise: str) -> Version | None:
    if final := final_classification(store, quarter, enterprise):
        return store.version(Key("rbc_report", quarter, enterprise), final.details["report"])
    return original_report(store, quarter, enterprise)


def basis_result(store: Store, quarter: Quarter, enterprise: str) -> Version | None:
    """The stress test that the classification rests on, or will unless the Director chooses another."""
    if final := final_classification(store, quarter, enterprise):
        return store.version(Key("capital", quarter, enterprise), final.details["result"])
    report = original_report(store, quarter, enterprise)
    return result_of(store, report) if report else None


def result_of(store: Store, report: Version) -> Version | None:
    """The newest stress test of this version of a report."""
    results = store.versions(Key("capital", report.key.quarter, report.key.enterprise))
    return next(
        (r for r in reversed(results) if r.manifest["inputs"]["report"]["digest"] == report.digest), None
    )


def figures(result: Version) -> dict[str, Any]:
    return json.loads(result.file("capital.json").read_bytes())


def tables_built_on_earlier(store: Store, report: Version) -> list[Key]:
    """The AOLTV tables whose newest version used a report that `report` has since amended."""
    return [
        key
        for key in store.keys("aoltv")
        if any(
            used.key == report.key and used.number < report.number
            for used in store.inputs_of(store.require(key)).values()
        )
    ]
