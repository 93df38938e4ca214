"""Finds one position in a report, and gathers what was filed about it."""

import difflib
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from pipelines.capital.inputs import POOL_TABLES, StressInputs
from pipelines.core.errors import ProcessError
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.nonmortgage import tables as nonmortgage
from pipelines.filings.rbc_report.report import Report
from stress.interest_rates import SPREAD_MONTHS
from stress.whole_loans.book import LoanGroup

KINDS = {
    "loan_group": [("loan_groups", "loan_group_id"), ("credit_enhancements", "loan_group_id")],
    "commitment": [("commitments", "commitment_id"), ("commitment_insurance", "commitment_id")],
    "security": [
        ("single_class_mbs", "pool_number"),
        *((table, "cusip") for table in ("single_class_mbs", "multi_class_mbs", "revenue_bonds")),
        ("security_cash_flows", "cusip"),
        ("reverse_mortgages", "program_id"),
    ],
    "instrument": [(table.name, "instrument_id") for table in nonmortgage.TABLES],
}
_DEAL_TABLES = ("deal_classes", "deal_collateral", "deal_underlying_classes", "pac_schedules")
_SUGGESTIONS = 5
_SYMBOL = re.compile(r"[A-Z][A-Z0-9_]*")  # among a field's aliases

Rows = dict[str, pd.DataFrame]  # by table; none is empty


def kind_of(report: Report, position: str, kind: str | None = None) -> str:
    """Which of `KINDS` the id names. `kind` settles an id that two tables use."""
    if kind is not None and kind not in KINDS:
        raise ProcessError(f"{kind!r} is not a kind of position: use one of {', '.join(KINDS)}")
    ids = {
        name: {each for table, key in places for each in report.frames[table][key].dropna()}
        for name, places in KINDS.items()
        if kind in (None, name)
    }
    found = [name for name in ids if position in ids[name]]
    if len(found) > 1:
        raise ProcessError(
            f"{position!r} names more than one position; choose with --kind {' or '.join(found)}"
        )
    if not found:
        what = kind.replace("_", " ") if kind else "loan group, commitment, security or instrument"
        raise ProcessError(
            f"{report.enterprise}'s report for {report.quarter} has no {what} {position!r}. "
            + _suggestion(position, [sorted(each) for each in ids.values() if each])
            + " For a loan, give its loan_group_id, from the loans.parquet of `rbc portfolio`."
            * report.derived
        )
    return found[0]


def _suggestion(position: str, ids_by_kind: list[list[str]]) -> str:
    spelled = {each.casefold(): each for ids in ids_by_kind for each in ids}
    wanted = position.strip().casefold()
    near = [each for each in spelled if wanted and wanted in each][:_SUGGESTIONS]
    if near := near or difflib.get_close_matches(wanted, spelled, _SUGGESTIONS):
        return f"Nearest: {', '.join(spelled[each] for each in near)}"
    return f"Its ids look like: {', '.join(ids[0] for ids in ids_by_kind)}" if spelled else "It has none."


def filed_rows(report: Report, position: str, kind: str) -> Rows:
    """The position's own rows, and those of the deal, swap or pool that it depends on."""

    def rows_in(table: str, key: str, ids: object) -> Rows:
        rows = report.frames[table][report.frames[table][key].isin(pd.Series(ids).dropna())]
        return {table: rows} if len(rows) else {}

    found: Rows = {}
    for table, key in KINDS[kind]:
        found = rows_in(table, key, [position]) | found
    if "multi_class_mbs" in found:
        for table in _DEAL_TABLES:
            found |= rows_in(table, "deal_id", found["multi_class_mbs"]["deal_id"])
    if "instruments" in found:
        ids = [position, *found["instruments"]["associated_instrument_id"]]
        for table, key in KINDS[kind]:
            found |= rows_in(table, key, ids)
        found |= rows_in("single_class_mbs", "pool_number", found["instruments"]["asset_id"])
    return {table: found[table] for table in TABLES if table in found}


def input_values(inputs: StressInputs, rows: Rows, group: LoanGroup | None) -> pd.DataFrame:
    """A row for each filed value, and for what the position takes from the market data.

    `modelled` is filled where a scale factor or rounding changes what the engine's `group` holds.
    """
    values: list[tuple[object, ...]] = []
    for table, frame in rows.items():
        symbols = {
            each.name: next(filter(_SYMBOL.fullmatch, each.aliases), "") for each in TABLES[table].fields
        }
        for row in frame.to_dict("records"):
            source = f"{Path(row.pop(SOURCE_FILE)).name}, line {row.pop(SOURCE_LINE)}"
            for field, value in row.items():
                if pd.notna(value):
                    changed = table in ("loan_groups", "commitments")
                    modelled = _modelled(group, str(field), value) if group is not None and changed else None
                    values.append((table, source, field, symbols[field], _plain(value), modelled))
    values += [(*place, "", value, None) for *place, value in _market_values(inputs, rows)]
    return pd.DataFrame(
        values, columns=["table", "source", "field", "symbol", "value", "modelled"], dtype=object
    )


def _modelled(group: LoanGroup, field: str, filed: object) -> float | None:
    if isinstance(filed, float) and field in LoanGroup.columns() and getattr(group, field) != filed:
        return float(getattr(group, field))
    return None


def _plain(value: object) -> object:
    if isinstance(value, bool):
        return "Y" if value else "N"
    return f"{value:%Y-%m-%d}" if isinstance(value, pd.Timestamp) else value


def _market_values(inputs: StressInputs, rows: Rows) -> Iterator[tuple[str, str, str, object]]:
    pools = [rows[table] for table in POOL_TABLES if table in rows]
    if pools:
        market = inputs.pool_market
        for number, (share, aoltv) in enumerate(zip(market.upb_share, market.aoltv, strict=True), start=1):
            yield "aoltv", f"Table 3-59, LTV subgroup {number}", "upb_share", share
            yield "aoltv", f"Table 3-59, LTV subgroup {number}", "aoltv", aoltv
        for pool in pd.concat(pools).itertuples():
            ratio = market.value_ratio(np.array([int(pool.age + 0.5)]))[0]
            yield "hpi", "LTV0 over AOLTV0, by pool (3.7.3.1[c]5)", pool.pool_number, ratio
    if pools or ("loan_groups" in rows and (rows["loan_groups"]["business"] == "single_family").all()):
        for month, rate in inputs.rates.frame["mortgage_30y"].iloc[-SPREAD_MONTHS:].items():
            yield "rate_history", "MCON up to the reporting date, for burnout", str(month), rate
