"""The blocking rules of an RBC Report, counted table by table for Great Expectations to judge."""

from collections.abc import Iterable, Mapping, Sequence

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.quality import Verdict
from pipelines.core.quality.counts import Tally, require_met, structural_rules
from pipelines.core.quality.rows import row_expectations
from pipelines.core.quality.rules import counted_rules
from pipelines.filings.rbc_report.catalogue import TABLES

_WHOLE_REPORT = "whole report"
# The suites of `expectations/rows/` that each table's `check` runs.
ROW_SUITES = {
    **{
        name: (name,)
        for name in (
            *("declaration", "loan_groups", "commitments", "multi_class_mbs", "deal_classes"),
            *("revenue_bonds", "instruments", "accounts", "alternative_items", "futures"),
        )
    },
    "credit_enhancements": ("loan_limit_cover", "credit_enhancements"),
    "commitment_insurance": ("loan_limit_cover",),
    "single_class_mbs": ("pools",),
    "deal_collateral": ("pools",),
}


def gate(
    tables: Iterable[str],
    faults: Sequence[Fault],
    refusals: Mapping[str, InputRefused],
    enterprise: str | None,
) -> Verdict:
    """`faults` are of the report as a whole; `refusals` are the reader's, of some of the filed `tables`."""
    # Rules that span tables wait for all of them to be read and to agree, so a refusal claims none as met.
    spanning = [rule.id for rule in counted_rules() if rule.subject == "RBC Report" and rule.blocks]
    tallies = {_WHOLE_REPORT: Tally(dict.fromkeys(() if faults else spanning, ()), faults)}
    if refusals and not faults:
        tallies = {}
    for name in tables:
        refusal = refusals.get(name)
        tallies[name] = Tally({}, refusal.faults, refusal.total) if refusal else Tally(table_rules(name))
    return require_met("blocking rules", tallies, enterprise)


def table_rules(name: str) -> dict[str, list[str]]:
    """Each rule that is asked of a table by itself, with its fields."""
    rules = structural_rules(TABLES[name])
    for suite in ROW_SUITES.get(name, ()):
        for meta in (each["meta"] for each in row_expectations(suite)):
            rules[meta["rule"]] = list(dict.fromkeys([*rules.get(meta["rule"], ()), meta["field"]]))
    return rules
