"""The sum of a position's monthly flows, each times the response to a dollar of it."""

import numpy as np

from stress.flows import Floats, Integers
from stress.jit import kernel

NO_PAGE = -1


def weighed(flows: Floats, weights: Floats, pages: Integers | None = None) -> Floats:
    """[position, result], from `flows` by [position, ...] and `weights` by [page, ..., result].

    `pages` says where in the totals each position is added. Without it, `weights` is a single page.
    """
    own, results = flows.reshape(len(flows), -1), weights.shape[-1]
    effects = np.zeros((len(own), results))
    chosen = np.zeros(len(own), np.int64) if pages is None else np.array(pages, np.int64)
    _add_products(own, chosen, weights.reshape(-1, own.shape[1], results), effects)
    return effects


@kernel
def _add_products(flows: Floats, pages: Integers, weights: Floats, effects: Floats) -> None:
    """A matrix product, whose bits do not depend on the machine as those of NumPy's do."""
    for position in range(len(flows)):
        page = pages[position]
        for place in range(flows.shape[1] if page != NO_PAGE else 0):
            amount = flows[position, place]
            if amount != 0:
                for result in range(effects.shape[1]):
                    effects[position, result] += amount * weights[page, place, result]
