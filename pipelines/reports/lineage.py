"""Every stored version behind a quarter's results, back to the bytes that were filed."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePosixPath

from pipelines.core.store import Store, Version

_TITLES = {
    "capital": "Stress test",
    "rbc_report": "RBC Report",
    "report_filing": "RBC Report as filed",
    "rate_history": "Rate history",
    "rate_filing": "Rate files as received",
    "hpi": "House price index",
    "hpi_filing": "House price files as received",
    "aoltv": "AOLTV table",
    "average_loan_size": "Average loan size",
    "loan_totals": "Loan totals",
    "loan_filing": "Loan files as filed",
}


@dataclass(frozen=True)
class Source:
    version: Version
    inputs: list["Source"]

    @property
    def title(self) -> str:
        key = self.version.key
        return ", ".join(filter(None, (_TITLES[key.dataset], key.enterprise, str(key.quarter))))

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
    """The versions and all that they were built from, in the order of `_TITLES` and then newest first."""
    found: dict[Version, Source] = {}

    def source(version: Version) -> Source:
        if version not in found:
            found[version] = Source(version, [source(each) for each in store.inputs_of(version).values()])
        return found[version]

    for version in versions:
        source(version)
    newest_first = sorted(found.values(), key=lambda each: each.version.key.quarter, reverse=True)
    return sorted(newest_first, key=lambda each: list(_TITLES).index(each.version.key.dataset))
