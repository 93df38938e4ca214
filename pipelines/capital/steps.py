"""The stress test as a step: which stored inputs a quarter uses, and the stored result."""

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from pipelines.core.calendar import hpi_quarter
from pipelines.core.decisions import approved_version, decision_on
from pipelines.core.errors import MissingInput
from pipelines.core.quarter import Quarter
from pipelines.core.rulebook import home_overrides, rule_with
from pipelines.core.store import Key, Store, Version
from pipelines.filings.aoltv.steps import aoltv_for

_DETAILS = (
    "risk_based_capital",
    "total_capital",
    "core_capital",
    "binding_scenario",
    "binding_month",
    "classification",
    "generated",
    "statutory",
)


def inputs_in_force(
    quarter: Quarter, store: Store, enterprise: str, report: Version | None = None
) -> dict[str, Version]:
    """The quarter's own report and rates, last quarter's HPI (Guideline 401) and the AOLTV table (404)."""
    return {
        "report": report or store.require(Key("rbc_report", quarter, enterprise)),
        "rates": store.require(Key("rate_history", quarter)),
        "hpi": _unrejected(store, Key("hpi", hpi_quarter(quarter))),
        "aoltv": aoltv_for(quarter, store),
    }


def _unrejected(store: Store, key: Key) -> Version:
    latest = store.require(key)
    decision = decision_on(store, latest)
    if decision is None or decision.approved:
        return latest
    if approved := approved_version(store, key):
        return approved
    raise MissingInput(f"{latest} was rejected by {decision.reviewer}: {decision.reason}")


def rule_parameters(store: Store) -> dict[str, Any]:
    """Every number of the rule goes into the manifest, so that the result can be recomputed from it."""
    rule = rule_with(home_overrides(store.home))
    return {"rule": dict(rule.values), "overrides": dict(rule.overrides)}


def stress_test(
    quarter: Quarter,
    store: Store,
    enterprise: str,
    report: Version | None = None,
    shards: Iterable[Mapping[str, Any]] | None = None,
) -> Version:
    """Test the latest report, or `report`. `shards` are the results of `shards.project_shard`."""
    return store.derive(
        Key("capital", quarter, enterprise),
        partial(build_capital, shards=list(shards or ())),
        inputs_in_force(quarter, store, enterprise, report),
        rule_parameters(store),
    )


def build_capital(
    folder: Path,
    key: Key,
    inputs: Mapping[str, Version],
    parameters: Mapping[str, Any],
    shards: Iterable[Mapping[str, Any]] = (),
) -> dict[str, Any]:
    from pipelines.capital.compute import compute
    from pipelines.capital.inputs import stored_inputs
    from pipelines.capital.results import write_result
    from pipelines.capital.shard_results import combine_shards

    loaded = stored_inputs(inputs, parameters)
    outcome = compute(loaded, loans=combine_shards(list(shards), inputs, parameters))
    summary = write_result(loaded, outcome, folder)
    return {name: summary[name] for name in _DETAILS}
