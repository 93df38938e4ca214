"""A loan tape with the reference data that classifying it needs, checked and opened in DuckDB."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from pipelines.core.calendar import hpi_quarter
from pipelines.core.database import Connection, connect, execute, query
from pipelines.core.errors import Fault, InputRefused, MissingInput
from pipelines.core.geography import division_table
from pipelines.core.quality import Finding
from pipelines.core.quality.rows import refuse_rows, view_doubts
from pipelines.core.quarter import Quarter
from pipelines.core.readers.declaration import Table
from pipelines.core.readers.layout import Headers
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions, empty_table, read_table, scan_table
from pipelines.core.readers.renamed import defaults_taken
from pipelines.core.templates import dollars
from pipelines.filings.public_loans.fields import label_fields
from pipelines.filings.public_loans.layouts import header_with
from pipelines.filings.rbc_report.loans.checks import contract_ratings
from pipelines.filings.tape.added import AddedVariable
from pipelines.filings.tape.tables import (
    AVERAGE_LOAN_SIZE,
    CREDIT_CONTRACTS,
    DESCRIPTIVE,
    LOAN_TAPE,
    OPEN_TAPE_RULES,
)
from pipelines.market.hpi.places import hpi_places
from pipelines.market.hpi.published import load_hpi
from pipelines.market.hpi.settings import HousePrices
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
# For each risk: its loans, what the rule makes of them, the tape's field, and other headers that suggest it.
_UNSEEN = {
    "delinquent": (
        "Delinquent loans",
        "The rule runs them as current",
        "months_delinquent",
        r"delinq|dlq|dpd|past.?due|arrear",
    ),
    "scored": ("Loans with a credit score", "The rule does not see the score", "credit_score", r"fico|score"),
}
_BACKTEST = "Its model foresaw under half of the defaults of 2007's loans in a backtest (docs/validation.md)."
_TELLING_COLUMNS = ("business", "Business Type", "portfolio", "Portfolio Type")
_MEMORY_LIMIT = "1GB"


@dataclass(frozen=True)
class Tape:
    quarter: Quarter
    files: Sequence[Path]
    contracts: pd.DataFrame  # CREDIT_CONTRACTS
    average_loan_sizes: pd.DataFrame | None  # origination_year, state, average_loan_size; None: its own
    hpi: pd.DataFrame  # as `load_hpi` gives it, at least through the quarter before
    options: ReadOptions = DEFAULT_OPTIONS
    house_prices: HousePrices = HousePrices.DIVISION
    labels: Sequence[str] = ()  # further columns of the files, to carry along as `label_fields` names them
    is_users: bool = True  # as against one that was made here, whose lines no one can look up
    added: Sequence[AddedVariable] = ()  # not statutory: a group's loans then share their classes too


@dataclass(frozen=True)
class OpenTape:
    connection: Connection  # holds `tape`, `origins` and `contract_terms`
    loans_in: int
    loans_used: int
    notes: list[str]  # what was left out or assumed
    cautions: Sequence[str] = ()  # what the tape says of its loans' risk, and the rule cannot use
    defaults: Sequence[str] = ()  # what stands in for the columns that were left out


def load_tape(
    quarter: Quarter,
    files: Sequence[Path],
    market: Sequence[Path],
    *,
    contracts: Path | None = None,
    average_loan_size: Path | None = None,
    options: ReadOptions = DEFAULT_OPTIONS,
    other_sizes: Callable[[], pd.DataFrame | None] | None = None,
) -> Tape:
    """The two small files, unless given, are looked for beside the tape under their tables' names.

    `other_sizes` gives the average loan sizes if there is no such file, or None for the tape's own.
    """
    contracts = contracts or _beside(files[0], CREDIT_CONTRACTS)
    average_loan_size = average_loan_size or _beside(files[0], AVERAGE_LOAN_SIZE)
    sizes: pd.DataFrame | None
    if average_loan_size:
        sizes = read_table(average_loan_size, AVERAGE_LOAN_SIZE)
    else:
        sizes = other_sizes() if other_sizes else empty_table(AVERAGE_LOAN_SIZE)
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


def tape_header(path: Path, options: ReadOptions) -> list[str]:
    """Nothing if the file is not a tape."""
    return header_with(path, _TELLING_COLUMNS, options)


def tape_table(paths: Sequence[Path], options: ReadOptions, labels: Sequence[str] = ()) -> Table:
    """Where two columns could give a descriptive field, its own name does. The other is the user's."""
    known = Headers(LOAN_TAPE)
    headers = [list(map(known.field, tape_header(path, options))) for path in paths]
    twice = [each for each in DESCRIPTIVE if any(header.count(each.name) > 1 for header in headers)]
    fields = (replace(each, aliases=()) if each in twice else each for each in LOAN_TAPE.fields)
    return replace(LOAN_TAPE, fields=(*fields, *label_fields(labels)))


def are_tapes(paths: Sequence[Path], options: ReadOptions) -> bool:
    """As against a publisher's files. Either all are or none is."""
    tapes = [path for path in paths if tape_header(path, options)]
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
        _MEMORY_LIMIT,
        contracts=tape.contracts.assign(rating=ratings),
        hpi=tape.hpi,
        divisions=division_table(),
        places=hpi_places(tape.hpi["place"].unique(), tape.house_prices),
    ) as connection:
        table = tape_table(tape.files, tape.options, tape.labels)
        scan_table(connection, tape.files, table, "scanned", tape.options)
        execute(connection, "tape/described")
        sizes = tape.average_loan_sizes
        connection.register(
            "average_loan_sizes", query(connection, "tape/average_sizes") if sizes is None else sizes
        )
        execute(connection, "tape/origins", hpi_quarter=4 * latest.year + latest.number - 1)
        if sizes is not None and sizes.empty and len(connection.table("origins")):
            raise MissingInput(
                f"{tape.files[0]}: there is no average_loan_size file beside it, and its single family loans "
                "need one; give it with --average-loan-size"
            )
        execute(connection, "tape/states")
        refuse_rows(connection, OPEN_TAPE_RULES, reporting_date=tape.quarter.end)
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
        defaults = [
            f"{file.name} leaves out columns, so {taken}."
            for file in (tape.files if tape.is_users else ())
            if (
                taken := defaults_taken(
                    table, list(map(Headers(table).field, tape_header(file, tape.options)))
                )
            )
        ]
        loans_in = int(counts["loans_in"])
        yield OpenTape(
            connection,
            loans_in,
            loans_in - int(counts["repaid"]),
            notes,
            _unseen_risks(connection, tape),
            defaults,
        )


def tape_doubts(opened: OpenTape) -> list[Finding]:
    """The advisory rules of loan groups, asked of each loan that has a balance."""
    loans = "(SELECT * FROM tape WHERE upb > 0)"
    return [each.finding for each in view_doubts(opened.connection, LOAN_TAPE, loans, "upb * weight")]


def _unseen_risks(connection: Connection, tape: Tape) -> list[str]:
    counted, known, found = execute(connection, "tape/unseen_risks").fetchall(), Headers(LOAN_TAPE), []
    unread = [cell for cell in tape_header(tape.files[0], tape.options) if not known.field(cell)]
    for risk, (loans, treatment, field, like) in _UNSEEN.items():
        if any(each.field == field for each in tape.added):
            continue
        sentences = [
            f"{loans}: {count:,}, with {dollars(balance)}."
            if example is None
            else f"{loans} may be among the {count:,}, with {dollars(balance)}, whose {field} is no number, "
            f"such as {example[:20]!r}; --by shows those as not given."
            for name, count, balance, example in counted
            if name == risk
        ] or [
            f"{loans} may be marked in {cell!r}; as {field}, they would be counted."
            for cell in unread
            if re.search(like, cell, re.IGNORECASE)
        ][:1]
        found += [" ".join([*sentences, f"{treatment}."])] * bool(sentences)
    return [*found[:-1], f"{found[-1]} {_BACKTEST}"] if found else []
