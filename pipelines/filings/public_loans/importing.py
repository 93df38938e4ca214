"""From public loan-level files to Guideline 403 files and a loan tape, accounting for every row."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from pipelines.core.database import Connection, execute, query, write_rows
from pipelines.core.errors import ProcessError
from pipelines.core.output import write_csv
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions
from pipelines.filings.loan_size.tally import Filing, tally_loans
from pipelines.filings.public_loans.doubts import remarks_on
from pipelines.filings.public_loans.layouts import PublicFile, identify_all
from pipelines.filings.public_loans.publishers import Publisher
from pipelines.filings.public_loans.records import open_loans
from pipelines.filings.public_loans.terms import LoanTerms

TAPE_FILE = "loan_tape.parquet"

_logger = logging.getLogger(__name__)
FOR_FILING, FOR_TAPE = "Loans for the Guideline 403 file", "Loans for the tape"
_USED = "used"
_FILLED_IN = {
    "scheduled": "loans have no balance reported for {month}. They are taken to be outstanding, and to have "
    "paid exactly as scheduled.",
    "rolled_forward": "loans were last reported before {month}. They are taken to be outstanding, and to "
    "have paid as scheduled from the balance, rate and term then reported.",
    "recast": "loans have a new rate or term, or were modified. Their payment repays the balance that bears "
    "interest by the maturity reported.",
    "property_acquired": "loans have been foreclosed on, and the property is not yet sold. They stay on the "
    "tape: the rule's models take no account of delinquency.",
    "coverage_unknown": "loans with unknown mortgage insurance have none.",
}


class NoLoansLeft(ProcessError):
    """None of the loans given belongs to the quarter."""


@dataclass(frozen=True)
class Terms:
    """What the stress test needs and no public file says. None takes the publisher's usual case."""

    enterprise: str | None
    portfolio: str | None
    guarantee_fee: float
    insurer_rating: str
    others: LoanTerms = field(default_factory=LoanTerms)

    @property
    def of_loans(self) -> LoanTerms:
        return replace(self.others, insurer_rating=self.insurer_rating)


@dataclass(frozen=True)
class Imported:
    files: list[PublicFile]
    counts: pd.DataFrame  # subject, outcome, count; each subject's outcomes add up to all there were
    assumptions: list[str]
    cautions: Sequence[str] = ()  # why the tape may mislead

    def __str__(self) -> str:
        lines = [str(file) for file in self.files]
        for subject, rows in self.counts.groupby("subject", sort=False):
            lines += ["", f"{subject}: {rows['count'].sum():,} in"]
            lines += [
                f"{count:>12,}  {outcome}"
                for outcome, count in zip(rows["outcome"], rows["count"], strict=True)
            ]
        return "\n".join([*lines, "", "Assumed:", *(f"- {sentence}" for sentence in self.assumptions)])


def import_loans(
    quarter: Quarter,
    paths: Sequence[Path],
    folder: Path,
    terms: Terms,
    options: ReadOptions = DEFAULT_OPTIONS,
) -> Imported:
    """Write loans.csv, summary.csv, loan_tape.parquet, import_counts.csv and import_report.txt."""
    files = identify_all(paths, options)
    publisher = files[0].publisher
    enterprise = filer_of(publisher, terms.enterprise)
    portfolio = terms.portfolio or publisher.portfolio
    fee = terms.guarantee_fee if portfolio == "sold" else 0.0
    with open_loans(files, terms.of_loans, [quarter.end]) as connection:
        counts = stand_at(connection, quarter, FOR_FILING, FOR_TAPE)
        write_loan_files(connection, "public_loans/loan_file", quarter, folder, enterprise)
        of_tape, cautions = write_tape(connection, files, quarter, folder, terms.of_loans, portfolio, fee)
    for caution in cautions:
        _logger.warning(caution)

    assumptions = list(publisher.assumptions)
    if publisher.enterprise is None:
        assumptions.append(
            f"These are not Enterprise loans. They are filed as {enterprise}'s (--enterprise)."
        )
    assumptions.append(
        f"The loans are {portfolio} (--portfolio), with a guarantee fee of {fee:.2%} (--guarantee-fee) and a "
        f"servicing fee of {terms.others.servicing_fee:.2%}. There is no float, premium, discount or "
        "aggregate credit enhancement."
    )
    imported = Imported(files, counts, assumptions + of_tape, cautions)
    write_csv(counts, folder / "import_counts.csv")
    (folder / "import_report.txt").write_text(f"{imported}\n", encoding="utf-8")
    return imported


def filer_of(publisher: Publisher, chosen: str | None) -> str:
    if chosen and publisher.enterprise not in (None, chosen):
        raise ProcessError(f"--enterprise {chosen}: these are {publisher.name}'s loans")
    return publisher.enterprise or chosen or ENTERPRISES[0]


def write_loan_files(
    connection: Connection, name: str, quarter: Quarter, folder: Path, enterprise: str
) -> None:
    """Guideline 403's loans.csv, from the query `name`, and the summary.csv of its totals."""
    filing = Filing(quarter, [folder / "loans.csv"])
    write_rows(connection, name, filing.loans[0], enterprise=enterprise, last_day=filing.last_day)
    write_csv(tally_loans(filing).totals, folder / "summary.csv")


def stand_at(connection: Connection, quarter: Quarter, *needed: str) -> pd.DataFrame:
    """Makes the table `loans` for the quarter, and returns its counts. Each of `needed` must have a loan."""
    execute(connection, "public_loans/latest_reports", reporting_date=quarter.end)
    last_day = Filing(quarter, []).last_day
    execute(connection, "public_loans/loans", reporting_date=quarter.end, last_day=last_day)
    counts = query(connection, "public_loans/counts")
    for subject in needed:
        rows = counts[counts["subject"] == subject]
        if not (rows["outcome"] == _USED).any():
            reasons = "; ".join(
                f"{count:,} {why}" for why, count in zip(rows["outcome"], rows["count"], strict=True)
            )
            raise NoLoansLeft(f"{subject}: none is left for {quarter} ({reasons})")
    return counts


def write_tape(
    connection: Connection,
    files: Sequence[PublicFile],
    quarter: Quarter,
    folder: Path,
    terms: LoanTerms,
    portfolio: str,
    guarantee_fee: float,
) -> tuple[list[str], list[str]]:
    """Returns what had to be assumed, and the cautions."""
    write_rows(
        connection,
        "public_loans/loan_tape",
        folder / TAPE_FILE,
        portfolio=portfolio,
        guarantee_fee=guarantee_fee,
    )
    filled = query(connection, "public_loans/filled_in").iloc[0]
    remarks, cautions = remarks_on(connection, files)
    if unseen := filled["unseen_for_a_year"]:
        cautions.append(
            f"{unseen:,} loans have no monthly record in the year to {quarter} and are taken to be "
            "outstanding, though many will have been repaid. Give their monthly files, if the publisher has "
            "any, or an earlier quarter."
        )
    assumptions = [
        *remarks,
        *terms.sentences(filled["interest_only_assumed"], filled["arm_assumed"]),
        "Terms up to 15, 20 and 30 years are the 15-, 20- and 30-year products; longer ones are Other.",
        *(
            f"{filled[name]:,} {sentence.format(month=f'{quarter.end:%Y-%m}')}"
            for name, sentence in _FILLED_IN.items()
            if filled[name]
        ),
    ]
    return assumptions, cautions
