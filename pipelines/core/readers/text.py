"""Turns text in any accepted encoding, with any line ends, into blocks of whole UTF-8 lines."""

import codecs
import csv
import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from pipelines.core.readers import limits
from pipelines.core.readers.containers import FileContent, refuse
from pipelines.core.readers.notices import notice

DELIMITERS = ",;\t|"
NEWLINE = ord("\n")
_FILLED = re.compile(f'[^{DELIMITERS} "\n]'.encode())
# A line, with the line breaks inside its quoted cells.
_WRAPPED_LINE = re.compile(
    f'(?:(?<![^{DELIMITERS}\n]) *"(?:[^"]|"")*+"(?= *[{DELIMITERS}\n])|[^\n])*+'.encode()
)
_DOS_END_OF_FILE = b"\x1a"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class Block(NamedTuple):
    data: bytes  # every line ends in "\n"
    first_line: int
    line_count: int
    last: bool
    unended: bool = False  # the file stops without a line end, as one that is cut short does

    def lines(self) -> list[str]:
        return self.data.decode().split("\n")[:-1]


class Row(NamedTuple):
    line: int
    cells: list[str]  # without surrounding blanks


def text_blocks(source: FileContent, encoding: str | None = None) -> Iterator[Block]:
    line, rest, warned = 1, b"", False
    for chunk, last in _flagging_last_chunk(_transcoded(source, encoding)):
        unended = last and not chunk.rstrip(_DOS_END_OF_FILE).endswith((b"\n", b"\r"))
        data, rest = (_without_trailing_blank_lines(rest + chunk), b"") if last else _whole_lines(rest, chunk)
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        _check_lines(source.name, data, line)
        count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == NEWLINE))
        if len(rest) > 2 * limits.MAX_LINE_BYTES:
            _check_lines(source.name, rest, line + count)
        if not data.isascii():
            data, legacy = _as_utf8(source.name, data, line)
            if legacy and not warned:
                notice(
                    source.name, "is not UTF-8, and was read as Windows-1252 (see --read-as encoding=NAME)"
                )
                warned = True
        yield Block(data, line, count, last, unended)
        line += count


def split_rows(block: Block, delimiter: str, file: str) -> Iterator[Row]:
    """The rows of a block that are not blank. A quoted cell may run over several lines."""
    block = without_blank_ends(block, delimiter)
    # The reader runs on into the extra line only if a quote is left open.
    reader = csv.reader(
        [*(f"{line}\n" for line in block.lines()), "\n"], delimiter=delimiter, skipinitialspace=True
    )
    done = 0
    while done < block.line_count:
        try:
            cells = [cell.strip() for cell in next(reader)]
        except csv.Error:
            cells = None
        if cells is None or reader.line_num > block.line_count:
            refuse(
                file, "a quotation mark is opened and never closed", block.first_line + done, rule="read-22"
            )
        if any(cells):
            yield Row(block.first_line + done, cells)
        done = reader.line_num


def without_blank_ends(block: Block, delimiter: str = "") -> Block:
    """Less the blank lines at either end, of which there may be millions."""
    data, blank = block.data, f"{delimiter} \n".encode()
    if not (filled := len(data.rstrip(blank))):
        return block._replace(data=b"", line_count=0)
    start, end = data.rfind(b"\n", 0, len(data) - len(data.lstrip(blank))) + 1, data.index(b"\n", filled) + 1
    first_line = block.first_line + data.count(b"\n", 0, start)
    return block._replace(
        data=data[start:end], first_line=first_line, line_count=data.count(b"\n", start, end)
    )


def split_line(line: str, delimiter: str) -> list[str]:
    reader = csv.reader([line.replace("\n", " ")], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(reader)]


def first_lines(block: Block, count: int) -> list[tuple[int, str]]:
    """The first lines that hold more than blanks and delimiters, with their numbers.

    One whose quoted cell holds a line break runs on to the end of that cell's line.
    """
    found: list[tuple[int, str]] = []
    data, end, number = block.data, 0, block.first_line
    while len(found) < count and (filled := _FILLED.search(data, end)):
        start = data.rfind(b"\n", 0, filled.start()) + 1
        number += data.count(b"\n", end, start)
        end = data.index(b"\n", start)
        if data.count(b'"', start, end) % 2:
            wrapped = _WRAPPED_LINE.match(data, start, start + limits.MAX_LINE_BYTES)
            end = data.index(b"\n", wrapped.end() if wrapped else end)
        found.append((number, data[start:end].decode()))
        number += data.count(b"\n", start, end)
    return found


def _flagging_last_chunk(chunks: Iterator[bytes]) -> Iterator[tuple[bytes, bool]]:
    held = next(chunks, b"")
    for chunk in chunks:
        if chunk:
            yield held, False
            held = chunk
    yield held, True


def _transcoded(source: FileContent, encoding: str | None) -> Iterator[bytes]:
    chunks = source.chunks(limits.BLOCK_BYTES)
    head = next(chunks, b"")
    encoding = _marked_encoding(head) or encoding
    if encoding is None:
        yield head
        yield from chunks
        return
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    for chunk in chain([head], chunks, [b""]):
        try:
            # EBCDIC ends a line with NEL.
            data = decoder.decode(chunk, final=not chunk).replace("\x85", "\n").encode()
        except UnicodeError as error:
            if not chunk and decoder.getstate()[0] == _DOS_END_OF_FILE:  # one byte, even after UTF-16
                return
            good = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
            line += good.decode(encoding, "replace").count("\n")
            refuse(source.name, f"is not valid {encoding.removesuffix('-sig')} text", line, rule="read-06")
        line += data.count(b"\n")
        yield data


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of Latin text is zero.
    even, odd = head[0:200:2], head[1:200:2]
    if odd.count(0) > len(odd) // 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) // 2 and not odd.count(0):
        return "utf-16-be"
    return None


def _whole_lines(rest: bytes, chunk: bytes) -> tuple[bytes, bytes]:
    """Cut after the last line end that is outside quotes, and is not half of a CRLF."""
    # A line is always held back, so that a closing totals row falls in the last block.
    filled = len(chunk) - _trailing_blanks(chunk)
    end = (chunk.rfind(b"\n", 0, filled) + 1) or (chunk.rfind(b"\r", 0, filled) + 1)
    if not end:
        return b"", rest + chunk
    data = b"".join((rest, memoryview(chunk)[:end]))
    cut = _outside_quotes(data)
    return data[:cut], data[cut:] + chunk[end:]


def _trailing_blanks(chunk: bytes) -> int:
    tail = chunk[-limits.MAX_LINE_BYTES :]
    return len(tail) - len(tail.rstrip(b" \r\n" + _DOS_END_OF_FILE))


def _outside_quotes(data: bytes) -> int:
    cut = len(data)
    quotes = data.count(b'"') if b'"' in data else 0
    while quotes % 2 and cut and len(data) - cut < limits.MAX_LINE_BYTES:
        start = data.rfind(b"\n", 0, cut - 1) + 1
        quotes -= data.count(b'"', start, cut)
        cut = start
    return len(data) if quotes % 2 else cut


def _without_trailing_blank_lines(data: bytes) -> bytes:
    data = data.rstrip(b"\r\n" + _DOS_END_OF_FILE)
    return data + b"\n" if data else data


def _check_lines(file: str, data: bytes, first_line: int) -> None:
    if (at := data.find(b"\0")) >= 0:
        cause = "holds a zero byte: it is not text, a workbook, Parquet, gzip or zip"
        refuse(file, cause, first_line + data.count(b"\n", 0, at), rule="read-06")
    start = 0
    while start + limits.MAX_LINE_BYTES < len(data):
        end = data.rfind(b"\n", start, start + limits.MAX_LINE_BYTES + 1)
        if end < 0:
            cause = f"the line is longer than the limit of {limits.size_text(limits.MAX_LINE_BYTES)}"
            refuse(file, cause, first_line + data.count(b"\n", 0, start), rule="read-04")
        start = end + 1


def _as_utf8(file: str, data: bytes, first_line: int) -> tuple[bytes, bool]:
    try:
        data.decode()
    except UnicodeDecodeError:
        try:
            return data.decode("cp1252").encode(), True
        except UnicodeDecodeError as error:
            cause = "is neither UTF-8 nor Windows-1252: name its encoding with --read-as encoding=NAME"
            refuse(file, cause, first_line + data.count(b"\n", 0, error.start), rule="read-06")
    # Files that were joined end to end keep their marks.
    return data.replace(codecs.BOM_UTF8, b""), False
