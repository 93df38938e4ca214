"""The loans of a backtest or refit, from public files, a tape or cohorts, as new loans for the engine."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pipelines.core.database import Connection, connect, execute, query, sql_text
from pipelines.core.errors import ProcessError
from pipelines.core.quarter import Quarter
from pipelines.core.readers.reader import ReadOptions, read_table, scan_table
from pipelines.filings.public_loans.doubts import remarks_on, require_columns
from pipelines.filings.public_loans.layouts import has_header, identify_all
from pipelines.filings.public_loans.publishers import FREDDIE_MAC
from pipelines.filings.public_loans.records import open_loans
from pipelines.filings.public_loans.terms import GUARANTEE_FEE, LoanTerms
from pipelines.filings.rbc_report.loans.convert import loan_book
from pipelines.filings.tape.added import AddedVariable, view_with_classes
from pipelines.filings.tape.source import are_tapes, tape_table
from pipelines.market.hpi.places import hpi_places
from pipelines.market.hpi.settings import HousePrices
from pipelines.studies.backtest.market import month
from pipelines.studies.backtest.outcomes import NO_OUTCOME, join_outcomes, outcome_cautions
from pipelines.studies.backtest.tables import LOAN_COHORTS, first_payment_dates
from stress.whole_loans.book import NEVER, LoanBook

ALREADY_OBSERVED = "the loans have monthly records or another table, which already give their outcomes"
_BATCH_LOANS = 1 << 16
_OWN_SIZES = "A loan's relative size is measured against the loans given of its state and year."
_SURVIVORS = (
    "{:,} loans of the tape were no longer new at its date. If it holds only the loans that were left then, "
    "and not all that were made, too few are seen to end before it: backtest with --from {}."
)
_TABLE_DEFINES = (
    "The outcomes are the table's, by its own definition of default. The rule's is a loan ended by "
    "foreclosure or a sale in its place, which is much rarer than delinquency. A loan removed counts as not "
    "defaulting."
)
_DEFAULT_DEFINED = (
    "A default is what 12 CFR 1750.11(f) calls one: a sale before or at foreclosure, a property acquired, "
    "or a note sold at a loss (zero balance codes 02, 03, 09, 15, 97 and 98), dated by the first record "
    "that shows it. Delinquency and modification are not defaults. A loan that is repurchased, sold while "
    "performing or no longer reported is counted as removed, and as not defaulting."
)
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
    outcomes: str | None = None  # where each loan's own outcome comes from, if it has one

    @property
    def definition(self) -> list[str]:
        return [_DEFAULT_DEFINED if self.monthly_records else _TABLE_DEFINES] * bool(self.outcomes)

    def class_by(self, added: Sequence[AddedVariable]) -> None:
        view_with_classes(self.connection, "source", added)

    def kinds(self, last_month: int = NEVER) -> pd.DataFrame:
        return query(self.connection, "backtest/kinds", last_month=last_month)

    def marks(self, last_month: int = NEVER, among: Sequence[str] | None = None) -> list[str]:
        """Digests by which another run can tell that it has the same loans."""
        return query(self.connection, "backtest/marks", last_month=last_month, among=among)["mark"].tolist()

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


def sorted_outcomes(paths: Sequence[Path], options: ReadOptions) -> tuple[list[Path], list[Path], list[Path]]:
    """Tables by loan, tables by vintage, and the rest, which should be a publisher's monthly files."""
    by_loan = [path for path in paths if has_header(path, ["outcome"], options)]
    rest = [path for path in paths if path not in by_loan and not has_header(path, ["loan_id"], options)]
    by_vintage = [path for path in rest if has_header(path, ["vintage"], options)]
    return by_loan, by_vintage, [path for path in paths if path not in by_loan + by_vintage]


@contextmanager
def open_loan_files(
    paths: Sequence[Path],
    outcomes: Sequence[Path],
    terms: LoanTerms,
    options: ReadOptions,
    labels: Sequence[str] = (),
    since: Quarter | None = None,
) -> Iterator[Loans]:
    """`outcomes` are monthly files or tables by loan. Nothing before `since` will be scored."""
    tables, _, others = sorted_outcomes(outcomes, options)
    if are_tapes(paths, options):  # it has no monthly files, and the reader will say what a table lacks
        tables, opened = [*tables, *others], _open_tape(paths, options, labels, since)
    else:
        opened = _open_public([*paths, *others], terms, options, labels)
    with opened as (connection, files, notes, cautions, records):
        if tables and records:
            raise ProcessError(f"{tables[0]}: {ALREADY_OBSERVED}")
        if tables:
            join_outcomes(connection, tables, options)
        loans = _loans(connection, terms, files + [path.name for path in tables], notes, records)
        if tables:
            cautions += outcome_cautions(connection, loans.left_out.get(NO_OUTCOME, 0), since)
        source = "monthly records" if records else "table by loan" if tables else None
        yield replace(loans, cautions=cautions, outcomes=source)


class _Opened(NamedTuple):
    connection: Connection  # holds the table `source`
    files: list[str]
    notes: list[str]
    cautions: list[str]
    monthly_records: int = 0


@contextmanager
def _open_tape(
    paths: Sequence[Path], options: ReadOptions, labels: Sequence[str], since: Quarter | None
) -> Iterator[_Opened]:
    with connect() as connection:
        scan_table(connection, paths, tape_table(paths, options, labels), "scanned", options)
        execute(connection, "tape/described")
        execute(connection, "backtest/from_tape")
        [(seasoned, dated)] = execute(connection, "backtest/seasoned").fetchall()
        later = seasoned and Quarter.parse(str(month(dated).asfreq("Q") + 1))
        cautions = [_SURVIVORS.format(seasoned, later)] if seasoned and not (since and since >= later) else []
        yield _Opened(connection, [path.name for path in paths], [_OWN_SIZES], cautions)


@contextmanager
def _open_public(
    paths: Sequence[Path], terms: LoanTerms, options: ReadOptions, labels: Sequence[str]
) -> Iterator[_Opened]:
    files = identify_all(paths, options)
    with open_loans(files, terms, labels=labels) as connection:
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
        cautions += _doubtful_ends(counts)
        yield _Opened(connection, list(map(str, files)), notes, cautions, int(counts["records"]))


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
    view_with_classes(connection, "source", ())
    execute(connection, "backtest/loans")
    found = execute(connection, "backtest/left_out").fetchall()
    left_out = {reason: count for reason, count, _, _ in found if reason}
    indexes, first_start = next((row[2:] for row in found if not row[0]), (None, 0))
    return Loans(connection, terms, files, notes, records, left_out, sorted(indexes or ()), first_start)


def runs_of(frame: pd.DataFrame, *names: str) -> list[slice]:
    """The stretches of rows that agree on these columns."""
    starts = (~frame.duplicated(list(names))).to_numpy().nonzero()[0].tolist()
    return list(map(slice, starts, [*starts[1:], len(frame)]))
