"""Splits a large loan book among workers. `steps.stress_test` adds their results."""

from typing import Any

from pipelines.capital.parts import project_part
from pipelines.capital.shard_results import shard_count, shard_result
from pipelines.capital.steps import CAPITAL, inputs_in_force, rule_parameters
from pipelines.core.quarter import Quarter
from pipelines.core.store import Store, Version


def plan_shards(quarter: Quarter, store: Store, enterprise: str, report: Version | None = None) -> list[int]:
    """The shards to project: none for a small book, or when the result is already stored."""
    inputs = inputs_in_force(quarter, store, enterprise, report)
    stored = store.current(CAPITAL.key(quarter, enterprise), inputs, rule_parameters(store))
    return [] if stored or shard_count(inputs) == 1 else list(range(shard_count(inputs)))


def project_shard(
    quarter: Quarter, store: Store, enterprise: str, shard: int, report: Version | None = None
) -> dict[str, Any]:
    from pipelines.core.rulebook import rule_with
    from pipelines.filings.rbc_report.loans.convert import loan_book
    from pipelines.filings.rbc_report.steps import stored_report
    from pipelines.market.rates.stored import stored_history
    from stress.economy import build_scenarios

    inputs, parameters = inputs_in_force(quarter, store, enterprise, report), rule_parameters(store)
    rule, frames = rule_with(parameters["overrides"]), stored_report(inputs["report"]).frames
    book = loan_book(frames["loan_groups"], frames["credit_enhancements"])
    flows = project_part(book, shard, build_scenarios(stored_history(inputs["rates"]).history, rule), rule)
    return shard_result(shard, flows, inputs, parameters)
