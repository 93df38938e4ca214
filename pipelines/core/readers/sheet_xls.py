"""The facts of `sheet_xml` for an xls workbook, from its records (Microsoft's [MS-XLS] and [MS-CFB])."""

from collections.abc import Iterator, Sequence
from struct import iter_unpack, unpack_from

from pipelines.core.readers.sheet_xml import NOT_AVAILABLE, SheetFacts, percent_styles

_BEGIN, _END, _SHEET, _CALCULATED_BY, _FORMAT, _STYLE = 0x809, 0x0A, 0x85, 0x1C1, 0x41E, 0xE0
_FORMULA, _FLAG_OR_ERROR, _NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS = 0x06, 0x205, 0x203, 0x27E, 0xBD
ERRORS = {7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: NOT_AVAILABLE}
# A formula's result that ends so is no number, and its first byte says what it is.
_NO_NUMBER, _AN_ERROR, _NO_TEXT = b"\xff\xff", 2, 3
# =NA(), as a call of each class with a fixed or a counted list of arguments, and =#N/A.
CALLS_NA = {b"!\n\0", b"A\n\0", b"a\n\0", b'"\0\n\0', b"B\0\n\0", b"b\0\n\0", b"\x1c*"}
_SMALL_STREAM, _SMALL_SECTOR, _ENTRY = 4096, 64, 128


def xls_facts(content: bytes) -> list[SheetFacts]:
    """For each sheet, in order."""
    stream = _workbook_stream(content)
    book = list(_records(stream, 0))
    formats = {
        _word(body, 0): body[3:].replace(b"\0", b"").decode("latin-1")
        for kind, body in book
        if kind == _FORMAT
    }
    styles = percent_styles(formats, (_word(body, 2) for kind, body in book if kind == _STYLE))
    # Excel and LibreOffice record the build that calculated the workbook. Libraries that only write do not.
    calculated = any(kind == _CALCULATED_BY and any(body[4:]) for kind, body in book)
    starts = [unpack_from("<I", body)[0] for kind, body in book if kind == _SHEET]
    return [_sheet_facts(_records(stream, start), styles, calculated) for start in starts]


def _sheet_facts(records: Iterator[tuple[int, bytes]], percent: set[int], calculated: bool) -> SheetFacts:
    facts = SheetFacts()
    for kind, body in records:
        if kind not in (_FORMULA, _FLAG_OR_ERROR, _NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS):
            continue
        place = row, column = _word(body, 0) + 1, _word(body, 2) + 1
        facts.reach(*place)
        styles = range(4, len(body) - 2, 6) if kind == _SHORT_NUMBERS else [4]
        facts.percent |= {(row, each) for each, at in enumerate(styles, column) if _word(body, at) in percent}
        if kind == _FLAG_OR_ERROR and body[7]:
            facts.unreadable[place] = ERRORS.get(body[6], "#ERROR")
        elif kind == _FORMULA:
            result, code = body[6:14], body[22 : 22 + _word(body, 20)]
            sort = result[0] if result.endswith(_NO_NUMBER) else None
            if code in CALLS_NA:
                facts.unreadable[place] = NOT_AVAILABLE
            elif sort == _AN_ERROR:
                facts.unreadable[place] = ERRORS.get(result[2], "#ERROR")
            elif not calculated:
                facts.doubt(place, placeholder=sort == _NO_TEXT or not any(result))
    return facts


def _word(body: bytes, at: int) -> int:
    return int.from_bytes(body[at : at + 2], "little")


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that begins at `at`, less those of the charts inside it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(content: bytes) -> bytes:
    """An xls file is a small file system, in which a table gives each sector's successor."""
    size = 1 << _word(content, 30)
    sectors = _split(content[size:], size)
    tables, directory, _, _, small_table, _, further, further_count = unpack_from("<8I", content, 44)
    places = _numbers(content[76:512])
    for _ in range(min(further_count, len(sectors))):
        *more, further = _numbers(sectors[further])
        places += more
    following = _numbers(b"".join(sectors[at] for at in places[: min(tables, len(sectors))]))
    entries = _split(_chain(sectors, following, directory), _ENTRY)
    for entry in entries:
        if entry[: _word(entry, 64)].decode("utf-16-le", "replace").lower() in ("workbook\0", "book\0"):
            start, length = unpack_from("<II", entry, 116)
            if length < _SMALL_STREAM:
                small = _chain(sectors, following, unpack_from("<I", entries[0], 116)[0])
                following = _numbers(_chain(sectors, following, small_table))
                sectors = _split(small, _SMALL_SECTOR)
            return _chain(sectors, following, start)[:length]
    raise LookupError("it holds no workbook")


def _chain(sectors: Sequence[bytes], following: Sequence[int], at: int) -> bytes:
    parts: dict[int, bytes] = {}
    while at < len(sectors) and at not in parts:
        parts[at], at = sectors[at], following[at]
    return b"".join(parts.values())


def _split(content: bytes, size: int) -> list[bytes]:
    return [content[at : at + size] for at in range(0, len(content), size)]


def _numbers(content: bytes) -> list[int]:
    return [number for (number,) in iter_unpack("<I", content)]
