"""What a set of market files holds, whatever quarter it may serve."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from pipelines.core.errors import Fault, InputRefused, file_name
from pipelines.core.quality import Verdict
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions
from pipelines.market.files import listed
from pipelines.market.hpi.checks import check_national
from pipelines.market.hpi.published import passed_over
from pipelines.market.hpi.releases import Release, read_releases
from pipelines.market.rates.checks import check_history
from pipelines.market.rates.faults import unit_faults
from pipelines.market.rates.monthly import Monthly, monthly_means
from pipelines.market.rates.sources import read_sources

_COLUMNS = ["series", "file", "column", "frequency", "first", "last", "periods", "missing"]


def take_inventory(
    paths: Sequence[Path], options: ReadOptions = DEFAULT_OPTIONS, *, judged: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A row for each series of each file, and the monthly rates, with no stand-ins, if there are any.

    `judged` puts all their months and quarters through the checks that a quarter's own go through.
    """
    rows: list[tuple] = []
    means = None
    if sources := read_sources(paths, options, required=False):
        monthly = monthly_means(sources)
        if faults := unit_faults(monthly, monthly.wide.index):
            raise InputRefused(faults)
        if judged:
            check_history(monthly, monthly.wide).enforce()
        rows += _rate_rows(monthly)
        means = monthly.wide.dropna(axis="columns", how="all")
    releases = read_releases(paths, options)
    rows += [_index_row(release) for release in releases if len(release.frame)]
    if not rows and (others := [release.other for release in releases if release.other]):
        raise InputRefused(others)
    if judged:
        checked = (check_national(release.frame) for release in releases if release.is_national)
        sum(checked, Verdict.of(passed_over(releases))).enforce()
    if not rows:
        raise InputRefused(
            Fault(
                listed(paths), "holds no whole month of any rate, and no house price index", rule="rates-15"
            )
        )
    return pd.DataFrame(rows, columns=_COLUMNS), means


def _rate_rows(monthly: Monthly) -> Iterator[tuple]:
    for number, months in monthly.means.query("whole").groupby("source")["month"]:
        source, first, last = monthly.sources[number], months.min(), months.max()
        missing = (last - first).n + 1 - len(months)
        yield (
            source.series,
            file_name(source.file),
            source.field,
            source.frequency,
            str(first),
            str(last),
            len(months),
            missing,
        )


def _index_row(release: Release) -> tuple:
    frame = release.frame
    first, last, places = frame["period"].min(), frame["period"].max(), frame["place"].unique()
    frequency = "quarterly" if "Q" in first else "monthly"
    periods = len(pd.period_range(first, last, freq=frequency[0].upper()))
    column = places[0] if len(places) == 1 else f"{len(places)} places"
    return (
        "hpi",
        file_name(release.file),
        f"{column} {release.vintage}".strip(),
        frequency,
        first,
        last,
        periods,
        periods * len(places) - len(frame),
    )
