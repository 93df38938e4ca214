"""Unpacked, decoded and split rows, for publishers' formats that no `Table` describes."""

import io
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from pipelines.core.readers import limits
from pipelines.core.readers.containers import (
    FileContent,
    archive_members,
    member_stem,
    open_source,
    outer_source,
    refuse,
)
from pipelines.core.readers.files import open_parquet
from pipelines.core.readers.layout import HEAD_LINES, find_delimiter
from pipelines.core.readers.options import DEFAULT_OPTIONS, ReadOptions
from pipelines.core.readers.text import Block, Row, first_lines, split_rows, text_blocks, without_blank_ends
from pipelines.core.readers.workbook import Workbook, as_shown


def open_text(path: Path, options: ReadOptions = DEFAULT_OPTIONS) -> io.StringIO:
    """The whole text of a small file, with plain line ends."""
    options = options.beside(path)
    source = open_source(path, options.sheet)
    if source.form != "text":
        refuse(source.name, f"is a {source.form} file where text is expected", rule="read-06")
    text = io.StringIO()
    for block in text_blocks(source, options.encoding):
        _check_rows(source.name, block.first_line + block.line_count - 1)
        text.write(block.data.decode())
    text.seek(0)
    return text


def read_rows(
    path: Path, options: ReadOptions = DEFAULT_OPTIONS, *, delimiter: str | None = None
) -> Iterator[Row]:
    """Each row that is not blank, as (line, cells). Text with no delimiter gives one cell a line."""
    options = options.beside(path)
    yield from source_rows(open_source(path, options.sheet), options, delimiter)


def source_rows(source: FileContent, options: ReadOptions, delimiter: str | None = None) -> Iterator[Row]:
    if source.form == "workbook":
        for line, cells in Workbook(source, options.decimal_mark).choose(options.sheet)[1]:
            yield Row(line, [as_shown(cell) for cell in cells])
    elif source.form == "parquet":
        with open_parquet(source) as parquet:
            yield Row(1, parquet.schema_arrow.names)
            records = chain.from_iterable(batch.to_pylist() for batch in parquet.iter_batches())
            for line, record in enumerate(records, 2):
                _check_rows(source.name, line)
                yield Row(line, ["" if cell is None else str(cell).strip() for cell in record.values()])
    else:
        blocks = _filled_blocks(source, options.encoding)
        if (head := next(blocks, None)) is None:
            return
        delimiter = delimiter or find_delimiter([line for _, line in first_lines(head, 10 * HEAD_LINES)])
        for block in chain([head], blocks):
            if delimiter:
                yield from split_rows(block, delimiter, source.name)
            else:
                lines = enumerate(block.lines(), block.first_line)
                yield from (Row(number, [line.strip()]) for number, line in lines if line.strip())


def _filled_blocks(source: FileContent, encoding: str | None) -> Iterator[Block]:
    for block in map(without_blank_ends, text_blocks(source, encoding)):
        if block.line_count:
            _check_rows(source.name, block.first_line + block.line_count - 1)
            yield block


def _check_rows(file: str, rows: int) -> None:
    if rows > limits.MAX_LOOSE_ROWS:
        refuse(file, f"holds more than the limit of {limits.MAX_LOOSE_ROWS:,} lines", rule="read-04")


def sheet_names(path: Path) -> list[str]:
    """The sheets of a workbook, or the stems of the files in a zip archive; each can be a `sheet`."""
    source = outer_source(path)
    if source.form == "archive":
        members = archive_members(source)
        if len(members) != 1 or (source := open_source(path)).form != "workbook":
            return [member_stem(member) for member in members]
    return Workbook(source).sheets if source.form == "workbook" else []
