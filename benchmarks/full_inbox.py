"""The full-size sample that the whole-process benchmarks share."""

from pathlib import Path

from pipelines.core.quarter import Quarter
from pipelines.sample.inbox import write_sample
from pipelines.sample.profiles import FULL

QUARTER = Quarter(2003, 2)


def sample_inbox(scale: float, work: Path) -> Path:
    """Generated on first use. A scale of 0 gives the small sample."""
    inbox = work.absolute() / f"quarter-{scale:g}"
    write_sample(QUARTER, inbox, size=FULL.scaled(scale))
    return inbox
