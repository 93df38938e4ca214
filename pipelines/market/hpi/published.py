"""The published index that a quarter uses: one release, chosen among those given, and checked."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from pipelines.core.errors import Fault, InputRefused, MissingInput, file_name
from pipelines.core.quality import Finding, Verdict
from pipelines.core.quarter import Quarter
from pipelines.core.readers.declaration import SOURCE_LINE, faults_where
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions
from pipelines.market.files import (
    listed,
)
from pipelines.market.hpi.checks import check_national
from pipelines.market.hpi.places import DIVISIONS, NATION
from pipelines.market.hpi.releases import COLUMNS, Release, read_releases
from pipelines.market.receiving import StopsShort

_LARGEST_QUARTERLY_CHANGE = 0.5


def load_hpi(
    paths: Sequence[Path], through: Quarter | None = None, options: ReadOptions = DEFAULT_OPTIONS
) -> pd.DataFrame:
    """The nation and the divisions from one release, with nothing later than `through`."""
    return checked_hpi(paths, through, options)[0]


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
            f"{origin}: holds no quarterly national house price index, such as hpi_at_us_and_census.csv"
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
    _refuse_holes(used, last)
    _refuse_breaks(used, last)
    frame = used.frame[used.frame["place"].isin([NATION, *DIVISIONS]) & (used.frame["period"] <= last)]
    findings = [found for other in national if (found := _disagreement(used, other, last))]
    return frame.reset_index(drop=True), findings + passed_over(releases)


def passed_over(releases: Sequence[Release]) -> list[Finding]:
    others = [release.other for release in releases if release.other]
    return [
        Finding("401-05", "advisory", f"not used: {each.cause}", file=file_name(each.file), line=each.line)
        for each in others
    ]


def _refuse_holes(release: Release, last: str) -> None:
    rows = release.national
    quarters = [Quarter.parse(period) for period in rows["period"]]
    lines = rows[SOURCE_LINE].tolist()
    if str(quarters[0]) > last:
        cause = f"the national index starts in {quarters[0]}, and {last} is needed"
        raise InputRefused(Fault(release.file, cause, lines[0], "period", rule="401-12"))
    if faults := [
        Fault(
            release.file,
            f"the national index has a hole between {before} and {after}",
            line,
            "period",
            str(after),
            rule="401-13",
        )
        for before, after, line in zip(quarters, quarters[1:], lines[1:], strict=False)
        if after != before + 1 and str(before) < last
    ]:
        raise InputRefused(faults)


def _refuse_breaks(release: Release, last: str) -> None:
    rows = release.national[release.national["period"] <= last]
    cause = (
        "the national index moves by more than half in this quarter: look for a misplaced decimal point, "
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
