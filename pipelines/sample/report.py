"""A sample Enterprise's RBC Report: assets first, then equity, then the debt that funds the rest."""

from collections.abc import Mapping

import pandas as pd

from pipelines.core.calendar import rbc_report_due
from pipelines.core.readers.reader import typed_table
from pipelines.filings.rbc_report.accounts.convert import to_engine
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.checks import carrying_values
from pipelines.filings.rbc_report.control_totals import with_control_totals
from pipelines.filings.rbc_report.report import Report
from pipelines.filings.tape.grouping import GroupedTape
from pipelines.sample import accounts, amended, funding, hedges, securities
from pipelines.sample.filer import Filer
from pipelines.sample.loan_tape import commitment_tables
from stress.accounting.items import ITEMS
from stress.accounting.opening import OpeningPosition, opening_position

_FEWEST_DISCOUNT_NOTES = 12
_PLANNED_CAPITAL = 0.036  # of the mortgage portfolio. Stock once issued cannot follow the quarter's figures
_ON_BALANCE_SHEET = (
    "declaration", "loan_groups", "single_class_mbs", "multi_class_mbs", "revenue_bonds", "instruments",
    "alternative_items", "accounts", "futures", "reverse_mortgages",
)  # fmt: skip


def report_tables(filer: Filer, grouped: GroupedTape) -> dict[str, pd.DataFrame]:
    """Each table, with its columns in the order in which they are declared."""
    groups = grouped.loan_groups
    held = securities.security_tables(filer)
    investments = pd.concat([funding.investments(filer), amended.prerefunded_bonds(filer)])
    debt = pd.concat([funding.long_term_debt(filer), amended.cpi_linked_debt(filer)])
    derivatives = hedges.derivatives(filer, debt, held["single_class_mbs"].iloc[0])
    instruments = pd.concat([investments, debt, derivatives], ignore_index=True)
    tables = {
        "declaration": _declaration(filer),
        "loan_groups": amended.with_split_rate_arms(groups),
        "credit_enhancements": grouped.credit_enhancements,
        **commitment_tables(groups, filer),
        **held,
        "instruments": instruments,
        **funding.debt_schedules(filer, instruments),
        "indexed_amortization": hedges.amortization_tables(filer, derivatives),
        **accounts.alternative_tables(filer),
        **amended.position_tables(filer),
    }
    amounts = accounts.balances(filer, groups, securities.monthly_interest(held))
    amounts |= accounts.accruals(investments, debt, derivatives) | amended.fair_values(filer)
    unfunded = _opening_position(filer, tables | {"accounts": _accounts_table(amounts)})

    amounts["minimum_capital"] = accounts.minimum_capital(unfunded.assets, groups, amounts)
    core_capital = filer.profile.capital_cushion * amounts["minimum_capital"]
    planned_capital = _PLANNED_CAPITAL * filer.mortgage_portfolio
    preferred = funding.preferred_stock(filer, accounts.PREFERRED_SHARE_OF_CAPITAL * planned_capital)
    equity = accounts.equity(core_capital, preferred["principal_balance"].sum())
    amounts |= equity | accounts.earnings(filer, core_capital)

    equity_raised = -sum(ITEMS[name].debit_sign * amount for name, amount in equity.items())
    notes = max(filer.size.legs - len(instruments) - len(preferred), _FEWEST_DISCOUNT_NOTES)
    short_term = funding.discount_notes(filer, unfunded.difference - equity_raised, notes)
    tables["instruments"] = pd.concat([instruments, preferred, short_term], ignore_index=True)
    tables["accounts"] = _accounts_table(amounts)
    tables = with_control_totals(tables)
    return {name: _declared_columns(name, table) for name, table in tables.items()}


def _declared_columns(name: str, table: pd.DataFrame) -> pd.DataFrame:
    return table[[field for field in TABLES[name].names if field in table]]


def _accounts_table(amounts: Mapping[str, float]) -> pd.DataFrame:
    table = pd.DataFrame({"item": list(amounts), "amount": [float(amount) for amount in amounts.values()]})
    standards = {name: standard for name, (_, standard) in amended.FAIR_VALUES.items()}
    return table.assign(standard=table["item"].map(standards))


def _opening_position(filer: Filer, tables: Mapping[str, pd.DataFrame]) -> OpeningPosition:
    """The balance sheet so far, valued as intake will value it."""
    typed = {
        name: typed_table(_declared_columns(name, tables[name]), TABLES[name]) for name in _ON_BALANCE_SHEET
    }
    report = Report.of(typed)
    reported = to_engine(report.frames, filer.quarter, filer.enterprise)
    return opening_position(reported, carrying_values(report))


def _declaration(filer: Filer) -> pd.DataFrame:
    row = {
        "enterprise": filer.enterprise,
        "reporting_date": filer.quarter.end,
        "officer": "Generated sample",
        "title": "Chief Financial Officer",
        "declared": True,
        "signed_on": rbc_report_due(filer.quarter),
        "generated": True,
    }
    return pd.DataFrame([row])
