"""Placing a value in one of the rule's classes, where a boundary must survive floating point."""

from stress.flows import Floats
from stress.jit import inlined

# A value this close to a boundary is on it. Rounding errors are a million times smaller, and no
# reported figure is this fine.
TOLERANCE = 1e-10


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
