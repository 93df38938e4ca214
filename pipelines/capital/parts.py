"""Projects the loan book in parts of a fixed size, which add up the same wherever each was run."""

import os
from collections.abc import Iterable, Mapping

from stress.flows import LoanFlows
from stress.rule import Rule
from stress.scenario import Scenario
from stress.whole_loans.book import LoanBook

ByScenario = Mapping[str, LoanFlows]

_PART_GROUPS = 32_768


def _part_size() -> int:
    return int(os.environ.get("RBC_SHARD_GROUPS") or _PART_GROUPS)


def part_count(loan_groups: int) -> int:
    return max(-(-loan_groups // _part_size()), 1)


def project_part(book: LoanBook, part: int, scenarios: Mapping[str, Scenario], rule: Rule) -> ByScenario:
    from stress.whole_loans.projection import project_loans

    piece = book.part(part * _part_size(), (part + 1) * _part_size())
    return {name: project_loans(piece, scenario, rule) for name, scenario in scenarios.items()}


def add_parts(parts: Iterable[ByScenario]) -> ByScenario:
    total: dict[str, LoanFlows] = {}
    for part in parts:
        total = {name: total.get(name, LoanFlows()) + flows for name, flows in part.items()}
    return total
