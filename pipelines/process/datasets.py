"""Every dataset of the store, and the records that only the process keeps."""

from typing import NotRequired, TypedDict

from pipelines.capital.basis import CLASSIFICATION
from pipelines.capital.steps import CAPITAL
from pipelines.core.decisions import REVIEW
from pipelines.core.publications import PUBLICATION
from pipelines.core.store import Dataset
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE, LOAN_FILING, LOAN_TALLY, LOAN_TOTALS
from pipelines.filings.rbc_report.steps import RBC_REPORT, REPORT_FILING
from pipelines.market.hpi.steps import HPI, HPI_FILING, HPI_REPORT
from pipelines.market.rates.steps import RATE_FILING, RATE_HISTORY
from pipelines.studies.benchmark.steps import BENCHMARK_FILING, BENCHMARK_LOSS


class RefusalDetails(TypedDict):
    filing: int  # the newest at the time; 0 if there was none
    faults: int
    unreceived: NotRequired[bool]  # it is about later files, which could not be copied into the store


class IgnoredDetails(TypedDict):
    filing: int  # the newest at the time
    inbox: str | None  # a digest of what lay there; None once it agrees again


class DiscrepancyDetails(TypedDict):
    outcome: str
    found_in: list[int]
    totals_used: int


class OverrideDetails(TypedDict):
    data_quarter: str
    publish_by: str | None
    in_force_from: str
    determination: str
    by: str
    run: NotRequired[str]


class StandingDetails(TypedDict):
    reviewer: str
    reason: str
    backfills_only: bool
    after_revocation: NotRequired[int]


class RevocationDetails(TypedDict):
    reviewer: str
    reason: str
    revokes: list[int]  # versions of the quarter's standing approval


class BackfillDetails(TypedDict):
    asked_on: str


REFUSAL = Dataset("refusal", "Refusal of a filing", RefusalDetails)
IGNORED = Dataset("ignored", "Change in the inbox after acceptance", IgnoredDetails)
DISCREPANCY = Dataset("discrepancy", "Outcome of a discrepancy", DiscrepancyDetails)
AOLTV_OVERRIDE = Dataset("aoltv_override", "Director's override of Guideline 404", OverrideDetails)
STANDING_APPROVAL = Dataset("standing_approval", "Standing approval", StandingDetails)
REVOCATION = Dataset("revocation", "Revocation of a standing approval", RevocationDetails)
BACKFILL = Dataset("backfill", "Request for a backfill", BackfillDetails)

_ALL: tuple[Dataset, ...] = (
    *(LOAN_FILING, LOAN_TALLY, LOAN_TOTALS, DISCREPANCY, AVERAGE_LOAN_SIZE),
    *(RATE_FILING, RATE_HISTORY, HPI_FILING, HPI, HPI_REPORT),
    *(REPORT_FILING, RBC_REPORT, AOLTV_OVERRIDE, AOLTV_TABLE, CAPITAL, CLASSIFICATION),
    *(BENCHMARK_FILING, BENCHMARK_LOSS, STANDING_APPROVAL, REVOCATION, BACKFILL),
    # These are kept under `Dataset.about`.
    *(REFUSAL, IGNORED, REVIEW, PUBLICATION),
)
DATASETS = {dataset.name: dataset for dataset in _ALL}
PUBLIC_FILES = {dataset.name: dataset.public for dataset in _ALL if dataset.public}
