"""Why a rate history cannot be used: a month that is missing or unfinished, or a rate in the wrong unit."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pipelines.core.errors import Fault
from pipelines.market.rates.catalogue import catalogue
from pipelines.market.rates.monthly import Monthly
from pipelines.market.rates.stand_ins import runs
from stress.scenario import LATER_SERIES

# A rate under a twentieth of its peer is a hundredth of it, give or take: the widest real gap, in the
# bills of late 2008, came only when the peer was under one percent too.
_LOWEST_SHARE_OF_PEER = 0.05
_LOWEST_TELLING_PEER = 0.01


def unit_faults(monthly: Monthly, months: pd.PeriodIndex, later: Collection[str] = ()) -> list[Fault]:
    """One fault for each column that holds decimals where percent is meant, at its first such month.

    The indexes of 2006 are looked at apart from the rest, by naming them in `later`.
    """
    rows = monthly.within(months)
    rows = rows[rows["series"].isin(later) if later else ~rows["series"].isin(LATER_SERIES)]
    rows = rows.loc[[not monthly.sources[number].unit_stated for number in rows["source"]]]
    series = catalogue()
    wide = monthly.wide
    peers = wide.columns.get_indexer([series[name].peer for name in rows["series"]])
    peer_rate = wide.to_numpy()[wide.index.get_indexer(rows["month"]), peers]
    peer_rate[peers < 0] = np.nan
    floor = np.array([series[name].floor for name in rows["series"]], dtype=float) / 100
    far_below = (peer_rate >= _LOWEST_TELLING_PEER) & (rows["rate"] < _LOWEST_SHARE_OF_PEER * peer_rate)
    return [
        Fault(
            row.file,
            f"is too low for {row.series} in {row.month}: rates are read in percent, so write 6.5 or 6.5% "
            "rather than 0.065, or give --read-as decimal-rates if the whole file is in decimals",
            int(row.line),
            row.field,
            f"{100 * row.rate:.10g}",
            rule="rates-11",
        )
        for row in rows[far_below | (rows["rate"] < floor)].drop_duplicates("source").itertuples()
    ]


def gap_faults(monthly: Monthly, gaps: Mapping[str, Collection[pd.Period]], origin: str) -> list[Fault]:
    """A fault for each run of months missing from a series. A missing row is named once, not per column."""
    fields: dict[Fault, list[str]] = defaultdict(list)
    for series in sorted(gaps, key=list(catalogue()).index):
        for fault in _series_gaps(monthly, series, gaps[series], origin):
            fields[replace(fault, field=None)].append(fault.field or series)
    return [replace(fault, field=_listed(names)) for fault, names in fields.items()]


def _listed(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 3 else f"{', '.join(names[:2])} and {len(names) - 2} more"


def _series_gaps(
    monthly: Monthly, series: str, months: Collection[pd.Period], origin: str
) -> Iterator[Fault]:
    rows = monthly.means[monthly.means["series"] == series]
    for first, last in runs(months):
        span = str(first) if first == last else f"{first} to {last}"
        if rows.empty:
            names = " or ".join(catalogue()[series].names[-2:])
            cause = f"no file holds this series (publishers call it {names}), and no stand-in covers {span}"
            yield Fault(origin, cause, field=series, rule="rates-12")
            continue
        nearest = rows.iloc[abs(rows["month"].array.asi8 - first.ordinal).argmin()]
        source = monthly.sources[nearest["source"]]
        line, value = int(nearest["line"]), None
        if nearest["month"] == first:
            cause = (
                f"{first} is unfinished or has a hole: its {nearest['observations']} {source.frequency} "
                f"values, the last on {nearest['last_day']:%Y-%m-%d}, do not cover the month"
            )
        elif first in source.blanks:
            line, value = source.blanks[first]
            cause = f"has no rate for {span}, and a gap is not a zero"
        elif first < rows["month"].min():
            cause = f"starts in {nearest['month']}, and the test needs it from {first}"
        elif first > rows["month"].max():
            cause = f"ends in {nearest['month']}, and the test needs it through {last}"
        else:
            cause = f"has a hole next to this line: there is no row for {span}"
        yield Fault(source.file, cause, line, source.field, value, rule="rates-13")
