"""Finds the smallest fall in house prices at which something happens, without assuming that it only grows."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from pipelines.studies.analysis.sweep_axes import DEEPEST_FALL

_STEPS = 10_000  # a fall is found to a hundredth of a percentage point
_LADDER = [step / _STEPS for step in range(0, round(DEEPEST_FALL * _STEPS) + 1, 500)]


@dataclass(frozen=True)
class Threshold:
    fall: float | None  # 0 if it happens with no fall; None if at no fall tried
    undone_at: float | None = None  # the first deeper fall tried at which it does not happen after all


def smallest_fall(happens: Callable[[float], bool], also_try: Iterable[float] = ()) -> Threshold:
    """Tries every fifth percentage point, then bisects the first bracket.

    The model's classes make capital a step function of the fall, which has no slope for a faster method.
    """
    tried = {fall: happens(fall) for fall in sorted({*_LADDER, *also_try})}
    first = next((fall for fall in tried if tried[fall]), None)
    if first is None:
        return Threshold(None)
    undone_at = next((fall for fall in tried if fall > first and not tried[fall]), None)
    safe = max((fall for fall in tried if fall < first), default=first)
    steps = (step / _STEPS for step in range(math.floor(safe * _STEPS), math.ceil(first * _STEPS)))
    between = [fall for fall in steps if safe < fall < first]
    return Threshold([*between, first][bisect_left(between, True, key=happens)], undone_at)
