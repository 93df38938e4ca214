"""Every stored version behind a quarter's results, back to the bytes that were filed."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePosixPath

from pipelines.capital.steps import CAPITAL
from pipelines.core.store import Dataset, Store, Version
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE, LOAN_FILING, LOAN_TOTALS
from pipelines.filings.rbc_report.steps import RBC_REPORT, REPORT_FILING
from pipelines.market.hpi.steps import HPI, HPI_FILING
from pipelines.market.rates.steps import RATE_FILING, RATE_HISTORY

_SHOWN: tuple[Dataset, ...] = (
    CAPITAL,
    RBC_REPORT,
    REPORT_FILING,
    RATE_HISTORY,
    RATE_FILING,
    HPI,
    HPI_FILING,
    AOLTV_TABLE,
    AVERAGE_LOAN_SIZE,
    LOAN_TOTALS,
    LOAN_FILING,
)


@dataclass(frozen=True)
class Source:
    version: Version
    inputs: list["Source"]

    @property
    def dataset(self) -> Dataset:
        return next(each for each in _SHOWN if each.name == self.version.key.dataset)

    @property
    def title(self) -> str:
        key = self.version.key
        return ", ".join(filter(None, (self.dataset.title, key.enterprise, str(key.quarter))))

    @property
    def anchor(self) -> str:
        return str(self.version).replace(" ", "-")

    @property
    def files(self) -> dict[str, str]:
        """The SHA-256 of each file. One that was received goes by the name that it came with."""
        hashes = self.version.manifest["files"]
        if not self.version.manifest["filed"]:
            return hashes
        named = {"/".join(PurePosixPath(name).parts[2:]): sha256 for name, sha256 in hashes.items()}
        return named if len(named) == len(hashes) else hashes


def lineage(store: Store, versions: Iterable[Version]) -> list[Source]:
    """The versions and all that they were built from, in the order of `_SHOWN` and then newest first."""
    found: dict[Version, Source] = {}

    def source(version: Version) -> Source:
        if version not in found:
            found[version] = Source(version, [source(each) for each in store.inputs_of(version).values()])
        return found[version]

    for version in versions:
        source(version)
    newest_first = sorted(found.values(), key=lambda each: each.version.key.quarter, reverse=True)
    return sorted(newest_first, key=lambda each: _SHOWN.index(each.dataset))
