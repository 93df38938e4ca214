"""The blocking rules of an RBC Report, counted table by table for Great Expectations to judge."""

from collections.abc import Iterable, Mapping, Sequence

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.quality import Verdict
from pipelines.core.quality.counts import Tally, declared_rules, require_met
from pipelines.core.quality.rules import counted_rules
from pipelines.filings.rbc_report.catalogue import TABLES

_WHOLE_REPORT = "whole report"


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
        tallies[name] = (
            Tally({}, refusal.faults, refusal.total) if refusal else Tally(declared_rules(TABLES[name]))
        )
    return require_met("blocking rules", tallies, enterprise)
