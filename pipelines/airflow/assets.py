"""An Airflow asset for each dataset, to show what feeds what.

No DAG is scheduled on them. Airflow batches asset events, and each report must have exactly one stress test.
"""

import csv
from typing import Any

from airflow.sdk import Asset, Context

from pipelines.core.store import Dataset, Store, Version
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.filings.rbc_report.steps import RBC_REPORT
from pipelines.market.hpi.steps import HPI
from pipelines.market.rates.steps import RATE_HISTORY


def assets(*datasets: Dataset) -> list[Asset]:
    return [
        Asset(name=each.name, uri=f"rbc://store/{each.name}", group="dataset", extra={"title": each.title})
        for each in datasets
    ]


def describe_events(context: Context, store: Store, made: Version) -> None:
    """A task's outlets are the version that it returns, and those of its inputs that it made on the way."""
    versions = {each.key.dataset: each for each in (*store.inputs_of(made).values(), made)}
    for asset in context["task"].outlets:
        context["outlet_events"][asset].extra = event_of(versions[asset.name])


def event_of(version: Version) -> dict[str, Any]:
    key = version.key
    event: dict[str, Any] = {
        "quarter": str(key.quarter),
        "enterprise": key.enterprise,
        "version": version.number,
    }
    event |= {name: value for name, value in version.details.items() if isinstance(value, str | int | float)}
    event |= _figures(version)
    event |= {
        f"from_{name}": f"{used['quarter']} version {used['number']}"
        for name, used in version.manifest["inputs"].items()
    }
    return {name: value for name, value in event.items() if value is not None}


def _figures(version: Version) -> dict[str, float]:
    """For the datasets whose details hold none."""

    def rows(name: str) -> list[dict[str, str]]:
        return list(csv.DictReader(version.file(name).read_text(encoding="utf-8").splitlines()))

    if version.key.dataset == RATE_HISTORY.name:
        return {"ten_year_cmt_percent": float(rows("rate_history.csv")[-1]["cmt_10y"])}
    if version.key.dataset == HPI.name:
        return {"national_index": float(rows("national_hpi.csv")[-1]["hpi"])}
    if version.key.dataset == AOLTV_TABLE.name:
        return {
            "average_aoltv": sum(
                float(row["upb_share"]) * float(row["aoltv"] or 0) for row in rows("aoltv.csv")
            )
        }
    if version.key.dataset == RBC_REPORT.name:
        return {"positions": sum(version.details["positions"].values())}
    return {}
