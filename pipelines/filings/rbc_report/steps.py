"""An RBC Report's way into the store: the filed bytes, then the checked tables."""

from pathlib import Path
from typing import TYPE_CHECKING, NotRequired, TypedDict

from pipelines.core.errors import file_name
from pipelines.core.inbox import are_derived
from pipelines.core.marks import marked
from pipelines.core.quarter import Quarter
from pipelines.core.store import Dataset, Inputs, Key, Marked, Parameters, Store, Version
from pipelines.filings.derived.home import require_same_kind

if TYPE_CHECKING:
    from pipelines.filings.rbc_report.frames import Frames
    from pipelines.filings.rbc_report.report import Report


class AmendmentDetails(TypedDict):
    amends: int
    reason: str
    discovered: str
    filed: str
    late: bool


class ReportFilingDetails(TypedDict, total=False):
    amendment: AmendmentDetails


class ReportDetails(Marked):
    officer: str
    rows: dict[str, int]  # by table
    positions: dict[str, int]  # by kind
    control_totals: NotRequired[int]  # how many the declaration gave


def receive_report(
    quarter: Quarter, store: Store, enterprise: str, path: Path, details: ReportFilingDetails | None = None
) -> Version:
    """Keep a filing. `details` describe an amendment, which rereading an old inbox does not undo."""
    if not details:
        require_same_kind(store, are_derived([path]))
    filings = store.versions(REPORT_FILING.key(quarter, enterprise))
    amended = not details and filings and not filings[-1].damage() and filings[-1].details
    if amended and any(store.holds_files(filing, [path]) for filing in filings):
        return filings[-1]
    return REPORT_FILING.receive(store, quarter, enterprise, [path], details or {})


def check_report(quarter: Quarter, store: Store, enterprise: str) -> Version:
    """Read and check the latest filing (3.1.2, 1750.12)."""
    filing = store.require(REPORT_FILING.key(quarter, enterprise))
    return RBC_REPORT.derive(store, quarter, enterprise, {"filing": filing})


def build_rbc_report(folder: Path, key: Key, inputs: Inputs, parameters: Parameters) -> ReportDetails:
    from pipelines.core.quality import Finding, Verdict
    from pipelines.core.readers.declaration import SOURCE_FILE
    from pipelines.core.readers.notices import collected_notices
    from pipelines.filings.rbc_report.checks import check, position_counts
    from pipelines.filings.rbc_report.control_totals import declared_totals
    from pipelines.filings.rbc_report.report import read_report

    with collected_notices() as notices:
        report = read_report(inputs["filing"].filed[0], key.quarter, key.enterprise)
    remarks = Verdict.of(
        Finding("report-02", "advisory", each.cause, key.enterprise, file_name(each.file), each.line)
        for each in notices
    ).enforce()
    (remarks + check(report)).save(folder)
    filed = {name: frame for name, frame in report.frames.items() if len(frame)}
    for name, frame in filed.items():
        # Without the home's own path, the same filing gives the same bytes in any home.
        names = {file: file_name(file) for file in frame[SOURCE_FILE].unique()}
        frame.assign(**{SOURCE_FILE: frame[SOURCE_FILE].map(names)}).to_parquet(folder / f"{name}.parquet")
    return {
        **marked(report.generated, report.derived),
        "officer": filed["declaration"].officer.iloc[0],
        "rows": {name: len(frame) for name, frame in filed.items()},
        "positions": position_counts(report),
        "control_totals": len(declared_totals(filed["declaration"])),
    }


REPORT_FILING = Dataset("report_filing", "RBC Report as filed", ReportFilingDetails)
RBC_REPORT = Dataset("rbc_report", "RBC Report", ReportDetails, build_rbc_report)


def stored_report(version: Version[ReportDetails]) -> "Report":
    from pipelines.filings.rbc_report.report import Report

    return Report.of(stored_frames(version))


def stored_frames(version: Version[ReportDetails]) -> "Frames":
    """The tables that have rows. A field that a later release declared takes its default, as if left out."""
    from pipelines.core.readers.reader import empty_table
    from pipelines.filings.rbc_report.catalogue import TABLES

    frames = {name: version.frame(name) for name in version.details["rows"]}
    for name, frame in frames.items():
        for field in TABLES[name].fields:
            if field.name not in frame:
                blank = empty_table(TABLES[name])[field.name].reindex(frame.index)
                frame[field.name] = blank if field.default is None else blank.fillna(field.default)
    return frames
