"""One pass over loan-level files: the five filters, the totals and the counts that the checks judge."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipelines.core.database import Connection, connect, execute, sql_text
from pipelines.core.errors import Fault, ProcessError
from pipelines.core.progress import progress
from pipelines.core.quarter import Quarter
from pipelines.core.readers.batches import FaultLog
from pipelines.core.readers.declaration import Table
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions, map_batches
from pipelines.core.rulebook import load_rule
from pipelines.filings.loan_size.conforming import conforming_limits
from pipelines.filings.loan_size.repeats import Digests, Repeats, find_repeats, loan_digests
from pipelines.filings.loan_size.tables import LOANS, filed_by
from stress.rule import Rule

# The five filters, in the guideline's order.
REASONS = (
    "amount_missing_or_not_positive",
    "origination_date_missing_or_out_of_range",
    "acquisition_date_missing_or_out_of_range",
    "state_missing_or_unknown",
    "above_conforming_limit",
)
_TOTALS = pa.schema(
    {
        "enterprise": pa.string(),
        "origination_year": pa.int64(),
        "state": pa.string(),
        "loan_count": pa.int64(),
        "total_amount": pa.decimal128(38, 2),
    }
)


@dataclass(frozen=True)
class Filing:
    """Guideline 403 files, and how they are to be read."""

    quarter: Quarter
    loans: Sequence[Path]
    summaries: Sequence[Path] = ()
    enterprise: str | None = None  # None: the files may hold either or both
    options: ReadOptions = DEFAULT_OPTIONS
    rule: Rule = field(default_factory=load_rule)
    generated: bool = False

    @property
    def last_day(self) -> date:
        """The end of the quarter's second month, through which the files report."""
        return self.quarter.end.replace(day=1) - timedelta(days=1)


@dataclass(frozen=True)
class Tally:
    batches: pa.Table  # each batch's sums, as sql/loan_size/batch_tally.sql gives them
    counts: pd.DataFrame  # by enterprise
    repeats: Repeats = field(default_factory=Repeats)

    @property
    def totals(self) -> pd.DataFrame:
        """The loans used, by enterprise, origination_year and state."""
        with connect(tallies=self.batches) as connection:
            return exact_frame(connection, "loan_totals")

    @property
    def excluded(self) -> pd.DataFrame:
        """By enterprise and reason."""
        with connect(tallies=self.batches) as connection:
            return exact_frame(connection, "excluded", reasons=list(REASONS))


@dataclass(frozen=True)
class _Batch:
    tally: pa.Table
    rows_in: Counter[str]
    digests: Digests


def exact_frame(connection: Connection, name: str, **parameters: object) -> pd.DataFrame:
    """The rows of `sql/loan_size/<name>.sql`, with amounts as Decimal."""
    return _arrow_rows(connection, name, **parameters).to_pandas()


def _arrow_rows(connection: Connection, name: str, **parameters: object) -> pa.Table:
    return connection.sql(sql_text(f"loan_size/{name}"), params=parameters or None).to_arrow_table()


def register_totals(connection: Connection, totals: pd.DataFrame) -> None:
    """As the view `totals`, with stated types: the database would size a Decimal column from a sample."""
    connection.register("totals", pa.Table.from_pandas(totals, _TOTALS, preserve_index=False))


def tally_loans(filing: Filing) -> Tally:
    table = filed_by(LOANS, filing.enterprise)
    limits = conforming_limits(filing.rule, filing.quarter.year if filing.generated else 0)
    with connect(limit_frame=limits) as connection:
        execute(connection, "loan_size/limits")
        # The reader's threads each run a batch, so the database needs none of its own.
        connection.execute("SET threads = 1")
        by_file = _read_files(connection, filing, table)
        batches = [batch for own in by_file.values() for batch in own]
        tallies = pa.concat_tables(batch.tally for batch in batches)
        connection.register("tallies", tallies)
        counts = exact_frame(connection, "loan_counts", last_day=filing.last_day)
        _require_limits(counts.pop("year_without_limit"))
        digests = {path: [batch.digests for batch in own] for path, own in by_file.items()}
        repeats = find_repeats(connection, digests, table, filing.options)
        rows_in = sum((batch.rows_in for batch in batches), Counter[str]())
        counts.insert(1, "rows_in", [rows_in[each] for each in counts["enterprise"]])
        counts["repeated_numbers"] = [repeats.counts[each] for each in counts["enterprise"]]
        counts["unusable_numbers"] = [repeats.unusable[each] for each in counts["enterprise"]]
        counts["unaccounted"] = counts["rows_in"] - counts["rows_used"] - counts["rows_excluded"]
        counts["excluded_share"] = counts["rows_excluded"] / counts["rows_in"]
        return Tally(tallies, counts, repeats)


def _read_files(connection: Connection, filing: Filing, table: Table) -> dict[Path, list[_Batch]]:
    parameters = {
        "year": filing.quarter.year,
        "last_day": filing.last_day,
        "first_origination_year": filing.rule.integer("loan_size.first_origination_year"),
        "first_acquisition_year": filing.rule.integer("loan_size.first_acquisition_year"),
    }

    def tally_batch(loans: pa.Table) -> _Batch:
        with connection.cursor() as cursor:
            cursor.register("loans", loans)
            tally = _arrow_rows(cursor, "batch_tally", **parameters)
            # Counted outside the query, so that a loan lost or doubled in it would show.
            rows_in = {
                each["values"]: each["counts"] for each in pc.value_counts(loans["enterprise"]).to_pylist()
            }
            return _Batch(tally, Counter(rows_in), loan_digests(cursor))

    if not filing.loans:
        raise ProcessError("no loan-level file was given")
    log = FaultLog()
    by_file: dict[Path, list[_Batch]] = {}
    with progress("Reading loans"):
        for path in filing.loans:
            if any(path.resolve() == earlier.resolve() for earlier in by_file):
                log.add([Fault(str(path), "the file is given twice", rule="read-07")])
                continue
            with log.gathering():
                by_file[path] = list(map_batches(path, table, tally_batch, filing.options))
    log.enforce()
    return by_file


def _require_limits(years: pd.Series) -> None:
    if years.notna().any():
        year = int(years.max())
        raise ProcessError(
            f"loans were acquired in {year}, for which no conforming loan limit is on file: write FHFA's "
            f"four-unit baseline as `{year} = <dollars>` under [loan_size.later_baseline_limits], in the "
            "home's overrides.toml or the file given to --overrides"
        )
