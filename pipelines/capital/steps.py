"""The stress test as a step: which stored inputs a quarter uses, and the stored result."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, cast

from pipelines.capital import contributions
from pipelines.core.calendar import hpi_quarter
from pipelines.core.decisions import approved_version, lack_of_approval
from pipelines.core.errors import MissingInput
from pipelines.core.marks import Marked, marks_of
from pipelines.core.quarter import Quarter
from pipelines.core.rule_texts import DEFAULT_TEXT, chosen_text
from pipelines.core.rulebook import as_recorded, home_rule, recorded_rule
from pipelines.core.settings import load_settings
from pipelines.core.store import Dataset, Inputs, Key, Parameters, Store, Version
from pipelines.core.store.version import fingerprint
from pipelines.filings.aoltv.steps import aoltv_for
from pipelines.filings.rbc_report.steps import RBC_REPORT
from pipelines.market.hpi.steps import HPI
from pipelines.market.rates.steps import RATE_HISTORY


class CapitalDetails(Marked):
    risk_based_capital: float
    total_capital: float
    core_capital: float
    binding_scenario: str
    binding_month: int
    classification: str
    statutory: bool


def inputs_in_force(
    quarter: Quarter, store: Store, enterprise: str, report: Version | None = None
) -> dict[str, Version]:
    """The quarter's own report and rates, last quarter's HPI (Guideline 401) and the AOLTV table (404)."""
    return {
        "report": report or store.require(RBC_REPORT.key(quarter, enterprise)),
        "rates": store.require(RATE_HISTORY.key(quarter)),
        "hpi": _approved_hpi(quarter, store),
        "aoltv": aoltv_for(quarter, store),
    }


def _approved_hpi(quarter: Quarter, store: Store) -> Version:
    key = HPI.key(hpi_quarter(quarter))
    if approved := approved_version(store, key):
        return approved
    latest = store.require(key)
    raise MissingInput(
        f"{quarter} uses the HPI of {key.quarter}, and {latest} {lack_of_approval(store, latest)}"
    )


def rule_parameters(store: Store, text: str = DEFAULT_TEXT) -> dict[str, Any]:
    return as_recorded(home_rule(store.home, text))


def parameters_for(store: Store, key: Key, inputs: Inputs, rule: str | None) -> dict[str, Any]:
    """Under the text that `rule` chooses, or else the home's setting.

    A stored result's own, if they are the same rule: a parameter added since is no reason for another.
    """
    wanted = rule_parameters(store, chosen_text(rule or load_settings(store.home).rule, key.quarter))
    newest = result_of(store, inputs["report"])
    same_rule = newest and recorded_rule(newest.parameters) == recorded_rule(wanted)
    return (
        newest.parameters
        if newest and same_rule and current_result(store, inputs, newest.parameters)
        else wanted
    )


def current_result(store: Store, inputs: Inputs, parameters: Parameters) -> Version | None:
    """The report's newest result, if it came from these. Other reports may have been tested since."""
    newest = result_of(store, inputs["report"])
    sound = (
        newest and not newest.damage() and newest.manifest["fingerprint"] == fingerprint(inputs, parameters)
    )
    return newest if sound else None


def result_of(store: Store, report: Version) -> Version | None:
    """The newest stress test of this version of a report."""
    results = store.versions(CAPITAL.key(report.key.quarter, report.key.enterprise))
    return next(
        (r for r in reversed(results) if r.manifest["inputs"]["report"]["digest"] == report.digest), None
    )


def stress_test(
    quarter: Quarter,
    store: Store,
    enterprise: str,
    report: Version | None = None,
    shards: Iterable[Mapping[str, Any]] | None = None,
    rule: str | None = None,
) -> Version:
    """Test the latest report, or `report`. `shards` are the results of `shards.project_shard`."""
    inputs = inputs_in_force(quarter, store, enterprise, report)
    parameters = parameters_for(store, CAPITAL.key(quarter, enterprise), inputs, rule)
    return current_result(store, inputs, parameters) or CAPITAL.derive(
        store, quarter, enterprise, inputs, parameters, shards=list(shards or ())
    )


def build_capital(
    folder: Path,
    key: Key,
    inputs: Inputs,
    parameters: Parameters,
    shards: Iterable[Mapping[str, Any]] = (),
) -> CapitalDetails:
    from pipelines.capital.compute import compute
    from pipelines.capital.contribution_table import contributions_frame
    from pipelines.capital.inputs import stored_inputs
    from pipelines.capital.results import write_result
    from pipelines.capital.shard_results import combine_shards

    loaded = stored_inputs(inputs, parameters)
    outcome = compute(loaded, loans=combine_shards(list(shards), inputs, parameters))
    summary = write_result(loaded, outcome, folder)
    contributions_frame(loaded, outcome).to_parquet(folder / contributions.FILE, index=False)
    own = {
        name: summary[name] for name in CapitalDetails.__annotations__ if name not in Marked.__annotations__
    }
    return cast(CapitalDetails, {**own, **marks_of([summary])})


CAPITAL = Dataset("capital", "Stress test", CapitalDetails, build_capital, reviewed=True)
