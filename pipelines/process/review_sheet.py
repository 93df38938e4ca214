"""What a review puts before the reviewer. `anomalies` fills it in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pipelines.core.grid import Grid
from pipelines.core.quarter import ENTERPRISE_NAMES
from pipelines.core.store import Version
from pipelines.process.datasets import DATASETS

GENERATED = "Generated sample data, of no real Enterprise."
_SHOWN = 15


@dataclass(frozen=True)
class ReviewSheet:
    title: str
    summary: Sequence[str]
    anomalies: Sequence[str]
    disclosures: Sequence[str] = ()
    """Each published average that gives away a single Enterprise's loans."""
    changes: Sequence[Grid] = ()
    """Findings, a requirement's largest contributions, and the largest changes in each filing behind it."""
    particulars: Sequence[str] = ()
    """A line for each case that an anomaly sums up."""
    files: Mapping[str, Path] = field(default_factory=dict)
    """Those that an anomaly or a finding names."""

    @property
    def first_anomalies(self) -> Sequence[str]:
        return self.anomalies[:_SHOWN]

    @property
    def tally(self) -> str:
        count = len(self.anomalies)
        if count > _SHOWN:
            return f"The first {_SHOWN} of {count:,} anomalies; `rbc review show` lists all:"
        return f"Anomalies, gravest first ({count}):" if count else "No anomalies were found."


def title_of(version: Version) -> str:
    key = version.key
    owner = f" of {ENTERPRISE_NAMES[key.enterprise]}" if key.enterprise else ""
    title = DATASETS[key.dataset].title
    return f"{key.quarter} {title.lower() if title[1].islower() else title}{owner}"
