"""A checked rate history as the store keeps it."""

import json
from pathlib import Path

import pandas as pd

from pipelines.core.output import write_csv, write_json
from pipelines.core.quality import read_findings
from pipelines.core.store import Key, Parameters, Version
from pipelines.market.files import listed
from pipelines.market.rates.checks import check_history
from pipelines.market.rates.history import MarketRates, complete_history
from pipelines.market.rates.later_indexes import LaterIndex, built_on, later_indexes
from pipelines.market.rates.monthly import monthly_means
from pipelines.market.rates.sources import read_sources
from pipelines.market.rates.stand_ins import chains_with
from pipelines.market.rates.steps import RateHistoryDetails
from pipelines.market.rates.table import history_in_percent
from stress.scenario import INPUT_SERIES

_LATER_FILE = "later_indexes.json"


def write_history(folder: Path, key: Key, filing: Version, parameters: Parameters) -> RateHistoryDetails:
    monthly = monthly_means(read_sources(filing.filed))
    chains = chains_with(parameters["stand_ins"])
    frame, stand_ins = complete_history(monthly, key.quarter, chains, listed(filing.filed))
    check_history(monthly, frame).enforce().save(folder)
    frame.set_axis(frame.index.astype(str)).reset_index().to_parquet(folder / "rate_history.parquet")
    write_csv(history_in_percent(frame), folder / "rate_history.csv")
    later = later_indexes(monthly, frame, chains, "the market files")
    write_json({series: each.as_json() for series, each in later.items()}, folder / _LATER_FILE)
    return {"stand_ins": stand_ins, "generated": filing.details["generated"]}


def stored_history(version: Version[RateHistoryDetails]) -> MarketRates:
    stored = version.frame("rate_history")
    frame = stored[list(INPUT_SERIES)].set_axis(pd.PeriodIndex(stored["month"], freq="M"))
    if _LATER_FILE in version.manifest["files"]:
        kept = json.loads(version.file(_LATER_FILE).read_bytes())
        later = {series: LaterIndex.from_json(each) for series, each in kept.items()}
    else:
        later = built_on(frame, chains_with(version.parameters["stand_ins"]))
    details = version.details
    findings = read_findings(version.path)
    return MarketRates(
        version.key.quarter, frame, details["stand_ins"], findings, details["generated"], later
    )
