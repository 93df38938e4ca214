"""Keeps derived filings and the Enterprises' own out of each other's home."""

from pipelines.core.errors import ProcessError
from pipelines.core.store import Store, Version
from pipelines.core.store.version import StoreDamaged


def require_same_kind(store: Store, derived: bool) -> None:
    """An accepted report stands for good, and later quarters are compared with it and use its AOLTV table."""
    # The report of `rbc portfolio` is derived but has no marker, so only loan files show a derived home.
    for dataset in ("loan_totals", "rbc_report") if derived else ("loan_totals",):
        for key in store.keys(dataset):
            if _is_derived(store.require(key)) is (not derived):
                kinds = ("the Enterprises' own, or a sample's", "derived from loans")
                raise ProcessError(
                    f"{store.home}: holds filings that are {kinds[not derived]} ({key.quarter}), and these "
                    f"are {kinds[derived]}. Each kind needs a home of its own"
                )


def _is_derived(version: Version) -> bool | None:
    try:
        return bool(version.details.get("derived"))
    except StoreDamaged:  # `rbc verify` names it, and it must not stop other quarters
        return None
