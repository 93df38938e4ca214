"""From public loan-level files to Guideline 403 files and a loan tape, accounting for every row."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from pipelines.core.database import Connection, execute, query, sql_text
from pipelines.core.errors import ProcessError
from pipelines.core.output import write_csv
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions
from pipelines.filings.loan_size.tally import Filing, tally_loans
from pipelines.filings.public_loans.layouts import PublicFile, identify_all
from pipelines.filings.public_loans.records import open_loans
from pipelines.filings.public_loans.terms import LoanTerms

TAPE_FILE = "loan_tape.parquet"

_logger = logging.getLogger(__name__)
_FOR_FILING, _FOR_TAPE = "Loans for the Guideline 403 file", "Loans for the tape"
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
    if terms.enterprise and publisher.enterprise not in (None, terms.enterprise):
        raise ProcessError(f"--enterprise {terms.enterprise}: these are {publisher.name}'s loans")
    enterprise = publisher.enterprise or terms.enterprise or ENTERPRISES[0]
    portfolio = terms.portfolio or publisher.portfolio
    fee = terms.guarantee_fee if portfolio == "sold" else 0.0
    filing = Filing(quarter, [folder / "loans.csv"])
    with _loans_at(quarter, files, terms.of_loans) as connection:
        counts = _counts(connection, quarter, _FOR_FILING, _FOR_TAPE)
        filed = connection.sql(sql_text("public_loans/loan_file"), params={"enterprise": enterprise})
        filed.write_csv(str(filing.loans[0]), date_format="%Y%m%d")
        of_tape, cautions = _write_tape(connection, quarter, folder, terms.of_loans, portfolio, fee)
    write_csv(tally_loans(filing).totals, folder / "summary.csv")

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


def import_sold_tape(
    quarter: Quarter, files: list[PublicFile], folder: Path, terms: LoanTerms, guarantee_fee: float
) -> tuple[Imported, pd.DataFrame]:
    """Write only the tape. With it come the average sizes of all the loans, outstanding or not."""
    with _loans_at(quarter, files, terms) as connection:
        counts = _counts(connection, quarter, _FOR_TAPE)
        assumptions, cautions = _write_tape(connection, quarter, folder, terms, "sold", guarantee_fee)
        sizes = query(connection, "public_loans/average_sizes", reporting_date=quarter.end)
    counts = counts[counts["subject"] != _FOR_FILING]
    return Imported(files, counts, [*files[0].publisher.assumptions, *assumptions], cautions), sizes


@contextmanager
def _loans_at(quarter: Quarter, files: list[PublicFile], terms: LoanTerms) -> Iterator[Connection]:
    with open_loans(files, terms, quarter.end) as connection:
        execute(connection, "public_loans/latest_reports", reporting_date=quarter.end)
        last_day = Filing(quarter, []).last_day
        execute(connection, "public_loans/loans", reporting_date=quarter.end, last_day=last_day)
        yield connection


def _counts(connection: Connection, quarter: Quarter, *needed: str) -> pd.DataFrame:
    counts = query(connection, "public_loans/counts")
    for subject in needed:
        rows = counts[counts["subject"] == subject]
        if not (rows["outcome"] == _USED).any():
            reasons = "; ".join(
                f"{count:,} {why}" for why, count in zip(rows["outcome"], rows["count"], strict=True)
            )
            raise ProcessError(f"{subject}: none is left for {quarter} ({reasons})")
    return counts


def _write_tape(
    connection: Connection,
    quarter: Quarter,
    folder: Path,
    terms: LoanTerms,
    portfolio: str,
    guarantee_fee: float,
) -> tuple[list[str], list[str]]:
    """Returns what had to be assumed, and the cautions."""
    parameters = {"portfolio": portfolio, "guarantee_fee": guarantee_fee}
    tape = connection.sql(sql_text("public_loans/loan_tape"), params=parameters)
    tape.write_parquet(str(folder / TAPE_FILE))
    filled = query(connection, "public_loans/filled_in").iloc[0]
    cautions = []
    if unseen := filled["unseen_for_a_year"]:
        cautions.append(
            f"{unseen:,} loans have no monthly record in the year to {quarter} and are taken to be "
            "outstanding, though many will have been repaid. Give their monthly files, or an earlier quarter."
        )
        _logger.warning(cautions[0])
    assumptions = [
        *terms.sentences(filled["interest_only_assumed"], filled["arm_assumed"]),
        "Terms up to 15, 20 and 30 years are the 15-, 20- and 30-year products; longer ones are Other.",
        *(
            f"{filled[name]:,} {sentence.format(month=f'{quarter.end:%Y-%m}')}"
            for name, sentence in _FILLED_IN.items()
            if filled[name]
        ),
    ]
    return assumptions, cautions
