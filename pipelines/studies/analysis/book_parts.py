"""Divides a report's positions into parts that can be projected, and exchanged, one at a time."""

from dataclasses import replace

import pandas as pd

from pipelines.capital.contributions import PARTS
from pipelines.capital.owners import instrument_parts
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.nonmortgage import tables as nonmortgage
from pipelines.filings.rbc_report.report import Report
from pipelines.filings.rbc_report.securities import tables as securities

# The parts that the HPI and the AOLTV table reach (3.7.2.3).
PARTS_WITH_POOLS = ("securities", "derivatives")


def split_book(report: Report) -> dict[str, Report]:
    """For each of `PARTS`, a report that holds that part alone."""
    frames = report.frames
    futures = pd.Series("derivatives", frames["futures"]["instrument_id"])
    owners = pd.concat([instrument_parts(frames["instruments"]), futures])
    own = {
        **{business: _loans(frames, business) for business in ("single_family", "multifamily")},
        "commitments": {name: frames[name] for name in ("commitments", "commitment_insurance")},
        "securities": {table.name: frames[table.name] for table in securities.TABLES},
    }
    own |= {part: _instruments(frames, owners.index[owners == part]) for part in PARTS if part not in own}
    blank = {name: frame.iloc[:0] for name, frame in frames.items()}
    return {part: replace(report, frames=blank | own[part]) for part in PARTS}


def same_positions(one: Report, other: Report) -> bool:
    """Whether they hold the same rows at the same date, whichever files and lines those came from."""

    def content(frame: pd.DataFrame) -> pd.DataFrame:
        return frame.drop(columns=[SOURCE_FILE, SOURCE_LINE]).reset_index(drop=True)

    return one.quarter == other.quarter and all(
        (frame.empty and other.frames[name].empty) or content(frame).equals(content(other.frames[name]))
        for name, frame in one.frames.items()
        if frame is not other.frames[name]
    )


def _loans(frames: Frames, business: str) -> dict[str, pd.DataFrame]:
    groups, cover = frames["loan_groups"], frames["credit_enhancements"]
    groups = groups[groups["business"] == business]
    covers_them = cover["loan_group_id"].isin(groups["loan_group_id"])
    return {"loan_groups": groups, "credit_enhancements": cover[covers_them]}


def _instruments(frames: Frames, ids: pd.Index) -> dict[str, pd.DataFrame]:
    tables = {table.name: frames[table.name] for table in nonmortgage.TABLES}
    own = {name: frame[frame["instrument_id"].isin(ids)] for name, frame in tables.items()}
    pools = frames["single_class_mbs"]
    followed = pools[pools["pool_number"].isin(own["instruments"]["asset_id"].dropna())]
    # The flag says that a holding is counted elsewhere, which leaves only the pool for swaps to follow.
    return own | {"single_class_mbs": followed.assign(whole_loan_modeling=True)}
