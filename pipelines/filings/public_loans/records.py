"""Reads public files into DuckDB, keeping of each loan's monthly records only those where something happens.

A run is a loan's records for consecutive months with no event among them. Its first and last stand for it,
so the work after reading grows with the loans and not with their months.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipelines.core.database import Connection, connect, execute, query
from pipelines.core.errors import MAX_FAULTS_SHOWN, Fault, standing_for
from pipelines.core.progress import progress
from pipelines.core.quality.rows import refuse_rows
from pipelines.core.readers import limits
from pipelines.core.readers.batches import FaultLog, map_file
from pipelines.core.readers.cells import Cells
from pipelines.core.readers.conventions import is_text
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE, Field, Table
from pipelines.core.readers.files import Piece, source_table
from pipelines.core.readers.notices import notice
from pipelines.core.readers.values import EMPTY_MARKS
from pipelines.filings.public_loans.doubts import require_columns
from pipelines.filings.public_loans.fields import DATES, OPTIONAL_DATES, RECORD, RECORD_RULES, label_fields
from pipelines.filings.public_loans.layouts import PublicFile
from pipelines.filings.public_loans.publishers import FHFA, FREDDIE_MAC, Publisher, month_of
from pipelines.filings.public_loans.terms import LoanTerms
from stress.flows import Flags

_MEMORY_LIMIT = "700MB"
_ROWS_WRITTEN_AT_ONCE = 1 << 16
_RECORDS = Field("records", "integer", "How many it stands for", default=1)
_CEILINGS = {"upb": 1e9, "rate": 30}
_BEAR_ON_RUNS = (*_CEILINGS, "amount", "zero_balance_code")
_EMPTY_MARKS = pa.array(sorted(EMPTY_MARKS))
_PROPERTY_ACQUIRED = pa.array(["R", "RA"])
_YES_OR_NO = pa.array(list("YNyn"))


@contextmanager
def open_loans(
    files: Sequence[PublicFile], terms: LoanTerms, as_of: Collection[date] = (), labels: Sequence[str] = ()
) -> Iterator[Connection]:
    """A database with the view `records` and the table `originations`. No run crosses a day of `as_of`.

    `labels` name further columns of the loans' own files, which are carried along as text.
    """
    with TemporaryDirectory(prefix="rbc-loans-") as scratch, connect(_MEMORY_LIMIT) as connection:
        with progress("Reading loans"):
            parts = _copy_records(files, Path(scratch), as_of, labels)
        connection.read_parquet(parts).create_view("records")
        execute(connection, "public_loans/repeats")
        refuse_rows(connection, RECORD_RULES)
        execute(connection, "public_loans/schedule")
        execute(connection, "public_loans/balloons", unflagged=files[0].publisher is FREDDIE_MAC)
        execute(connection, "public_loans/originations", **asdict(terms))
        if any(file.dropped for file in files):
            require_columns(files, dict(query(connection, "public_loans/kinds").iloc[0]))
        for file in query(connection, "public_loans/unmatched_files")[SOURCE_FILE]:
            notice(file, "none of its monthly records is of a loan in the files given")
        yield connection


def _copy_records(
    files: Sequence[PublicFile], folder: Path, as_of: Collection[date], labels: Sequence[str]
) -> list[str]:
    extra = label_fields(labels)
    table = replace(RECORD, fields=(*RECORD.fields, _RECORDS, *extra))
    log, parts, held = FaultLog(), list[str](), list[pa.Table]()

    def write() -> None:
        parts.append(str(folder / f"{len(parts)}.parquet"))
        pq.write_table(pa.concat_tables(held), parts[-1], use_dictionary=False, write_statistics=False)
        held.clear()

    for file in files:
        places = {each.name: file.place_of(each.description) for each in extra if file.has_terms}
        file = replace(file, positions={**file.positions, **{name: at for name, at in places.items() if at}})
        with log.gathering():
            for rows in kept_records(file, table, as_of, log):
                held.append(rows)
                if sum(map(len, held)) >= _ROWS_WRITTEN_AT_ONCE:
                    write()
    log.enforce()
    if held:
        write()
    return parts


def kept_records(
    file: PublicFile, table: Table, as_of: Collection[date], log: FaultLog
) -> Iterator[pa.Table]:
    whole = source_table(file.source, file.table, file.options)

    def cut(piece: Piece) -> Cells:
        cells = piece()
        named = {name: cells.columns[f"field_{place}"] for name, place in file.positions.items()}
        cells = replace(cells, columns=named)
        if not file.has_months:
            return cells
        return _ends_of_runs(_emptied(cells) if file.has_empty_marks else cells, file.publisher, as_of)

    kept = replace(whole, pieces=lambda: (partial(cut, piece) for piece in whole.pieces()))
    records = 0
    for count, (rows, faults) in map_file(kept, table, file.options, log, partial(_finished, file)):
        records += count
        log.add(faults)
        if log.total > limits.MAX_FAULTS_COUNTED:
            return
        yield rows
    if not records:
        log.add([Fault(whole.name, "there is a header or title but no rows", rule="read-02")])


def _emptied(cells: Cells) -> Cells:
    """The reader would empty NA and NULL too, but only after each had been taken for the end of a run."""
    columns = {
        name: pc.if_else(pc.is_in(column, _EMPTY_MARKS), None, column)
        for name, column in cells.columns.items()
        if name in _BEAR_ON_RUNS and is_text(column)
    }
    return replace(cells, columns=cells.columns | columns)


def _ends_of_runs(cells: Cells, publisher: Publisher, as_of: Collection[date]) -> Cells:
    """Cells that are not plain are all kept, for the reader to convert or refuse."""
    columns, empty = cells.columns, pa.nulls(len(cells.lines), pa.string())
    if len(cells.lines) < 3 or not all(_plain(columns[name], most) for name, most in _CEILINGS.items()):
        return cells
    months = _months(columns["period"], publisher).to_numpy(zero_copy_only=False).astype("datetime64[M]")
    follows = np.diff(months) == np.timedelta64(1, "M")
    for day in as_of:
        follows &= months[:-1] != np.datetime64(day, "M")
    for name in ("loan_id", "amount"):
        if name in columns:
            follows &= _flags(pc.equal(columns[name][1:], columns[name][:-1]))
    ended = _flags(columns.get("zero_balance_code", empty).is_valid())
    acquired = _flags(_is_acquired(columns.get("status", empty)))
    follows &= ~ended[1:] & ~ended[:-1] & (acquired[1:] == acquired[:-1])
    rows = np.flatnonzero(~(np.append(False, follows) & np.append(follows, False)))
    kept = {name: column.take(rows) for name, column in columns.items()}
    return Cells(kept | {"records": pa.array(np.diff(rows, prepend=-1))}, cells.lines[rows], cells.faults)


def _plain(numbers: pa.Array, most: float) -> bool:
    try:
        values = numbers.cast(pa.float64()).fill_null(0.0).to_numpy()
    except pa.ArrowException:
        return False
    return bool(((values >= 0) & (values <= most)).all())


def _flags(values: pa.Array) -> Flags:
    return np.asarray(values.fill_null(False).to_numpy(zero_copy_only=False))


def _is_acquired(status: pa.Array) -> pa.Array:
    coded = pc.dictionary_encode(status.cast(pa.string()))
    codes = pc.utf8_upper(pc.utf8_trim_whitespace(coded.dictionary))
    return pc.is_in(codes, _PROPERTY_ACQUIRED).take(coded.indices)


def _months(spellings: pa.Array, publisher: Publisher) -> pa.Array:
    coded = pc.dictionary_encode(spellings.cast(pa.string()))
    months = [month_of(spelling, publisher) for spelling in coded.dictionary.to_pylist()]
    return pa.array(months, pa.date32()).take(coded.indices)


def _finished(file: PublicFile, rows: pa.Table) -> tuple[pa.Table, list[Fault]]:
    """Dates as dates, and the key that joins a loan's records though a spreadsheet has dropped its zeros."""
    columns, faults = {name: rows[name].combine_chunks() for name in rows.column_names}, []
    for name in (*DATES, *OPTIONAL_DATES):
        spellings = columns[name]
        columns[name] = _months(spellings, file.publisher)
        is_unread = pc.and_(spellings.is_valid(), columns[name].is_null())
        if name in OPTIONAL_DATES:
            columns[f"{name}_unread"] = pc.if_else(is_unread, spellings, None)
        else:
            unread = pc.indices_nonzero(is_unread)
            first = [
                Fault(
                    columns[SOURCE_FILE][at].as_py(), "is not a date in this layout's form",
                    columns[SOURCE_LINE][at].as_py(), name, spellings[at].as_py(), rule="read-32",
                )
                for at in unread[:MAX_FAULTS_SHOWN].to_pylist()
            ]  # fmt: skip
            faults += standing_for(first, len(unread))
    ids = columns["loan_id"]
    if not pc.all(pc.ascii_is_alnum(ids)).as_py():
        ids = pc.replace_substring_regex(ids, r"^(\d+)\.0+$", r"\1")
    keys = pc.ascii_ltrim(pc.ascii_upper(ids), "0")
    if file.publisher is FHFA:  # it numbers each year's loans from 1
        keys = pc.binary_join_element_wise(
            pc.year(columns["acquired"]).cast(pa.string()).fill_null(""), keys, "N"
        )
    own, moved = columns["interest_only"], columns.pop("interest_only_moved")
    is_moved = pc.and_not(pc.is_in(moved, _YES_OR_NO), pc.is_in(own, _YES_OR_NO))
    columns |= {
        "interest_only": pc.if_else(is_moved, moved, own),
        "loan_id": ids,
        "loan_key": keys,
        "property_acquired": _is_acquired(columns["status"]).fill_null(False),
        "has_terms": pa.repeat(file.has_terms, len(rows)),
        "has_month": pa.repeat(file.has_months, len(rows)),
    }
    return pa.table(columns), faults
