"""The search of every contiguous area and run of years for the highest loss rates (Appendix A 1.3)."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipelines.studies.benchmark.borders import NEIGHBORS
from pipelines.studies.benchmark.branching import FOUND, NODE, TICKS, Cutoff, Masks, Problem, explore
from pipelines.studies.benchmark.cohorts import AMOUNTS
from pipelines.studies.benchmark.settings import Settings
from stress.rule import Rule
from stress.threads import map_blocks

# The limits are checked, and the cutoff raised, between rounds. Early rounds are short, to find a good one.
_FIRST_TURN, _LONGEST_TURN, _NODES_A_ROUND = 4, 20_000, 200_000
_BLOCKS_A_ROUND = 16
_ROUNDING = 1e-12  # an area with exactly the least share qualifies


@dataclass(frozen=True)
class Candidate:
    first_year: int
    last_year: int
    states: tuple[str, ...]


@dataclass(frozen=True)
class Ranking:
    candidates: list[Candidate]  # highest loss rate first
    nodes: int
    runs: int
    ceiling: float | None  # if a limit ended the search: no candidate left unexamined has a higher loss rate


def runs_of_years(years: Sequence[int], least: int) -> list[tuple[int, int]]:
    """Every first and last year of `least` or more consecutive years. A missing year breaks a run."""
    known = sorted(set(years))
    return [
        (first, last)
        for start, first in enumerate(known)
        for steps, last in enumerate(known[start:])
        if last - first == steps >= least - 1
    ]


def search(cohorts: pd.DataFrame, population: pd.Series, settings: Settings, rule: Rule) -> Ranking:
    """The best `settings.top` candidates. Every state of `cohorts` must be in the index of `population`."""
    # The largest come first, so that what is free in a tree can move its root's rates only a little.
    balances = cohorts.groupby("state")["original_balance"].sum().reindex(population.index, fill_value=0)
    states = list(balances.sort_index().sort_values(ascending=False, kind="stable").index)
    runs = runs_of_years(cohorts["origination_year"].tolist(), rule.integer("benchmark_loss.least_years"))
    problem = _problem(cohorts, population[states], runs, rule.number("benchmark_loss.least_population"))
    forest = _Forest(problem, states, settings.top)
    turn = _FIRST_TURN
    forest.advance(turn)  # compiling is not searching, and even the shortest search has a ceiling
    deadline = time.monotonic() + settings.time_limit
    while forest.depths.any() and forest.nodes < settings.node_limit and time.monotonic() < deadline:
        turn = min(
            2 * turn, _LONGEST_TURN, max(_FIRST_TURN, _NODES_A_ROUND // int((forest.depths > 0).sum()))
        )
        forest.advance(turn)
    best = zip(forest.best["run"].tolist(), forest.best["area"].tolist(), strict=True)
    candidates = [Candidate(runs[run][0], runs[run][1], _named(area, states)) for run, area in best]
    return Ranking(candidates, forest.nodes, len(runs), forest.ceiling())


def _named(area: int, states: Sequence[str]) -> tuple[str, ...]:
    return tuple(sorted(state for at, state in enumerate(states) if area >> at & 1))


def _problem(
    cohorts: pd.DataFrame, population: pd.Series, runs: list[tuple[int, int]], least_share: float
) -> Problem:
    states, years = population.index, cohorts["origination_year"].to_numpy(int)
    enterprise, enterprises = pd.factorize(cohorts["enterprise"], sort=True)
    amounts = np.zeros((np.ptp(years) + 1, len(AMOUNTS), len(enterprises), len(states)))
    cells = (years - years.min(), slice(None), enterprise, states.get_indexer(pd.Index(cohorts["state"])))
    amounts[cells] = cohorts[AMOUNTS].to_numpy(float)
    # A lone Enterprise is averaged with itself.
    amounts = amounts[:, :, [0, -1]]
    pooled = np.array([amounts[first - years.min() : last - years.min() + 1].sum(0) for first, last in runs])
    original, defaulted, severity, losses = pooled.swapaxes(0, 1)
    neighbors = [
        sum(1 << at for at, other in enumerate(states) if other in NEIGHBORS[each]) for each in states
    ]
    return Problem(
        numerators=np.ascontiguousarray(np.concatenate([defaulted, losses], axis=1)),
        denominators=np.ascontiguousarray(np.concatenate([original, severity], axis=1)),
        years=np.array([last - first + 1 for first, last in runs], np.int64),
        neighbors=np.array(neighbors, np.int64),
        population=np.array(population, float),
        least_population=float(least_share * population.sum() * (1 - _ROUNDING)),
    )


class _Forest:
    """A tree for each run and state, holding the areas whose first state that is.

    The trees take turns against one cutoff a round, so the result does not depend on the threads.
    """

    def __init__(self, problem: Problem, states: Sequence[str], top: int) -> None:
        self.problem, self.states, self.top = problem, states, top
        roots = np.tile(1 << np.arange(len(states), dtype=np.int64), len(problem.years))
        self.stacks = np.zeros((len(roots), len(states) + 1), NODE)
        first = self.stacks[:, 0]
        first["inside"], first["free"] = roots, (1 << len(states)) - 2 * roots
        first["is_new"], first["ceiling"] = True, math.inf
        self.depths = np.ones(len(roots), np.int64)
        self.best = np.empty(0, FOUND)
        self.nodes = 0

    def advance(self, turn: int) -> None:
        """Give each unfinished tree up to `turn` nodes."""
        trees = np.flatnonzero(self.depths)
        work = partial(self._take_turns, trees, turn, self._cutoff())
        blocks = list(map_blocks(work, len(trees), math.ceil(len(trees) / _BLOCKS_A_ROUND)))
        self.nodes += sum(nodes for _, nodes in blocks)
        self.best = self._ranked(np.concatenate([self.best, *(found for found, _ in blocks)]))

    def ceiling(self) -> float | None:
        waiting = np.arange(self.stacks.shape[1]) < self.depths[:, None]
        return float(self.stacks["ceiling"][waiting].max()) + 1 / TICKS if waiting.any() else None

    def _cutoff(self) -> Cutoff:
        if len(self.best) < self.top:
            return Cutoff(-math.inf, 0, 0)
        return Cutoff(*self.best[["ticks", "years", "size"]][-1].item())

    def _take_turns(
        self, trees: Masks, turn: int, cutoff: Cutoff, start: int, stop: int
    ) -> tuple[NDArray[np.void], int]:
        found, filled, nodes = np.empty((stop - start) * turn, FOUND), 0, 0
        for tree in trees[start:stop].tolist():
            run, room = tree // len(self.states), found[filled : filled + turn]
            depth, count, visited = explore(
                self.problem, run, cutoff, self.stacks[tree], self.depths[tree], room
            )
            self.depths[tree], filled, nodes = depth, filled + count, nodes + visited
        return found[:filled], nodes

    def _ranked(self, found: NDArray[np.void]) -> NDArray[np.void]:
        """Ties go to fewer years, fewer states, earlier years, and then by the alphabet."""
        alphabetical = np.zeros(len(found), np.int64)
        for state in sorted(self.states):
            alphabetical = 2 * alphabetical - (found["area"] >> self.states.index(state) & 1)
        order = np.lexsort((alphabetical, found["run"], found["size"], found["years"], -found["ticks"]))
        return found[order[: self.top]]
