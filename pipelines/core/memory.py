"""Spares Python's collector of cycles, which takes a third of the time of importing the large libraries."""

import atexit
import gc

# Objects made, less those freed, between collections. Python's own figure is 700 or 2,000.
_THRESHOLD = 50_000


def collect_seldom() -> None:
    """For a process of our own. Arrays and frames are still freed as soon as they are let go."""
    gc.set_threshold(_THRESHOLD)
    atexit.register(gc.freeze)  # what is left at the end needs no search
