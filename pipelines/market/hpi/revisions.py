"""How a release changes the one before: each new resale also tells of the years since the last sale."""

from pathlib import Path

import pandas as pd

from pipelines.core.errors import Fault, InputRefused
from pipelines.market.hpi.releases import read_releases


def read_previous(path: Path) -> pd.DataFrame:
    """An earlier `hpi.csv`, or a publisher's file."""
    releases = read_releases([path])
    if len(releases) != 1:
        raise InputRefused(
            Fault(str(path), f"holds {len(releases)} house price indexes, and one is needed", rule="hpi-13")
        )
    if releases[0].other:
        raise InputRefused(releases[0].other)
    return releases[0].frame


def revisions(current: pd.DataFrame, previous: pd.DataFrame) -> pd.DataFrame:
    """A row for each place and period in both. The previous release is first put on the current one's
    base, at the first period that they share, so that a change of base is not taken for a revision."""
    both = current[["place", "period", "index"]].merge(
        previous[["place", "period", "index"]], on=["place", "period"], suffixes=("", "_previous")
    )
    both = both.dropna().reset_index(drop=True)
    if both.empty:
        cause = "shares no place and period with this one; is one monthly and the other quarterly?"
        raise InputRefused(Fault("the previous release", cause, rule="hpi-13"))
    ratio = both["index"] / both["index_previous"]
    rebased = both.pop("index_previous") * ratio.groupby(both["place"]).transform("first")
    return both.assign(previous_index=rebased, revision=(both["index"] / rebased - 1).round(14))
