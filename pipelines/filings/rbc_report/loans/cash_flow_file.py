"""Loan groups from their own files to `cash_flows.csv`, outside a full RBC Report."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from pipelines.core.errors import InputRefused
from pipelines.core.grid import Grid
from pipelines.core.output import as_cells
from pipelines.core.progress import progress
from pipelines.core.quality import Verdict
from pipelines.core.quality.rows import frame_doubts
from pipelines.core.quarter import Quarter
from pipelines.core.readers.reader import ReadOptions, empty_table, read_table
from pipelines.core.templates import dollars
from pipelines.filings.rbc_report.loans.convert import book_faults, loan_book
from pipelines.filings.rbc_report.loans.measures import enhancement_measures
from pipelines.filings.rbc_report.loans.tables import CREDIT_ENHANCEMENTS, LOAN_GROUPS
from stress.flows import MONTHS
from stress.rule import Rule
from stress.scenario import ALL_SERIES, Scenario
from stress.whole_loans import cash_flows
from stress.whole_loans.book import FIXED_RATE, LoanBook, LoanGroup
from stress.whole_loans.projection import flows_by_group

CASH_FLOWS_FILE = "cash_flows.csv"

_AMOUNTS = {
    "scheduled_principal": cash_flows.SCHEDULED,
    "prepaid_principal": cash_flows.PREPAID,
    "defaulted_principal": cash_flows.DEFAULTED,
    "credit_loss": cash_flows.CREDIT_LOSS,
    "performing_upb": cash_flows.PERFORMING,
    "interest": cash_flows.INTEREST,
    "guarantee_fee": cash_flows.GUARANTEE_FEE,
    "float_income": cash_flows.FLOAT_INCOME,
    "amortization": cash_flows.AMORTIZATION,
    "security_amortization": cash_flows.SECURITY_AMORTIZATION,
}
_COLUMNS = ("scenario", "loan_group_id", "month", *_AMOUNTS)
TOTALLED = ["prepaid_principal", "defaulted_principal", "credit_loss"]
_GROUPS_AT_ONCE = 500


def indexes_of(book: LoanBook) -> set[str]:
    return {ALL_SERIES[row] for row in np.unique(book.groups[LoanGroup.index]) if row != FIXED_RATE}


def read_book(
    group_paths: Sequence[Path], enhancement_paths: Sequence[Path], quarter: Quarter, options: ReadOptions
) -> LoanBook:
    """Read and check the two tables as intake does, and warn of advisory findings."""
    groups = read_table(group_paths, LOAN_GROUPS, options)
    combinations = (
        read_table(enhancement_paths, CREDIT_ENHANCEMENTS, options, allow_empty=True)
        if enhancement_paths
        else empty_table(CREDIT_ENHANCEMENTS)
    )
    return checked_book(groups, combinations, quarter)


def checked_book(groups: pd.DataFrame, combinations: pd.DataFrame, quarter: Quarter) -> LoanBook:
    judge_book(groups, combinations, quarter).enforce()
    return loan_book(groups, combinations)


def judge_book(groups: pd.DataFrame, combinations: pd.DataFrame, quarter: Quarter) -> Verdict:
    if faults := book_faults(groups, combinations, quarter):
        raise InputRefused(faults)
    doubts = frame_doubts(LOAN_GROUPS, groups, "upb")
    doubts += frame_doubts(CREDIT_ENHANCEMENTS, enhancement_measures(combinations, groups))
    return Verdict.of(doubt.finding for doubt in doubts)


def cash_flow_frames(book: LoanBook, scenarios: Mapping[str, Scenario], rule: Rule) -> Iterator[pd.DataFrame]:
    """The rows of `cash_flows.csv` in order, some groups at a time (Tables 3-52 and 3-55)."""
    for name, scenario in scenarios.items():
        flows = flows_by_group(book, scenario, rule)
        for start in range(0, len(book), _GROUPS_AT_ONCE):
            amounts = (
                np.stack(list(islice(flows, _GROUPS_AT_ONCE)), axis=1)[:, :, 1:] + 0.0
            )  # no negative zero
            ids = pd.array(book.ids[start : start + _GROUPS_AT_ONCE], dtype="str")
            keys = {
                "scenario": name,
                "loan_group_id": ids.repeat(MONTHS),
                "month": np.tile(np.arange(1, MONTHS + 1), len(ids)),
            }
            yield pd.DataFrame(keys | {column: amounts[row].ravel() for column, row in _AMOUNTS.items()})


def write_cash_flows(
    book: LoanBook, scenarios: Mapping[str, Scenario], rule: Rule, path: Path
) -> pd.DataFrame:
    """Returns `ten_year_totals`. Millions of rows stream through Arrow's writer, which is far faster."""
    sums = []
    # Arrow quotes either all text or none.
    needs_quotes = pd.Series(book.ids, dtype="str").str.contains('[",\r\n]').any()
    options = csv.WriteOptions(include_header=False, quoting_style="needed" if needs_quotes else "none")
    with path.open("wb") as file, progress("Projecting", len(book) * len(scenarios)) as advance:
        file.write(f"{','.join(_COLUMNS)}\n".encode())
        for frame in cash_flow_frames(book, scenarios, rule):
            cells = frame.assign(loan_group_id=as_cells(frame["loan_group_id"]))
            csv.write_csv(pa.Table.from_pandas(cells, preserve_index=False), file, options)
            sums.append(frame.groupby("scenario", as_index=False)[TOTALLED].sum())
            advance(len(frame) // MONTHS)
    return ten_year_totals(pd.concat(sums), book)


def ten_year_totals(flows: pd.DataFrame, book: LoanBook) -> pd.DataFrame:
    """By scenario, with the opening balance: the rows of `losses.csv`."""
    totals = flows.groupby("scenario", as_index=False, sort=False)[TOTALLED].sum()
    totals.insert(1, "upb", book.groups[LoanGroup.upb].sum())
    return totals


def totals_grid(
    totals: pd.DataFrame, period: str = "Ten years", names: Mapping[str, str] | None = None
) -> Grid:
    """`names` are the scenarios to show, with their labels."""
    names = names or {name: f"{name.capitalize()}-rate" for name in totals["scenario"]}
    rows = [
        [
            names[row["scenario"]],
            *(f"{dollars(row[name])} ({row[name] / (row['upb'] or 1):z.2%})" for name in TOTALLED),
        ]
        for row in totals.to_dict("records")
        if row["scenario"] in names
    ]
    header = [f"{period}, on {dollars(totals['upb'].iloc[0])}", "Prepaid", "Defaulted", "Credit loss"]
    return Grid("", header, rows, numbers_from=1)
