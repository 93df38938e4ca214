"""Positions that are in only one of the two reports."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipelines.core.readers.declaration import Field
from pipelines.filings.measures import Doubt
from pipelines.filings.rbc_report.continuity.pair import Pair, as_numbers, is_code, shown
from pipelines.filings.rbc_report.continuity.positions import SEVERAL_TIMES, Matched
from pipelines.filings.rbc_report.nonmortgage.checks import listed
from pipelines.filings.rbc_report.nonmortgage.row_checks import DERIVATIVES
from stress.flows import Floats, Integers

_PEERS = 6  # fewer say too little of their kind
_YEAR = 12


def unlike_the_rest(rows: Matched) -> Iterator[Doubt]:
    """A new row has no earlier self, so it is judged by the range of the earlier rows of its kind."""
    new, kinds = rows.filed[rows.is_new], list(rows.followed.kinds)
    if new.empty or not rows.pair.quarters:
        return
    both = pd.concat([new[kinds], rows.earlier[kinds]], ignore_index=True)
    kind = both.groupby(kinds, dropna=False).ngroup().to_numpy() if kinds else np.zeros(len(both), int)
    stakes = rows.sizes(new)
    for field in rows.table.fields:
        # The balance sheet checks other dollars, and a rating is news to no one but the buyer.
        unjudged = field.kind == "text" or (field.kind == "money" and field.over_time != "balance")
        if unjudged or field.over_time in ("identifies", "unread", "varies"):
            continue
        values = as_numbers(field, new[field.name], rows.earlier[field.name])
        strays = _strays(field, *values, kind[: len(new)], kind[len(new) :], rows.pair)
        if strays.any() and stakes[strays].sum() >= rows.pair.least_stake:
            cases = [f"has {shown(field, each)}" for each in new[field.name][strays].tolist()]
            yield rows.doubt(new[strays], stakes[strays], f"came in with an unusual {field.name}", cases)


def _strays(
    field: Field, now: Floats, before: Floats, kind: Integers, kind_before: Integers, pair: Pair
) -> np.ndarray:
    """A deal or two may be of a new sort, so they are judged only by the whole table."""
    strays, known = np.zeros(len(now), dtype=bool), before[~np.isnan(before)]
    for each in np.unique(kind):
        own, peers = now[kind == each], before[kind_before == each]
        if len(given := peers[~np.isnan(peers)]) >= _PEERS:
            found = ~np.isin(own, given) if is_code(field) else _beyond(field, own, given, pair, 3)
            strays[kind == each] = np.where(np.isnan(own), len(given) == len(peers), found)
    if strays.sum() <= 2:
        strays[:] = False
    if not is_code(field) and len(known) >= (_PEERS if field.kind == "date" else 1):
        strays |= _beyond(field, now, known, pair, _YEAR)
    return strays


def _beyond(field: Field, values: Floats, peers: Floats, pair: Pair, months: int) -> np.ndarray:
    low, high = peers.min(), peers.max()
    largest = max(-low, high)
    if field.kind == "date":
        values = values - pair.months
    if field.kind == "date" or field.over_time in ("counts_down", "counts_up"):
        room = months + pair.months
    elif field.over_time == "balance":
        room = SEVERAL_TIMES * largest
    else:
        room = largest / 4 + pair.market_move * (field.kind == "ratio")
    room += (high - low) / 2
    return (values < low - room) | (values > high + room)


def derivatives_out_of_turn(legs: Matched) -> Iterator[Doubt]:
    """A notional amount is on no balance sheet, and one swap is lost in the totals of a book."""
    pair, filed, earlier = legs.pair, legs.filed, legs.earlier
    ends = earlier[["maturity_date", "option_start_date", "amortization_start_date"]].min(axis="columns")
    may_end = ((ends <= pair.today) | earlier["asset_id"].notna()) & (pair.quarters > 0)
    may_end = may_end.groupby(earlier["instrument_id"]).transform("any")
    terms = [each.name for each in legs.table.fields if each.over_time != "identifies"]
    terms.remove("associated_instrument_id")
    digests = pd.util.hash_pandas_object(filed[terms], index=False)
    digests = digests.groupby(filed["instrument_id"]).sum()
    copies = filed["instrument_id"].isin(digests.index[digests.duplicated(keep=False)])
    gone = "went before they could mature or be called" if pair.quarters else "went"
    for rows, what in (
        (earlier[~listed(earlier, filed) & ~may_end], gone),
        (filed[~listed(filed, earlier) & copies], "came in with every term of another"),
    ):
        rows = rows[rows["instrument_type"].isin(DERIVATIVES)]
        if len(rows) and (doubt := legs.doubt(rows, legs.sizes(rows), what)).stake >= pair.least_stake:
            yield doubt
