"""The views over a store: the columns of each, and the stored files or records that are its rows."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from functools import partial
from typing import Any

import pandas as pd

from pipelines.capital import contributions
from pipelines.capital.basis import figures
from pipelines.capital.steps import CAPITAL
from pipelines.core.decisions import decision_on, decisions_of
from pipelines.core.quality.verdict import FINDINGS_FILE
from pipelines.core.quarter import Quarter
from pipelines.core.readers.columns import absent_column
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE, Table
from pipelines.core.rule_texts import DEFAULT_TEXT
from pipelines.core.store import Dataset, Key, Store, Version
from pipelines.core.store.journal import subject_of
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE, LOAN_TALLY
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.steps import RBC_REPORT
from pipelines.market.hpi.steps import HPI
from pipelines.market.rates.steps import RATE_HISTORY
from stress.accounting.chart import STATEMENTS
from stress.scenario import ALL_SERIES, INPUT_SERIES

LABELS = {"quarter": "VARCHAR", "enterprise": "VARCHAR", "version": "INTEGER", "is_basis": "BOOLEAN"}
_TYPES = {
    **dict.fromkeys(("text", "choice", "state"), "VARCHAR"),
    **dict.fromkeys(("number", "money", "ratio"), "DOUBLE"),
    "flag": "BOOLEAN",
    "integer": "BIGINT",
    "date": "DATE",
}


@dataclass(frozen=True)
class Part:
    """A version's rows in a view: one of its files, rows to compute, or else the one that `values` make."""

    version: Version
    file: str | None = None
    values: Mapping[str, Any] = field(default_factory=dict)
    compute: Callable[[], pd.DataFrame] | None = None


@dataclass(frozen=True)
class View:
    description: str
    columns: Mapping[str, str]  # DuckDB's type of each, apart from `LABELS`
    parts: Callable[[Store], Iterator[Part]]
    defaults: Mapping[str, Any] = field(default_factory=dict)  # for what an earlier release did not store


def _typed(**names: str) -> dict[str, str]:
    return {name: kind for kind, listed in names.items() for name in listed.split()}


def _versions(store: Store, dataset: Dataset | None = None) -> Iterator[Version]:
    return (each for key in store.keys(dataset.name if dataset else None) for each in store.versions(key))


def _files(dataset: Dataset, name: str) -> Callable[[Store], Iterator[Part]]:
    return lambda store: (
        Part(each, name) for each in _versions(store, dataset) if name in each.manifest["files"]
    )


def _capital(store: Store) -> Iterator[Part]:
    for result in _versions(store, CAPITAL):
        used = result.manifest["inputs"]
        numbers = {f"{name}_version": each["number"] for name, each in used.items()}
        yield Part(result, values={**figures(result), **numbers, "aoltv_quarter": used["aoltv"]["quarter"]})


def _contributions(store: Store) -> Iterator[Part]:
    for result in _versions(store, CAPITAL):
        if contributions.FILE in result.manifest["files"]:
            yield Part(result, contributions.FILE)
        else:
            yield Part(result, compute=partial(contributions.stored_contributions, store, result))


def _findings(store: Store) -> Iterator[Part]:
    for version in _versions(store):
        # A tally's findings are among those of its totals.
        if version.key.dataset != LOAN_TALLY.name and FINDINGS_FILE in version.manifest["files"]:
            yield Part(version, FINDINGS_FILE, {"dataset": version.key.dataset})


def _reviews(store: Store) -> Iterator[Part]:
    for key in (key for each in (AVERAGE_LOAN_SIZE, HPI, AOLTV_TABLE, CAPITAL) for key in each.keys(store)):
        for version, decision in decisions_of(store, key):
            more = {
                "dataset": key.dataset,
                "decided_at": _in_utc(decision.decided_at),
                "is_standing": decision.is_standing,
                "in_force": decision == decision_on(store, version),
            }
            yield Part(version, values=asdict(decision) | more)


def _journal(store: Store) -> Iterator[Part]:
    """A version that is lost keeps its entry."""
    stored = {each.subject: each for each in store.every_version()}
    for entry in store.entries():
        key: Key = Key(entry["dataset"], Quarter.parse(entry["quarter"]), entry["enterprise"])
        version = stored.get(subject_of(entry))
        more = {"stored_at": _in_utc(entry["stored_at"]), "is_stored": version is not None}
        yield Part(version or Version(key, entry["number"], store.root), values={**entry, **more})


def _in_utc(time: str) -> str:
    when = datetime.fromisoformat(time)
    return (when.astimezone(UTC) if when.tzinfo else when).strftime("%F %T")


def _filed(table: Table) -> View:
    fields = [each for each in table.fields if each.name not in LABELS]
    return View(
        table.description,
        {each.name: _TYPES[each.kind] for each in fields} | {SOURCE_FILE: "VARCHAR", SOURCE_LINE: "BIGINT"},
        _files(RBC_REPORT, f"{table.name}.parquet"),
        {each.name: absent_column(each, 1)[0].as_py() for each in fields if each.default is not None},
    )


_MONTHS = _typed(VARCHAR="scenario", INTEGER="month")
_LINES = {line: "DOUBLE" for statement in STATEMENTS.values() for line in statement}

VIEWS = {
    "capital": View(
        "A row for each stress test: the scalars of capital.json, and the versions of its inputs.",
        _typed(
            DOUBLE="risk_based_capital total_capital core_capital minimum_capital critical_capital "
            "risk_based_surplus minimum_surplus critical_surplus estimated_minimum_capital "
            "starting_total_capital stress_capital_subtotal off_balance_sheet_charge "
            "fair_value_hedge_adjustment currency_adjustment",
            VARCHAR="classification binding_scenario rule rule_in_force code_version "
            "hpi_quarter aoltv_quarter",
            INTEGER="binding_month report_version rates_version hpi_version aoltv_version",
            BOOLEAN="statutory generated derived",
        ),
        _capital,
        {"rule": DEFAULT_TEXT, "derived": False},
    ),
    "monthly": View(
        "Each test's statements, by scenario and month.",
        _MONTHS | _typed(DOUBLE="discounted_capital discount_factor") | _LINES,
        _files(CAPITAL, "monthly.csv"),
    ),
    "annual": View(
        "Each test's statements, by scenario and calendar year.",
        _typed(VARCHAR="scenario", INTEGER="year month months") | _LINES,
        _files(CAPITAL, "annual.csv"),
    ),
    "contributions": View(
        "Each position's and account's part of each test's requirement.",
        _typed(VARCHAR="kind id product", DOUBLE="balance contribution contribution_down contribution_up")
        | {"caution": "VARCHAR"},
        _contributions,
        {"caution": ""},
    ),
    "performance": View(
        "Each test's property values and whole loans, by scenario and month.",
        _MONTHS
        | _typed(
            DOUBLE="house_price_index rent_index vacancy performing_upb prepaid_principal "
            "defaulted_principal credit_loss"
        ),
        _files(CAPITAL, "performance.csv"),
    ),
    "rates": View(
        "Each test's interest rates, by scenario and month, as decimals.",
        _MONTHS | dict.fromkeys(ALL_SERIES, "DOUBLE"),
        _files(CAPITAL, "rates.csv"),
    ),
    "rate_history": View(
        "The monthly market rates that each quarter starts from, as decimals.",
        {"month": "VARCHAR"} | dict.fromkeys(INPUT_SERIES, "DOUBLE"),
        _files(RATE_HISTORY, "rate_history.parquet"),
    ),
    "hpi": View(
        "Each quarter's release of the house price index, with all its periods.",
        _typed(VARCHAR="place period", DOUBLE="index"),
        _files(HPI, "hpi.parquet"),
    ),
    "aoltv": View(
        "Each year's table of amortized original loan-to-value ratios.",
        _typed(VARCHAR="ltv_class", DOUBLE="upb_share aoltv"),
        _files(AOLTV_TABLE, "aoltv.csv"),
    ),
    "average_loan_size": View(
        "The staff's copy of each quarter's average loan sizes, with counts and totals.",
        _typed(INTEGER="origination_year", VARCHAR="state", BIGINT="loan_count")
        | dict.fromkeys(("total_amount", "average_loan_size"), "DECIMAL(18,2)"),
        _files(AVERAGE_LOAN_SIZE, "average_loan_size.parquet"),
    ),
    "findings": View(
        "What the checks found in each version of each dataset, refusals included.",
        _typed(VARCHAR="dataset rule severity message file field value", BIGINT="line"),
        _findings,
    ),
    "reviews": View(
        "Every decision, with the version that it was about. Times are in UTC.",
        _typed(
            VARCHAR="dataset reviewer reason", BOOLEAN="approved is_standing in_force", TIMESTAMP="decided_at"
        ),
        _reviews,
    ),
    "journal": View(
        "Every version and decision in the order of storing: who, by which way in, when (in UTC) and why.",
        _typed(
            INTEGER="entry",
            TIMESTAMP="stored_at",
            VARCHAR="dataset who way account why manifest previous hash",
            BOOLEAN="is_stored",
        ),
        _journal,
    ),
    **{name: _filed(table) for name, table in TABLES.items()},
}
