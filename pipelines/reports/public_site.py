"""The front page of the site that OER posts. It is given what is published and sees nothing else."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pipelines.core.marks import Marked, marks_of
from pipelines.core.quarter import Quarter
from pipelines.core.store import Version
from pipelines.core.templates import render
from pipelines.filings.loan_size.output import title as loan_size_title
from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE
from pipelines.market.hpi.steps import HPI


@dataclass(frozen=True)
class Posting:
    version: Version
    files: Mapping[str, str]
    """The SHA-256 of each, by name."""
    revised: bool
    """Whether it replaced an earlier posting for the same quarter."""

    @property
    def title(self) -> str:
        """Guidelines 401 and 403 name their links. 404 asks for one for each year."""
        key, details = self.version.key, self.version.details
        if key.dataset == AVERAGE_LOAN_SIZE.name:
            return loan_size_title(key.quarter)
        if key.dataset == HPI.name:
            return details["title"]
        return (
            f"{key.quarter.year + 1} Aggregate Enterprise Amortized Original LTV Distribution (AOLTV), "
            f"for use from {details['in_force_from']} through {details['in_force_through']}"
        )


@dataclass(frozen=True)
class Announcement:
    """Of the treatment of a new activity."""

    quarter: Quarter
    treatment: str
    words: str
    marks: Marked


def is_site_page(content: bytes) -> bool:
    return b"<title>Reference files for the risk-based capital stress test" in content


def site_page(
    postings: Mapping[str, Sequence[Posting]], checksums_file: str, notices: Sequence[Announcement] = ()
) -> str:
    """`postings` are by dataset, oldest first."""
    files = (each.version.details for listed in postings.values() for each in listed)
    return render(
        "reports/public.html",
        postings=postings,
        checksums_file=checksums_file,
        notices=notices,
        **marks_of([*files, *(each.marks for each in notices)]),
    )
