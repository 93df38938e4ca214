"""Cuts blocks of text into columns of cells, each row with its line number."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.readers.declaration import Field, Table
from pipelines.core.readers.layout import Layout
from pipelines.core.readers.text import NEWLINE, Block, Row, split_rows

_BLANK = ord(" ")
_WORD = 8  # a field no wider than this is compared as one integer
_LEFT_ALIGNED_AMOUNT = re.compile(r"-?[1-9][\d,]*\.\d\d")


@dataclass(frozen=True)
class Cells:
    """Some rows of a file, not yet typed. `faults` are the rows of the wrong shape, which are left out."""

    columns: dict[str, pa.Array]
    lines: NDArray[np.int64]
    faults: list[Fault] = field(default_factory=list)


def row_cells(file: str, rows: Iterable[Row], layout: Layout) -> Cells:
    kept, faults = [], []
    try:
        for row in rows:
            if layout.repeats_header(row.cells):
                continue
            if len(row.cells) == layout.width:
                kept.append(row)
            else:
                cause = f"the row has {len(row.cells)} fields where {layout.width} are expected"
                faults.append(Fault(file, cause, row.line, rule="read-20"))
    except InputRefused as unsplittable:
        faults += unsplittable.faults
    columns = {
        name: pa.array([row.cells[at] or None for row in kept], pa.string())
        for name, at in layout.columns.items()
    }
    return Cells(columns, np.array([row.line for row in kept], np.int64), faults)


def delimited_cells(file: str, block: Block, layout: Layout, delimiter: str) -> Cells:
    table = _regular_rows(block, layout.width, delimiter)
    if table is None or _may_repeat_header(table, layout):
        return row_cells(file, split_rows(block, delimiter, file), layout)
    lines = block.first_line + np.arange(block.line_count)
    if (filled := _filled_rows(table)) is not None:
        table, lines = table.filter(filled), lines[filled]
    return Cells({name: table.column(at).combine_chunks() for name, at in layout.columns.items()}, lines)


def _regular_rows(block: Block, width: int, delimiter: str) -> pa.Table | None:
    """The block as text columns if each line is one row of `width` cells, which is the quick case."""
    if b'"' in block.data and (block.data.count(b'"') % 2 or f'{delimiter} "'.encode() in block.data):
        return None
    names = [str(position) for position in range(width)]
    try:
        table = csv.read_csv(
            pa.py_buffer(block.data),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block.data) + 1),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    return table if table.num_rows == block.line_count else None


def _may_repeat_header(table: pa.Table, layout: Layout) -> bool:
    named = [at for at, cell in enumerate(layout.header[: layout.width]) if cell]
    return bool(named and pc.any(pc.equal(table.column(named[-1]), layout.header[named[-1]])).as_py())


def _filled_rows(table: pa.Table) -> NDArray[np.bool_] | None:
    """Which rows are not blank; None if none is."""
    filled = np.zeros(table.num_rows, bool)
    for column in table.columns:
        filled |= pc.not_equal(pc.utf8_trim_whitespace(column), "").fill_null(False).to_numpy()
        if filled.all():
            return None
    return filled


def fixed_cells(file: str, block: Block, table: Table) -> Cells:
    spans = table.spans
    length = spans[-1][2]
    if (grid := _regular_records(block, length)) is not None:
        columns = {each.name: _grid_column(grid, start, end) for each, start, end in spans}
        return Cells(columns, block.first_line + np.arange(block.line_count))
    records = pc.split_pattern(pa.array([block.data[:-1]], pa.string()), "\n").flatten()
    keep = pc.not_equal(pc.utf8_trim_whitespace(records), "").to_numpy(zero_copy_only=False)
    lengths, faults = pc.utf8_length(records).to_numpy(), []
    for at in np.flatnonzero(keep & (lengths != length)):
        # With no line end after it, a short record is a trimmed one only if another is trimmed alike.
        cut = block.unended and at == len(lengths) - 1 and lengths[at] not in lengths[:at]
        if fault := _length_fault(file, block.first_line + int(at), records[at].as_py(), spans, cut):
            faults.append(fault)
            keep[at] = False
    records = records.filter(keep)
    columns = {
        each.name: pc.utf8_trim_whitespace(pc.utf8_slice_codeunits(records, start, end))
        for each, start, end in spans
    }
    return Cells(columns, block.first_line + np.flatnonzero(keep), faults)


def _regular_records(block: Block, length: int) -> NDArray[np.uint8] | None:
    """The block as a grid of bytes if all its records are whole and of one length, the quick case."""
    stride, odd = divmod(len(block.data), block.line_count)
    if odd or stride <= length or not block.data.isascii():
        return None
    grid = np.frombuffer(block.data, np.uint8).reshape(-1, stride)
    if (grid[:, -1] != NEWLINE).any() or (grid[:, length:-1] != _BLANK).any():
        return None
    may_be_blank = grid[grid[:, length - 1] <= _BLANK, :length]
    return None if (may_be_blank <= _BLANK).all(axis=1).any() else grid


def _grid_column(grid: NDArray[np.uint8], start: int, end: int) -> pa.Array:
    width = end - start
    packed = np.ascontiguousarray(grid[:, start:end].view(f"V{width}")).reshape(-1)
    if _WORD % width:
        return _trimmed_text(packed, width)
    encoded = pc.dictionary_encode(pa.array(packed.view(f"u{width}")))
    return pa.DictionaryArray.from_arrays(
        encoded.indices, _trimmed_text(encoded.dictionary.to_numpy(), width), safe=False
    )


def _trimmed_text(packed: np.ndarray, width: int) -> pa.Array:
    offsets = np.arange(0, (len(packed) + 1) * width, width, dtype=np.int32)
    text = pa.StringArray.from_buffers(
        len(packed), pa.py_buffer(offsets), pa.py_buffer(packed.view(np.uint8))
    )
    return pc.ascii_trim_whitespace(text)


def _length_fault(
    file: str, line: int, record: str, spans: list[tuple[Field, int, int]], cut: bool
) -> Fault | None:
    """None if the record differs from full length only by trailing blanks."""
    length = spans[-1][2]
    sizes = f"it has {len(record)} characters where {length} are expected"
    if len(record) > length:
        return (
            Fault(file, f"the record is too long: {sizes}", line, rule="read-21")
            if record[length:].strip()
            else None
        )
    each, start, end = next(span for span in spans if len(record) <= span[2])
    part = record[start:]
    whole_value = each.kind in ("text", "choice") or _LEFT_ALIGNED_AMOUNT.fullmatch(part)
    if len(record) == end or (whole_value and not part.endswith(" ")):
        if not cut or end == length:
            return None
        cause = f"the record is cut short after this field, where the file stops with no line end: {sizes}"
        return Fault(file, cause, line, each.name, part.strip(), rule="read-21")
    return Fault(
        file, f"the record is cut short in this field: {sizes}", line, each.name, part.strip(), rule="read-21"
    )
