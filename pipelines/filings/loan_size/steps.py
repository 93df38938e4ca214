"""Guideline 403 as steps over the store: receive, check each Enterprise, then combine."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.core.errors import MissingInput
from pipelines.core.output import write_csv
from pipelines.core.quality import Verdict
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.rulebook import home_overrides, rule_with
from pipelines.core.store import Key, Store, Version
from pipelines.filings.loan_size.average import AverageLoanSize, average_of, find_caveats, in_generated_inbox
from pipelines.filings.loan_size.checks import check_filing
from pipelines.filings.loan_size.output import write_average
from pipelines.filings.loan_size.tally import Filing

_ROW_COUNTS = ("rows_in", "rows_used", "rows_excluded")


def receive_loan_files(
    quarter: Quarter,
    store: Store,
    enterprise: str,
    loans: Sequence[Path],
    summaries: Sequence[Path] = (),
    details: Mapping[str, Any] | None = None,
) -> Version:
    """Keep an Enterprise's files as they came. `details={"generated": True}` marks sample data."""
    if not loans:
        raise MissingInput(f"{enterprise} has filed no loan-level file for {quarter}")
    paths = [*loans, *summaries]
    described = {"generated": in_generated_inbox(paths), **(details or {}), "loan_files": len(loans)}
    return store.receive(Key("loan_filing", quarter, enterprise), paths, described)


def check_loan_files(quarter: Quarter, store: Store, enterprise: str) -> Version:
    """Filter, total and reconcile the Enterprise's latest filing."""
    inputs = {"filing": store.require(Key("loan_filing", quarter, enterprise))}
    return store.derive(
        Key("loan_totals", quarter, enterprise), build_loan_totals, inputs, _parameters(store)
    )


def average_loan_size(quarter: Quarter, store: Store) -> Version:
    """Combine both Enterprises' latest checked totals."""
    inputs = {each: store.require(Key("loan_totals", quarter, each)) for each in ENTERPRISES}
    return store.derive(
        Key("average_loan_size", quarter), build_average_loan_size, inputs, _parameters(store)
    )


def build_loan_totals(
    folder: Path, key: Key, inputs: Mapping[str, Version], parameters: Mapping[str, Any]
) -> dict[str, Any]:
    received = inputs["filing"]
    split = received.details["loan_files"]
    loans, summaries = received.filed[:split], received.filed[split:]
    rule = rule_with(parameters["overrides"])
    checked = check_filing(Filing(key.quarter, loans, summaries, key.enterprise, rule=rule))
    for name in ("totals", "excluded", "discrepancies", "counts"):
        getattr(checked, name).to_parquet(folder / f"{name}.parquet", index=False)
    write_csv(checked.excluded, folder / "excluded.csv")
    write_csv(checked.discrepancies, folder / "discrepancies.csv")
    checked.verdict.save(folder)
    return _details(checked.counts, received.details["generated"])


def build_average_loan_size(
    folder: Path, key: Key, inputs: Mapping[str, Version], parameters: Mapping[str, Any]
) -> dict[str, Any]:
    versions = [inputs[enterprise] for enterprise in sorted(inputs)]

    def combined(name: str) -> pd.DataFrame:
        return pd.concat([version.frame(name) for version in versions], ignore_index=True)

    counts = combined("counts")
    caveats = list(find_caveats(key.quarter, counts, rule_with(parameters["overrides"])))
    result = AverageLoanSize(
        quarter=key.quarter,
        averages=average_of(combined("totals")),
        excluded=combined("excluded"),
        discrepancies=combined("discrepancies"),
        counts=counts,
        verdict=Verdict.of(caveats).enforce(),  # the filings' own findings stay with their totals
        generated=any(version.details["generated"] for version in versions),
        caveats=caveats,
    )
    write_average(result, folder)
    result.averages.to_parquet(folder / "average_loan_size.parquet", index=False)
    return _details(counts, result.generated) | {"averages": len(result.averages)}


def _parameters(store: Store) -> dict[str, Any]:
    """Only this guideline's overrides, so that a change to the stress test rereads no loans."""
    overrides = home_overrides(store.home).items()
    return {"overrides": {name: value for name, value in overrides if name.startswith("loan_size.")}}


def _details(counts: pd.DataFrame, generated: bool) -> dict[str, Any]:
    sums = {name: int(counts[name].sum()) for name in (*_ROW_COUNTS, "discrepancies")}
    return sums | {"generated": generated}
