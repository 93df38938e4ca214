"""A swap's part in the haircut of its netting set (3.8.3.10[c]), which is no sum over the swaps."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from stress.contributions.weighing import weighed
from stress.flows import MONTHS, Floats
from stress.nonmortgage.book import Account, Contract, Kind
from stress.nonmortgage.haircuts import Shocks, haircut_swaps, netting_set_ends
from stress.nonmortgage.projection import TOTALS_SHAPE
from stress.nonmortgage.state import Line
from stress.records import Records
from stress.rule import Rule

_BLOCK = 256
_STEP = 1e-5  # of a swap's size, either way


class SwapHaircuts:
    def __init__(
        self,
        contracts: Records[Contract],
        rule: Rule,
        shocks: Shocks,
        flows_apart: Callable[[int, int], Floats],
    ) -> None:
        """`flows_apart` gives the flows of a range of the contracts, as [contract, Line, month]."""
        ends = netting_set_ends(contracts, rule)
        self._sets, self._accounts = ends.cumsum() - ends, contracts[Contract.account]
        self._swaps, self._haircuts = contracts[Contract.kind] == Kind.SWAP, shocks.derivative_haircuts
        self._ratings = np.zeros(len(contracts), int)  # by set: the lowest
        np.maximum.at(self._ratings, self._sets, contracts[Contract.rating])
        self._accruals: dict[int, Floats] = defaultdict(_no_accruals)  # of the sets of several swaps
        netted = np.flatnonzero(np.bincount(self._sets)[self._sets] > 1)
        for block in np.unique(netted // _BLOCK).tolist():
            start = block * _BLOCK
            apart = flows_apart(start, min(start + _BLOCK, len(contracts)))
            for row in netted[netted // _BLOCK == block]:
                self._accruals[self._sets[row]][self._accounts[row]] += apart[row - start, Line.ACCRUAL]

    def weigh(self, start: int, apart: Floats, weights: Floats) -> Floats:
        """For the contracts from `start` on: how the haircut moves with each one's size, times `weights`."""
        effects = np.zeros((len(apart), weights.shape[-1]))
        for place in np.flatnonzero(self._swaps[start : start + len(apart)]).tolist():
            effects[place] = weighed(self.part_of(start + place, apart[place])[None], weights)[0]
        return effects

    def part_of(self, row: int, flows: Floats) -> Floats:
        """Of a contract with these flows: its size times the haircut's derivative, as totals."""
        own, lost, members = _no_accruals(), np.zeros(TOTALS_SHAPE), self._sets[row]
        if self._swaps[row]:
            own[self._accounts[row]] = flows[Line.ACCRUAL]
            netted, haircut = self._accruals.get(members, own), self._haircuts[self._ratings[members]]
            for step in (_STEP, -_STEP):
                haircut_swaps(netted + step * own, haircut / (2 * step), lost)
        return lost


def _no_accruals() -> Floats:
    return np.zeros((len(Account), MONTHS + 1))
