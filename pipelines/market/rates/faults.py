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
# A logarithm is at most 37% of its number. No rate has stayed under 40% of a peer that was over 1.5%.
_LOGGED_SHARE_OF_PEER, _LOWEST_PEER_OF_LOGGED, _FEWEST_MONTHS = 0.4, 0.015, 3
# Percent, from each year on: well under any monthly ten-year CMT of the time, and over its logarithm.
_LONG_RATES_EXCEED = pd.Series(
    {
        1800: 0,
        1953: 1.8,
        1968: 3,
        1992: 2.3,
        2002: 2,
        2008: 1.6,
        2011: 1.3,
        2020: 0.4,
        2022: 1.4,
        2023: 2.2,
        2027: 0,
    }
)
_IN_DECIMALS = (
    ": rates are read in percent, so write 6.5 or 6.5% rather than 0.065, or give --read-as decimal-rates if "
    "the whole file is in decimals"
)
_LOGGED = (
    ", as in most months, so the column may hold logarithms, changes or real yields: download the rate "
    "itself, or give --read-as percent if it is right"
)


def unit_faults(monthly: Monthly, months: pd.PeriodIndex, later: Collection[str] = ()) -> list[Fault]:
    """One fault for each column that holds decimals or logarithms for percent, at its first such month.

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
    decimals = rows[far_below | (rows["rate"] < floor)]
    logged = _too_low_throughout(rows, peer_rate)
    # A history of the user's own may be an imagined one.
    published = [number for number, source in enumerate(monthly.sources) if not source.own_layout]
    logged = logged[logged["source"].isin(published) & ~logged["source"].isin(decimals["source"])]
    return [
        Fault(
            row.file, f"is too low for {row.series} in {row.month}{cause}", int(row.line), row.field,
            f"{100 * row.rate:.10g}", rule=rule,
        )
        for wrong, cause, rule in ((decimals, _IN_DECIMALS, "rates-11"), (logged, _LOGGED, "rates-18"))
        for row in wrong.drop_duplicates("source").itertuples()
    ]  # fmt: skip


def _too_low_throughout(rows: pd.DataFrame, peer_rate: np.ndarray) -> pd.DataFrame:
    """Long rates are held to their era, and the others to their peers."""
    series = [catalogue()[name] for name in rows["series"]]
    of_era = _LONG_RATES_EXCEED.asof(rows["month"].dt.year.to_numpy()).to_numpy()
    least = np.where(
        [each.peer is None for each in series],
        np.maximum(of_era, [each.least for each in series]) / 100,
        np.where(peer_rate >= _LOWEST_PEER_OF_LOGGED, _LOGGED_SHARE_OF_PEER * peer_rate, -np.inf),
    )
    low = rows["rate"] < least
    own = low.groupby(rows["source"])
    return rows[low & (own.transform("mean") > 0.5) & (own.transform("sum") >= _FEWEST_MONTHS)]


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
