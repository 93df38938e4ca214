"""Streams files as typed batches of rows, on several threads, and gathers their faults."""

import os
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from pipelines.core.errors import MAX_FAULTS_SHOWN, Fault, InputRefused, standing_for, worth_showing
from pipelines.core.readers.cells import Cells
from pipelines.core.readers.columns import ColumnReader, Problem, absent_column, arrow_type
from pipelines.core.readers.conventions import Conventions
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE, Table
from pipelines.core.readers.files import Piece, TableFile
from pipelines.core.readers.ids import IdScreen
from pipelines.core.readers.options import ReadOptions
from pipelines.core.readers.totals import column_sums, report_totals
from pipelines.core.readers.twins import field_of, joined

_Result = TypeVar("_Result")

_THREADS = min(os.cpu_count() or 1, 4)
_CLASH = "another column gives this field another value"
_HEAD_IDS = 1000
_PANDAS_TYPES = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


class FaultLog:
    """The first faults of a run, by file and line, and the count of them all."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.total = 0
        self._files: dict[str, int] = {}

    def add(self, faults: Iterable[Fault], total: int = 0) -> None:
        """The first faults of one check, and how many it found."""
        if not (found := standing_for(faults, total)) and not total:
            return
        self.total += max(total, sum(1 + each.alike for each in found))
        for fault in found:
            self._files.setdefault(fault.file, len(self._files))
        ordered = sorted(self.faults + found, key=lambda fault: (self._files[fault.file], fault.line or 0))
        self.faults = worth_showing(ordered)

    def absorb(self, other: "FaultLog | InputRefused") -> None:
        before = self.total
        self.add(other.faults)
        self.total = before + other.total

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Note a refusal and go on, so that one run reports the faults of every file."""
        try:
            yield
        except InputRefused as refusal:
            self.absorb(refusal)

    def enforce(self) -> None:
        if self.total:
            raise InputRefused(self.faults, self.total)


def schema(table: Table) -> pa.Schema:
    fields = [(each.name, arrow_type(each)) for each in table.fields]
    return pa.schema(
        [*fields, (SOURCE_FILE, pa.dictionary(pa.int8(), pa.string())), (SOURCE_LINE, pa.int64())]
    )


def to_frame(rows: pa.Table) -> pd.DataFrame:
    columns = {name: _for_pandas(rows[name]) for name in rows.column_names}
    frame = pa.table(columns).to_pandas(types_mapper=_PANDAS_TYPES.get, use_threads=False)
    frame[SOURCE_LINE] = frame[SOURCE_LINE].astype("int64")
    return frame


def _for_pandas(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_decimal(column.type):
        return column.cast(pa.string()).cast(pa.float64())  # the direct cast is not correctly rounded
    if pa.types.is_dictionary(column.type):
        return column.cast(pa.string())
    return column.cast(pa.timestamp("us")) if pa.types.is_date(column.type) else column


def map_file(
    file: TableFile,
    table: Table,
    options: ReadOptions,
    log: FaultLog,
    work: Callable[[pa.Table], _Result],
    pieces: Iterator[Piece] | None = None,
) -> Iterator[tuple[int, _Result]]:
    """For each batch in order, its count of records and what `work` makes of its faultless rows."""
    whole_file = pieces is None
    pieces = pieces or file.pieces()
    if (first := next(pieces, None)) is None:
        return
    head = first()
    conventions = Conventions(file, table, options, head)
    readers = {
        each.name: ColumnReader(each, conventions) for each in table.fields if each.name in head.columns
    }

    screens = [] if options.ids_as_written else _id_screens(file, table, readers, head)

    def run(piece: Piece) -> tuple[int, _Result, FaultLog, dict[str, float]]:
        cells, found = piece(), FaultLog()
        rows = _typed_rows(file.name, cells, table, readers, found)
        for screen in screens:
            rows, wrong, count = screen.screen(rows)
            found.add(wrong, count)
        return len(cells.lines) + len(cells.faults), work(rows), found, column_sums(rows, table)

    records, faults = 0, 0
    sums: dict[str, float] = defaultdict(float)
    for count, result, found, own_sums in _in_order(run, chain([lambda: head], pieces)):
        log.absorb(found)
        records, faults = records + count, faults + found.total
        for name, amount in own_sums.items():
            sums[name] += amount
        yield count, result
    for screen in screens:
        log.add(screen.fillers())
    if whole_file and not faults and (totals := file.totals()):
        report_totals(file.name, totals, records, sums)


def _id_screens(
    file: TableFile, table: Table, readers: dict[str, ColumnReader], head: Cells
) -> list[IdScreen]:
    screens = []
    for name, reader in readers.items():
        if reader.field.identifier or (reader.field.kind == "text" and name in table.key):
            ids = reader.read(head.columns[name].slice(0, _HEAD_IDS))[0].drop_null().to_pylist()
            screens.append(IdScreen(file.name, reader.field, ids, in_workbook=file.form == "workbook"))
    return screens


def _in_order(run: Callable[[Piece], _Result], pieces: Iterator[Piece]) -> Iterator[_Result]:
    pending: deque[Future[_Result]] = deque()
    with ThreadPoolExecutor(_THREADS) as pool:
        for piece in pieces:
            pending.append(pool.submit(run, piece))
            if len(pending) > _THREADS:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _typed_rows(
    file: str, cells: Cells, table: Table, readers: dict[str, ColumnReader], log: FaultLog
) -> pa.Table:
    count = len(cells.lines)
    log.add(cells.faults)
    sound = np.ones(count, bool)
    columns = []
    for field in table.fields:
        if field.name not in readers:
            columns.append(absent_column(field, count))
            continue
        raw, clashes = cells.columns[field.name], []
        if len(twins := [each for key, each in cells.columns.items() if field_of(key) == field.name]) > 1:
            raw, differing = joined(twins, readers[field.name])
            clashes = [Problem(differing, [_CLASH] * len(differing), "read-11")]
        column, problems = readers[field.name].read(raw)
        columns.append(column)
        for rows, causes, rule in problems + clashes:
            sound[rows] = False
            shown = zip(rows[:MAX_FAULTS_SHOWN], causes, strict=False)
            faults = (
                Fault(file, cause, int(cells.lines[at]), field.name, _shown(raw[at]), rule=rule)
                for at, cause in shown
            )
            log.add(faults, len(rows))
    source = pa.DictionaryArray.from_arrays(np.zeros(count, np.int8), [file], safe=False)
    rows = pa.Table.from_arrays([*columns, source, pa.array(cells.lines)], schema=schema(table))
    return rows if sound.all() else rows.filter(sound)


def _shown(cell: pa.Scalar) -> str:
    value = cell.as_py()
    return "" if value is None else str(value).strip()
