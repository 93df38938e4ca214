"""The index of the nation, each Census division and each state, from a file of sales."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.geography import DIVISION_BY_STATE
from pipelines.core.quality import Finding
from pipelines.core.readers.options import DEFAULT_OPTIONS, ReadOptions
from pipelines.market.files import listed
from pipelines.market.hpi.estimator import Cells, Fit, fit_index
from pipelines.market.hpi.places import NATION, division_place
from pipelines.market.hpi.sales import pair_sales
from pipelines.market.hpi.settings import Method, Settings

# A period touched by fewer pairs than this is still estimated, and marked.
THIN_PAIRS = 10

_SUMS = ["pairs", "total", "total_squares", "extreme_pairs"]


@dataclass(frozen=True)
class Estimate:
    settings: Settings
    index: pd.DataFrame  # hpi.csv: a row for each place and period
    dispersion: pd.DataFrame  # dispersion.csv: a row for each place
    counts: dict[str, int]  # what became of the sales and the pairs
    doubts: Sequence[Finding] = ()  # about the sales


def estimate_index(
    paths: Sequence[Path], settings: Settings | None = None, options: ReadOptions = DEFAULT_OPTIONS
) -> Estimate:
    """Each place is fitted to its own pairs; the nation's are all of them, with or without a state."""
    settings = settings or Settings()
    doubts: list[Finding] = []
    every_cell, counts = pair_sales(paths, settings, options, doubts)
    cells = every_cell[every_cell["sold"] - every_cell["bought"] >= settings.min_gap]
    found, kept = int(every_cell["pairs"].sum()), int(cells["pairs"].sum())
    if not kept:
        cause = (
            f"holds no repeat sale: none of its {counts['sales_used']:,} sales shares a property_id with "
            f"one at least {max(settings.min_gap, 1)} {settings.period}(s) earlier"
        )
        raise InputRefused(Fault(listed(paths), cause, rule="hpi-11"))

    periods = np.arange(cells["bought"].min(), cells["sold"].max() + 1)
    indexes, dispersions = [], []
    for place, rows in _by_place(cells):
        summed = rows.groupby(["bought", "sold"], as_index=False)[_SUMS].sum()
        fit = fit_index(_as_cells(summed), weighted=settings.method is Method.WEIGHTED)
        indexes.append(_index_rows(place, fit, summed, periods, settings))
        dispersions.append(_dispersion_row(place, fit, summed, indexes[-1]["status"], settings))
    used = dispersions[0]["pairs"]
    counts |= {
        "pairs_found": found,
        "pairs_too_close": found - kept,
        "pairs_unconnected": kept - used,
        "pairs_used": used,
    }
    return Estimate(
        settings, pd.concat(indexes, ignore_index=True), pd.DataFrame(dispersions), counts, doubts
    )


def _by_place(cells: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    yield NATION, cells
    for division, rows in cells.groupby(cells["state"].map(DIVISION_BY_STATE)):
        yield division_place(division), rows
    yield from cells.groupby("state")


def _as_cells(summed: pd.DataFrame) -> Cells:
    return Cells(
        bought=summed["bought"].to_numpy(np.int64),
        sold=summed["sold"].to_numpy(np.int64),
        pairs=summed["pairs"].to_numpy(float),
        total=summed["total"].to_numpy(),
        total_squares=summed["total_squares"].to_numpy(),
    )


def _index_rows(
    place: str, fit: Fit, summed: pd.DataFrame, periods: np.ndarray, settings: Settings
) -> pd.DataFrame:
    level = 100 * np.exp(fit.log_index)
    variance = fit.dispersion.cumulative_variance((fit.periods - fit.periods[0]).astype(float))
    estimated = pd.DataFrame(
        {
            "index": level,
            "standard_error": level * fit.log_error,
            # The mean of a lognormal price exceeds its geometric mean by this factor.
            "arithmetic_factor": np.exp(variance / 2),
        },
        index=fit.periods,
    ).reindex(periods)
    pairs = sum(
        np.bincount(summed[end] - periods[0], summed["pairs"], len(periods)) for end in ("bought", "sold")
    )
    status = np.select(
        [pairs == 0, estimated["index"].isna(), pairs < THIN_PAIRS],
        ["no_pairs", "unconnected", "thin"],
        "estimated",
    )
    labels = pd.DataFrame({"place": place, "period": map(settings.period.label, periods)}, index=periods)
    return labels.join(estimated).assign(pairs=np.asarray(pairs, dtype=int), status=status)


def _dispersion_row(
    place: str, fit: Fit, summed: pd.DataFrame, status: pd.Series, settings: Settings
) -> dict[str, Any]:
    return {
        "place": place,
        "alpha": fit.dispersion.alpha,
        "beta": fit.dispersion.beta,
        "holding_time_unit": str(settings.period),
        "variance_used": str(fit.dispersion.variance_used),
        "pairs": fit.pairs,
        "nonpositive_pairs": fit.dispersion.nonpositive_pairs,
        "extreme_pairs": int(summed["extreme_pairs"].sum()),
        "weight_ratio": fit.weight_ratio,
        "periods_thin": int((status == "thin").sum()),
        "periods_unestimated": int(status.isin(["no_pairs", "unconnected"]).sum()),
    }
