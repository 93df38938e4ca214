"""What a requirement is made of: the page that explores it, and its largest few for a reviewer."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from pipelines.capital.contributions import FILE, KINDS, changes, stored_contributions
from pipelines.core.grid import Grid
from pipelines.core.marks import marks_of
from pipelines.core.output import with_none
from pipelines.core.resources import resource
from pipelines.core.templates import dollars, render
from pipelines.reports.result import Result

if TYPE_CHECKING:
    import pandas as pd

_LARGEST = 5
_LIBRARY = {"script": "tabulator.min.js", "style": "tabulator_simple.min.css", "licence": "LICENSE"}


@dataclass(frozen=True)
class Breakdown:
    result: Result
    earlier: Result | None = None  # what changes are measured from

    @cached_property
    def table(self) -> "pd.DataFrame":
        return stored_contributions(self.result.store, self.result.version)

    @cached_property
    def positions(self) -> "pd.DataFrame":
        """By kind and id. Those that only `earlier` has are among them, and contribute nothing."""
        [other] = set(self.result.scenarios) - {self.result.figures["binding_scenario"]}
        rows = self.table.groupby(["kind", "id"], sort=False).agg(
            product=("product", "first"),
            balance=("balance", "sum"),
            contribution=("contribution", "sum"),
            other=(f"contribution_{other}", "sum"),
            note=("caution", "max"),
        )
        if self.earlier:
            before = stored_contributions(self.earlier.store, self.earlier.version)
            moved = changes(before, self.table).set_index(["kind", "id"])
            rows = moved[["product", "before", "change"]].join(rows.drop(columns="product"))
            new = ~rows.index.isin(before.set_index(["kind", "id"]).index)
            rows["note"] = (
                rows["note"].mask(new, ("New. " + rows["note"]).str.strip()).fillna("No longer held.")
            )
        rows = rows.fillna(0.0).reset_index()
        return rows.assign(
            adds=rows["contribution"].clip(lower=0), offsets=rows["contribution"].clip(upper=0)
        )

    def largest(self) -> list[Grid]:
        titles = {"contribution": "Largest contributions to the requirement (a negative one offsets it)"}
        if self.earlier:
            titles["change"] = f"Largest changes in them since {self.since}"
        header = ["Position", "Kind", "Product", *map(str.capitalize, titles)]
        return [
            Grid(title, header, [self._cells(row, titles) for row in rows], numbers_from=3)
            for column, title in titles.items()
            if (rows := self._first_by(column))
        ]

    @property
    def since(self) -> str:
        assert self.earlier
        same = self.earlier.quarter == self.result.quarter
        return f"version {self.earlier.version.number}" if same else str(self.earlier.quarter)

    def _first_by(self, column: str) -> list[dict[Any, Any]]:
        sizes = self.positions[column].abs()
        return self.positions.loc[sizes[sizes >= 0.5].nlargest(_LARGEST).index].to_dict("records")

    @staticmethod
    def _cells(row: Mapping[str, Any], amounts: Mapping[str, str]) -> list[str]:
        return [row["id"], KINDS[row["kind"]], row["product"], *(dollars(row[name]) for name in amounts)]


def largest_contributions(result: Result, earlier: Result | None) -> list[Grid]:
    """From what is stored, so that no review waits for an earlier release's result to be run again."""
    if earlier and FILE not in earlier.version.manifest["files"]:
        earlier = None
    return Breakdown(result, earlier).largest() if FILE in result.version.manifest["files"] else []


def contributions_page(breakdown: Breakdown) -> str:
    """One file with its own data and library, and nothing of the other Enterprise."""
    result, earlier, positions = breakdown.result, breakdown.earlier, breakdown.positions
    amounts = positions.select_dtypes("number").columns
    counted = positions.assign(count=1, noted=positions["note"].str.contains("Near a change"))

    def totals(*by: str) -> "pd.DataFrame":
        return counted.groupby(list(by), as_index=False)[[*amounts, "count", "noted"]].sum()

    levels = [totals("kind"), totals("kind", "product"), positions]
    both = [each for each in (result, earlier) if each]
    return render(
        "reports/contributions.html",
        **marks_of(each.figures for each in both),
        statutory=all(each.figures["statutory"] for each in both),
        result=result,
        earlier=earlier,
        largest=breakdown.largest(),
        recomputed=[each.quarter for each in both if FILE not in each.version.manifest["files"]],
        sums=positions[amounts].sum(),
        kinds=KINDS,
        levels=[
            with_none(each.round(dict.fromkeys(amounts, 0))).to_dict("split", index=False) for each in levels
        ],
        library={
            part: Markup(resource("include", "vendor", "tabulator", name).read_text(encoding="utf-8"))
            for part, name in _LIBRARY.items()
        },
    )
