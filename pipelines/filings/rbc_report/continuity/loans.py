"""Loan groups, which have no lasting ids: the earlier book is rolled forward, class by class.

The earlier groups are aged, and weighted anew so that each year's loans of a class have the balance that they
have now. That takes out run-off and new lending, and what is left of a change in a field is the field's own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from pipelines.core.readers.declaration import Field
from pipelines.core.templates import dollars
from pipelines.filings.measures import Doubt
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.completeness import CHARTER_LTV
from pipelines.filings.rbc_report.continuity.distributions import Distribution, Excess, excess, reweighted, same_rank
from pipelines.filings.rbc_report.continuity.pair import Pair, as_numbers, first_few, floats, is_code, shown
from pipelines.filings.rbc_report.frames import Frames
from stress.flows import Floats, Integers

# Each table, and the one that holds its loans.
BOOKS = {
    "loan_groups": "loan_groups",
    "credit_enhancements": "loan_groups",
    "commitments": "commitments",
    "commitment_insurance": "commitments",
}
_YEAR = 12  # Table 3-2 classes loans by years of age, so a group of the first year may hold new ones

# What a quarter may do to a class. docs/validation.md says how these were set.
_SLACK = {"fixed": 0.005, "priced": 0.02, "resets": 0.02, "drifts": 0.05, "counts_down": 0.01}  # of a mean
_DEFERRED = 0.005  # of the balance, for other dollars
_ERRORS = 2.5  # standard errors of a mean, were all the groups drawn anew
_THIN = 1 / 8  # a class that counts for fewer groups is judged only together with the others
_DEVIATIONS = 2  # from any earlier value, within which a group is no stranger
_GROWTH = 2  # of the balance around any one value
_PURCHASES = 1.1  # growth of its seasoned loans


@dataclass(frozen=True)
class _Rows:
    """One table of one report, with what each row takes from its loans."""

    frame: pd.DataFrame
    kind: Integers
    age: Floats  # at its own reporting date
    upb: Floats
    weight: Floats
    adjustable: np.ndarray


@dataclass(frozen=True)
class _Class:
    title: str
    now: Integers  # its rows
    before: Integers
    rolled: Floats  # the weights of the earlier rows


@dataclass(frozen=True)
class _Departure:
    """Of one field in one class."""

    case: str
    stake: float
    rows: Integers
    donors: Integers  # for each of those, an earlier row with the value that it would have had


@dataclass(frozen=True, eq=False)
class _Spread:
    """Of one field in one class."""

    rows: _Class
    now: Distribution
    before: Distribution

    @property
    def title(self) -> str:
        return self.rows.title


@dataclass(frozen=True)
class _Limits:
    """How far one field may move."""

    pair: Pair
    field: Field
    market: float
    variance: float  # within a class
    all_new: bool  # no row outlasts the quarter

    @property
    def time(self) -> float:
        return max(self.pair.quarters, 0.1) ** 0.5

    def slack(self, before: Distribution) -> float:
        share = self.pair.thresholds.average_percent / 100 if self.all_new else _SLACK[str(self.field.over_time)]
        return self.market + self.time * (share * abs(before.mean) + _DEFERRED * (self.field.kind == "money"))

    def shifted(self, spreads: Sequence[_Spread]) -> bool:
        total = shift = slack = chance = 0.0
        for each in spreads:
            weight = min(each.now.given_total, each.before.given_total)
            total += weight
            shift += weight * (each.now.mean - each.before.mean)
            slack += weight * self.slack(each.before)
            variance = max(self.variance, each.before.variance)
            chance += weight**2 * variance * (each.now.concentration + each.before.concentration)
        return total >= self.pair.least_stake and abs(shift) > slack + self.time * _ERRORS * chance**0.5

    def filled(self, each: _Spread, among_all: bool = False) -> Excess | None:
        """One group may be a stranger to its class, and a few may share a code by chance."""
        now, before = each.now, each.before
        near = 0.0
        if not is_code(self.field):
            deviation = max(self.variance, before.variance) ** 0.5
            near = self.slack(before) + self.time * max(_DEVIATIONS * deviation, before.span * among_all)
        most = excess(now, before, near, _GROWTH)
        chance = 0.0 if among_all else most.largest
        if is_code(self.field) or most.is_empty:
            chance = _ERRORS * float(now.weights @ now.weights) ** 0.5 / 2
        return most if most.unexplained > self.pair.least_stake + self.time * chance else None


def changed_distributions(pair: Pair, name: str) -> Iterator[Doubt]:
    if any(frames[table].empty for frames in (pair.now, pair.before) for table in (name, BOOKS[name])):
        return
    book = _Book(pair, name)
    if name == "loan_groups":
        yield from book.grown()
    for field in TABLES[name].fields:
        if field.name == "share":  # of loans with no cover too, which have no row
            yield from (replace(each, undo=None) for each in _Book(pair, name, by_group=True).moved(field))
        elif field.over_time in (*_SLACK, "rated"):
            yield from book.moved(field)


class _Book:
    def __init__(self, pair: Pair, name: str, by_group: bool = False) -> None:
        self.pair, self.name = pair, name
        titles = [_titles(frames[BOOKS[name]], name != BOOKS[name]) for frames in (pair.now, pair.before)]
        kinds, self.titles = pd.factorize(pd.concat(titles))
        self.now = _rows(pair.now, name, kinds[: len(titles[0])], by_group)
        self.before = _rows(pair.before, name, kinds[len(titles[0]) :], by_group)
        self.is_seasoned = self.now.age > max(_YEAR, pair.months) * (pair.quarters > 0)
        self.classes = list(self._classes(np.ones(len(self.now.age), dtype=bool)))
        self.seasoned_classes = list(self._classes(self.is_seasoned))

    def _classes(self, chosen: np.ndarray) -> Iterator[_Class]:
        now, before = self.now, self.before
        for kind, title in enumerate(self.titles):
            new = np.flatnonzero(chosen & (now.kind == kind) & (now.weight > 0))
            old = np.flatnonzero((before.kind == kind) & (before.weight > 0))
            if len(new) and len(old):
                ages, years = before.age[old] + self.pair.months, np.ceil(before.age[old] / _YEAR).astype(int)
                yield _Class(title, new, old, reweighted(ages, before.weight[old], now.age[new], now.weight[new], years))

    def grown(self) -> Iterator[Doubt]:
        """Seasoned loans can leave a class, but few can join it."""
        now, before, found = self.now, self.before, {}
        for kind, title in enumerate(self.titles):
            new, old = self.is_seasoned & (now.kind == kind), before.kind == kind
            if new.any():
                ages = Distribution(now.age[new], now.weight[new])
                rolled = Distribution(before.age[old] + self.pair.months, before.weight[old])
                most = excess(ages, rolled, _YEAR, _PURCHASES)
                if most.unexplained >= self.pair.least_stake:
                    low, high = now.age[new][most.rows[[0, -1]]]
                    case = f"{dollars(most.weight)} of {title} of {low:.0f} to {high:.0f} months"
                    found[f"{case}, where there was {dollars(most.weight_before)}"] = most.unexplained
        if cases := sorted(found, key=lambda case: -found[case]):
            text = f"there are older loans that the earlier book did not hold: {first_few(cases)}."
            yield Doubt(text, sum(found.values()), cases)

    def moved(self, field: Field) -> Iterator[Doubt]:
        if self.now.frame[field.name].isna().all() and self.before.frame[field.name].isna().all():
            return
        raw = as_numbers(field, self.now.frame[field.name], self.before.frame[field.name])
        values = (_lasting(field, raw[0], self.now), _lasting(field, raw[1], self.before, self.pair.months))
        follows_market = field.over_time in ("priced", "resets") and self.pair.quarters > 0
        judged = partial(self._departures, field, values)
        found = judged(self.classes, self.pair.market_move * follows_market)
        if follows_market and not found:
            floating = self.now.adjustable & (field.over_time == "resets")
            found = judged([each for each in self.seasoned_classes if not floating[each.now].any()], 0.0)
        if found:
            found.sort(key=lambda each: -each.stake)
            cases = [each.case for each in found]
            text = f"{field.name} of {self.name} is not what the earlier loans lead to: {first_few(cases)}."
            doubt = Doubt(text, sum(each.stake for each in found), cases)
            yield doubt.undone_by(partial(self._restored, field, values[1], found), roughly=True)

    def _departures(
        self, field: Field, values: tuple[Floats, Floats], classes: Sequence[_Class], market: float
    ) -> list[_Departure]:
        """A mean that has moved over all classes or in one; or else a range of values that has filled."""

        def spread(each: _Class) -> _Spread:
            now = Distribution(values[0][each.now], self.now.weight[each.now])
            return _Spread(each, now, Distribution(values[1][each.before], each.rolled))

        if not classes:
            return []
        spreads = [spread(each) for each in classes]
        parts = zip(*((each.now, each.before, each.rolled) for each in classes), strict=True)
        whole = spread(_Class("loans", *map(np.concatenate, parts)))
        # A thin class may show no spread by chance.
        variance = sum(each.before.given_total * each.before.variance for each in spreads)
        limits = _Limits(self.pair, field, market, variance / (whole.before.given_total or 1), BOOKS[self.name] == "commitments")
        given = [each for each in spreads if each.now.given and each.before.given]
        broad = [each for each in spreads if each.before.concentration < _THIN]
        found = {each.title: self._filled(field, each, most) for each in broad if (most := limits.filled(each))}
        if not found and (most := limits.filled(whole, among_all=True)):
            found = {whole.title: self._filled(field, whole, most)}
        few = sum(each.stake for each in found.values()) < whole.now.given_total / 4
        if not is_code(field) and not (found and few):
            moved = given if limits.shifted(given) else [each for each in given if each in broad and limits.shifted([each])]
            found = {each.title: self._shifted(field, each) for each in moved} or found
        return list(found.values())

    def _shifted(self, field: Field, each: "_Spread") -> _Departure:
        means = f"from {each.before.mean:.4g} to {each.now.mean:.4g}"
        case = f"in {dollars(each.now.total)} of {each.title} its mean{_basis(field)} went {means}"
        return _Departure(case, each.now.total, each.rows.now, each.rows.before[same_rank(each.now, each.before)])

    def _filled(self, field: Field, each: "_Spread", most: Excess) -> _Departure:
        rows, before = each.rows.now[most.rows], each.before
        cells = self.now.frame[field.name].iloc[rows]
        ends = cells.iloc[:1] if is_code(field) else [cells.min(), cells.max()]
        told = " to ".join(dict.fromkeys(shown(field, end) for end in ends))
        ids = self.now.frame[TABLES[BOOKS[self.name]].key[0]]
        case = (
            f"it is {told} in {dollars(most.weight)} of {each.title}, such as "
            f"{ids.iloc[rows[np.argmax(self.now.weight[rows])]]}, where {dollars(most.weight_before)} was expected"
        )
        usual = each.rows.before[before.order[before.rows_at(np.full(len(rows), before.total / 2))]]
        return _Departure(case, most.weight, rows, usual)

    def _restored(self, field: Field, earlier: Floats, found: Sequence[_Departure]) -> Frames:
        rows, donors = (np.concatenate(each) for each in zip(*((e.rows, e.donors) for e in found), strict=True))
        values = self.before.frame[field.name].iloc[donors].array
        if field.over_time == "counts_down":
            values = pd.Series(np.maximum(earlier[donors] - self.now.age[rows], 1))
            values = values.fillna(np.nan if field.default is None else field.default).array
        elif field.kind == "money":
            values = earlier[donors] * self.now.upb[rows] / _per_year(field)
        frame = self.now.frame.copy()
        frame.loc[frame.index[rows], field.name] = values
        return {self.name: frame}


def _titles(loans: pd.DataFrame, by_ltv: bool) -> pd.Series:
    """Each group's class, in words. Cover is required above the charters' LTV, and rare below it."""
    parts = [loans["government"].map({True: "government ", False: ""}).astype("str") + loans["product"]]
    if "business" in loans:
        parts = [loans["portfolio"], loans["business"].str.replace("_", " "), *parts]
    ending = (loans["ltv_orig"] > CHARTER_LTV).map({True: " loans above 80% LTV", False: " loans up to 80% LTV"})
    return parts[0].str.cat(parts[1:] or None, sep=" ") + (ending if by_ltv else " loans") if parts[1:] else parts[0] + (ending if by_ltv else " loans")


def _rows(frames: Frames, name: str, kinds: Integers, by_group: bool) -> _Rows:
    frame, loans = frames[name], frames[BOOKS[name]]
    (key,) = TABLES[BOOKS[name]].key
    owners = np.arange(len(loans)) if name == BOOKS[name] else pd.Index(loans[key]).get_indexer(frame[key])
    share = floats(frame["share"]) if "share" in frame else np.ones(len(frame))
    if by_group:
        frame = loans[[key]].assign(share=np.bincount(owners, share, len(loans)))
        owners, share = np.arange(len(loans)), np.ones(len(loans))
    upb = floats(loans["upb"])[owners] * share
    age = floats(loans["age"]) if "age" in loans else np.zeros(len(loans))
    adjustable = (loans["product"].str.contains("arm") | loans["rate_reset_period"].notna()).to_numpy()
    weight = upb * floats(loans["upb_scale_factor"])[owners]
    return _Rows(frame, kinds[owners], age[owners], upb, weight, adjustable[owners])


def _lasting(field: Field, values: Floats, rows: _Rows, months_ago: int = 0) -> Floats:
    """The form of a field that time and the size of a group leave alone."""
    if field.over_time == "counts_down":
        return np.where(values > months_ago, values + rows.age, np.nan)
    if field.kind == "money":
        return _per_year(field) * values / np.where(rows.upb > 0, rows.upb, np.nan)
    return values


def _per_year(field: Field) -> int:
    """A year's payments over the balance move as the rate does."""
    return _YEAR if field.over_time == "resets" else 1


def _basis(field: Field) -> str:
    if field.kind == "money":
        return " for a year, over the balance," if field.over_time == "resets" else " over the balance"
    return ", counted from origination," * (field.over_time == "counts_down")
