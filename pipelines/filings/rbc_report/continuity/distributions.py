"""How far one balance-weighted distribution is from another."""

from dataclasses import dataclass

import numpy as np

from stress.flows import Floats, Integers

_EMPTY = 1e18  # an empty cell is a value of its own, far above all others


class Distribution:
    def __init__(self, values: Floats, weights: Floats) -> None:
        values = np.where(np.isfinite(values), values, _EMPTY)
        self.order = np.argsort(values, kind="stable")
        self.values, self.weights = values[self.order], weights[self.order]
        self.below = np.append(0.0, np.cumsum(self.weights))
        self.total = float(self.below[-1])
        self.given = int(np.searchsorted(self.values, _EMPTY))
        self.given_total = float(self.below[self.given])
        # Of the cells that are not empty:
        values, shares = self.values[: self.given], self.weights[: self.given] / (self.given_total or 1)
        self.mean = float(values @ shares)
        self.variance = float((values - self.mean) ** 2 @ shares)
        self.concentration = float(shares @ shares)  # one over the number of equal rows that they count for
        self.span = float(values[-1] - values[0]) if self.given else 0.0

    def rows_at(self, weights_below: Floats) -> Integers:
        """Places in sorted order."""
        return np.clip(np.searchsorted(self.below, weights_below) - 1, 0, len(self.values) - 1)

    def weight_below(self, values: Floats, or_at: bool) -> Floats:
        return self.below[np.searchsorted(self.values, values, "right" if or_at else "left")]


@dataclass(frozen=True)
class Excess:
    """The range of values whose weight is the furthest above what there was."""

    rows: Integers  # in their first order, the lowest value first
    unexplained: float
    weight: float
    weight_before: float
    largest: float  # of its rows' weights
    is_empty: bool


def excess(now: Distribution, before: Distribution, slack: float, growth: float, times: float = 1) -> Excess:
    """Earlier weight explains `growth` times as much, at values up to `slack` away or `times` as large."""
    up_to = now.below[1:] - growth * before.weight_below(now.values * times + slack, or_at=True)
    under = now.below[:-1] - growth * before.weight_below(now.values / times - slack, or_at=False)
    # Empty cells are a range by themselves.
    least = np.concatenate([np.minimum.accumulate(each) for each in np.split(under, [now.given])])
    last = int(np.argmax(up_to - least))
    first = int(np.flatnonzero(under[: last + 1] == least[last])[-1])
    unexplained, weight = float(up_to[last] - least[last]), float(now.below[last + 1] - now.below[first])
    within, earlier = slice(first, last + 1), max(weight - unexplained, 0.0) / growth
    return Excess(
        now.order[within], unexplained, weight, earlier, now.weights[within].max(), last >= now.given
    )


def same_rank(now: Distribution, before: Distribution) -> Integers:
    """For each row, the earlier row that had as much of the weight below it. Both in their first order."""
    ranks = (now.below[:-1] + now.weights / 2) / now.total
    donors = np.empty(len(ranks), dtype=np.int64)
    donors[now.order] = before.order[before.rows_at(ranks * before.total)]
    return donors
