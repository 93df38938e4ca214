"""From public loan-level files to Guideline 403 files and a loan tape, accounting for every row."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pipelines.core.database import Connection, connect, execute, query, refuse_faults, sql_text
from pipelines.core.errors import Fault, InputRefused, ProcessError
from pipelines.core.output import write_csv
from pipelines.core.progress import progress
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.readers.batches import schema
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions, map_batches
from pipelines.filings.loan_size.tally import Filing, tally_loans
from pipelines.filings.public_loans.layouts import RECORD, PublicFile, Publisher, identify

_SERVICING_FEE = 0.0025
_USED = "used"


@dataclass(frozen=True)
class Terms:
    """What the stress test needs and no public file says. None takes the publisher's usual case."""

    enterprise: str | None
    portfolio: str | None
    guarantee_fee: float
    insurer_rating: str


@dataclass(frozen=True)
class Imported:
    files: list[PublicFile]
    counts: pd.DataFrame  # subject, outcome, count; each subject's outcomes add up to all there were
    assumptions: list[str]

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
    files = [identify(path, options) for path in paths]
    publisher = _one_publisher(files, terms)
    enterprise = publisher.enterprise or terms.enterprise or ENTERPRISES[0]
    portfolio = terms.portfolio or publisher.portfolio
    guarantee_fee = terms.guarantee_fee if portfolio == "sold" else 0.0
    filing = Filing(quarter, [folder / "loans.csv"])
    with TemporaryDirectory(prefix="rbc-import-") as scratch, connect() as connection:
        records = Path(scratch, "records.parquet")
        _copy_records(files, records, options)
        connection.read_parquet(str(records)).create_view("records")
        _load_loans(connection, publisher, filing)
        counts = query(connection, "public_loans/counts")
        _require_loans(counts, quarter)
        filed = connection.sql(sql_text("public_loans/loan_file"), params={"enterprise": enterprise})
        filed.write_csv(str(filing.loans[0]), date_format="%Y%m%d")
        tape_terms = {
            "portfolio": portfolio, "guarantee_fee": guarantee_fee, "servicing_fee": _SERVICING_FEE,
            "insurer_rating": terms.insurer_rating,
        }  # fmt: skip
        tape = connection.sql(sql_text("public_loans/loan_tape"), params=tape_terms)
        tape.write_parquet(str(folder / "loan_tape.parquet"))
        filled = query(connection, "public_loans/filled_in").iloc[0]
    write_csv(tally_loans(filing).totals, folder / "summary.csv")

    assumptions = list(publisher.assumptions)
    if publisher.enterprise is None:
        assumptions.append(
            f"These are not Enterprise loans. They are filed as {enterprise}'s (--enterprise)."
        )
    imported = Imported(files, counts, assumptions + _tape_assumptions(tape_terms, filled, quarter))
    write_csv(counts, folder / "import_counts.csv")
    (folder / "import_report.txt").write_text(f"{imported}\n", encoding="utf-8")
    return imported


def _one_publisher(files: Sequence[PublicFile], terms: Terms) -> Publisher:
    first = files[0]
    for at, file in enumerate(files):
        if file.publisher != first.publisher:
            cause = f"is {file.publisher.name}'s, and {first.path.name} is {first.publisher.name}'s"
            raise InputRefused(Fault(str(file.path), f"{cause}: import one publisher at a time"))
        if any(file.path.samefile(earlier.path) for earlier in files[:at]):
            raise InputRefused(Fault(str(file.path), "the file is given twice"))
    if not any("amount" in file.table.names for file in files):
        raise InputRefused(Fault(str(first.path), f"is a {first.layout}: give the loans' own file with it"))
    if terms.enterprise and first.publisher.enterprise not in (None, terms.enterprise):
        raise ProcessError(f"--enterprise {terms.enterprise}: these are {first.publisher.name}'s loans")
    return first.publisher


def _copy_records(files: Sequence[PublicFile], target: Path, options: ReadOptions) -> None:
    """Only the fields that are used, which for Fannie Mae's files is one in seven."""
    flags = [pa.field("has_terms", pa.bool_()), pa.field("has_month", pa.bool_())]
    common = pa.schema([*schema(RECORD), *flags])
    with pq.ParquetWriter(target, common) as writer, progress("Reading loans"):
        for file in files:
            holds = {"has_terms": "amount" in file.table.names, "has_month": "period" in file.table.names}
            for rows in map_batches(file.path, file.table, lambda rows: rows, options):
                columns = [
                    rows[each.name]
                    if each.name in rows.column_names
                    else pa.repeat(pa.scalar(holds.get(each.name), each.type), len(rows))
                    for each in common
                ]
                writer.write_table(pa.table(columns, schema=common))


def _load_loans(connection: Connection, publisher: Publisher, filing: Filing) -> None:
    execute(connection, "public_loans/months", formats=list(publisher.date_formats))
    refuse_faults(connection, "public_loans/faults")
    execute(connection, "public_loans/latest_reports", reporting_date=filing.quarter.end)
    execute(
        connection,
        "public_loans/loans",
        reporting_date=filing.quarter.end,
        last_day=filing.last_day,
        unit=100 if publisher.in_percent else 1,
    )


def _require_loans(counts: pd.DataFrame, quarter: Quarter) -> None:
    for subject, rows in counts.groupby("subject", sort=False):
        if str(subject).startswith("Loans") and not (rows["outcome"] == _USED).any():
            reasons = "; ".join(
                f"{count:,} {why}" for why, count in zip(rows["outcome"], rows["count"], strict=True)
            )
            raise ProcessError(f"{subject}: none is left for {quarter} ({reasons})")


def _tape_assumptions(terms: dict[str, object], filled: pd.Series, quarter: Quarter) -> list[str]:
    sentences = [
        f"The loans are {terms['portfolio']} (--portfolio), with a guarantee fee of "
        f"{terms['guarantee_fee']:.2%} (--guarantee-fee) and a servicing fee of {_SERVICING_FEE:.2%}. "
        "There is no float, premium, discount or aggregate credit enhancement.",
        f"Mortgage insurers are rated {terms['insurer_rating']} (--insurer-rating).",
        "Terms up to 15, 20 and 30 years are the 15-, 20- and 30-year products; longer ones are Other.",
    ]
    if filled["scheduled"]:
        sentences.append(
            f"{filled['scheduled']:,} loans have no balance reported for {quarter.end:%Y-%m}. They are taken "
            "to be outstanding, and to have paid exactly as scheduled."
        )
    if filled["coverage_unknown"]:
        sentences.append(f"{filled['coverage_unknown']:,} loans with unknown mortgage insurance have none.")
    return sentences
