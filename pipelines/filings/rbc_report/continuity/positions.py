"""Instruments and securities, which keep their ids: each row is set beside its own earlier self."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from pipelines.core.readers.declaration import Field
from pipelines.core.templates import dollars
from pipelines.filings.measures import Doubt
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.continuity.pair import (
    Pair,
    apart,
    as_numbers,
    first_few,
    floats,
    is_code,
    shown,
)
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.nonmortgage.checks import listed, with_shared_terms
from stress.flows import Floats, Integers

_ROUNDING = 1e-4  # of a value, in a file that was saved with fewer digits
_POOL_DRIFT = 0.015  # of a pool's average, as some of its loans prepay
_POOL_MONTHS = 3
_DEFERRED_DRIFT = 0.04  # of the balance
_LEAST_LEFT = 0.1  # of a notional that amortizes, after a quarter
_LEVERAGE = 2.5  # an inverse floater's coupon, or an ARM's at its first reset, outruns the market
SEVERAL_TIMES = 3


@dataclass(frozen=True)
class Followed:
    noun: str
    kinds: tuple[str, ...] = ()  # a new row is judged among the earlier ones that agree with it on these
    averaged: bool = False  # its terms are averages over loans


FOLLOWED = {
    "instruments": Followed("instrument", ("instrument_type", "position", "interest_type")),
    "futures": Followed("futures trade"),
    "single_class_mbs": Followed("pool", ("product",), averaged=True),
    "multi_class_mbs": Followed("multi-class holding", ("kind",)),
    "deal_collateral": Followed("collateral pool", ("product",), averaged=True),
    "deal_underlying_classes": Followed("underlying class"),
    "deal_classes": Followed("deal class", ("principal_type", "interest_type")),
    "revenue_bonds": Followed("revenue bond", ("kind",)),
    "reverse_mortgages": Followed("reverse mortgage program", averaged=True),
    "alternative_items": Followed("alternative item", ("type",)),
}


class Matched:
    """One table of both reports. `now` and `before` hold the rows that are in both, in one order."""

    def __init__(self, pair: Pair, name: str) -> None:
        self.pair, self.table, self.followed = pair, TABLES[name], FOLLOWED[name]
        self.filed, self.earlier = pair.now[name], pair.before[name]
        self.ids = [each for each in self.table.key if each != "position"]
        if name == "instruments":
            self.filed, self.earlier = with_shared_terms(self.filed), with_shared_terms(self.earlier)
            places = _places_of_legs(self.filed, self.earlier)
        else:
            places = places_in(self.earlier, self.filed, self.ids)
        self.is_new = places < 0
        self.now, self.before = self.filed[~self.is_new], self.earlier.iloc[places[~self.is_new]]

    def sizes(self, rows: pd.DataFrame) -> Floats:
        columns = [floats(rows[each.name]) for each in self.table.fields if each.over_time == "balance"]
        scale = floats(rows["upb_scale_factor"]) if "upb_scale_factor" in rows else 1.0
        return np.nan_to_num(np.fmax.reduce(columns) * scale)

    @cached_property
    def stakes(self) -> Floats:
        return np.maximum(self.sizes(self.now), self.sizes(self.before))

    def names(self, rows: pd.DataFrame) -> list[str]:
        return [" ".join(each) for each in zip(*(rows[name].tolist() for name in self.ids), strict=True)]

    def doubt(self, rows: pd.DataFrame, stakes: Floats, what: str, cases: Sequence[str] = ()) -> Doubt:
        """The largest positions come first, and the two legs of a swap count once."""
        names = self.names(rows)
        largest: dict[str, int] = {}
        for at in np.argsort(-stakes, kind="stable"):
            largest.setdefault(names[at], at)
        stake = float(stakes[list(largest.values())].sum())
        lines = [f"{name} {cases[at]}" if cases else name for name, at in largest.items()]
        noun = self.followed.noun
        if "instrument_type" in rows and rows["instrument_type"].nunique() == 1:
            noun = rows["instrument_type"].iloc[0].replace("_", " ")
        plural = "" if len(lines) == 1 else "es" if noun.endswith("s") else "s"
        text = f"{len(lines):,} {noun}{plural} of {dollars(stake)} {what}: {first_few(lines)}."
        return Doubt(text, stake, lines, about=frozenset((self.table.name, name) for name in largest))


def places_in(earlier: pd.DataFrame, rows: pd.DataFrame, key: Sequence[str]) -> Integers:
    """Each row's place among `earlier`, or -1."""
    known = {values: place for place, values in enumerate(_tuples(earlier, key))}
    return np.array([known.get(values, -1) for values in _tuples(rows, key)], dtype=np.int64)


def _tuples(rows: pd.DataFrame, names: Sequence[str]) -> Iterator[tuple[object, ...]]:
    return zip(*(rows[name].to_numpy(dtype=object, na_value=None) for name in names), strict=True)


def _places_of_legs(legs: pd.DataFrame, earlier: pd.DataFrame) -> Integers:
    """A contract that matches better with its sides exchanged is matched so, and its direction doubted."""
    key, marks = ["instrument_id", "position"], ["interest_type", "index", "interest_currency"]
    turned = legs.assign(position=legs["position"].map({"pay": "receive", "receive": "pay"}))
    options = [places_in(earlier, each, key) for each in (legs, turned)]
    fits = [
        (places >= 0).astype(int) + (places_in(earlier, each, key + marks) >= 0)
        for places, each in zip(options, (legs, turned), strict=True)
    ]
    contracts = pd.factorize(legs["instrument_id"])[0]
    return np.where(np.bincount(contracts, fits[1] - fits[0])[contracts] > 0, options[1], options[0])


def changed_terms(rows: Matched) -> Iterator[Doubt]:
    """Fields that changed on the same rows make one doubt, since they can only be put back together."""
    together: dict[bytes, list[Field]] = {}
    for field in rows.table.fields:
        if field.over_time not in ("identifies", "unread") and (changed := _changed(rows, field)).any():
            least = rows.pair.least_stake
            if field.over_time in ("fixed", "priced"):  # an average drifts in a pool or two, not in most
                least = min(least, rows.stakes.sum() / 2) * rows.followed.averaged
            if rows.stakes[changed].sum() >= least:
                together.setdefault(changed.tobytes(), []).append(field)
    for mask, fields in together.items():
        changed = np.frombuffer(mask, dtype=bool)
        now, before = rows.now[changed], rows.before[changed]
        several = len(fields) > 1
        moves = [
            [
                f"{each.name} " * several + _move(each, old, new)
                for old, new in zip(before[each.name].tolist(), now[each.name].tolist(), strict=True)
            ]
            for each in fields
        ]
        what = f"changed in {len(fields)} fields" if several else f"changed in {fields[0].name}"
        if all(each.over_time in ("fixed", "priced") for each in fields):
            what += f", which {'are' if several else 'is'} fixed for life"
        elif rows.pair.quarters:
            what += ", by more than time explains"
        cases = [", ".join(each) for each in zip(*moves, strict=True)]
        doubt = rows.doubt(now, rows.stakes[changed], what, cases)
        names = [each.name for each in fields]
        is_spelling = bool((now[names].isna().to_numpy() != before[names].isna().to_numpy()).all())
        yield replace(doubt, is_spelling=is_spelling).undone_by(partial(_restored, rows, changed, fields))


def _move(field: Field, old: object, new: object) -> str:
    ends = [shown(field, old), shown(field, new)]
    return "from {} to {}".format(*(ends if ends[0] != ends[1] else (f"{old:,.2f}", f"{new:,.2f}")))


def _changed(rows: Matched, field: Field) -> np.ndarray:
    pair, averaged = rows.pair, rows.followed.averaged and rows.pair.quarters > 0
    now, before = as_numbers(field, rows.now[field.name], rows.before[field.name])
    if is_code(field) or field.kind == "date":
        return apart(now, before, 0)
    slack = np.abs(before) * (_POOL_DRIFT * pair.quarters**0.5 if averaged else _ROUNDING)
    if not pair.quarters:
        return apart(now, before, slack)
    match field.over_time:
        case "resets":
            now, before = np.nan_to_num(now), np.nan_to_num(before)  # as of a cap out of the money
            return apart(now, before, np.where(_is_adjustable(rows), _LEVERAGE * pair.market_move, slack))
        case "counts_down" | "counts_up":
            return apart(now, _rolled(field, before, pair), _POOL_MONTHS * pair.quarters if averaged else 1)
        case "balance":
            least, most = _bounds_of_balance(rows)
            return (now < least * before) | (now > most * before) | (np.isnan(now) != np.isnan(before))
        case "drifts":
            slack = np.abs(before) * pair.thresholds.average_percent / 100 * pair.quarters
            if field.kind == "money":
                slack = slack + _DEFERRED_DRIFT * rows.stakes
        case "varies":
            smaller = np.minimum(np.abs(now), np.abs(before))
            slack = (SEVERAL_TIMES - 1) * smaller + (12 + pair.months) * (field.kind == "integer")
    return apart(now, before, slack)


def _rolled(field: Field, values: Floats, pair: Pair) -> Floats:
    step = {"counts_down": -pair.months, "counts_up": pair.months}.get(str(field.over_time), 0)
    return np.maximum(values + step, 0) if step else values


def _is_adjustable(rows: Matched) -> np.ndarray:
    before = rows.before
    if rows.table.name == "instruments":
        return before["interest_type"].isin(["floating", "step"]).to_numpy()
    if rows.table.name == "multi_class_mbs":  # only its deal knows
        return np.ones(len(before), dtype=bool)
    steps = before["product"].isin(["step_arm"]) if "product" in before else False
    excess = before["interest_type"].isin(["excess"]) if "interest_type" in before else False
    return (before["index"].notna() | steps | excess).to_numpy()


def _bounds_of_balance(rows: Matched) -> tuple[Floats | float, Floats | float]:
    """As multiples of the earlier one. The balance sheet checks a security's, but not a notional."""
    pair, before = rows.pair, rows.before
    most = 1 + pair.thresholds.balance_percent / 100 * pair.quarters
    if rows.table.name == "alternative_items":
        return 1 / most**2, most
    if rows.table.name not in ("instruments", "futures"):
        return 0.0, most
    amortizes = np.zeros(len(before), dtype=bool)
    if rows.table.name == "instruments":
        follows = before["asset_id"].notna() | (before["instrument_type"] == "abs")
        schedules = (
            listed(before, pair.before[name]) for name in ("principal_factors", "indexed_amortization")
        )
        amortizes = np.any([follows, *schedules, before["interest_currency"] != "USD"], axis=0)
    return np.where(amortizes, _LEAST_LEFT**pair.quarters, 1 - _ROUNDING), np.where(
        amortizes, most, 1 + _ROUNDING
    )


def _restored(rows: Matched, changed: np.ndarray, fields: Sequence[Field]) -> Frames:
    frame = rows.filed.copy()
    for field in fields:
        values = rows.before[field.name][changed]
        if field.over_time in ("counts_down", "counts_up"):
            values = pd.Series(_rolled(field, floats(values), rows.pair)).astype(values.dtype)
        frame.loc[rows.now.index[changed], field.name] = values.array
    return {rows.table.name: frame}
