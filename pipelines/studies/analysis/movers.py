"""The positions behind each step of an attribution."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from pipelines.capital.contributions import PARTS, loans_by_product
from pipelines.capital.inputs import StressInputs
from pipelines.capital.owners import account_rows, accrual_rows, alternative_rows, owners
from pipelines.filings.rbc_report.report import Report
from pipelines.studies.analysis.hybrid import Funded, Hybrid
from stress.contributions.moves import AFTER, BEFORE, Term, moves
from stress.contributions.tracing import Book, Tested

WEIGHING = (
    "A position's part is the change in its own flows, weighed by how the requirement responds to them "
    "before and after the step. What is left over comes from no one position: a change of binding scenario, "
    "month or tax rule within the step, of the rates on new debt and for discounting, or of the tax year."
)
_COLUMNS = ["cause", "kind", "id", "product", "status", "change"]
_PART_OF = {**{part: part for part in PARTS}, "house_price_growth": "single_family"}
_NO_BOOK = ("alternative_items", "accounts")


class Stage(NamedTuple):
    hybrid: Hybrid
    funded: Funded
    alternative_items: Report  # the one that they are from

    def reached_by(self, cause: str) -> StressInputs:
        """The economy changes while all positions are still those of the first report."""
        inputs = self.hybrid.inputs
        return replace(inputs, report=self.hybrid.parts[_PART_OF[cause]]) if cause in _PART_OF else inputs


@dataclass
class Movers:
    regrouped: bool = False  # loans are then named by product, and not by group
    _steps: list[pd.DataFrame] = field(default_factory=list)

    def frame(self) -> pd.DataFrame:
        """A row for each position that moved a step by a dollar or more, each step's largest first."""
        return pd.concat(self._steps, ignore_index=True) if self._steps else pd.DataFrame(columns=_COLUMNS)

    def add(self, cause: str, *stages: Stage) -> None:
        tests = [
            Tested(each.funded.accounts, each.funded.outcome, each.hybrid.inputs.rule) for each in stages
        ]
        reached = [] if cause in _NO_BOOK else [each.reached_by(cause) for each in stages]
        described = [owners(each, {}) for each in reached] or [{}, {}]
        for rows, stage in zip(described, stages, strict=True):
            rows["alternative_items"] = alternative_rows(
                stage.alternative_items.frames, stage.funded.accounts
            )
        terms = pd.concat(
            _rows(term, described[term.side]) for term in moves(tests, [_book(each) for each in reached])
        )
        terms = loans_by_product(terms) if self.regrouped else terms
        found = terms.groupby(["kind", "id"], as_index=False).agg(
            product=("product", "last"), change=("change", "sum"), first=("side", "min"), last=("side", "max")
        )
        status = pd.Series("", found.index).case_when(
            [(found["first"] == AFTER, "new"), (found["last"] == BEFORE, "gone")]
        )
        found = found.assign(cause=cause, status=status)[found["change"].abs() >= 1]
        self._steps.append(found[_COLUMNS].sort_values("change", key=abs, ascending=False, kind="stable"))


def _book(inputs: StressInputs) -> Book:
    """Its months count from its own reporting date, as in `Hybrid`."""
    day = inputs.report.quarter.end
    scenarios = {name: replace(each, reporting_date=day) for name, each in inputs.scenarios.items()}
    return Book(inputs.positions, scenarios, inputs.rule, inputs.pool_market)


def _rows(term: Term, described: dict[str, pd.DataFrame]) -> pd.DataFrame:
    by_name = {"accounts": account_rows, "accruals": accrual_rows}.get(term.source)
    rows = by_name(dict.fromkeys(term.ids, 0.0)) if by_name else described[term.source]
    return rows.join(pd.Series(term.amounts, term.ids, name="change"), how="inner").assign(side=term.side)
