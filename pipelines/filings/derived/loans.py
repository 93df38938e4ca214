"""A publisher's files or a user's tape, read once and then seen as a tape of any quarter."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from pipelines.core.calendar import hpi_quarter
from pipelines.core.database import Connection, connect, execute, query, write_rows
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.readers.notices import collected_notices
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions, scan_table
from pipelines.filings.loan_size.tally import Filing
from pipelines.filings.public_loans import importing
from pipelines.filings.public_loans.importing import FOR_FILING, FOR_TAPE, TAPE_FILE, NoLoansLeft
from pipelines.filings.public_loans.layouts import PublicFile, identify_all
from pipelines.filings.public_loans.records import open_loans
from pipelines.filings.public_loans.terms import GUARANTEE_FEE, BadTerm, LoanTerms
from pipelines.filings.tape.source import Tape, are_tapes, load_tape, tape_table
from pipelines.market.coverage import naming_coverage
from pipelines.market.hpi.published import load_hpi
from pipelines.market.hpi.settings import HousePrices
from pipelines.market.rates.history import MarketRates, load_history

_OWN_SIZES = (
    "A loan's relative size is measured against the loans given of its state and year (--average-loan-size)."
)


@dataclass(frozen=True)
class LoanSources:
    loans: Sequence[Path]
    market: Sequence[Path]
    average_loan_size: Path | None = None
    contracts: Path | None = None
    terms: LoanTerms = field(default_factory=LoanTerms)
    stand_ins: Path | None = None
    strict: bool = False
    options: ReadOptions = DEFAULT_OPTIONS

    @cached_property
    def are_tapes(self) -> bool:
        return are_tapes(self.loans, self.options)

    @cached_property
    def public_files(self) -> list[PublicFile]:
        return [] if self.are_tapes else identify_all(self.loans, self.options)

    @property
    def names(self) -> list[str]:
        return list(map(str, self.public_files)) or [path.name for path in self.loans]

    @property
    def owner(self) -> str | None:
        """The Enterprise that published the loans, if one did."""
        return self.public_files[0].publisher.enterprise if self.public_files else None

    def market_for(
        self, quarter: Quarter, house_prices: HousePrices = HousePrices.DIVISION
    ) -> tuple[MarketRates, pd.DataFrame]:
        """The rate history and the HPI. Ask before the loans are read, which can take an hour."""
        with naming_coverage(self.market, quarter, self.stand_ins, self.options):
            rates = load_history(self.market, quarter, self.stand_ins, self.options)
            return rates, load_hpi(self.market, hpi_quarter(quarter), self.options, house_prices)

    def filer(self, chosen: str | None) -> str:
        if chosen not in (None, *ENTERPRISES):
            raise BadTerm("enterprise", f"must be {' or '.join(ENTERPRISES)}")
        if self.public_files:
            return importing.filer_of(self.public_files[0].publisher, chosen)
        return chosen or ENTERPRISES[0]


@dataclass(frozen=True)
class Book:
    """The loans as they stand at the end of one quarter."""

    tape: Tape
    counts: list[dict[Any, Any]]  # as `Imported.counts`
    assumptions: list[str]
    cautions: list[str]


@dataclass(frozen=True)
class PublicLoans:
    sources: LoanSources
    connection: Connection
    labels: Sequence[str]

    def book(self, quarter: Quarter, scratch: Path, *, to_file: bool = False) -> Book:
        """`to_file` also requires and counts the loans for `write_loan_files`, which may then follow."""
        sources, needed = self.sources, [*[FOR_FILING] * to_file, FOR_TAPE]
        counts = importing.stand_at(self.connection, quarter, *needed)
        assumed, cautions = importing.write_tape(
            self.connection, sources.public_files, quarter, scratch, sources.terms, "sold", GUARANTEE_FEE
        )
        assumed = [*sources.public_files[0].publisher.assumptions, *assumed]

        def own_sizes() -> pd.DataFrame:
            """Of all the loans, outstanding or not."""
            assumed.append(_OWN_SIZES)
            return query(self.connection, "public_loans/average_sizes", reporting_date=quarter.end)

        tape = load_tape(
            quarter, [scratch / TAPE_FILE], sources.market, contracts=sources.contracts,
            average_loan_size=sources.average_loan_size, other_sizes=own_sizes,
        )  # fmt: skip
        shown = counts if to_file else counts[counts["subject"] != FOR_FILING]
        return Book(
            replace(tape, labels=self.labels, is_users=False), shown.to_dict("records"), assumed, cautions
        )

    def write_loan_files(self, quarter: Quarter, folder: Path, enterprise: str) -> None:
        importing.write_loan_files(self.connection, "public_loans/loan_file", quarter, folder, enterprise)


@dataclass(frozen=True)
class TapeLoans:
    sources: LoanSources
    quarter: Quarter  # the one that the tape describes
    labels: Sequence[str]
    closing: ExitStack

    @cached_property
    def connection(self) -> Connection:
        connection = self.closing.enter_context(connect("700MB"))
        with collected_notices():  # grouping reads the tape too, and gives them
            paths, options = self.sources.loans, self.sources.options
            scan_table(connection, paths, tape_table(paths, options), "tape", options)
        return connection

    def book(self, quarter: Quarter, scratch: Path, *, to_file: bool = False) -> Book:
        sources, assumed = self.sources, list[str]()
        tape = load_tape(
            self.quarter, sources.loans, sources.market, contracts=sources.contracts,
            average_loan_size=sources.average_loan_size, options=sources.options,
            other_sizes=lambda: assumed.append(_OWN_SIZES),
        )  # fmt: skip
        if to_file:
            assumed.append(
                "In the Guideline 403 file each single family record of the tape counts once, whatever its "
                "weight, and is acquired on the day of its note."
            )
        if quarter == self.quarter:
            return Book(replace(tape, labels=self.labels), [], assumed, [])
        rolled, months = scratch / TAPE_FILE, 3 * quarter.since(self.quarter)
        write_rows(self.connection, "tape/rolled", rolled, months=months, reporting_date=quarter.end)
        if not pq.read_metadata(rolled).num_rows:
            raise NoLoansLeft(f"No loan of the tape of {self.quarter} is outstanding in {quarter}")
        caution = (
            f"The tape is of {self.quarter}. Its loans were rolled {'forward' if months > 0 else 'back'} to "
            f"{quarter} as scheduled, so the book lacks whatever prepaid, defaulted or was bought in between."
        )
        hpi = load_hpi(sources.market, hpi_quarter(quarter))
        then = replace(
            tape, quarter=quarter, files=[rolled], hpi=hpi, options=DEFAULT_OPTIONS, is_users=False
        )
        return Book(then, [], assumed, [caution])

    def write_loan_files(self, quarter: Quarter, folder: Path, enterprise: str) -> None:
        first = execute(self.connection, "tape/first_origination").fetchall()[0][0]
        if first is None or first > Filing(quarter, []).last_day:
            raise NoLoansLeft(
                f"{self.sources.loans[0]}: has no single family loan made by the second month of {quarter}, "
                "and a quarter's run needs Guideline 403's file of them. `rbc portfolio` takes this tape, "
                "and writes its RBC Report"
            )
        importing.write_loan_files(self.connection, "tape/loan_file", quarter, folder, enterprise)


@contextmanager
def open_sources(
    sources: LoanSources, quarters: Sequence[Quarter], labels: Sequence[str] = ()
) -> Iterator[PublicLoans | TapeLoans]:
    """For books of these quarters only. A tape is taken to describe the first of them."""
    with ExitStack() as closing:
        if files := sources.public_files:
            ends = [quarter.end for quarter in quarters]
            yield PublicLoans(
                sources, closing.enter_context(open_loans(files, sources.terms, ends, labels)), labels
            )
        else:
            yield TapeLoans(sources, quarters[0], labels, closing)
