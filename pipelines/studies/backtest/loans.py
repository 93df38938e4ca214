"""The loans of a backtest or refit, from public files, a tape or cohorts, as new loans for the engine."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from pipelines.core.database import Connection, connect, execute, query, sql_text
from pipelines.core.readers.reader import ReadOptions, read_table, scan_table
from pipelines.filings.public_loans.doubts import remarks_on, require_columns
from pipelines.filings.public_loans.layouts import identify_all
from pipelines.filings.public_loans.publishers import FREDDIE_MAC
from pipelines.filings.public_loans.records import open_loans
from pipelines.filings.public_loans.terms import GUARANTEE_FEE, LoanTerms
from pipelines.filings.rbc_report.loans.convert import loan_book
from pipelines.filings.tape.source import are_tapes, tape_table
from pipelines.market.hpi.places import hpi_places
from pipelines.market.hpi.settings import HousePrices
from pipelines.studies.backtest.tables import LOAN_COHORTS, first_payment_dates
from stress.whole_loans.book import LoanBook

_BATCH_LOANS = 1 << 16
_OWN_SIZES = "A loan's relative size is measured against the loans given of its state and year."
_SURVIVORS = "A tape holds only the loans that were left at its date, not all that were made."
_MOST_REMOVED = _MOST_ODD_LOSSES = 0.25
_CHECK_COLUMNS = "Check that no column was dropped or moved."
_DOUBTS = {
    "gaps": "lack records for some months, as some do in the files as published. That does no harm unless "
    "records were left out that ended a loan.",
    "late": "are first reported over a year after their first payment. If those that ended sooner are "
    "missing, the observed rates are of survivors.",
    "repeats": "have a month reported twice, which counts once.",
    "stops": "stop being reported before the files end, with no zero balance code. None counts as a default "
    "or prepayment, so if records are missing the observed rates are too low.",
}


@dataclass(frozen=True)
class Loans:
    connection: Connection  # holds the view `loans`
    terms: LoanTerms
    files: list[str]
    notes: list[str]
    monthly_records: int
    left_out: dict[str, float]  # by reason
    indexes: list[str]  # those that its ARMs follow
    first_start: int
    cautions: Sequence[str] = ()  # why the results may mislead

    def follow_indexes(self, places: pd.DataFrame) -> None:
        """`places` is from `hpi_places`. Until this is called, each loan follows its census division."""
        self.connection.register("hpi_places", places)

    def counts_by_place(self) -> dict[str, float]:
        """By state, or by division for cohorts that have none."""
        return dict(execute(self.connection, "backtest/places").fetchall())

    def batches(self) -> Iterator[tuple[pd.DataFrame, LoanBook]]:
        """In order of `start`, then `hpi_place`, then `vintage`."""
        for rows in self.connection.sql(sql_text("backtest/in_order")).to_arrow_reader(_BATCH_LOANS):
            frame = rows.to_pandas().assign(
                house_price_growth=1.0, guarantee_fee=GUARANTEE_FEE, servicing_fee=self.terms.servicing_fee
            )
            insured = frame.loc[frame["loan_coverage"] > 0, ["loan_group_id", "loan_rating", "loan_coverage"]]
            yield frame, loan_book(frame, insured.assign(share=1.0))


@contextmanager
def open_loan_files(paths: Sequence[Path], terms: LoanTerms, options: ReadOptions) -> Iterator[Loans]:
    if are_tapes(paths, options):
        with connect() as connection:
            scan_table(connection, paths, tape_table(paths, options), "tape", options)
            execute(connection, "backtest/from_tape")
            loans = _loans(connection, terms, [path.name for path in paths], [_OWN_SIZES])
            yield replace(loans, cautions=[_SURVIVORS])
        return
    files = identify_all(paths, options)
    with open_loans(files, terms) as connection:
        execute(connection, "public_loans/histories", published=files[0].publisher is FREDDIE_MAC)
        execute(connection, "backtest/from_public_files", monthly=any(file.has_months for file in files))
        counts = query(connection, "backtest/public_counts").iloc[0]
        require_columns(files, {"defaulted": counts["defaulted"]})
        remarks, cautions = remarks_on(connection, files)
        notes = [
            *files[0].publisher.assumptions,
            *remarks,
            _OWN_SIZES,
            *terms.sentences(counts["interest_only_assumed"], counts["arm_assumed"]),
        ]
        if counts["strays"]:
            notes.append(f"{counts['strays']:,} monthly records are of loans that are in no file given.")
        cautions += [
            f"{count:,} loans, such as {example}, {_DOUBTS[doubt]}"
            for doubt, count, example in execute(connection, "backtest/doubtful_histories").fetchall()
        ]
        loans = _loans(connection, terms, list(map(str, files)), notes, int(counts["records"]))
        yield replace(loans, cautions=cautions + _doubtful_ends(counts))


def _doubtful_ends(counts: pd.Series) -> list[str]:
    found = []
    if counts["removed"] > _MOST_REMOVED * counts["followed"] and counts["removed"] > 1:
        found.append(
            f"{counts['removed']:,} of {counts['followed']:,} loans have a zero balance code that is "
            f"neither a default nor a repayment, far more than in the publishers' files. {_CHECK_COLUMNS}"
        )
    if counts["odd_losses"] > _MOST_ODD_LOSSES * counts["settled"]:
        found.append(
            f"{counts['odd_losses']:,} of {counts['settled']:,} losses are under -50% or over 150% of the "
            f"balance, so the observed severity is in doubt. {_CHECK_COLUMNS}"
        )
    if unsettled := counts["defaulted"] - counts["settled"]:
        found.append(
            f"{unsettled:,} of the {counts['defaulted']:,} defaults in the files have no loss published. "
            "They count as defaults, and are left out of the observed severity."
        )
    return found


@contextmanager
def open_cohorts(paths: Sequence[Path], terms: LoanTerms, options: ReadOptions) -> Iterator[Loans]:
    cohorts = read_table(paths, LOAN_COHORTS, options)
    with connect(cohorts=cohorts.assign(first_payment_date=first_payment_dates(cohorts))) as connection:
        execute(connection, "backtest/from_cohorts", insurer_rating=terms.insurer_rating)
        means = (
            f"Each of the {len(cohorts):,} cohorts is run as one loan with its means, first paying in the "
            "middle month of its quarter. Means hide the riskiest loans of a cohort, and all its "
            "loans are shown in the LTV class of its mean."
        )
        loans = _loans(connection, terms, [path.name for path in paths], [means, *terms.sentences(0, 0)])
        repeats = cohorts.duplicated([field.name for field in LOAN_COHORTS.fields]).sum()
        twice = f"{repeats:,} cohorts repeat an earlier row exactly, and their loans are counted again."
        yield replace(loans, cautions=[twice] if repeats else [])


def _loans(
    connection: Connection, terms: LoanTerms, files: list[str], notes: list[str], records: int = 0
) -> Loans:
    connection.register("hpi_places", hpi_places((), HousePrices.DIVISION))
    execute(connection, "backtest/loans")
    found = execute(connection, "backtest/left_out").fetchall()
    left_out = {reason: count for reason, count, _, _ in found if reason}
    indexes, first_start = next((row[2:] for row in found if not row[0]), (None, 0))
    return Loans(connection, terms, files, notes, records, left_out, sorted(indexes or ()), first_start)


def runs_of(frame: pd.DataFrame, *names: str) -> list[slice]:
    """The stretches of rows that agree on these columns."""
    starts = (~frame.duplicated(list(names))).to_numpy().nonzero()[0].tolist()
    return list(map(slice, starts, [*starts[1:], len(frame)]))
