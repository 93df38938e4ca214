"""A position's contribution is its size times the derivative of the requirement with respect to its size.

More of it is paid for as in `stress.purchases`. Scaling every dollar of a report scales the requirement, so
the contributions of all positions and accounts add up to it (Euler's theorem).
"""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from stress.accounting.items import ITEMS, Side
from stress.contributions.inlets import Response, Weighed, amounts_in
from stress.contributions.tracing import Book, Tested, trace
from stress.flows import MONTHS, Floats
from stress.run import Flows, Outcome
from stress.tape import Decision, Tape, value_of

# The lines of Table 3-71 that stay as they are when an Enterprise is scaled. Its number of shares does not.
RATIOS = ("dividend_payout_ratio", "dividend_per_share", "share_price")
REACH = 0.05  # of a position's size, either way
_WATCHED = 24  # decisions, of the nearest ties
_NOISE = 1.0  # dollars. A margin that whole books move by less is moved only by rounding.


class Change(NamedTuple):
    """A decision that could go the other way, or another month or scenario that could bind."""

    subject: str
    month: int


class Contributions(NamedTuple):
    ids: Sequence[Any]
    amounts: dict[str, Floats]  # by scenario
    near: dict[int, tuple[Change, float]]  # by row: the first change within `REACH`, and the growth to it


class Shares(NamedTuple):
    """One scenario's. The first result of `weighed` is its requirement, and the others are the `watched`."""

    weighed: dict[str, Weighed]
    watched: list[Decision]


def contributions(book: Book, outcome: Outcome) -> dict[str, Contributions]:
    """By what the ids name. `outcome` is the stress test of `book`."""
    shares = {name: _shares_in(name, book, outcome) for name in outcome.scenarios}
    requirement = outcome.requirement
    binding, watched = shares[requirement.binding_scenario]
    others = [name for name in shares if name != requirement.binding_scenario]
    changes = [Change(each.subject, each.month) for each in watched]
    changes += [Change("scenario", requirement.scenarios[name].binding_month) for name in others]
    margins = [each.margin.value for each in watched]
    margins += [
        requirement.scenarios[name].risk_based_capital - requirement.risk_based_capital for name in others
    ]
    found = {}
    for source, (ids, effects) in binding.items():
        amounts = {name: each.weighed[source].effects[:, 0] for name, each in shares.items()}
        slopes = np.column_stack([effects[:, 1:], *(amounts[name] - effects[:, 0] for name in others)])
        found[source] = Contributions(ids, amounts, _within_reach(changes, np.array(margins), slopes))
    return found


def _within_reach(changes: list[Change], margins: Floats, slopes: Floats) -> dict[int, tuple[Change, float]]:
    reached = (np.abs(slopes) * REACH > np.abs(margins)) & (np.abs(slopes) > _NOISE)
    near = {}
    for row in np.flatnonzero(reached.any(axis=1)).tolist():
        growths = {at: -margins[at] / slopes[row, at] for at in np.flatnonzero(reached[row])}
        first = min(growths, key=lambda at: abs(growths[at]))
        near[row] = (changes[first], float(growths[first]))
    return near


def _shares_in(name: str, book: Book, outcome: Outcome) -> Shares:
    binds, low = name == outcome.requirement.binding_scenario, outcome.requirement.binding_month
    with Tape(low if binds else 0).recording() as tape:
        inlets = book.inlets(tape, name)
        traced = trace(tape, Tested(book.positions.accounts, outcome, book.rule), name, inlets)
        if binds:
            discounted = traced.requirement.discounted_capital[name]
            gaps = discounted - discounted[low]
            tape.decisions += [Decision("binding", month, gaps[month]) for month in range(1, MONTHS + 1)]

    sizes = {
        source: {item: amount for item, amount in amounts.items() if item not in RATIOS}
        for source, amounts in traced.amounts.items()
    }
    watched = _nearest(tape, [*_books(traced.flows), *_by_side(sizes["accounts"])])
    response = tape.derivatives([traced.requirement.risk_based_capital, *(each.margin for each in watched)])
    weighed = {source: _own(amounts, response) for source, amounts in sizes.items()}
    for weigh in (traced.weigh_alternatives, *(each.weigh for each in inlets)):
        weighed |= weigh(response)
    return Shares({source: each for source, each in weighed.items() if len(each.ids)}, watched)


def _own(amounts: dict[str, Any], response: Response) -> Weighed:
    return Weighed(list(amounts), np.array([value_of(each) * response(each) for each in amounts.values()]))


def _books(flows: Flows) -> list[list[Any]]:
    parts = (flows.loans, flows.securities, flows.instruments)
    return [amounts_in(getattr(part, each.name)) for part in parts for each in fields(part)]


def _by_side(accounts: dict[str, Any]) -> list[list[Any]]:
    """Grown all together, they would leave a tie among themselves as it is. Each memo line stands alone."""
    groups: dict[Any, list[Any]] = {}
    for name, amount in accounts.items():
        side = ITEMS[name].side
        groups.setdefault(name if side is Side.MEMO else side, []).append(amount)
    return list(groups.values())


def _nearest(tape: Tape, books: list[list[Any]]) -> list[Decision]:
    """Those that the least growth of the books would reverse. One of any that are the same comparison."""
    if not (decisions := tape.decisions):
        return []
    moved = tape.movements(books)
    reach = np.abs([moved(each.margin) for each in decisions]).sum(axis=1)
    margins = np.abs([each.margin.value for each in decisions])
    movable = np.flatnonzero(reach > _NOISE)
    _, nearest = np.unique((margins[movable] / reach[movable]).astype(np.float32), return_index=True)
    return [decisions[at] for at in movable[nearest[:_WATCHED]]]
