"""Computes the table of contributions: the engine's figures, with each owner's description and cautions."""

import pandas as pd

from pipelines.capital.compute import compute
from pipelines.capital.contributions import KINDS, NEAR_A_CHANGE
from pipelines.capital.inputs import StressInputs
from pipelines.capital.owners import owners
from stress.contributions.shares import Change, contributions
from stress.contributions.tracing import Book, LoanBooks
from stress.purchases import unreported_accruals
from stress.run import Outcome

_CHANGES = {
    "scenario": "the other scenario binds",
    "binding": "month {} binds",
    "tax": "the tax of month {} follows another rule",
    "dividend": "the dividend or repurchase of month {} follows another rule",
    "funding": "month {} is funded another way",
    "allowance": "the loss allowance of month {} follows another rule",
}


def contributions_frame(
    inputs: StressInputs, outcome: Outcome | None = None, loan_books: LoanBooks | None = None
) -> pd.DataFrame:
    """A row for each position and account. `outcome` is that of `inputs`, if it is at hand."""
    outcome, positions = outcome or compute(inputs), inputs.positions
    binding = outcome.requirement.binding_scenario
    described = owners(inputs, unreported_accruals(positions.accounts, outcome.flows[binding]))
    tables = []
    book = Book(positions, outcome.scenarios, inputs.rule, inputs.pool_market, loan_books)
    for source, found in contributions(book, outcome).items():
        amounts = {f"contribution_{name}": each for name, each in found.amounts.items()}
        figures = pd.DataFrame({"contribution": found.amounts[binding], **amounts}, index=found.ids)
        cautions = {found.ids[row]: _caution(*near) for row, near in found.near.items()}
        if source == "instruments":
            for name, note in _hedged_pairs(positions.instruments.hedged_by).items():
                cautions[name] = f"{cautions.get(name, '')} {note}".strip()
        rows = described[source].join(figures.reindex(described[source].index, fill_value=0.0) + 0.0)
        tables.append(
            rows.assign(caution=pd.Series(cautions, dtype="str").reindex(rows.index, fill_value=""))
        )
    table = pd.concat(tables).astype({"kind": "str", "id": "str", "product": "str", "balance": float})
    table["order"] = pd.Index(list(KINDS)).get_indexer(table["kind"])
    return table.sort_values(["order", "id"], ignore_index=True).drop(columns="order")


def _caution(change: Change, growth: float) -> str:
    size = f"{abs(growth):.1%}" if abs(growth) >= 0.001 else "under 0.1%"
    direction = "larger" if growth >= 0 else "smaller"
    return f"{NEAR_A_CHANGE}: if it is {size} {direction}, {_CHANGES[change.subject].format(change.month)}."


def _hedged_pairs(hedged_by: dict[str, str]) -> dict[str, str]:
    """3.8.3.6.2[c] projects foreign currency debt and its swap as one."""
    swaps = dict.fromkeys(hedged_by.values(), "Counts the foreign currency debt that it hedges too.")
    return swaps | {debt: f"Counted with the currency swap {swap}." for debt, swap in hedged_by.items()}
