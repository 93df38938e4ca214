"""Opens a file of any accepted form as pieces that can be cut into cells independently."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pipelines.core.readers import limits
from pipelines.core.readers.aligned import aligned_rows, find_headings
from pipelines.core.readers.cells import Cells, delimited_cells, fixed_cells, row_cells
from pipelines.core.readers.containers import FileContent, check_size, open_source, refuse
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE, Table
from pipelines.core.readers.layout import (
    HEAD_LINES,
    Headers,
    Layout,
    find_delimiter,
    find_layout,
    first_record,
    is_fixed_record,
    match_columns,
    says_percent,
)
from pipelines.core.readers.notices import notice
from pipelines.core.readers.options import ReadOptions
from pipelines.core.readers.text import DELIMITERS, Block, Row, first_lines, split_line, text_blocks
from pipelines.core.readers.totals import Totals, totals_in_cells, totals_in_line
from pipelines.core.readers.twins import field_of
from pipelines.core.readers.workbook import Workbook, as_shown

Piece = Callable[[], Cells]
_Form = Literal["fixed", "delimited", "semicolon", "workbook", "typed"]


@dataclass(frozen=True)
class TableFile:
    name: str
    form: _Form
    pieces: Callable[[], Iterator[Piece]]  # each call starts again from the top
    percent: frozenset[str] = frozenset()
    totals: Callable[[], Totals | None] = lambda: None  # known once the last piece has been taken


class _TextPlan(NamedTuple):
    form: _Form
    cut: Callable[[Block], Cells]
    first_line: int
    totals: Callable[[int, str], Totals | None]  # of a line and its number
    percent: frozenset[str] = frozenset()


def open_table(path: Path, table: Table, options: ReadOptions) -> TableFile:
    return source_table(open_source(path, options.sheet, table.name), table, options)


def source_table(source: FileContent, table: Table, options: ReadOptions) -> TableFile:
    if source.form == "workbook":
        return _sheet_file(source, table, options)
    if source.form == "parquet":
        return _parquet_file(source, table, options)
    return _text_file(source, table, options)


def typed_file(
    name: str, headers: list[str], batches: Callable[[], Iterator[pa.RecordBatch]], table: Table
) -> TableFile:
    """Columns that come with types. A row's line is the one it would have in a CSV file."""
    own = ["" if header in (SOURCE_FILE, SOURCE_LINE) else header for header in headers]
    columns = table.in_order
    if not table.first_line:
        first = next(batches(), None) if None in map(Headers(table).field, filter(None, own)) else None
        cells = [column[:HEAD_LINES].to_pylist() for column in first.columns] if first else []
        body = [["" if cell is None else str(cell) for cell in row] for row in zip(*cells, strict=True)]
        columns = match_columns(name, Row(0, own), table, body)

    def pieces() -> Iterator[Piece]:
        line = 2
        for batch in batches():
            arrays = {field: batch.column(at) for field, at in columns.items()}
            yield partial(Cells, arrays, line + np.arange(batch.num_rows))
            line += batch.num_rows

    return TableFile(name, "typed", pieces)


@contextmanager
def open_parquet(source: FileContent) -> Iterator[pq.ParquetFile]:
    try:
        with source.open() as stream:
            on_disk = isinstance(stream, io.BufferedReader)
            parquet = pq.ParquetFile(stream if on_disk else pa.BufferReader(source.whole()), pre_buffer=False)
            # A run of equal values packs into nothing, so a cell counts as the 8 bytes that it takes.
            groups = map(parquet.metadata.row_group, range(parquet.num_row_groups))
            unpacked = sum(max(each.total_byte_size, 8 * each.num_rows * each.num_columns) for each in groups)
            check_size(source.name, unpacked, source.packed_size, limits.MAX_FILE_BYTES)
            yield parquet
    except (pa.ArrowException, OSError, ValueError) as error:
        refuse(source.name, f"the Parquet file is damaged or cut short ({error})", rule="read-03")


def _parquet_file(source: FileContent, table: Table, options: ReadOptions) -> TableFile:
    def batches() -> Iterator[pa.RecordBatch]:
        with open_parquet(source) as parquet:
            for batch in parquet.iter_batches(limits.BATCH_ROWS):
                batch.validate(full=True)
                yield batch

    with open_parquet(source) as parquet:
        headers = parquet.schema_arrow.names
    ratios = {each.name for each in table.fields if each.kind == "ratio"}
    for name in map(Headers(table).field, filter(says_percent, headers)):
        if name in ratios and not options.says_percent(name):
            advice = f"if it holds 6.5 for 6.5%, use --read-as percent={name}"
            notice(source.name, f"the header of {name} says percent, but it was read as decimals: {advice}")
    return typed_file(source.name, headers, batches, table)


def _sheet_file(source: FileContent, table: Table, options: ReadOptions) -> TableFile:
    book = Workbook(source, options.decimal_mark)
    sheet, rows = book.choose(options.sheet, table.name, lambda rows: _has_required_columns(rows, table))
    name = f"{source.name}[{sheet}]"
    layout = find_layout(name, rows[:HEAD_LINES], table)
    body = [row for row in rows if row.line >= layout.first_line and not layout.repeats_header(row.cells)]
    ratios = {each.name: each for each in table.fields if each.kind == "ratio"}
    for key, at in layout.columns.items():
        if (each := ratios.get(field_of(key))) is None:
            continue
        for row in body:
            row.cells[at] = as_shown(row.cells[at])
        bare = any(row.cells[at] and not row.cells[at].endswith("%") for row in body)
        if bare and each.name in layout.percent and not options.says_percent(each.name):
            cause = (
                f"the header of {each.name} says percent, but a cell that shows 6.5% holds 0.065: "
                f"take the % out of the header, or use --read-as percent={each.name} if the cells hold 6.5"
            )
            refuse(name, cause, layout.first_line - 1, rule="read-20")
    # A sheet is a grid: a row is too wide only if something is written beyond the table.
    body = [
        row if any(row.cells[layout.width :]) else Row(row.line, row.cells[: layout.width]) for row in body
    ]
    totals = totals_in_cells(body[-1], table, layout) if body else None
    cells = row_cells(name, body[:-1] if totals else body, layout)
    return TableFile(name, "workbook", lambda: iter([lambda: cells]), totals=lambda: totals)


def _has_required_columns(rows: list[Row], table: Table) -> bool:
    headers = Headers(table)
    header = headers.find(rows)
    needed = {each.name for each in table.fields if each.required or table.positional}
    return header is not None and needed <= {headers.field(cell) for cell in header.cells}


def _text_file(source: FileContent, table: Table, options: ReadOptions) -> TableFile:
    name = source.name
    blocks = text_blocks(source, options.encoding)
    seen: list[Block] = []
    lines: list[tuple[int, str]] = []
    for block in blocks:
        found = first_lines(block, HEAD_LINES - len(lines))
        seen += [block] if found or lines else []
        lines += found
        if len(lines) == HEAD_LINES:
            break
    if not lines:
        refuse(name, "the file is empty", rule="read-02")
    unread = [chain(seen, blocks)]
    plan = _plan_text(name, lines, table)
    totals: Totals | None = None

    def pieces() -> Iterator[Piece]:
        nonlocal totals
        for block in unread.pop() if unread else text_blocks(source, options.encoding):
            records = _from_line(block, plan.first_line)
            if block.last:
                records, totals = _without_totals(records, plan)
                if (
                    table.positional
                    and table.fields[-1].default is None
                    and not totals
                    and records.line_count
                ):
                    _remark_on_last_record(name, records, table, plan.form)
            if records.line_count:
                yield partial(plan.cut, records)

    return TableFile(name, plan.form, pieces, plan.percent, lambda: totals)


def _plan_text(file: str, lines: list[tuple[int, str]], table: Table) -> _TextPlan:
    texts, headers = [line for _, line in lines], Headers(table)
    delimiter = find_delimiter(texts, table)
    head = [Row(number, split_line(line, delimiter or ",")) for number, line in lines]
    unsplit = max(headers.count(row.cells) for row in head) < 2
    if table.positional:
        unsplit = delimiter is None and not any(is_fixed_record(line, table) for line in texts)
    line_totals = partial(totals_in_line, table=table)
    if unsplit and (found := find_headings(lines, headers)):
        number, headings = found
        layout = find_layout(file, [Row(number, [heading[0] for heading in headings])], table)

        def cut_aligned(block: Block) -> Cells:
            return row_cells(file, aligned_rows(file, block, headings), layout)

        return _TextPlan("delimited", cut_aligned, layout.first_line, line_totals, layout.percent)
    if table.positional and delimiter is None:
        start = first_record(file, [Row(number, [line]) for number, line in lines], table)
        return _TextPlan("fixed", partial(fixed_cells, file, table=table), start, line_totals)
    layout = find_layout(file, head, table)
    below = (number + line.count("\n") + 1 for number, line in lines if number < layout.first_line)
    layout = replace(layout, first_line=max(below, default=layout.first_line))  # a header may be wrapped
    cut = partial(delimited_cells, file, layout=layout, delimiter=delimiter or ",")
    form: _Form = "semicolon" if delimiter == ";" else "delimited"
    return _TextPlan(
        form, cut, layout.first_line, partial(_split_totals, table, layout, delimiter or ","), layout.percent
    )


def _split_totals(table: Table, layout: Layout, delimiter: str, number: int, line: str) -> Totals | None:
    return totals_in_cells(Row(number, split_line(line, delimiter)), table, layout)


def _remark_on_last_record(file: str, block: Block, table: Table, form: _Form) -> None:
    """Its empty last fields may be the filer's, or what a transfer that stopped has left."""
    last = block.data[block.data.rfind(b"\n", 0, -1) + 1 : -1].decode()
    if form == "fixed":
        short = bool(last.strip()) and len(last) <= table.spans[-1][1]
    else:
        short = block.unended and last.endswith(tuple(DELIMITERS)) and bool(last.strip(DELIMITERS))
        short = short and len(split_line(last, last[-1])) == len(table.fields)
    if short:
        cause = f"the last record has no {table.names[-1]}: check that the file was not cut short"
        notice(file, cause, block.first_line + block.line_count - 1)


def _from_line(block: Block, line: int) -> Block:
    skipped = min(line - block.first_line, block.line_count)
    if skipped <= 0:
        return block
    data = block.data.split(b"\n", skipped)[-1]
    return block._replace(
        data=data, first_line=block.first_line + skipped, line_count=block.line_count - skipped
    )


def _without_totals(block: Block, plan: _TextPlan) -> tuple[Block, Totals | None]:
    start = block.data.rfind(b"\n", 0, len(block.data.rstrip(f'{DELIMITERS} "\n'.encode()))) + 1
    count = block.line_count - block.data.count(b"\n", start)
    totals = plan.totals(block.first_line + count, block.data[start:].partition(b"\n")[0].decode())
    return (Block(block.data[:start], block.first_line, count, block.last) if totals else block), totals
