"""A loan tape with the reference data that classifying it needs, checked and opened in DuckDB."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pipelines.core.calendar import hpi_quarter
from pipelines.core.database import Connection, connect, execute, query, refuse_faults
from pipelines.core.errors import Fault, InputRefused, MissingInput
from pipelines.core.geography import division_table
from pipelines.core.quarter import Quarter
from pipelines.core.readers.declaration import Table
from pipelines.core.readers.notices import collected_notices
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions, empty_table, read_table, scan_table
from pipelines.filings.public_loans.layouts import has_header
from pipelines.filings.rbc_report.loans.checks import contract_ratings
from pipelines.filings.tape.tables import AVERAGE_LOAN_SIZE, CREDIT_CONTRACTS, LOAN_TAPE
from pipelines.market.hpi.published import load_hpi
from stress.rule import Rule

_NOTES = {
    "repaid": "loan(s) have no balance and were left out",
    "year_borrowed": "loan(s) are of a state and year that the average loan size file lacks, and were "
    "measured against that state's nearest year",
    "in_territories": "loan(s) are in a territory, which has no census division, and took the national HPI",
    "before_index": "loan(s) are older than the HPI, and their house prices grow from its first quarter",
    "idle_contracts": "contract(s) cover no loan of the tape",
    "unrated_contracts": "contract(s) are unrated and will pay nothing; write cash for one that is funded",
    "unrated_cover": "loan(s) have loan_coverage but no loan_rating, so that cover will pay nothing",
}


@dataclass(frozen=True)
class Tape:
    quarter: Quarter
    files: Sequence[Path]
    contracts: pd.DataFrame  # CREDIT_CONTRACTS
    average_loan_sizes: pd.DataFrame  # origination_year, state, average_loan_size
    hpi: pd.DataFrame  # as `load_hpi` gives it, at least through the quarter before
    options: ReadOptions = DEFAULT_OPTIONS


@dataclass(frozen=True)
class OpenTape:
    connection: Connection  # holds `tape`, `origins` and `contract_terms`
    loans_in: int
    loans_used: int
    notes: list[str]  # what was left out or assumed


def load_tape(
    quarter: Quarter,
    files: Sequence[Path],
    market: Sequence[Path],
    *,
    contracts: Path | None = None,
    average_loan_size: Path | None = None,
    options: ReadOptions = DEFAULT_OPTIONS,
    other_sizes: Callable[[], pd.DataFrame] | None = None,
) -> Tape:
    """The two small files, unless given, are looked for beside the tape under their tables' names.

    `other_sizes` gives the average loan sizes if there is no such file.
    """
    contracts = contracts or _beside(files[0], CREDIT_CONTRACTS)
    average_loan_size = average_loan_size or _beside(files[0], AVERAGE_LOAN_SIZE)
    if average_loan_size:
        sizes = read_table(average_loan_size, AVERAGE_LOAN_SIZE)
    elif other_sizes:
        sizes = other_sizes()
    else:
        raise MissingInput(
            f"{files[0]}: there is no average_loan_size file beside it; give one with --average-loan-size"
        )
    return Tape(
        quarter,
        files,
        read_table(contracts, CREDIT_CONTRACTS, options, allow_empty=True)
        if contracts
        else empty_table(CREDIT_CONTRACTS),
        sizes,
        load_hpi(market, hpi_quarter(quarter)),
        options,
    )


def own_average_sizes(files: Sequence[Path], options: ReadOptions) -> pd.DataFrame:
    with connect() as connection, collected_notices():  # grouping reads the tape again, and gives them
        scan_table(connection, files, LOAN_TAPE, "tape", options)
        return query(connection, "tape/average_sizes")


def are_tapes(paths: Sequence[Path], options: ReadOptions) -> bool:
    """As against a publisher's files. Either all are or none is."""
    columns = ["business", "Business Type", "portfolio", "Portfolio Type"]
    tapes = [path for path in paths if has_header(path, columns, options)]
    if tapes and (others := [path for path in paths if path not in tapes]):
        cause = f"is not a tape, and {tapes[0].name} is: give tapes or a publisher's files, not both"
        raise InputRefused(Fault(str(others[0]), cause, rule="backtest-09"))
    return bool(tapes)


def _beside(file: Path, table: Table) -> Path | None:
    return min(file.parent.glob(f"{table.name}.*"), default=None)


@contextmanager
def open_tape(tape: Tape, rule: Rule) -> Iterator[OpenTape]:
    """Check the whole tape and work out what its loans share. Memory does not grow with the tape."""
    latest = hpi_quarter(tape.quarter)
    ratings = contract_ratings(tape.contracts["rating"], tape.contracts["kind"])
    with connect(
        contracts=tape.contracts.assign(rating=ratings),
        average_loan_sizes=tape.average_loan_sizes,
        hpi=tape.hpi,
        divisions=division_table(),
    ) as connection:
        scan_table(connection, tape.files, LOAN_TAPE, "tape", tape.options)
        execute(connection, "tape/origins", hpi_quarter=4 * latest.year + latest.number - 1)
        refuse_faults(connection, "tape/faults", reporting_date=tape.quarter.end)
        # One thread adds floats in one order, so that a rerun gives the same bits.
        connection.execute("SET threads = 1")
        execute(
            connection,
            "tape/contract_terms",
            spread_deposit_months=rule.number("contract_balances.spread_deposit_months"),
            collateral_discount=rule.number("contract_balances.collateral_discount"),
        )
        counts = query(connection, "tape/counts").iloc[0]
        if counts["repaid"] == counts["loans_in"]:
            raise InputRefused(
                Fault(str(tape.files[0]), "is zero for every loan", field="upb", rule="tape-04")
            )
        if pd.notna(counts["places_missing"]):
            raise MissingInput(
                f"the tape needs the HPI of {counts['places_missing']} through {latest}, which the market "
                "files lack; FHFA's file for the nation and census divisions has it"
            )
        notes = [f"{counts[name]:,} {sentence}" for name, sentence in _NOTES.items() if counts[name]]
        yield OpenTape(connection, int(counts["loans_in"]), int(counts["loans_in"] - counts["repaid"]), notes)
