"""Positions that are in only one of the two reports."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pipelines.core.readers.declaration import Field
from pipelines.filings.measures import Doubt
from pipelines.filings.rbc_report.continuity.pair import Pair, as_numbers, first_few, is_code, shown
from pipelines.filings.rbc_report.continuity.positions import SEVERAL_TIMES, Matched
from pipelines.filings.rbc_report.continuity.rolled_book import YEAR
from pipelines.filings.rbc_report.continuity.schedules import SCHEDULES
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.nonmortgage.checks import listed
from pipelines.filings.rbc_report.nonmortgage.row_checks import DERIVATIVES
from stress.flows import Floats, Integers

_PEERS = 6  # fewer say too little of their kind
_BY_CHANCE = 0.01
_OF_INSTRUMENTS = ("instruments", *SCHEDULES["instruments"])


def under_new_ids(pair: Pair) -> tuple[Pair, list[Doubt]]:
    """Gives the earlier instruments the ids that they have now, so that their terms are still compared."""
    now, before = pair.now["instruments"], pair.before["instruments"]
    old, new = _ids_by_birth(before[~listed(before, now)]), _ids_by_birth(now[~listed(now, before)])
    if not (ids := {old[birth]: new[birth] for birth in old if birth in new}):
        return pair, []
    frames = {name: pair.before[name].copy() for name in _OF_INSTRUMENTS}
    for frame in frames.values():
        for name in frame.columns.intersection(["instrument_id", "associated_instrument_id"]):
            frame[name] = frame[name].map(ids).astype(frame[name].dtype).fillna(frame[name])
    cases = [f"{was} is now {name}" for was, name in ids.items()]
    text = f"the ids of instruments have changed, going by type, issue date and amount: {first_few(cases)}."
    return replace(pair, before={**pair.before, **frames}), [
        Doubt(text, cases=cases, about=frozenset([("ids",)]))
    ]


def _ids_by_birth(legs: pd.DataFrame) -> dict[int, str]:
    """Of the contracts that their type, issue date and amount tell apart."""
    legs = legs[legs["issue_date"].notna()]
    face = legs["original_face"].fillna(legs["principal_balance"])
    marks = pd.util.hash_pandas_object(legs[["instrument_type", "issue_date"]].assign(face=face), index=False)
    births = marks.groupby(legs["instrument_id"], sort=False).sum().drop_duplicates(keep=False)
    return dict(zip(births, births.index, strict=True))


def unlike_the_rest(rows: Matched) -> Iterator[Doubt]:
    """A new row has no earlier self, so it is judged by the range of the earlier rows of its kind."""
    new, kinds = rows.filed[rows.is_new], list(rows.followed.kinds)
    if new.empty or not rows.pair.quarters:
        return
    both = pd.concat([new[kinds], rows.earlier[kinds]], ignore_index=True)
    kind = both.groupby(kinds, dropna=False).ngroup().to_numpy() if kinds else np.zeros(len(both), int)
    stakes = rows.sizes(new)
    together: dict[bytes, list[Field]] = {}
    for field in rows.table.fields:
        # The balance sheet checks other dollars, and a rating is news to no one but the buyer.
        unjudged = field.kind == "text" or (field.kind == "money" and field.over_time != "balance")
        if unjudged or field.over_time in ("identifies", "unread", "varies"):
            continue
        values = as_numbers(field, new[field.name], rows.earlier[field.name])
        strays = _strays(field, *values, kind[: len(new)], kind[len(new) :], rows.pair)
        if strays.any() and stakes[strays].sum() >= rows.pair.least_stake:
            together.setdefault(strays.tobytes(), []).append(field)
    for mask, fields in together.items():
        strays = np.frombuffer(mask, dtype=bool)
        cells = ([shown(field, each) for each in new[field.name][strays].tolist()] for field in fields)
        cases = [f"has {', '.join(each)}" for each in zip(*cells, strict=True)]
        names = [each.name for each in fields]
        what = f"came in with an unusual {', '.join(names)}"
        if new[strays][names].isna().all(axis=None):
            what, cases = f"came in with no {', '.join(names)}, where some would be expected to have one", []
        yield rows.doubt(new[strays], stakes[strays], what, cases)


def _strays(
    field: Field, now: Floats, before: Floats, kind: Integers, kind_before: Integers, pair: Pair
) -> np.ndarray:
    """A deal or two may be of a new sort, so they are judged only by the whole table."""
    strays, known = np.zeros(len(now), dtype=bool), before[~np.isnan(before)]
    for each in np.unique(kind):
        own, peers = now[kind == each], before[kind_before == each]
        if len(given := peers[~np.isnan(peers)]) >= _PEERS:
            found = ~np.isin(own, given) if is_code(field) else _beyond(field, own, given, pair, 3)
            # A term that is often given, such as a call option, is hardly missing from every new one.
            left_out = np.isnan(own).all() and np.isnan(peers).mean() ** len(own) < _BY_CHANCE
            strays[kind == each] = np.where(np.isnan(own), left_out or len(given) == len(peers), found)
    if strays.sum() <= 2:
        strays[:] = False
    if not is_code(field) and len(known) >= (_PEERS if _is_time(field) else 1):
        strays |= _beyond(field, now, known, pair, YEAR)
    return strays


def _is_time(field: Field) -> bool:
    return field.kind == "date" or field.over_time in ("counts_down", "counts_up")


def _beyond(field: Field, values: Floats, peers: Floats, pair: Pair, months: int) -> np.ndarray:
    low, high = peers.min(), peers.max()
    largest = max(-low, high)
    if field.kind == "date":
        values = values - pair.months
    if _is_time(field):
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
    gone = "left the report" + " before any maturity or call date" * (pair.quarters > 0)
    for rows, what in (
        (earlier[~listed(earlier, filed) & ~may_end], gone),
        (filed[~listed(filed, earlier) & copies], "came in with every term of another"),
    ):
        rows = rows[rows["instrument_type"].isin(DERIVATIVES)]
        if len(rows) and (doubt := legs.doubt(rows, legs.sizes(rows), what)).stake >= pair.least_stake:
            yield doubt.undone_by(partial(_put_back, pair, rows), roughly=True) if what == gone else doubt


def _put_back(pair: Pair, legs: pd.DataFrame) -> Frames:
    """With the coupons and book values that they last had."""
    gone = {name: pair.before[name][listed(pair.before[name], legs)] for name in _OF_INSTRUMENTS}
    return {name: pd.concat([pair.now[name], rows], ignore_index=True) for name, rows in gone.items()}
