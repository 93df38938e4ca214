"""Placing a value in one of the rule's classes, where a boundary must survive floating point."""

import math

from stress.flows import Floats
from stress.jit import inlined

# A value this close to a boundary is on it. Rounding errors are a million times smaller, and no
# reported figure is this fine.
TOLERANCE = 1e-10
# A reported figure may have been kept in single precision, where 0.8 is 0.800000012. This is the relative
# error of one such rounding, and of a few.
FLOAT32_STEP, FLOAT32_NOISE = 2.0**-23, 1e-6


@inlined
def as_reported(value: float) -> float:
    """For choosing a class: the figure of five decimals that `value` is but for noise, if there is one."""
    nearest = math.floor(value * 1e5 + 0.5) / 1e5 if abs(value) < 1e5 else value
    return nearest if abs(value - nearest) <= FLOAT32_NOISE * nearest else value


@inlined
def class_of(value: float, tops: Floats) -> int:
    """The class of `value`, counted from 0, where each class includes its top."""
    found = 0
    for position in range(len(tops)):
        found += value > tops[position] + TOLERANCE
    return found


@inlined
def is_below(value: float, boundary: float) -> bool:
    return value < boundary - TOLERANCE
