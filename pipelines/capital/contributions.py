"""The table of what each position and account contributes to the requirement, as a result stores it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from pipelines.core.store import Store, Version

if TYPE_CHECKING:
    import pandas as pd

FILE = "contributions.parquet"
CSV_FILE = "contributions.csv"
NEAR_A_CHANGE = "Near a change"  # how a caution on the derivative starts
PARTS = {
    "single_family": "Single family loans",
    "multifamily": "Multifamily loans",
    "commitments": "Commitments",
    "securities": "Mortgage securities",
    "investments": "Nonmortgage investments",
    "debt": "Debt",
    "derivatives": "Derivatives",
    "preferred": "Preferred stock",
}
LOANS = ("single_family", "multifamily")
KINDS = {
    **PARTS,
    "alternative_items": "Alternative items",
    "capital": "Capital and dividends",
    "expenses": "Operating expenses",
    "accounts": "Other accounts",
}


def stored_contributions(store: Store, result: Version) -> "pd.DataFrame":
    """Release 1.0 stored none. They are then computed from the result's inputs, and not kept."""
    if FILE in result.manifest["files"]:
        return result.frame("contributions")
    from pipelines.capital.contribution_table import contributions_frame
    from pipelines.capital.inputs import inputs_of_result

    return contributions_frame(inputs_of_result(store, result))


def counted_until(lowest_months: Mapping[str, int]) -> str:
    """A scenario that is lowest in month 1 shows nothing of its rate shock, and a reader must be told."""
    months = " and ".join(f"month {month} of the {name}-rate" for name, month in lowest_months.items())
    return f"No flow counts after capital is lowest, which is in {months} scenario."


def renumbered(before: "pd.Series", after: "pd.Series") -> bool:
    """Whether some loan group has passed to another id. Each gives the groups' balances, by id."""
    old, new = (each.drop_duplicates(keep=False) for each in (before, after))
    ids = dict(zip(old, old.index, strict=True))
    return any(ids.get(balance, name) != name for name, balance in new.items())


def loans_by_product(rows: "pd.DataFrame") -> "pd.DataFrame":
    """For two reports in which a group's id does not name the same loans. A product's groups get one id."""
    return rows.assign(id=rows["id"].mask(rows["kind"].isin(LOANS), "all " + rows["product"].astype("str")))


def changes(before: "pd.DataFrame", after: "pd.DataFrame") -> "pd.DataFrame":
    """Each position's contribution to two results, the largest change first. Where it is absent, zero."""
    old, new = (
        each.groupby(["kind", "id"]).agg(product=("product", "first"), amount=("contribution", "sum"))
        for each in (before, after)
    )
    both = new[["product"]].combine_first(old[["product"]]).assign(before=old["amount"], after=new["amount"])
    both = both.fillna(0.0).assign(change=lambda rows: rows["after"] - rows["before"])
    return both.reset_index().sort_values(
        "change", key=abs, ascending=False, kind="stable", ignore_index=True
    )
