"""The HPI steps. Each is keyed by the quarter of the data, which serves the next quarter's stress test."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pipelines.core.quality import read_findings
from pipelines.core.quarter import Quarter
from pipelines.core.store import Dataset, Inputs, Key, Marked, Parameters, Store, Version
from pipelines.market.receiving import awaiting_release, receive_market_files


class HpiDetails(Marked):
    title: str
    source: str  # sales or published


def receive_hpi(
    data_quarter: Quarter, store: Store, paths: Sequence[Path], details: Mapping[str, Any] | None = None
) -> Version:
    """Keep a published index, or sales to estimate one from. Where there are both, the sales are used."""
    return receive_market_files(HPI_FILING.key(data_quarter), store, paths, details)


def validate_hpi(data_quarter: Quarter, store: Store) -> None:
    filing = store.require(HPI_FILING.key(data_quarter))
    with awaiting_release():
        HPI.rehearse(store, data_quarter, {"filing": filing}, {})


def model_ready_hpi(data_quarter: Quarter, store: Store) -> Version:
    filing = store.require(HPI_FILING.key(data_quarter))
    with awaiting_release():
        return HPI.derive(store, data_quarter, None, {"filing": filing})


def hpi_report(data_quarter: Quarter, store: Store, index: Version | None = None) -> Version:
    """The page for the reviewer, with revisions if the store holds the quarter before.

    It is a dataset apart, so that the order of a backfill cannot change what a stress test reads.
    """
    inputs = {"hpi": index or store.require(HPI.key(data_quarter))}
    if previous := store.latest(HPI.key(data_quarter - 1)):
        inputs["previous"] = previous
    return HPI_REPORT.derive(store, data_quarter, None, inputs)


def build_hpi(folder: Path, key: Key, inputs: Inputs, parameters: Parameters) -> HpiDetails:
    from pipelines.market.hpi.national import write_model_ready

    filing = inputs["filing"]
    return write_model_ready(filing.filed, key.quarter, folder, generated=filing.details["generated"])


def build_hpi_report(folder: Path, key: Key, inputs: Inputs, parameters: Parameters) -> Marked:
    from pipelines.market.hpi.report import write_report

    hpi = inputs["hpi"]
    previous = inputs["previous"].frame("hpi") if "previous" in inputs else None
    generated, findings = hpi.details["generated"], read_findings(hpi.path)
    write_report(
        folder, hpi.frame("hpi"), previous, title=hpi.details["title"], findings=findings, generated=generated
    )
    return {"generated": generated}


HPI_FILING = Dataset("hpi_filing", "House price files as received", Marked)
HPI = Dataset(
    "hpi",
    "House price index",
    HpiDetails,
    build_hpi,
    reviewed=True,
    public=("national_hpi.txt", "national_hpi.csv", "division_hpi.csv"),
)
HPI_REPORT = Dataset("hpi_report", "House price report", Marked, build_hpi_report)
