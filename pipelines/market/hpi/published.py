"""The published index that a quarter uses: one release, chosen among those given, and checked."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from pipelines.core.errors import Fault, InputRefused, MissingInput, file_name
from pipelines.core.geography import STATE_NAMES
from pipelines.core.quality import Finding, Verdict
from pipelines.core.quarter import Quarter
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE, faults_where
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions
from pipelines.market.files import (
    listed,
)
from pipelines.market.hpi.checks import check_national
from pipelines.market.hpi.places import DIVISIONS, NATION
from pipelines.market.hpi.releases import COLUMNS, Release, read_releases
from pipelines.market.hpi.settings import HousePrices
from pipelines.market.receiving import StopsShort

_LARGEST_QUARTERLY_CHANGE = 0.5
# Earlier, FHFA had so few sales in the small states that an index could double in a quarter.
_STATES_STEADY_FROM = "1985Q1"


def load_hpi(
    paths: Sequence[Path],
    through: Quarter | None = None,
    options: ReadOptions = DEFAULT_OPTIONS,
    house_prices: HousePrices = HousePrices.DIVISION,
) -> pd.DataFrame:
    """The nation and the divisions from one release, and the states from one if they are asked for.
    Nothing is later than `through`."""
    frame = checked_hpi(paths, through, options)[0]
    if HousePrices(house_prices) is HousePrices.DIVISION:
        return frame
    states = state_indexes(read_releases(paths, options), through, listed(paths))
    return pd.concat([frame, states[COLUMNS]], ignore_index=True)


def checked_hpi(
    paths: Sequence[Path], through: Quarter | None, options: ReadOptions
) -> tuple[pd.DataFrame, Verdict]:
    """The same, with the verdict that it has passed."""
    frame, findings = choose_release(read_releases(paths, options), through, listed(paths))
    verdict = Verdict.of(findings) + check_national(frame, for_stress_test=through is not None)
    return frame[COLUMNS], verdict.enforce()


def choose_release(
    releases: Sequence[Release], through: Quarter | None, origin: str
) -> tuple[pd.DataFrame, list[Finding]]:
    """The earliest release that reaches `through`, which is nearest to what was known at the time and
    stays the choice when later ones arrive. With no quarter, the latest."""
    national = [release for release in releases if release.is_national]
    if not national:
        if others := [release.other for release in releases if release.other]:
            raise InputRefused(others)
        raise MissingInput(
            f"{origin}: holds no quarterly national house price index, such as hpi_at_us_and_census.csv "
            "or a table with columns headed date and index"
        )
    latest = max(national, key=lambda release: release.last_period)
    last = str(through or latest.last_period)
    reaching = [release for release in national if release.last_period >= last]
    if not reaching:
        cause = f"the national index ends in {latest.last_period}, and {last} is needed"
        raise StopsShort(
            Fault(latest.file, cause, int(latest.national[SOURCE_LINE].iloc[-1]), "period", rule="401-12")
        )
    used = min(reaching, key=lambda release: (release.last_period, -release.frame["place"].nunique()))
    if (first := used.national["period"].iloc[0]) > last:
        cause = f"the national index starts in {first}, and {last} is needed"
        raise InputRefused(
            Fault(used.file, cause, int(used.national[SOURCE_LINE].iloc[0]), "period", rule="401-12")
        )
    _refuse_holes(used.national, last, "the national index")
    _refuse_breaks(used.national, last, "the national index")
    frame = used.frame[used.frame["place"].isin([NATION, *DIVISIONS]) & (used.frame["period"] <= last)]
    for place, rows in frame[frame["place"] != NATION].groupby("place"):
        _refuse_breaks(rows, last, f"the index of the {DIVISIONS[str(place)]} division")
    apart = [other for other in national if other.file != used.file]
    findings = [found for other in apart if (found := _disagreement(used, other, last))]
    if (vintages := len(national) - len(apart)) > 1 and used.vintage:
        message = f"of {vintages} vintages, that of {used.vintage} is used: the first to reach {last}"
        findings.append(Finding("401-03", "advisory", message, file=file_name(used.file)))
    return frame.reset_index(drop=True), findings + passed_over(releases)


def state_indexes(releases: Sequence[Release], through: Quarter | None, origin: str) -> pd.DataFrame:
    """From one release, chosen as the nation's is. A state that stops short of the others is left out."""
    found = [
        rows
        for each in releases
        if len(
            rows := each.frame[each.frame["place"].isin(STATE_NAMES) & each.frame["period"].str.contains("Q")]
        )
    ]
    if not found:
        raise MissingInput(
            f"{origin}: holds no quarterly all-transactions index of the states. Add FHFA's "
            "hpi_at_state.csv to --market; `rbc fetch` downloads it"
        )
    latest = max(found, key=lambda rows: rows["period"].max())
    last = str(through or latest["period"].max())
    if not (reaching := [rows for rows in found if rows["period"].max() >= last]):
        cause = f"the states' indexes end in {latest['period'].max()}, and {last} is needed"
        raise StopsShort(Fault(latest[SOURCE_FILE].iloc[0], cause, field="period", rule="401-12"))
    used = min(reaching, key=lambda rows: (-rows["place"].nunique(), rows["period"].max()))
    for state, rows in used.groupby("place"):
        _refuse_holes(rows, last, f"the index of {state}")
        _refuse_breaks(rows[rows["period"] >= _STATES_STEADY_FROM], last, f"the index of {state}")
    whole = used["place"].isin(used.loc[used["period"] == last, "place"])
    return used[whole & (used["period"] <= last)]


def passed_over(releases: Sequence[Release]) -> list[Finding]:
    others = [release.other for release in releases if release.other]
    return [
        Finding("401-05", "advisory", f"not used: {each.cause}", file=file_name(each.file), line=each.line)
        for each in others
    ]


def _refuse_holes(rows: pd.DataFrame, last: str, name: str) -> None:
    quarters = [Quarter.parse(period) for period in rows["period"]]
    lines = rows[SOURCE_LINE].tolist()
    if faults := [
        Fault(
            rows[SOURCE_FILE].iloc[0],
            f"{name} has a hole between {before} and {after}",
            line,
            "period",
            str(after),
            rule="401-13",
        )
        for before, after, line in zip(quarters, quarters[1:], lines[1:], strict=False)
        if after != before + 1 and str(before) < last
    ]:
        raise InputRefused(faults)


def _refuse_breaks(rows: pd.DataFrame, last: str, name: str) -> None:
    rows = rows[rows["period"] <= last]
    cause = (
        f"{name} moves by more than half in this quarter: look for a misplaced decimal point, "
        "or for releases on different bases joined into one file"
    )
    if faults := faults_where(
        rows, rows["index"].pct_change().abs() > _LARGEST_QUARTERLY_CHANGE, "index", cause, rule="401-14"
    ):
        raise InputRefused(faults)


def _disagreement(used: Release, other: Release, last: str) -> Finding | None:
    both = used.national.merge(other.national, on="period", suffixes=("_used", "")).query("period <= @last")
    gaps = both["index"] / both["index_used"] - 1
    if not gaps.any():
        return None
    worst = gaps.abs().idxmax()
    message = (
        f"this is another release of the national index than {file_name(used.file)}, which is used alone; "
        f"they differ most in {both['period'][worst]}, by {gaps[worst]:+.2%}"
    )
    line = int(both[SOURCE_LINE][worst])
    return Finding("401-03", "advisory", message, file=file_name(other.file), line=line)
