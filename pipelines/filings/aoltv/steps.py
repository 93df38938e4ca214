"""The AOLTV table in the store, and which one a quarter uses."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NotRequired

from pipelines.core.calendar import aoltv_in_force, aoltv_quarter
from pipelines.core.decisions import approved_version
from pipelines.core.errors import MissingInput, ProcessError
from pipelines.core.marks import marks_of
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.store import Dataset, Inputs, Key, Marked, Parameters, Store, Version
from pipelines.filings.rbc_report.steps import RBC_REPORT

if TYPE_CHECKING:
    import pandas as pd


class AoltvDetails(Marked):
    data_quarter: str
    in_force_from: str
    in_force_through: str
    override_reason: str | None
    empty: NotRequired[bool]  # derived reports had no loans for it; then no test with a pool can use it


def aoltv_table(
    quarter: Quarter,
    store: Store,
    data_quarter: Quarter | None = None,
    in_force_from: Quarter | None = None,
    reason: str | None = None,
    filers: Sequence[str] = ENTERPRISES,
) -> Version:
    """The year's table, from both Enterprises' reports for a fourth `quarter`.

    Guideline 404 V lets the Director take another quarter's data, or publish later, so that the table
    comes into force later. Such a determination stands for reruns until another replaces it.
    """
    if quarter.number != 4:
        raise ProcessError(f"an AOLTV table belongs to a fourth quarter, not {quarter}")
    usual = aoltv_in_force(quarter)
    if in_force_from and in_force_from not in usual:
        raise ProcessError(f"the {quarter} table can come into force from {usual[0]} to {usual[-1]}")

    parameters = {
        "data_quarter": str(data_quarter or quarter),
        "in_force_from": str(in_force_from or usual[0]),
        "override_reason": reason,
    }
    if not (data_quarter or in_force_from) and (earlier := store.latest(AOLTV_TABLE.key(quarter))):
        parameters = earlier.parameters
    source = Quarter.parse(str(parameters["data_quarter"]))
    reports = {enterprise: store.require(RBC_REPORT.key(source, enterprise)) for enterprise in filers}
    return AOLTV_TABLE.derive(store, quarter, None, reports, parameters)


def build_aoltv(folder: Path, key: Key, inputs: Inputs, parameters: Parameters) -> AoltvDetails:
    import pandas as pd

    from pipelines.filings.aoltv.table import write_aoltv, write_empty_aoltv

    groups = groups_for_table(inputs)
    verdict = (
        write_aoltv(pd.concat(groups, ignore_index=True), folder) if groups else write_empty_aoltv(folder)
    )
    verdict.save(folder)
    details: AoltvDetails = {
        "data_quarter": parameters["data_quarter"],
        "in_force_from": parameters["in_force_from"],
        "override_reason": parameters["override_reason"],
        "in_force_through": str(aoltv_in_force(key.quarter)[-1]),
        **marks_of(report.details for report in inputs.values()),
    }
    return details if groups else details | {"empty": True}


def groups_for_table(reports: Inputs) -> list["pd.DataFrame"]:
    """A derived report may date from before its first single family loan, and is then left out."""
    return [
        each.frame("loan_groups")
        for each in reports.values()
        if not each.details.get("derived") or each.details["positions"]["single_family"]
    ]


AOLTV_TABLE = Dataset("aoltv", "AOLTV table", AoltvDetails, build_aoltv, reviewed=True, public=("aoltv.csv",))


def aoltv_for(quarter: Quarter, store: Store) -> Version:
    """The approved table in force for a quarter's stress test (Guideline 404 V)."""
    table = _approved(aoltv_quarter(quarter), quarter, store)
    if quarter < Quarter.parse(table.details["in_force_from"]):
        return _approved(aoltv_quarter(quarter) - 4, quarter, store)
    return table


def _approved(table_quarter: Quarter, quarter: Quarter, store: Store) -> Version:
    if table := approved_version(store, AOLTV_TABLE.key(table_quarter)):
        return table
    raise MissingInput(f"{quarter} uses the AOLTV table of {table_quarter}, and none has been approved")
