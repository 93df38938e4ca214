"""Builds and checks the national index of Guideline 401, from sales or a published one."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.quality import Verdict
from pipelines.core.quarter import Quarter
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions
from pipelines.market.files import listed, market_sheets
from pipelines.market.hpi.checks import check_national
from pipelines.market.hpi.index import estimate_index
from pipelines.market.hpi.model_ready import (
    BASE_QUARTER,
    national_index,
    title,
    write_national_files,
)
from pipelines.market.hpi.places import DIVISIONS, NATION
from pipelines.market.hpi.published import choose_release
from pipelines.market.hpi.releases import COLUMNS, read_releases
from pipelines.market.hpi.report import check_estimate, write_estimate
from pipelines.market.hpi.sales import holds_sales
from pipelines.market.hpi.settings import Settings
from pipelines.market.hpi.steps import HpiDetails


def write_model_ready(
    paths: Sequence[Path],
    data_quarter: Quarter,
    folder: Path,
    *,
    generated: bool,
    options: ReadOptions = DEFAULT_OPTIONS,
) -> HpiDetails:
    """Guideline 401's files, from sales or a published index, with nothing later than `data_quarter`."""
    if sales := [sheet.path for sheet in market_sheets(paths, options) if holds_sales(sheet)]:
        estimate = estimate_index(sales, Settings(last_day=data_quarter.end), options)
        verdict = check_estimate(estimate)
        frame = _from_estimate(estimate.index, data_quarter, listed(sales))
        write_estimate(estimate, verdict.findings, folder, generated=generated)
    else:
        frame, findings = choose_release(read_releases(paths, options), data_quarter, listed(paths))
        verdict = Verdict.of(findings)
    (verdict + check_national(frame)).enforce().save(folder)
    frame[COLUMNS].to_parquet(folder / "hpi.parquet")
    write_national_files(frame, data_quarter, folder, generated=generated)
    return {"title": title(data_quarter), "source": "sales" if sales else "published", "generated": generated}


def _from_estimate(index: pd.DataFrame, data_quarter: Quarter, origin: str) -> pd.DataFrame:
    """The nation and the divisions, on Table 3-60's base where the sales reach back to it."""
    frame = index.loc[index["place"].isin([NATION, *DIVISIONS]), COLUMNS].dropna().reset_index(drop=True)
    estimated = national_index(frame).index
    first = Quarter.parse(estimated[0])
    needed = map(str, first.through(data_quarter))
    if missing := [period for period in needed if period not in estimated]:
        cause = (
            f"the stress test needs the national index in every quarter through {data_quarter}, and no chain "
            f"of repeat sales reaches {len(missing)} of them, starting with {', '.join(missing[:4])}"
        )
        raise InputRefused(Fault(origin, cause, rule="401-11"))
    base = frame[frame["period"] == str(BASE_QUARTER)].set_index("place")["index"]
    return frame.assign(index=100 * (frame["index"] / frame["place"].map(base).fillna(100.0)))
