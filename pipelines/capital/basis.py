"""Which version of a report a classification rests on: 12 CFR 1750.12(e).

It is the report as first accepted, unless the Director has chosen an amended one.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NotRequired, TypedDict

from pipelines.capital.steps import CAPITAL, result_of
from pipelines.core.decisions import decision_on, lack_of_approval
from pipelines.core.quarter import Quarter
from pipelines.core.rulebook import recorded_rule
from pipelines.core.store import Dataset, Key, Store, Version
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.filings.rbc_report.steps import RBC_REPORT, AmendmentDetails


class TreatmentNotice(TypedDict):
    """Of a new activity. Only the last two are public."""

    table: str
    position_id: str
    treatment: str
    words: str  # the Director's


class ClassificationDetails(TypedDict):
    classification: str
    report: int
    result: int
    result_digest: str
    supersedes: int | None
    director: str
    reason: str
    notices: NotRequired[list[TreatmentNotice]]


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


def unapproved_inputs(store: Store, result: Version) -> list[str]:
    """A sentence for each reviewed input of a stress test that does not stand approved."""
    reviewed = (store.input_of(result, name) for name in ("hpi", "aoltv"))
    return [f"{each} {lack}" for each in reviewed if (lack := lack_of_approval(store, each))]


def newest_results(store: Store, quarter: Quarter, enterprise: str) -> list[Version]:
    """One for each version of the report that has been tested."""
    reports = store.versions(RBC_REPORT.key(quarter, enterprise))
    return list(dict.fromkeys(filter(None, (result_of(store, report) for report in reports))))


def was_replaced(store: Store, quarter: Quarter, enterprise: str) -> bool:
    """Whether an accepted report gave way to another with no amendment, as release 1.0 allowed."""
    reports = store.versions(RBC_REPORT.key(quarter, enterprise))
    return (
        len({store.input_of(each, "filing").digest for each in reports if not amendment_of(store, each)}) > 1
    )


def caveats(store: Store, result: Version) -> list[str]:
    """What the figures do not show, and whoever approves or receives them must know."""
    overrides = ", ".join(result.parameters["overrides"])
    found = [f"NOT STATUTORY: the home's overrides.toml changed {overrides}."] * bool(overrides)
    if was_replaced(store, result.key.quarter, str(result.key.enterprise)):
        found.append("The accepted report was replaced in the inbox, with no amendment.")
    for version in (result, *(store.input_of(result, name) for name in ("hpi", "aoltv"))):
        if (decision := decision_on(store, version)) and decision.is_standing:
            found.append(f"No reviewer has seen {version}: it has only a backfill's standing approval.")
    return found + figures(result).get("cautions", [])


def filing_doubts(capital: Mapping[str, Any]) -> list[str]:
    """The cautions on an Enterprise's own report. They put the class in doubt, and so lead."""
    return [] if capital.get("derived") else capital.get("cautions", [])


def figures(result: Version) -> dict[str, Any]:
    return json.loads(result.file("capital.json").read_bytes())


def scenario_figures(result: Version) -> dict[str, dict[str, Any]]:
    """The requirement under each. Where `capital.json` has only the binding one, from the statements."""
    if "scenarios" in (found := figures(result)):
        return found["scenarios"]
    import pandas as pd

    from stress.capital import scenario_requirement

    names = ("starting_total_capital", "off_balance_sheet_charge", "fair_value_hedge_adjustment")
    starting, charge, hedges = (found[name] for name in names)
    rule, paths = recorded_rule(result.parameters), pd.read_csv(result.file("monthly.csv"))
    return {
        str(name): asdict(scenario_requirement(path.to_numpy(), starting, charge, hedges, rule))
        for name, path in paths.groupby("scenario", sort=False)["discounted_capital"]
    }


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
