"""Shares each group's results among its loans, and adds those up by any column."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
from duckdb import ColumnExpression, ConstantExpression

from pipelines.core.database import Connection, connect, execute, query
from pipelines.filings.rbc_report.loans.cash_flow_file import TOTALLED
from pipelines.filings.tape.grouping import GroupedTape, ltv_classes
from pipelines.studies.portfolio.columns import FEWEST_FOR_BANDS, STANDING, Bands, Column
from stress.rule import Rule
from stress.scenario import SCENARIOS

_ROWS_AT_ONCE = 1 << 17
_OWN_NAMES = ("scenario", "loan_count", "upb", *TOTALLED, "contribution", "risk_based_capital")


def with_capital(by_group: pd.DataFrame, contributions: pd.DataFrame) -> pd.DataFrame:
    """Each of the guarantor's accounts is a rate on UPB, so a group brings its share of them with it."""
    is_group = contributions["kind"].isin(("single_family", "multifamily"))
    groups, tables = contributions[is_group].set_index("id"), []
    for scenario in SCENARIOS:
        own, accounts = (
            groups[f"contribution_{scenario}"],
            contributions[f"contribution_{scenario}"][~is_group],
        )
        whole = own + accounts.sum() * groups["balance"] / groups["balance"].sum()
        tables.append(pd.DataFrame({"scenario": scenario, "contribution": own, "risk_based_capital": whole}))
    return by_group.merge(pd.concat(tables).reset_index(names="loan_group_id"), how="left")


def share_out(
    by_group: pd.DataFrame,
    grouped: GroupedTape,
    members_file: Path,
    columns: Sequence[Column],
    rule: Rule,
    loans_file: Path,
) -> dict[str, pd.DataFrame]:
    """Writes a row a loan and scenario to `loans_file`. Returns the tables, by their files' stems."""
    assert grouped.members is not None
    groups = grouped.loan_groups
    sizes = grouped.members.groupby("loan_group_id").agg(
        group_upb=("upb", "sum"), group_records=("records", "sum")
    )
    classes = groups[["loan_group_id"]].assign(ltv_class=ltv_classes(groups["ltv_orig"], rule))
    with connect("1GB", by_group=by_group.merge(classes).join(sizes, on="loan_group_id")) as connection:
        # One thread adds floats in one order, so that a rerun gives the same bits.
        connection.execute("SET threads = 1")
        connection.read_parquet(str(members_file)).create_view("member_loans")
        execute(connection, "portfolio/loans")
        _write_loans(connection, columns, loans_file)
        return {each.stem: _table(connection, each) for each in (*STANDING, *columns)}


def _write_loans(connection: Connection, columns: Sequence[Column], path: Path) -> None:
    loans = connection.table("loans")
    labels = {each.field: _heading(each, loans.columns) for each in columns if each.is_label}
    names = [labels.get(name, name) for name in loans.columns]
    with pq.ParquetWriter(path, loans.limit(0).to_arrow_table().rename_columns(names).schema) as writer:
        for scenario in SCENARIOS:
            own = loans.filter(ColumnExpression("scenario") == ConstantExpression(scenario))
            for batch in own.to_arrow_reader(_ROWS_AT_ONCE):
                writer.write_batch(batch.rename_columns(names))


def _table(connection: Connection, column: Column) -> pd.DataFrame:
    bands = column.bands or _even_bands(connection, column)
    if bands:
        parameters = {"column": column.field, "tops": list(bands.tops), "per_loan": column.is_dollars}
        table = query(connection, "portfolio/by_band", **parameters)
        codes = table["value"].fillna(-1).astype(int)
        table["value"] = pd.Categorical.from_codes(codes, list(bands.names), ordered=True)
    else:
        table = query(connection, "portfolio/by_value", column=column.field)
    # Y and N are answers to the field's own name, and not to `occupancy`.
    heading = (
        column.field if column in STANDING or column.field == "investor" else _heading(column, _OWN_NAMES)
    )
    return table.astype({"value": "Int64"} if column.field == "vintage" else {}).rename(
        columns={"value": heading}
    )


def _even_bands(connection: Connection, column: Column) -> Bands | None:
    """About an eighth of the loans each, between round numbers. None for codes, or for few values."""
    if column.is_code or column.field == "ltv_class" or column in STANDING:
        return None
    spread = execute(connection, "portfolio/spread", column=column.field, per_loan=column.is_dollars)
    is_numeric, different, eighths = spread.fetchall()[0]
    if not is_numeric or different < FEWEST_FOR_BANDS:
        return None
    return Bands.near(eighths)


def _heading(column: Column, taken: Sequence[str]) -> str:
    return f"by_{column.name}" if column.name in taken else column.name
