"""The rate steps of a quarter: keep the market files, then build and check the history."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pipelines.core.quarter import Quarter
from pipelines.core.store import Dataset, Inputs, Key, Marked, Parameters, Store, Version
from pipelines.market.receiving import awaiting_release, receive_market_files


class RateHistoryDetails(Marked):
    stand_ins: list[str]


def receive_rates(
    quarter: Quarter, store: Store, paths: Sequence[Path], details: Mapping[str, Any] | None = None
) -> Version:
    return receive_market_files(RATE_FILING.key(quarter), store, paths, details)


def validate_rates(quarter: Quarter, store: Store) -> None:
    with awaiting_release():
        RATE_HISTORY.rehearse(store, quarter, *_made_from(quarter, store))


def rate_history(quarter: Quarter, store: Store) -> Version:
    with awaiting_release():
        return RATE_HISTORY.derive(store, quarter, None, *_made_from(quarter, store))


def _made_from(quarter: Quarter, store: Store) -> tuple[Inputs, Parameters]:
    """The latest files, and the home's `stand_ins.toml` if it has one."""
    from pipelines.market.rates.stand_ins import FILE_NAME, read_replacements

    table, inputs = store.home / FILE_NAME, {"filing": store.require(RATE_FILING.key(quarter))}
    return inputs, {"stand_ins": read_replacements(table if table.exists() else None)}


def build_rate_history(folder: Path, key: Key, inputs: Inputs, parameters: Parameters) -> RateHistoryDetails:
    from pipelines.market.rates.stored import write_history

    return write_history(folder, key, inputs["filing"], parameters)


RATE_FILING = Dataset("rate_filing", "Rate files as received", Marked)
RATE_HISTORY = Dataset("rate_history", "Rate history", RateHistoryDetails, build_rate_history)
