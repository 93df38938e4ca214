"""What a requirement is made of: the page that explores it, and its largest few for a reviewer."""

import logging
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from markupsafe import Markup

from pipelines.capital.contributions import (
    CSV_FILE,
    FILE,
    KINDS,
    LOANS,
    NEAR_A_CHANGE,
    changes,
    counted_until,
    loans_by_product,
    renumbered,
    stored_contributions,
)
from pipelines.core.errors import ProcessError
from pipelines.core.grid import Grid
from pipelines.core.marks import marks_of
from pipelines.core.output import with_none, write_csv
from pipelines.core.resources import resource
from pipelines.core.templates import dollars, render
from pipelines.reports.result import Result

if TYPE_CHECKING:
    import pandas as pd

_logger = logging.getLogger(__name__)

_LARGEST = 5
_KEY = ["kind", "id"]
_MARGINAL = (
    "A contribution holds at the margin, and is not what selling the whole position would save. Each "
    "position is measured against the rule's new debt, and not against what really funds or hedges "
    "it. So if rates fall, fixed-rate assets tend to offset, and long debt and pay-fixed swaps to add."
)
_CHANGE = (
    "A change is the difference between two contributions. New rates and the rest of the book move those "
    "too, so what has not itself changed can show a large one. The command rbc compare sets these apart."
)
_LIBRARY = {"script": "tabulator.min.js", "style": "tabulator_simple.min.css", "licence": "LICENSE"}


@dataclass(frozen=True)
class Breakdown:
    result: Result
    earlier: Result | None = None  # what changes are measured from

    @cached_property
    def table(self) -> "pd.DataFrame":
        return stored_contributions(self.result.store, self.result.version)

    @cached_property
    def _both(self) -> "list[pd.DataFrame]":
        assert self.earlier
        return [stored_contributions(self.earlier.store, self.earlier.version), self.table]

    @cached_property
    def regrouped(self) -> tuple[str, ...]:
        """Kinds whose ids do not last. Loans are grouped anew each quarter (3.1.2.1), or when refiled."""
        if not self.earlier:
            return ()
        balances = (each[each["kind"].isin(LOANS)].set_index("id")["balance"] for each in self._both)
        return LOANS if self.earlier.quarter != self.result.quarter or renumbered(*balances) else ()

    @property
    def other_causes(self) -> list[str]:
        """What changed every contribution at once."""
        if not self.earlier:
            return []
        bound, binds = (each.figures["binding_scenario"] for each in (self.earlier, self.result))
        then, now = self.earlier.text.name, self.result.text.name
        scenario = f"The {bound}-rate scenario bound in {self.since}, so a change is mostly that of scenario."
        text = f"The {then} text of the rule was used in {self.since}, and that of {now} is used here."
        return [scenario] * (bound != binds) + [text] * (then != now)

    @property
    def until(self) -> str:
        return counted_until({name: each["binding_month"] for name, each in self.result.scenarios.items()})

    @cached_property
    def held(self) -> "pd.DataFrame":
        [other] = set(self.result.scenarios) - {self.result.figures["binding_scenario"]}
        return self.table.groupby(_KEY, sort=False, as_index=False).agg(
            product=("product", "first"),
            balance=("balance", "sum"),
            contribution=("contribution", "sum"),
            other=(f"contribution_{other}", "sum"),
            note=("caution", "max"),
        )

    @cached_property
    def moved(self) -> "pd.DataFrame":
        """The change in each position. Regrouped loans count as one position for each product."""
        before, after = map(loans_by_product, self._both) if self.regrouped else self._both
        rows = changes(before, after).rename(columns={"after": "contribution"})
        return rows.assign(new=~rows.set_index(_KEY).index.isin(before.set_index(_KEY).index))

    @cached_property
    def positions(self) -> "pd.DataFrame":
        """Those that only `earlier` has are among them, and contribute nothing."""
        if not self.earlier:
            return self.held
        moved = self.moved[~self.moved["kind"].isin(self.regrouped)]
        rows = self.held.merge(
            moved[[*_KEY, "product", "before", "change", "new"]], "outer", [*_KEY, "product"]
        )
        notes = rows["note"].mask(rows.pop("new").eq(True), ("New. " + rows["note"]).str.strip())
        return rows.assign(note=notes.fillna("No longer held.")).fillna({"contribution": 0.0})

    def totals(self, *by: str) -> "pd.DataFrame":
        amounts, noted = self.held["contribution"], self.held["note"].str.startswith(NEAR_A_CHANGE)
        rows = self.held.assign(
            adds=amounts.clip(lower=0), offsets=amounts.clip(upper=0), count=1, noted=noted
        )
        # Among the accounts are assets, liabilities and memo lines, whose sum is no one's balance.
        rows["balance"] = rows["balance"].mask(rows["kind"].isin(("capital", "accounts")))
        sums = rows.groupby(list(by)).sum(numeric_only=True)
        if self.earlier:
            sums = sums.join(self.moved.groupby(list(by))[["before", "change"]].sum(), how="outer")
        return sums.fillna(0).reset_index()

    def largest(self) -> list[Grid]:
        """By product too, since no single position stands out among a hundred thousand."""
        change, position = ["change"] * bool(self.earlier), ["id", "kind", "product"]
        products = self.totals("kind", "product")[["product", "kind", "contribution", *change]]
        title = "Largest contributions to the requirement, by product (a negative one offsets it)"
        singles = self.held.loc[self.held["contribution"].abs().nlargest(_LARGEST).index]
        near = [f"{name}: {note}" for name, note in singles[["id", "note"]].to_numpy() if note]
        grids = [
            _largest(title, products, "contribution", *self.other_causes, *[_CHANGE] * bool(self.earlier)),
            _largest(
                "Largest single contributions",
                singles[[*position, "contribution"]],
                "contribution",
                _MARGINAL,
                self.until,
                *near,
            ),
        ]
        if self.earlier:
            moved = self.positions[[*position, "change"]]
            grids.append(
                _largest(f"Largest changes in single contributions since {self.since}", moved, "change")
            )
        return [grid for grid in grids if grid.rows]

    @property
    def since(self) -> str:
        assert self.earlier
        same = self.earlier.quarter == self.result.quarter
        return f"version {self.earlier.version.number}" if same else str(self.earlier.quarter)


def _largest(title: str, rows: "pd.DataFrame", by: str, *notes: str) -> Grid:
    sizes, amounts = rows[by].abs(), rows.select_dtypes("number").columns
    first = rows.loc[sizes[sizes >= 0.5].nlargest(_LARGEST).index]
    shown = first.assign(
        kind=first["kind"].map(KINDS), **{name: first[name].map(dollars) for name in amounts}
    )
    header = ["Position" if name == "id" else name.capitalize() for name in shown.columns]
    return Grid(title, header, shown.to_numpy().tolist(), len(header) - len(amounts), " ".join(notes))


def largest_contributions(result: Result, earlier: Result | None) -> list[Grid]:
    """From what is stored, so that no review waits for an earlier release's result to be run again."""
    if earlier and FILE not in earlier.version.manifest["files"]:
        earlier = None
    return Breakdown(result, earlier).largest() if FILE in result.version.manifest["files"] else []


def write_contributions(result: Result, folder: Path) -> None:
    """The table and its page. Where they cannot be had, the page says why, and the report goes on."""
    breakdown = Breakdown(result, result.last_quarter)
    try:
        write_csv(breakdown.table, folder / CSV_FILE)
        page = _page(breakdown)
    except ProcessError as error:
        _logger.warning("%s has no page of contributions: %s", result.version, error)
        page = render("reports/no_contributions.html", **marks_of([result.figures]), result=result, why=error)
    (folder / "contributions.html").write_text(page, encoding="utf-8")


def _page(breakdown: Breakdown) -> str:
    """One file with its own data and library, and nothing of the other Enterprise."""
    result, earlier = breakdown.result, breakdown.earlier
    levels = [breakdown.totals("kind"), breakdown.totals("kind", "product"), breakdown.positions]
    both = [each for each in (result, earlier) if each]
    return render(
        "reports/contributions.html",
        **marks_of(each.figures for each in both),
        statutory=all(each.figures["statutory"] for each in both),
        result=result,
        earlier=earlier,
        largest=breakdown.largest(),
        recomputed=[each.quarter for each in both if FILE not in each.version.manifest["files"]],
        sums=levels[0].sum(numeric_only=True),
        regrouped=breakdown.regrouped,
        other_causes=breakdown.other_causes,
        on_change=_CHANGE,
        on_margin=_MARGINAL,
        until=breakdown.until,
        kinds=KINDS,
        levels=[with_none(each.round()).to_dict("split", index=False) for each in levels],
        library={
            part: Markup(resource("include", "vendor", "tabulator", name).read_text(encoding="utf-8"))
            for part, name in _LIBRARY.items()
        },
    )
