"""The officer's declaration of 1750.12(f), which also says whose report it is and for when."""

from collections.abc import Iterator

import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.quarter import ENTERPRISE_NAMES, ENTERPRISES
from pipelines.core.readers.declaration import Field, Table, faults_where
from pipelines.core.readers.row_rules import blocking
from pipelines.filings.rbc_report.accounts import tables as accounts
from pipelines.filings.rbc_report.loans import tables as loans
from pipelines.filings.rbc_report.nonmortgage import tables as nonmortgage
from pipelines.filings.rbc_report.securities import tables as securities

# The tables that have control totals, and the column that makes each one's balance.
COUNTED = tuple(table.name for part in (loans, securities, nonmortgage, accounts) for table in part.TABLES)
BALANCES = {
    "loan_groups": "upb",
    "credit_enhancements": "first_balance",
    "commitments": "upb",
    "single_class_mbs": "upb",
    "multi_class_mbs": "balance",
    "deal_collateral": "upb",
    "deal_underlying_classes": "balance",
    "deal_classes": "balance",
    "pac_schedules": "balance",
    "security_cash_flows": "principal",
    "revenue_bonds": "balance",
    "reverse_mortgages": "upb",
    "instruments": "principal_balance",
    "futures": "notional",
    "alternative_items": "book_value",
}
CAUTIONS_APART = " | "


def _control_totals() -> Iterator[Field]:
    for name in COUNTED:
        yield Field(f"{name}_rows", "integer", f"Control total: the rows of {name}; 0 if it is not filed")
        if name in BALANCES:
            yield Field(f"{name}_balance", "money", f"Control total: the sum of its {BALANCES[name]}")


def _check(frame: pd.DataFrame) -> list[Fault]:
    later_rows = pd.Series(range(len(frame)), frame.index) > 0
    return faults_where(frame, later_rows, "officer", "a report has one declaration", "1750.12-03")


DECLARATION = Table(
    name="declaration",
    description="One row: the filer, the reporting date, and the officer who answers for the report. "
                "Each control total is optional, and must be met if it is given.",
    citation="12 CFR 1750.12(f)",
    check=_check,
    rules=(
        blocking("1750.12-01", "declared", "NOT declared",
                 "1750.12(f) requires the officer to declare the report true"),
        blocking("1750.12-02", "signed_on", "signed_on < reporting_date", "is before the reporting date"),
    ),
    fields=(
        Field("enterprise", "choice", "The filer", required=True, choices=ENTERPRISES,
              synonyms={name: code for code, name in ENTERPRISE_NAMES.items()}),
        Field("reporting_date", "date", "The last day of the quarter", required=True),
        Field("officer", "text", "The officer whom the Board made responsible for capital adequacy",
              required=True),
        Field("title", "text", "That officer's title"),
        Field("declared", "flag", "The officer declares the report true and correct", required=True),
        Field("signed_on", "date", "When the officer signed"),
        Field("generated", "flag", "The report is a generated sample", default=False),
        Field("derived", "flag", "The report was derived from public loans or a tape, and is not the "
              "Enterprise's own", default=False),
        Field("cautions", "text", "Of a derived report: why its results may mislead, each after a `|`"),
        *_control_totals(),
    ),
)  # fmt: skip
