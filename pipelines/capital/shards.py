"""Splits a large loan book among workers. `steps.stress_test` adds their results."""

from typing import Any

from pipelines.capital.parts import project_part
from pipelines.capital.shard_results import shard_count, shard_result
from pipelines.capital.steps import CAPITAL, current_result, inputs_in_force, parameters_for
from pipelines.core.quarter import Quarter
from pipelines.core.store import Store, Version


def plan_shards(
    quarter: Quarter, store: Store, enterprise: str, report: Version | None = None, rule: str | None = None
) -> list[int]:
    """The shards to project: none for a small book, or when the result is already stored."""
    key, inputs = CAPITAL.key(quarter, enterprise), inputs_in_force(quarter, store, enterprise, report)
    stored = current_result(store, inputs, parameters_for(store, key, inputs, rule))
    return [] if stored or shard_count(inputs) == 1 else list(range(shard_count(inputs)))


def project_shard(
    quarter: Quarter,
    store: Store,
    enterprise: str,
    shard: int,
    report: Version | None = None,
    rule: str | None = None,
) -> dict[str, Any]:
    from pipelines.core.rulebook import recorded_rule
    from pipelines.filings.rbc_report.loans.convert import loan_book
    from pipelines.filings.rbc_report.steps import stored_report
    from pipelines.market.rates.stored import stored_history
    from stress.economy import build_scenarios

    inputs = inputs_in_force(quarter, store, enterprise, report)
    parameters = parameters_for(store, CAPITAL.key(quarter, enterprise), inputs, rule)
    applied, frames = recorded_rule(parameters), stored_report(inputs["report"]).frames
    book = loan_book(frames["loan_groups"], frames["credit_enhancements"])
    scenarios = build_scenarios(stored_history(inputs["rates"]).history, applied)
    return shard_result(shard, project_part(book, shard, scenarios, applied), inputs, parameters)
