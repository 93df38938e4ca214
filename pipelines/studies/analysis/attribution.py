"""Why one requirement differs from another: the inputs are exchanged one by one, with a rerun after each."""

from collections.abc import Iterator
from copy import copy
from dataclasses import asdict, dataclass, field, replace

import numpy as np
import pandas as pd

from pipelines.capital.contributions import PARTS
from pipelines.capital.inputs import StressInputs, inputs_of_result
from pipelines.core.grid import Grid
from pipelines.core.progress import progress
from pipelines.core.store import Store, Version
from pipelines.core.templates import unit_for
from pipelines.market.hpi.model_ready import national_levels
from pipelines.studies.analysis.book_parts import split_book
from pipelines.studies.analysis.group_prices import at_later_prices, regrouped
from pipelines.studies.analysis.hybrid import FUNDING, Funded, Hybrid, accounts_of
from pipelines.studies.analysis.movers import Movers, Stage
from stress.accounting.inputs import Accounts
from stress.accounting.items import ITEMS, Treatment

CAUSES = {
    "rule": "Rule parameters",
    "rates": "Interest rates",
    "hpi": "House prices: HPI, for MBS pools",
    "aoltv": "House prices: AOLTV table",
    "house_price_growth": "House prices: loan groups' growth",
    **PARTS,
    "alternative_items": "Alternative items",
    "accounts": "Accounts and tax year",
    "software": "Software, since the results were stored",
}
METHOD = (
    "The inputs are exchanged in the order shown, with a full rerun after each, so an effect that needs two "
    f"changes falls to the later one. {FUNDING}"
)
_NAMED = 3  # positions, of each step


@dataclass(frozen=True)
class Step:
    """In whole dollars, so that the changes add up exactly."""

    cause: str
    change: int
    risk_based_capital: int  # after this step, as are the rest
    binding_scenario: str
    binding_month: int
    cash_raised: int


@dataclass(frozen=True)
class Attribution:
    before: Step
    steps: list[Step]
    after: Step
    movers: Movers = field(default_factory=Movers, repr=False)

    def frame(self) -> pd.DataFrame:
        """A row for the first result, then one for each step; the last requirement is the second result's."""
        return pd.DataFrame([asdict(step) for step in (self.before, *self.steps)])

    def grid(self, only_changes: bool = False) -> Grid:
        unit = unit_for(max(abs(step.risk_based_capital) for step in (self.before, self.after)))

        def row(title: str, step: Step, change: str) -> list[str]:
            binding = f"{step.binding_scenario} {step.binding_month}"
            return [title, change, f"{step.risk_based_capital:,}", binding, unit.whole(step.cash_raised)]

        shown = [step for step in self.steps if step.change or not only_changes]
        rows = [
            row("Before", self.before, ""),
            *(row(CAUSES[step.cause], step, _signed(step.change)) for step in shown),
            row("After", self.after, _signed(self.after.change)),
        ]
        header = ["Cause", "Change, $", "Requirement, $", "Binding", f"Cash raised, {unit.short}"]
        return Grid("Why the requirement changed", header, rows, numbers_from=1)

    def positions_grid(self) -> Grid:
        """The largest few of each step. With the others and what no position explains, they add up to it."""
        rows, changes = [], {step.cause: step.change for step in self.steps}
        for cause, own in self.movers.frame().groupby("cause", sort=False):
            change, amounts = changes[str(cause)], own["change"].round().astype(int)
            named = own.head(_NAMED)
            rows.append([CAUSES[str(cause)], "", "", _signed(change)])
            rows += [
                [f"  {name}", product, status, _signed(amount)]
                for name, product, status, amount in zip(
                    named["id"], named["product"], named["status"], amounts, strict=False
                )
            ]
            if len(own) > _NAMED:
                rows.append([f"  {len(own) - _NAMED:,} more", "", "", _signed(amounts.iloc[_NAMED:].sum())])
            rows.append(["  Left over", "", "", _signed(change - amounts.sum())])
        return Grid("The positions behind each step", ["Step", "Product", "", "Change, $"], rows, 3)


def attribute(store: Store, before: Version, after: Version, by_position: bool = False) -> Attribution:
    """The change from one stored result to another. Naming the positions takes a few times as long."""
    first, last = _recorded("before", before), _recorded("after", after)
    last = replace(last, change=last.risk_based_capital - first.risk_based_capital)
    both = (inputs_of_result(store, before), inputs_of_result(store, after))
    movers = Movers(regrouped(*(each.report for each in both)))
    steps = rerun_steps(*both, movers if by_position else None)
    # The reruns start and end at the stored figures, unless the code has changed since those were made.
    if drift := last.change - sum(step.change for step in steps):
        steps.append(replace(last, cause="software", change=drift))
    return Attribution(first, steps, last, movers)


def _recorded(cause: str, result: Version) -> Step:
    found = result.details
    return Step(
        cause, 0, round(found["risk_based_capital"]), found["binding_scenario"], found["binding_month"], 0
    )


def rerun_steps(before: StressInputs, after: StressInputs, movers: Movers | None = None) -> list[Step]:
    """A step for each cause, in order, of which `movers` is told. One with the same inputs is not rerun."""
    hybrid = Hybrid(before)
    with progress("Attributing the change", len(CAUSES)) as advance:
        # Where the accounts report new accrued interest, it came with the positions. Where they do not,
        # the later result itself has month 1 absorb it, and so does each step.
        old, new = _reported_accruals(hybrid.accounts), _reported_accruals(accounts_of(after.report))
        kept = {name: gap for name, gap in hybrid.accrual_differences().items() if old[name] != new[name]}
        stage = Stage(copy(hybrid), hybrid.run(), before.report)
        steps = [_step("before", stage.funded)]
        advance()
        for cause, changed in _exchanges(hybrid, before, after):
            earlier = stage
            if changed:
                funded = hybrid.run({} if cause == "accounts" else kept)
                items = after.report if cause == "alternative_items" else earlier.alternative_items
                stage = Stage(copy(hybrid), funded, items)
            step = _step(cause, stage.funded)
            steps.append(replace(step, change=step.risk_based_capital - steps[-1].risk_based_capital))
            if movers and steps[-1].change:
                movers.add(cause, earlier, stage)
            advance()
    return steps[1:]


def _exchanges(hybrid: Hybrid, before: StressInputs, after: StressInputs) -> Iterator[tuple[str, bool]]:
    """Turns `hybrid` from `before` into `after`. Yields each cause, and whether its inputs differed."""
    if changed := before.rule.values != after.rule.values:
        hybrid.use_economy(replace(hybrid.inputs, rule=after.rule))
    yield "rule", changed
    if changed := not before.rates.frame.equals(after.rates.frame):
        hybrid.use_economy(replace(hybrid.inputs, rates=after.rates))
    yield "rates", changed
    if changed := not np.array_equal(national_levels(before.hpi), national_levels(after.hpi)):
        hybrid.use_pool_market(replace(hybrid.inputs, hpi=after.hpi))
    yield "hpi", changed
    if changed := not pd.DataFrame(before.aoltv).equals(pd.DataFrame(after.aoltv)):
        hybrid.use_pool_market(replace(hybrid.inputs, aoltv=after.aoltv))
    yield "aoltv", changed

    repriced = at_later_prices(hybrid.parts["single_family"], before, after)
    yield "house_price_growth", hybrid.use_part("single_family", repriced)
    for part, report in split_book(after.report).items():
        yield part, hybrid.use_part(part, report)

    old, new = hybrid.accounts, accounts_of(after.report)
    hybrid.accounts = replace(old, alternative_items=new.alternative_items)
    yield "alternative_items", old.alternative_items != new.alternative_items
    hybrid.accounts, hybrid.inputs = new, after
    yield "accounts", old.amounts != new.amounts or before.report.quarter != after.report.quarter


def _step(cause: str, funded: Funded) -> Step:
    found = funded.outcome.requirement
    return Step(
        cause,
        change=0,
        risk_based_capital=round(found.risk_based_capital),
        binding_scenario=found.binding_scenario,
        binding_month=found.binding_month,
        cash_raised=round(funded.cash_raised),
    )


def _reported_accruals(accounts: Accounts) -> dict[str, list[float]]:
    """By ledger account."""
    items = [item for item in ITEMS.values() if item.treatment is Treatment.ACCRUAL]
    return {
        account: [accounts[item.name] for item in items if item.account == account]
        for account in {item.account for item in items}
    }


def _signed(amount: int) -> str:
    return f"{amount:+,}" if amount else "0"
