"""A stress test whose inputs can be exchanged one at a time, reprojecting only what each one reaches.

Positions from one report and accounts from another do not balance. Whatever is missing is what the
Enterprise would have had to raise, so it is taken from cash, and 3.10.3.1 borrows it in month 1 (or invests
a surplus). Equity is never touched.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

from pipelines.capital.inputs import StressInputs
from pipelines.filings.rbc_report.accounts import convert
from pipelines.filings.rbc_report.later_treatments import later_indexes_used
from pipelines.filings.rbc_report.report import Report
from pipelines.studies.analysis.book_parts import PARTS_WITH_POOLS, same_positions, split_book
from pipelines.studies.analysis.projectors import Projector, projector
from stress.accounting.inputs import Accounts
from stress.purchases import paid_for, unreported_accruals, with_accruals_bought
from stress.run import Flows, Outcome, outcome_of

FUNDING = (
    "Positions are bought or given up at book value plus accrued interest, for cash. A shortfall is "
    "borrowed in month 1 as the rule's new debt, and a surplus buys Treasury bills (3.10.3.1)."
)


@dataclass(frozen=True)
class Funded:
    outcome: Outcome
    accounts: Accounts  # after the purchases
    cash_raised: float  # to make the opening balance sheet balance; negative if cash was left over


class Hybrid:
    def __init__(self, inputs: StressInputs, parts: dict[str, Report] | None = None) -> None:
        self.inputs = inputs  # its report dates the tax year; the positions are those of `parts`
        self.accounts = accounts_of(inputs.report)
        self.parts = parts or split_book(inputs.report)
        self._projectors: dict[str, Projector] = {}
        self._flows: dict[str, dict[str, Flows]] = {}

    def __copy__(self) -> "Hybrid":
        """One that starts from the flows projected so far, and then goes its own way."""
        twin = object.__new__(Hybrid)
        vars(twin).update({name: copy(value) for name, value in vars(self).items()})
        return twin

    def use_economy(self, inputs: StressInputs) -> None:
        """Other rates, or another rule."""
        self.inputs = inputs
        self._flows.clear()

    def use_pool_market(self, inputs: StressInputs) -> None:
        """Another HPI or AOLTV table."""
        self.inputs = inputs
        for part in PARTS_WITH_POOLS:
            self._flows.pop(part, None)

    def use_part(self, part: str, report: Report) -> bool:
        """Returns whether that changes anything."""
        if same_positions(self.parts[part], report):
            return False
        self.parts[part] = report
        self._projectors.pop(part, None)
        self._flows.pop(part, None)
        return True

    def accrual_differences(self) -> dict[str, float]:
        """What month 1 gains because the reported accrued interest is not what the positions imply."""
        return unreported_accruals(self.accounts, next(iter(self._total_flows().values())))

    def run(self, kept_differences: Mapping[str, float] | None = None) -> Funded:
        """`kept_differences` are held as given, so that a new position's accrued interest is not a gift."""
        flows = self._total_flows()
        accounts, sheet = with_accruals_bought(
            self.accounts, next(iter(flows.values())), kept_differences or {}
        )
        raised = 0.0 if sheet.balances else sheet.difference
        scenarios = {
            name: replace(scenario, reporting_date=self.inputs.report.quarter.end)
            for name, scenario in self.inputs.scenarios.items()
        }
        accounts = paid_for(accounts, raised)
        return Funded(outcome_of(accounts, flows, scenarios, self.inputs.rule), accounts, raised)

    def _total_flows(self) -> dict[str, Flows]:
        for part in self.parts.keys() - self._flows.keys():
            self._flows[part] = self._project(part)
        return {
            name: reduce(add, (self._flows[part][name] for part in self.parts))
            for name in self.inputs.scenarios
        }

    def _project(self, part: str) -> dict[str, Flows]:
        """Month 1 follows the part's own reporting date, so its maturities are as far off as reported."""
        inputs, report = self.inputs, self.parts[part]
        inputs.rates.using(later_indexes_used(report.frames.values()))  # another quarter's rates may lack one
        if part not in self._projectors:
            self._projectors[part] = projector(part, report)
        return {
            name: self._projectors[part](
                replace(scenario, reporting_date=report.quarter.end), inputs.rule, inputs.pool_market
            )
            for name, scenario in inputs.scenarios.items()
        }


def accounts_of(report: Report) -> Accounts:
    return convert.to_engine(report.frames, report.quarter, report.enterprise)
