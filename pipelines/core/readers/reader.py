"""Reads a declared table from files in any accepted form (docs/reading-files.md).

Every result has each declared field, typed and with defaults filled, then `source_file` and
`source_line`. A faulty file raises InputRefused with the faults of all the files given.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path
from tempfile import mkdtemp
from typing import TYPE_CHECKING, TypeVar

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pipelines.core.errors import MAX_FAULTS_SHOWN, Fault, InputRefused, standing_for
from pipelines.core.quality.rows import table_faults
from pipelines.core.readers import limits
from pipelines.core.readers.batches import FaultLog, map_file, schema, to_frame
from pipelines.core.readers.containers import refuse
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE, Table
from pipelines.core.readers.files import Piece, TableFile, open_table, typed_file
from pipelines.core.readers.options import DEFAULT_OPTIONS, ReadOptions
from pipelines.core.readers.rows import open_text, read_rows, sheet_names

if TYPE_CHECKING:
    from pipelines.core.database import Connection

__all__ = [
    "DEFAULT_OPTIONS",
    "ReadOptions",
    "empty_table",
    "map_batches",
    "map_chosen_batches",
    "open_text",
    "read_batches",
    "read_rows",
    "read_table",
    "scan_table",
    "sheet_names",
    "typed_table",
]

_Result = TypeVar("_Result")
_Paths = Path | Sequence[Path]


def read_table(
    paths: _Paths,
    table: Table,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    allow_empty: bool = False,
    sheet: str | None = None,
    most_rows: int | None = None,
) -> pd.DataFrame:
    """The rows of all the files, checked. `sheet` names a workbook's sheet or an archive's file."""
    log = FaultLog()
    options = replace(options, sheet=sheet) if sheet else options
    batches = list(_map_files(paths, table, options, log, _unchanged, allow_empty, most_rows))
    return _checked_frame(batches, table, log)


def empty_table(table: Table) -> pd.DataFrame:
    return _empty_frame(schema(table)).copy(deep=False)


@cache
def _empty_frame(columns: pa.Schema) -> pd.DataFrame:
    return to_frame(columns.empty_table())


def typed_table(frame: pd.DataFrame, table: Table, name: str | None = None) -> pd.DataFrame:
    """A frame made in Python, under the same rules as a file called `name`."""
    headers = [str(header) for header in frame.columns]
    batch = pa.record_batch([_to_arrow(column) for _, column in frame.items()], names=headers)
    file = typed_file(name or table.name, headers, lambda: iter([batch]), table)
    log = FaultLog()
    batches = [rows for _, rows in map_file(file, table, DEFAULT_OPTIONS, log, _unchanged)]
    return _checked_frame(batches, table, log)


def map_batches(
    paths: _Paths, table: Table, work: Callable[[pa.Table], _Result], options: ReadOptions = DEFAULT_OPTIONS
) -> Iterator[_Result]:
    """What `work`, called on several threads, makes of each batch of rows, in constant memory.

    Faults are raised at the end, so keep no result until then. The table's key is not checked.
    """

    has_rules = table.rules or table.check

    def checked(rows: pa.Table) -> tuple[_Result, list[Fault]]:
        return work(rows), table_faults(table, to_frame(rows)) if has_rules and rows.num_rows else []

    log = FaultLog()
    for result, faults in _map_files(paths, table, options, log, checked):
        log.add(faults)
        if not log.total:
            yield result
    log.enforce()


def map_chosen_batches(
    path: Path,
    table: Table,
    work: Callable[[pa.Table], _Result],
    options: ReadOptions,
    chosen: Collection[int],
) -> Iterator[_Result]:
    """A second look at a file that has passed `map_batches`: only the batches numbered in `chosen`, and 0."""
    options = options.beside(path)
    file = open_table(path, table, options)

    def pieces() -> Iterator[Piece]:
        # The first batch settles the file's conventions.
        return (
            piece for at, piece in enumerate(islice(file.pieces(), max(chosen) + 1)) if at in chosen or not at
        )

    return (result for _, result in map_file(file, table, options, FaultLog(), work, pieces()))


def read_batches(
    paths: _Paths, table: Table, options: ReadOptions = DEFAULT_OPTIONS
) -> Iterator[pd.DataFrame]:
    """`map_batches`, giving each batch as a frame."""
    return (frame for frame in map_batches(paths, table, to_frame, options) if len(frame))


def scan_table(
    connection: "Connection", paths: _Paths, table: Table, view: str, options: ReadOptions = DEFAULT_OPTIONS
) -> None:
    """Check files of any size and leave their rows as `view`, backed by the connection's spill folder."""
    from pipelines.core.database import execute

    spill = Path(execute(connection, "intake/spill_folder").fetchall()[0][0])
    spill.mkdir(parents=True, exist_ok=True)
    copy = Path(mkdtemp(dir=spill)) / "rows.parquet"
    coded = [each.name for each in table.fields if each.kind in ("choice", "state")]
    with pq.ParquetWriter(
        copy, schema(table), use_dictionary=[*coded, SOURCE_FILE], write_statistics=False
    ) as writer:
        for rows in map_batches(paths, table, _unchanged, options):
            writer.write_table(rows)
    relation = connection.read_parquet(str(copy))
    relation.create_view(view)
    if table.key:
        repeats = execute(
            connection, "intake/repeated_keys", view=view, key=list(table.key), shown=MAX_FAULTS_SHOWN
        )
        found = repeats.fetchall()
        if found:
            total = found[0][-1]
            raise InputRefused(standing_for((_repeat_fault(table, *row[:-1]) for row in found), total), total)


def _map_files(
    paths: _Paths,
    table: Table,
    options: ReadOptions,
    log: FaultLog,
    work: Callable[[pa.Table], _Result],
    allow_empty: bool = False,
    most_rows: int | None = None,
) -> Iterator[_Result]:
    seen = set()
    for path in [Path(paths)] if isinstance(paths, Path | str) else map(Path, paths):
        if path.resolve() in seen:
            log.add([Fault(str(path), "the file is given twice", rule="read-07")])
            continue
        seen.add(path.resolve())
        records = 0
        with log.gathering():
            own_options = options.beside(path)
            file = open_table(path, table, own_options)
            pieces = _at_most(file, most_rows) if most_rows else file.pieces
            for count, result in map_file(replace(file, pieces=pieces), table, own_options, log, work):
                records += count
                yield result
                if log.total > limits.MAX_FAULTS_COUNTED:
                    return
            if not records and not allow_empty:
                log.add([Fault(file.name, "there is a header or title but no rows", rule="read-02")])


def _at_most(file: TableFile, rows: int) -> Callable[[], Iterator[Piece]]:
    def pieces() -> Iterator[Piece]:
        count = 0
        for piece in file.pieces():
            cells = piece()
            if (count := count + len(cells.lines) + len(cells.faults)) > rows:
                refuse(file.name, f"holds more than the limit of {rows:,} rows", rule="read-04")
            yield piece

    return pieces


def _unchanged(rows: pa.Table) -> pa.Table:
    return rows


def _to_arrow(column: pd.Series) -> pa.Array:
    try:
        array = pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # values of mixed types
        array = pa.array(column.astype("string"), from_pandas=True)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _checked_frame(batches: list[pa.Table], table: Table, log: FaultLog) -> pd.DataFrame:
    frame = to_frame(pa.concat_tables(batches)) if batches else empty_table(table)
    if table.restate and len(frame):
        frame, contradictions = table.restate(frame)
        log.add(contradictions)
    if table.key and (repeated := frame.duplicated(list(table.key))).any():
        places = frame.groupby(list(table.key), dropna=False)[[SOURCE_FILE, SOURCE_LINE]].transform("first")
        faults = [
            _repeat_fault(
                table,
                ", ".join(str(frame.at[at, name]).removesuffix(" 00:00:00") for name in table.key),
                *frame.loc[at, [SOURCE_FILE, SOURCE_LINE]],
                *places.loc[at],
            )
            for at in frame.index[repeated][:MAX_FAULTS_SHOWN]
        ]
        log.add(faults, int(repeated.sum()))
    if len(frame):
        log.add(table_faults(table, frame))
    log.enforce()
    return frame


def _repeat_fault(table: Table, value: str, file: str, line: int, first_file: str, first_line: int) -> Fault:
    place = f"line {first_line}" + ("" if first_file == file else f" of {first_file}")
    return Fault(file, f"repeats {place}", int(line), ", ".join(table.key), value, rule="read-34")
