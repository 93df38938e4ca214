"""The branch and bound over the areas of one run of years. docs/benchmark-loss.md derives the bounds.

A set of states is a bit mask. A node is a pair of sets: `inside`, which all its areas contain, and
`free`, which they may. The four ratios are the two default rates, then the two severity rates.
All the kernels share this file because Numba's cache notices an edit only to a kernel's own file.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress.flows import Floats
from stress.jit import inlined, kernel

Masks = NDArray[np.int64]

RATIOS = 4
TICKS = 1e12  # loss rates tie when they agree to twelve decimals
_CORNERS = 2**RATIOS
_NONE = -1
# Branching on a neighbor yields areas to rank, so a distant state must matter more. This affects speed only.
_DISTANT_DISCOUNT = 0.4

# `is_new`: `inside` has not yet been tried as an area. `ceiling`: no area of the node has a higher loss rate.
NODE = np.dtype([("inside", "i8"), ("free", "i8"), ("is_new", "i8"), ("ceiling", "f8")])
FOUND = np.dtype([("ticks", "f8"), ("years", "i8"), ("size", "i8"), ("run", "i8"), ("area", "i8")])


class Problem(NamedTuple):
    numerators: Floats  # [run, ratio, state]
    denominators: Floats
    years: Masks  # the length of each run
    neighbors: Masks
    population: Floats
    least_population: float


class Cutoff(NamedTuple):
    """The last place of the ranking so far. A tie goes to fewer years, then to fewer states."""

    ticks: float
    years: int
    size: int


class _Node(NamedTuple):
    """The node at hand, with its free states packed into the first columns."""

    inside_numerators: Floats
    inside_denominators: Floats
    highest: Floats  # what each ratio can reach alone
    states: Masks
    numerators: Floats
    denominators: Floats
    weight: Floats  # how far a free state can move the ratios
    pivots: Floats
    slopes: Floats  # [lowest or highest, ratio]
    gains: Floats  # [corner, free state]
    slack: Floats  # [corner]


@kernel
def explore(
    problem: Problem, run: int, cutoff: Cutoff, stack: NDArray[np.void], depth: int, found: NDArray[np.void]
) -> tuple[int, int, int]:
    """Work on `stack[:depth]` for up to `len(found)` nodes. Returns the depth, areas found and nodes."""
    node = _blank_node(len(problem.population))
    count = visited = 0
    while depth and visited < len(found):
        depth -= 1
        visited += 1
        inside, free, is_new = stack[depth]["inside"], stack[depth]["free"], stack[depth]["is_new"]
        size = _sum_inside(problem, run, inside, node)
        if is_new and _qualifies(problem, inside, node):
            loss_rate = _inside_loss_rate(node)
            if loss_rate >= _floor(cutoff, problem.years[run], size):
                entry = found[count]
                entry["ticks"], entry["years"] = np.rint(loss_rate * TICKS), problem.years[run]
                entry["size"], entry["run"], entry["area"] = size, run, inside
                count += 1
        floor = _floor(cutoff, problem.years[run], size + 1)
        if problem.years[run] == cutoff.years and stack[depth]["ceiling"] * TICKS < cutoff.ticks + 0.5:
            # Only a tie is possible, and only with no more states than the last place has.
            free &= _within_steps(problem.neighbors, inside, free, cutoff.size - size)
        free, ceiling = _narrow(problem, run, inside, free, floor, node)
        if free:
            choice, promising = _choose(node, free, _around(problem.neighbors, inside), floor)
            for taken in (not promising, promising):  # the second is explored first
                child = stack[depth]
                child["inside"], child["free"] = inside | (choice * taken), free & ~choice
                child["is_new"], child["ceiling"] = taken, ceiling
                depth += 1
    return depth, count, visited


@inlined
def _blank_node(states: int) -> _Node:
    return _Node(
        np.empty(RATIOS),
        np.empty(RATIOS),
        np.empty(RATIOS),
        np.empty(states, np.int64),
        np.empty((RATIOS, states)),
        np.empty((RATIOS, states)),
        np.empty(states),
        np.empty(RATIOS),
        np.empty((2, RATIOS)),
        np.empty((_CORNERS, states)),
        np.empty(_CORNERS),
    )


@inlined
def _floor(cutoff: Cutoff, years: int, size: int) -> float:
    """The lowest loss rate at which an area of `size` states, or more, could enter the ranking."""
    loses_ties = years > cutoff.years or (years == cutoff.years and size > cutoff.size)
    return (cutoff.ticks + (0.5 if loses_ties else -0.5)) / TICKS


@kernel
def _narrow(
    problem: Problem, run: int, inside: int, free: int, floor: float, node: _Node
) -> tuple[int, float]:
    """The free states that can still matter, packed into `node`, and a ceiling. None if the node is spent."""
    while free:
        reached = _component(problem.neighbors, inside, inside | free)
        if inside & ~reached or _population(problem, reached) < problem.least_population:
            break
        free &= reached
        count = _pack_free(problem, run, free, node)
        ceiling = _separate_ceiling(node, count)
        if ceiling < floor or ceiling == -np.inf:
            break
        if floor <= 0 or _undefined_ratio(node) != _NONE:
            return free, ceiling
        useful = _jointly_useful(node, count, floor)
        if useful == free:
            return free, ceiling
        free = useful
    return 0, 0.0


@kernel
def _choose(node: _Node, free: int, adjacent: int, floor: float) -> tuple[int, bool]:
    """The free state that leaves the bounds most in doubt, and whether it looks worth taking."""
    undefined = _undefined_ratio(node)
    choice, promising, most, at = 0, True, -1.0, 0
    while free:
        state, doubt, gain = free & -free, 0.0, 0.0
        if undefined != _NONE:
            doubt = node.denominators[undefined, at]
        elif floor > 0:
            for ratio in range(RATIOS):
                excess = node.numerators[ratio, at] - node.pivots[ratio] * node.denominators[ratio, at]
                doubt += abs(excess) * node.slopes[1, ratio]
                gain += excess * (node.slopes[0, ratio] + node.slopes[1, ratio])
        if not state & adjacent:
            doubt = doubt * _DISTANT_DISCOUNT if doubt else -0.5
        if doubt > most:
            choice, promising, most = state, gain >= 0, doubt
        free, at = free ^ state, at + 1
    return choice, promising


@inlined
def _undefined_ratio(node: _Node) -> int:
    """A ratio that has nothing behind it in the states inside, or `_NONE`."""
    for ratio in range(RATIOS):
        if not node.inside_denominators[ratio]:
            return ratio
    return _NONE


@inlined
def _around(neighbors: Masks, states: int) -> int:
    touched = 0
    for state in range(len(neighbors)):
        touched |= neighbors[state] * (states >> state & 1)
    return touched


@inlined
def _component(neighbors: Masks, start: int, within: int) -> int:
    """The states of `within` that are connected to the first state of `start`."""
    reached = edge = start & -start
    while edge:
        edge = _around(neighbors, edge) & within & ~reached
        reached |= edge
    return reached


@inlined
def _within_steps(neighbors: Masks, inside: int, free: int, steps: int) -> int:
    """What an area can reach from the first state of `inside` by adding `steps` free states."""
    reached = _component(neighbors, inside, inside)
    for _ in range(steps):
        reached = _component(neighbors, inside, inside | reached | _around(neighbors, reached) & free)
    return reached


@inlined
def _population(problem: Problem, states: int) -> float:
    total = 0.0
    for state in range(len(problem.population)):
        if states >> state & 1:
            total += problem.population[state]
    return total


@inlined
def _qualifies(problem: Problem, inside: int, node: _Node) -> bool:
    """Appendix A 1.3[d]. An area in which one of the four rates is undefined has no loss rate."""
    return (
        _undefined_ratio(node) == _NONE
        and _population(problem, inside) >= problem.least_population
        and _component(problem.neighbors, inside, inside) == inside
    )


@inlined
def _sum_inside(problem: Problem, run: int, inside: int, node: _Node) -> int:
    size = 0
    for ratio in range(RATIOS):
        node.inside_numerators[ratio] = node.inside_denominators[ratio] = 0.0
    for state in range(len(problem.population)):
        if inside >> state & 1:
            size += 1
            for ratio in range(RATIOS):
                node.inside_numerators[ratio] += problem.numerators[run, ratio, state]
                node.inside_denominators[ratio] += problem.denominators[run, ratio, state]
    return size


@inlined
def _pack_free(problem: Problem, run: int, free: int, node: _Node) -> int:
    count = 0
    for state in range(len(problem.population)):
        if free >> state & 1:
            node.states[count] = 1 << state
            for ratio in range(RATIOS):
                node.numerators[ratio, count] = problem.numerators[run, ratio, state]
                node.denominators[ratio, count] = problem.denominators[run, ratio, state]
            count += 1
    return count


@inlined
def _inside_ratio(node: _Node, ratio: int) -> float:
    return float(node.inside_numerators[ratio] / node.inside_denominators[ratio])


@inlined
def _inside_loss_rate(node: _Node) -> float:
    """Appendix A 1.3[c]."""
    default_rate = (_inside_ratio(node, 0) + _inside_ratio(node, 1)) / 2
    return default_rate * (_inside_ratio(node, 2) + _inside_ratio(node, 3)) / 2


@inlined
def _weigh(node: _Node, count: int) -> None:
    for at in range(count):
        node.weight[at] = 0.0
    for ratio in range(RATIOS):
        scale = 1 / node.inside_denominators[ratio]
        for at in range(count):
            node.weight[at] += node.denominators[ratio, at] * scale


@kernel
def _highest_ratio(top: float, bottom: float, tops: Floats, bottoms: Floats, count: int) -> float:
    """The most that adding any of the first `count` terms can make of top / bottom (Dinkelbach's method)."""
    if not bottom:
        best = -np.inf
        for at in range(count):
            if bottoms[at]:
                best = max(best, tops[at] / bottoms[at])
        return best
    best = top / bottom
    while True:
        numerator, denominator = top, bottom
        for at in range(count):
            raises = tops[at] > best * bottoms[at]
            numerator += tops[at] * raises
            denominator += bottoms[at] * raises
        if numerator / denominator <= best:
            return best
        best = numerator / denominator


@inlined
def _separate_ceiling(node: _Node, count: int) -> float:
    """The loss rate if each ratio could choose its own states; minus infinity if one stays undefined."""
    highest = node.highest
    for ratio in range(RATIOS):
        top, bottom = node.inside_numerators[ratio], node.inside_denominators[ratio]
        highest[ratio] = _highest_ratio(top, bottom, node.numerators[ratio], node.denominators[ratio], count)
        if highest[ratio] == -np.inf:
            return -np.inf
    return float((highest[0] + highest[1]) * max(highest[2] + highest[3], 0.0) / 4)


@kernel
def _jointly_useful(node: _Node, count: int, floor: float) -> int:
    """The free states that an area reaching `floor` can hold, when all four ratios use the same states."""
    _weigh(node, count)
    _set_pivots(node, floor)
    _set_slopes(node, count)
    for corner in range(_CORNERS):
        gains, slack = node.gains[corner], 0.0
        for at in range(count):
            gains[at] = 0.0
        for ratio in range(RATIOS):
            slope, pivot = node.slopes[corner >> ratio & 1, ratio], node.pivots[ratio]
            slack += slope * (node.inside_numerators[ratio] - pivot * node.inside_denominators[ratio])
            for at in range(count):
                gains[at] += slope * (node.numerators[ratio, at] - pivot * node.denominators[ratio, at])
        for at in range(count):
            slack += max(gains[at], 0.0)
        node.slack[corner] = slack
    useful = 0
    for corner in range(_CORNERS):
        if node.slack[corner] >= 0:
            for at in range(count):
                useful |= node.states[at] * (node.slack[corner] + node.gains[corner, at] >= 0)
    return useful


@inlined
def _set_pivots(node: _Node, floor: float) -> None:
    """Four rates whose loss rate is `floor`. Any such would be valid; these proved tight."""
    highest = node.highest
    scale = np.sqrt(4 * floor / ((highest[0] + highest[1]) * (highest[2] + highest[3])))
    for ratio in range(RATIOS):
        node.pivots[ratio] = highest[ratio] * scale


@inlined
def _set_slopes(node: _Node, count: int) -> None:
    """The range, over the node's areas, of what a dollar above its pivot counts for in each ratio."""
    for ratio in range(RATIOS):
        pair = node.pivots[ratio] + node.pivots[ratio ^ 1]
        bottom, bottoms = node.inside_denominators[ratio], node.denominators[ratio]
        node.slopes[0, ratio] = 1 / (
            _highest_ratio(bottom, float(RATIOS), bottoms, node.weight, count) * pair
        )
        node.slopes[1, ratio] = _highest_ratio(float(RATIOS), bottom, node.weight, bottoms, count) / pair
