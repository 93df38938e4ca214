"""Each field of the loans, against the balance-weighted distribution that the earlier book leads to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from pipelines.core.readers.declaration import Field
from pipelines.core.templates import dollars
from pipelines.filings.measures import Doubt
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.continuity.distributions import Distribution, Excess, excess, same_rank
from pipelines.filings.rbc_report.continuity.limits import SLACK, Limits, Spread
from pipelines.filings.rbc_report.continuity.pair import Pair, as_numbers, first_few, is_code, shown
from pipelines.filings.rbc_report.continuity.rolled_book import BOOKS, YEAR, LoanClass, RolledBook, Rows
from pipelines.filings.rbc_report.frames import Frames
from stress.flows import Floats, Integers

_PURCHASES = 1.1  # the growth of a class's seasoned loans that buying them explains


@dataclass(frozen=True)
class _Departure:
    """Of one field in one class."""

    case: str
    stake: float
    rows: Integers
    donors: Integers  # for each of those, an earlier row with the value that it would have had


def changed_distributions(pair: Pair, name: str) -> Iterator[Doubt]:
    if pair.now[name].empty or pair.before[name].empty:
        return
    book = RolledBook(pair, name)
    if name == "loan_groups":
        yield from _newcomers(book)
    for field in TABLES[name].fields:
        if field.name == "share":  # of loans with no cover too, which have no row to put it back in
            by_group = RolledBook(pair, name, by_group=True)
            yield from (replace(each, undo=None) for each in _moved(by_group, field))
        elif field.over_time in (*SLACK, "rated"):
            yield from _moved(book, field)


def _newcomers(book: RolledBook) -> Iterator[Doubt]:
    """Seasoned loans can leave a class, but few can join it. This judges the age and what makes a class."""
    now, before, found = book.now, book.before, {}
    for kind, title in enumerate(book.titles):
        new, old = book.is_seasoned & (now.kind == kind), before.kind == kind
        if new.any():
            rolled = Distribution(before.age[old] + book.pair.months, before.weight[old])
            most = excess(Distribution(now.age[new], now.weight[new]), rolled, YEAR, _PURCHASES)
            if most.unexplained > book.pair.least_stake:
                low, high = now.age[new][most.rows[[0, -1]]]
                case = f"{dollars(most.weight)} of {title} aged {low:.0f} to {high:.0f} months"
                found[f"{case}, for {dollars(most.weight_before)}"] = most.unexplained
    if cases := sorted(found, key=lambda case: -found[case]):
        text = "loan_groups has older loans than the earlier book held, so check their age and class"
        yield Doubt(f"{text}: {first_few(cases)}.", sum(found.values()), cases)


def _moved(book: RolledBook, field: Field) -> Iterator[Doubt]:
    pair = book.pair
    now, before = as_numbers(field, book.now.frame[field.name], book.before.frame[field.name])
    values = (_lasting(field, now, book.now), _lasting(field, before, book.before, pair.months))
    if len(np.unique(np.concatenate(values))) == 1:
        return
    follows_market = field.over_time in ("priced", "resets") and pair.quarters > 0
    found = _departures(book, field, values, book.classes, pair.market_move * follows_market)
    if follows_market and not found:  # but not on loans that were already made, unless they reset
        floating = book.now.adjustable & (field.over_time == "resets")
        steady = [each for each in book.seasoned_classes if not floating[each.now].any()]
        found = _departures(book, field, values, steady, 0.0)
    if found:
        cases = [each.case for each in sorted(found, key=lambda each: -each.stake)]
        text = f"{field.name} of {book.name} is not what the earlier loans lead to: {first_few(cases)}."
        doubt = Doubt(text, sum(each.stake for each in found), cases)
        yield doubt.undone_by(partial(_restored, book, field, values[1], found), roughly=True)


def _departures(
    book: RolledBook, field: Field, values: tuple[Floats, Floats], classes: Sequence[LoanClass], market: float
) -> list[_Departure]:
    """A mean that has moved, over all classes or in one; or a range of values that has filled."""

    def spread(rows: LoanClass) -> Spread:
        now = Distribution(values[0][rows.now], book.now.weight[rows.now])
        return Spread(rows, now, Distribution(values[1][rows.before], rows.rolled))

    if not classes:
        return []
    spreads = [spread(each) for each in classes]
    parts = zip(*((each.now, each.before, each.rolled) for each in classes), strict=True)
    whole = spread(LoanClass("loans", *map(np.concatenate, parts)))
    limits = Limits(book.pair, field, spreads, market, all_new=BOOKS[book.name] == "commitments")
    broad = [each for each in spreads if each.is_broad]
    found = [_filled(book, field, each, most) for each in broad if (most := limits.filled(each))]
    if not found and (most := limits.filled(whole, among_all=True)):
        found = [_filled(book, field, whole, most)]
    # A few strangers move the mean too, and are better named.
    if is_code(field) or 0 < sum(each.stake for each in found) < whole.now.given_total / 4:
        return found
    given = [each for each in spreads if each.now.given and each.before.given]
    moved = given if limits.shifted(given) else [e for e in given if e.is_broad and limits.shifted([e])]
    return [_shifted(field, each) for each in moved] or found


def _shifted(field: Field, each: Spread) -> _Departure:
    rows, means = each.rows, f"from {each.before.mean:.4g} to {each.now.mean:.4g}"
    case = f"in {dollars(each.now.total)} of {rows.title} its mean{_basis(field)} went {means}"
    return _Departure(case, each.now.total, rows.now, rows.before[same_rank(each.now, each.before)])


def _filled(book: RolledBook, field: Field, each: Spread, most: Excess) -> _Departure:
    rows, before = each.rows.now[most.rows], each.before
    cells = book.now.frame[field.name].iloc[rows]
    ends = cells.iloc[:1] if is_code(field) else [cells.min(), cells.max()]
    told = " to ".join(dict.fromkeys(shown(field, end) for end in ends))
    largest = book.now.frame[TABLES[BOOKS[book.name]].key[0]].iloc[rows[np.argmax(book.now.weight[rows])]]
    case = (
        f"it is {told} in {dollars(most.weight)} of {each.rows.title}, such as {largest}, "
        f"where {dollars(most.weight_before)} was expected"
    )
    median = each.rows.before[before.order[before.rows_at(np.full(len(rows), before.total / 2))]]
    return _Departure(case, most.weight, rows, median)


def _restored(book: RolledBook, field: Field, earlier: Floats, found: Sequence[_Departure]) -> Frames:
    rows, donors = np.hstack([(each.rows, each.donors) for each in found])
    values = book.before.frame[field.name].iloc[donors]
    if field.over_time == "counts_down":
        values = pd.Series(np.maximum(earlier[donors] - book.now.age[rows], 1))
        values = values.fillna(np.nan if field.default is None else field.default)
    elif field.kind == "money":
        values = pd.Series(earlier[donors] * book.now.upb[rows] / _per_year(field))
    frame = book.now.frame.copy()
    frame.loc[frame.index[rows], field.name] = values.array
    return {book.name: frame}


def _lasting(field: Field, values: Floats, rows: Rows, months_ago: int = 0) -> Floats:
    """The form of a field that time and the size of a group leave alone."""
    if field.over_time == "counts_down":
        return np.where(values > months_ago, values + rows.age, np.nan)
    if field.kind == "money":
        return _per_year(field) * values / np.where(rows.upb > 0, rows.upb, np.nan)
    return values


def _per_year(field: Field) -> int:
    """A year's payments over the balance move as the rate does."""
    return YEAR if field.over_time == "resets" else 1


def _basis(field: Field) -> str:
    if field.kind == "money":
        return " for a year, over the balance," if field.over_time == "resets" else " over the balance"
    return ", counted from origination," * (field.over_time == "counts_down")
