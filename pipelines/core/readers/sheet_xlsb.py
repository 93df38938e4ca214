"""The facts of `sheet_xml` for an xlsb workbook, from its records (Microsoft's [MS-XLSB])."""

import zipfile
from collections.abc import Iterator
from itertools import dropwhile
from struct import unpack_from

from pipelines.core.readers.sheet_xls import CALLS_NA, ERRORS
from pipelines.core.readers.sheet_xml import NOT_AVAILABLE, SheetFacts, linked_part, part, percent_styles

_ROW, _BLANK, _ERROR, _TEXT_FORMULA, _NUMBER_FORMULA, _FLAG_FORMULA, _ERROR_FORMULA = 0, 1, 3, 8, 9, 10, 11
_SHORT_CELLS = range(12, 19)  # those of kinds 1 to 7, less the column, which is the next
_FORMAT, _STYLE, _SHEET, _CALCULATION, _CELL_STYLES = 44, 47, 156, 157, 617
_RESULT_SIZES = {_NUMBER_FORMULA: 8, _FLAG_FORMULA: 1}


def xlsb_facts(archive: zipfile.ZipFile, sheet: str) -> SheetFacts:
    book, styles = (list(_records(part(archive, f"xl/{name}.bin"))) for name in ("workbook", "styles"))
    links = (_text(body, 8) for kind, body in book if kind == _SHEET and _sheet_name(body) == sheet)
    cell_styles = dropwhile(lambda record: record[0] != _CELL_STYLES, styles)
    percent = percent_styles(
        {unpack_from("<H", body)[0]: _text(body, 2) for kind, body in styles if kind == _FORMAT},
        (unpack_from("<H", body, 2)[0] for kind, body in cell_styles if kind == _STYLE),
    )
    # Excel records the build that calculated the workbook. A library does not, or asks for it to be done.
    calculated = any(kind == _CALCULATION and any(body[:4]) and not body[24] & 1 for kind, body in book)
    facts, row, column = SheetFacts(), 0, 0
    for kind, body in _records(linked_part(archive, "workbook.bin", set(links), sheet)):
        if kind == _ROW:
            row, column = unpack_from("<I", body)[0] + 1, 0
        elif kind <= _ERROR_FORMULA:
            column = unpack_from("<I", body)[0] + 1
            _note_cell(facts, (row, column), kind, body[4:], percent, calculated)
        elif kind in _SHORT_CELLS:
            column += 1
            _note_cell(facts, (row, column), kind - _ERROR_FORMULA, body, percent, calculated)
    return facts


def _note_cell(
    facts: SheetFacts, place: tuple[int, int], kind: int, body: bytes, percent: set[int], calculated: bool
) -> None:
    """`body` is the style, the value, and any formula's flags, length and code."""
    if kind == _BLANK:
        return
    facts.reach(*place)
    if int.from_bytes(body[:3], "little") in percent:
        facts.percent.add(place)
    if kind in (_ERROR, _ERROR_FORMULA):
        facts.unreadable[place] = ERRORS.get(body[4], "#ERROR")
    elif kind >= _TEXT_FORMULA:
        end = 4 + (_RESULT_SIZES.get(kind) or 4 + 2 * unpack_from("<I", body, 4)[0])
        if body[end + 6 :][: unpack_from("<I", body, end + 2)[0]] in CALLS_NA:
            facts.unreadable[place] = NOT_AVAILABLE
        elif not calculated:
            facts.doubt(place, placeholder=not any(body[4:end]))


def _sheet_name(body: bytes) -> str:
    return _text(body, 12 + 2 * len(_text(body, 8)))


def _text(body: bytes, at: int) -> str:
    return body[at + 4 : at + 4 + 2 * unpack_from("<I", body, at)[0]].decode("utf-16-le", "replace")


def _records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(stream):
        kind, at = _number(stream, at)
        size, at = _number(stream, at)
        yield kind, stream[at : at + size]
        at += size


def _number(stream: bytes, start: int) -> tuple[int, int]:
    """Seven bits a byte, the eighth saying that another follows; and where it ends."""
    number = 0
    for at in range(start, start + 4):
        number |= (stream[at] & 0x7F) << 7 * (at - start)
        if stream[at] < 0x80:
            break
    return number, at + 1
