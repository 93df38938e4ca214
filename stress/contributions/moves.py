"""Each position's part in the change from one requirement to another.

The change in its own flows is weighed by the mean of the two requirements' responses (the trapezoid rule).
A difference of contributions would instead blame positions that stood still for a change in the response.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from stress.contributions.tracing import Book, Tested, trace
from stress.flows import Floats
from stress.purchases import unreported_accruals
from stress.tape import Tape

BEFORE, AFTER = 0, 1
_WEIGHTS = {BEFORE: -0.5, AFTER: 0.5}


class Term(NamedTuple):
    """A position's part is the sum of its amounts in all terms."""

    side: int  # whose ids these are
    source: str
    ids: Sequence[Any]
    amounts: Floats


def moves(tests: Sequence[Tested], books: Sequence[Book]) -> Iterator[Term]:
    """`books` are the positions that differ between the two `tests`, as they are in each. Or none."""
    lines = dict.fromkeys(sorted({item for test in tests for item in test.accounts.amounts}), 0.0)
    sizes = [_sizes(test) for test in tests]
    for own_side, test in enumerate(tests):
        accounts = replace(test.accounts, amounts={**lines, **test.accounts.amounts})
        binding = test.outcome.requirement.binding_scenario
        with Tape().recording() as tape:
            inlets = [(side, each) for side, book in enumerate(books) for each in book.inlets(tape, binding)]
            traced = trace(tape, test._replace(accounts=accounts), binding, [each for _, each in inlets])
        response = tape.derivatives([traced.requirement.risk_based_capital])

        for side, inlet in inlets:
            for source, (ids, effects) in inlet.weigh(response).items():
                yield Term(side, source, ids, _WEIGHTS[side] * effects[:, 0])
        for source, amounts in traced.amounts.items():
            slopes = np.array([response(each)[0] for each in amounts.values()])
            for side, weight in _WEIGHTS.items():
                held = [sizes[side][source].get(name, 0.0) for name in amounts]
                yield Term(side, source, list(amounts), weight * slopes * held)
        # The accounts read these items whole, so each can be weighed only in the test that holds it.
        others = tests[1 - own_side].accounts.alternative_items
        differs = [item not in others for item in accounts.alternative_items]
        if any(differs):
            for source, (ids, effects) in traced.weigh_alternatives(response).items():
                yield Term(own_side, source, ids, 2 * _WEIGHTS[own_side] * effects[:, 0] * differs)


def _sizes(test: Tested) -> dict[str, dict[str, float]]:
    flows = test.outcome.flows[test.outcome.requirement.binding_scenario]
    return {"accounts": dict(test.accounts.amounts), "accruals": unreported_accruals(test.accounts, flows)}
