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
from pipelines.filings.rbc_report.continuity.rolled_book import (
    BOOKS,
    YEAR,
    LoanClass,
    RolledBook,
    Rows,
    with_usual_products,
)
from pipelines.filings.rbc_report.frames import Frames
from stress.flows import Floats, Integers

_PURCHASES = 1.1  # the growth of a class's seasoned loans that buying them explains
_LENDING = (2.5, 0.05)  # a class's share of new loans may grow so many times, and by so much more


@dataclass(frozen=True)
class _Departure:
    """Of one field in one class."""

    case: str
    stake: float
    rows: Integers
    donors: Integers  # for each of those, an earlier row with the value that it would have had
    shifted: str | None = None  # the class, if it has moved as a whole


def changed_distributions(pair: Pair, name: str) -> Iterator[Doubt]:
    if pair.now[name].empty or pair.before[name].empty:
        return
    owner = BOOKS[name]
    book, classed = RolledBook(pair, owner), None
    for doubt in _newcomers(book):
        if owner == "loan_groups":
            doubt, classed = _miscoded(doubt, pair)
        if name == owner:
            yield doubt
    # Loans in a wrong class would be strangers there in every field, and bury the one doubt that matters.
    if name != owner or classed is not None:
        book = RolledBook(pair, name, classed=classed)
    for field in TABLES[name].fields:
        if field.name == "share":  # of loans with no cover too, which have no row to put it back in
            by_group = RolledBook(pair, name, by_group=True, classed=classed)
            yield from (replace(each, undo=None) for each in _moved(by_group, field))
        elif field.over_time in (*SLACK, "rated"):
            yield from _moved(book, field)


def _newcomers(book: RolledBook) -> Iterator[Doubt]:
    """Judges age and class: few seasoned loans can join a class, and new lending shifts slowly."""
    now, before, pair, found = book.now, book.before, book.pair, {}
    lent, lent_before = now.weight * ~book.is_seasoned, before.weight * (before.age <= max(YEAR, pair.months))
    lent_before = lent_before * lent.sum() / (lent_before.sum() or np.nan)
    for kind, title in enumerate(book.titles):
        own, old = now.kind == kind, before.kind == kind
        if (new := own & book.is_seasoned).any():
            rolled = Distribution(before.age[old] + pair.months, before.weight[old])
            most = excess(Distribution(now.age[new], now.weight[new]), rolled, YEAR, _PURCHASES)
            ages = "{:.0f} to {:.0f} months old".format(*now.age[new][most.rows[[0, -1]]])
            found[title, ages, most.weight, most.weight_before] = most.unexplained
        young, expected = lent[own].sum(), lent_before[old].sum()
        chance = _LENDING[1] * lent.sum() + lent[own].max(initial=0.0) * (not book.all_new)
        found[title, "made lately", young, expected] = young - _LENDING[0] * expected - chance
    found = {case: stake for case, stake in found.items() if stake > pair.least_stake}
    cases = [
        f"{dollars(balance)} of {title} {when}, where {dollars(expected)} was expected"
        for title, when, balance, expected in sorted(found, key=lambda case: -found[case])
    ]
    if cases:
        text = f"{book.name} has loans that the earlier ones do not lead to, so check their class and age"
        yield Doubt(
            f"{text}: {first_few(cases)}.", sum(found.values()), cases, about=frozenset([(book.name,)])
        )


def _miscoded(newcomers: Doubt, pair: Pair) -> tuple[Doubt, pd.DataFrame | None]:
    """The doubt and the groups with their likely products, if those account for most of the newcomers."""
    filed = pair.now["loan_groups"]
    usual = with_usual_products(filed, pair.before["loan_groups"])
    upb = (filed["upb"] * filed["upb_scale_factor"])[filed["product"] != usual["product"]]
    if upb.sum() < newcomers.stake / 2:
        return newcomers, None
    cases = [
        f"{dollars(rows.sum())} of {coded} loans, such as {filed['loan_group_id'][rows.idxmax()]}, "
        f"have the terms of {likely}"
        for (coded, likely), rows in sorted(
            upb.groupby([filed["product"], usual["product"]]), key=lambda each: -each[1].sum()
        )
    ]
    text = f"product of loan_groups is not what the earlier loans lead to: {first_few(cases)}."
    doubt = Doubt(text, upb.sum(), cases, about=newcomers.about)
    return doubt.undone_by(lambda: {"loan_groups": usual}, roughly=True), usual


def _moved(book: RolledBook, field: Field) -> Iterator[Doubt]:
    pair = book.pair
    now, before = as_numbers(field, book.now.frame[field.name], book.before.frame[field.name])
    values = (_lasting(field, now, book.now), _lasting(field, before, book.before, pair.months))
    if len(np.unique(np.concatenate(values))) == 1:
        return
    market = pair.market_move * (field.over_time in ("priced", "resets"))
    by_class = _spreads(book, values, book.classes)
    found = _departures(book, field, by_class, market)
    # The market does not move loans that were already made, unless they reset.
    if not found and not is_code(field):
        floating = book.now.adjustable & (field.over_time == "resets")
        steady = [each for each in book.seasoned_classes if not floating[each.now].any()]
        found = _departures(book, field, _spreads(book, values, steady), 0.0)
        # What has shifted the seasoned loans of a class has shifted its new ones too.
        whole = {each.rows.title: _shifted(field, each) for each in by_class if found}
        found = [replace(whole[each.shifted], case=each.case) if each.shifted else each for each in found]
    # What is usual at one age is strange at another.
    if not found and not is_code(field) and not book.all_new:
        spreads = _spreads(book, values, book.vintages)
        found = _strangers(book, field, spreads[:-1], Limits(book, field, spreads, market))
    if found:
        cases = [each.case for each in sorted(found, key=lambda each: -each.stake)]
        text = f"{field.name} of {book.name} is not what the earlier loans lead to: {first_few(cases)}."
        doubt = Doubt(
            text, sum(each.stake for each in found), cases, about=frozenset([(book.name, field.name)])
        )
        yield doubt.undone_by(partial(_restored, book, field, values[1], found), roughly=True)


def _spreads(book: RolledBook, values: tuple[Floats, Floats], classes: Sequence[LoanClass]) -> list[Spread]:
    """Of each class, and last of them all together."""
    if not classes:
        return []
    parts = zip(*((each.now, each.before, each.rolled) for each in classes), strict=True)
    now, before, rolled = map(np.concatenate, parts)
    return [
        Spread(
            rows,
            Distribution(values[0][rows.now], book.now.weight[rows.now]),
            Distribution(values[1][rows.before], rows.rolled),
        )
        for rows in (*classes, LoanClass("loans", now, before, rolled))
    ]


def _strangers(book: RolledBook, field: Field, spreads: Sequence[Spread], limits: Limits) -> list[_Departure]:
    broad = (each for each in spreads if each.is_broad)
    return [_filled(book, field, each, most) for each in broad if (most := limits.filled(each))]


def _departures(book: RolledBook, field: Field, spreads: Sequence[Spread], market: float) -> list[_Departure]:
    """A mean that has moved, over all classes or in one; or a range of values that has filled."""
    if not spreads:
        return []
    limits, whole = Limits(book, field, spreads, market), spreads[-1]
    found = _strangers(book, field, spreads[:-1], limits) or _strangers(book, field, [whole], limits)
    if not found and (most := limits.filled(whole, among_all=True)):
        found = [_filled(book, field, whole, most)]
    if is_code(field):
        return found
    given = [each for each in spreads[:-1] if each.now.given and each.before.given]
    # A few strangers move the mean too, and are better named, unless it has moved without them.
    if 0 < sum(each.stake for each in found) < whole.now.given_total / 4:
        strangers = np.concatenate([each.rows for each in found])
        if not limits.shifted([_without(each, strangers) for each in given]):
            return found
    moved = given if limits.shifted(given) else [e for e in given if e.is_broad and limits.shifted([e])]
    found = [_shifted(field, each) for each in moved if _means(each)] or found
    if not found and (most := limits.reshaped(whole)):
        return [replace(_shifted(field, whole), case=_filled(book, field, whole, most).case, shifted=None)]
    return found


def _without(each: Spread, rows: Integers) -> Spread:
    kept = ~np.isin(each.rows.now[each.now.order], rows)
    return replace(each, now=Distribution(each.now.values, each.now.weights * kept))


def _means(each: Spread) -> str | None:
    """None if they read the same."""
    before, now = f"{each.before.mean:.4g}", f"{each.now.mean:.4g}"
    return None if before == now else f"from {before} to {now}"


def _shifted(field: Field, each: Spread) -> _Departure:
    rows, means = each.rows, _means(each)
    case = f"in {dollars(each.now.total)} of {rows.title} its mean{_basis(field)} went {means}"
    donors = rows.before[same_rank(each.now, each.before)]
    return _Departure(case, each.now.total, rows.now, donors, rows.title)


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
