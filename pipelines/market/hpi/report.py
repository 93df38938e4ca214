"""The checks on an estimated index, its files, and the page that a reviewer reads."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipelines.core.output import with_none, write_csv, write_json
from pipelines.core.quality import Finding, Verdict, judge
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE
from pipelines.core.templates import render
from pipelines.market.hpi.index import THIN_PAIRS, Estimate
from pipelines.market.hpi.model_ready import national_index
from pipelines.market.hpi.places import NATION, PLACE_NAMES
from pipelines.market.hpi.revisions import revisions

_WIDTH, _HEIGHT = 900, 280


def check_estimate(estimate: Estimate) -> Verdict:
    """Each finding of the suite names a place by its line in `dispersion.csv`."""
    places = estimate.dispersion
    return Verdict.of(estimate.doubts) + judge(
        "hpi_estimate", places.assign(**{SOURCE_FILE: "dispersion.csv", SOURCE_LINE: places.index + 2})
    )


def write_estimate(
    estimate: Estimate,
    findings: Sequence[Finding],
    folder: Path,
    *,
    generated: bool,
    previous: pd.DataFrame | None = None,
) -> None:
    settings = {name: getattr(estimate.settings, name) for name in ("period", "method", "pairs", "min_gap")}
    write_csv(estimate.index, folder / "hpi.csv")
    write_csv(estimate.dispersion, folder / "dispersion.csv")
    write_json({"settings": settings, "counts": estimate.counts, "generated": generated}, folder / "hpi.json")
    write_report(
        folder,
        estimate.index,
        previous,
        title="House price index from repeat sales",
        findings=findings,
        generated=generated,
        estimate=estimate,
    )


def write_report(
    folder: Path,
    index: pd.DataFrame,
    previous: pd.DataFrame | None,
    *,
    title: str,
    findings: Sequence[Finding],
    generated: bool,
    estimate: Estimate | None = None,
) -> None:
    """`hpi.html`, and `revisions.csv` if there is a previous release."""
    places = _latest(index)
    if previous is not None:
        changes = revisions(index, previous)
        write_csv(changes, folder / "revisions.csv")
        largest = changes.loc[changes["revision"].abs().groupby(changes["place"]).idxmax()]
        places = places.join(largest.set_index("place")[["revision", "period"]], suffixes=("", "_revised"))
    page = render(
        "hpi/report.html",
        title=title,
        generated=generated,
        estimate=estimate,
        thin_pairs=THIN_PAIRS,
        names=PLACE_NAMES,
        places=with_none(places).to_dict("index"),
        compared=previous is not None,
        messages=dict.fromkeys((finding.rule, finding.message) for finding in findings),
        chart=_chart(index),
    )
    (folder / "hpi.html").write_text(page, encoding="utf-8")


def _latest(index: pd.DataFrame) -> pd.DataFrame:
    """Each place's last estimate, and its change on a year before."""
    known = index.dropna(subset="index")
    last = known.drop_duplicates("place", keep="last").set_index("place")
    year_before = [f"{int(period[:4]) - 1}{period[4:]}" for period in last["period"]]
    earlier = known.set_index(["place", "period"])["index"].reindex(
        list(zip(last.index, year_before, strict=True))
    )
    return last.assign(annual_change=last["index"] / earlier.to_numpy() - 1)


def _chart(index: pd.DataFrame) -> dict[str, Any]:
    """The national line in SVG coordinates, broken where there is no estimate, with a 95% band."""
    from matplotlib.ticker import MaxNLocator

    level = national_index(index)
    error = index[index["place"] == NATION].get("standard_error", pd.Series([0.0]))
    margin = 1.96 * np.nan_to_num(error.to_numpy())
    ticks = MaxNLocator(6).tick_values(max((level - margin).min(), 0), (level + margin).max() + 1)
    x = np.linspace(0, _WIDTH, len(level))

    def y(values: Any) -> Any:
        return np.interp(values, [ticks[0], ticks[-1]], [_HEIGHT, 0])

    def points(run: slice, values: pd.Series) -> list[str]:
        return [f"{a:.1f},{b:.1f}" for a, b in zip(x[run], y(values.iloc[run]), strict=True)]

    runs = np.ma.clump_unmasked(np.ma.masked_invalid(level.to_numpy()))
    labelled = np.unique(np.linspace(0, len(level) - 1, 7).round().astype(int))
    return {
        "width": _WIDTH,
        "height": _HEIGHT,
        "lines": [" ".join(points(run, level)) for run in runs],
        "bands": [" ".join(points(run, level + margin) + points(run, level - margin)[::-1]) for run in runs],
        "levels": {f"{tick:,g}": f"{y(tick):.1f}" for tick in ticks},
        "periods": {level.index[at]: f"{x[at]:.1f}" for at in labelled},
    }
