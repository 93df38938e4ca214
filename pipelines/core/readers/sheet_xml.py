"""What the workbook library does not tell about an xlsx sheet: its extent, and its cells in error."""

import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

_COLUMNS = re.compile(rb'<c r="([A-Z]+)')
_ROWS = re.compile(rb'<c r="[A-Z]+(\d+)')
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^<>]* t="e"[^<>]*>(?:<f[^<>]*/>|<f[^<]*</f>)?(?:<v>([^<]*))?')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^<>]* t="str")[^<>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def sheet_xml(archive: zipfile.ZipFile, sheet: str) -> bytes:
    """Empty for a workbook of another format."""
    if "xl/workbook.xml" not in archive.namelist():
        return b""
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    links = {
        value
        for each in sheets
        if each.get("name") == sheet
        for key, value in each.items()
        if key.endswith("}id")
    }
    for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels")):
        if link.get("Id") in links:
            return archive.read("xl/" + link.get("Target", "").removeprefix("/").removeprefix("xl/"))
    return b""


def cells_spanned(xml: bytes) -> int:
    columns = max(map(_column_number, set(_COLUMNS.findall(xml))), default=0)
    return columns * max(map(int, set(_ROWS.findall(xml))), default=0)


def unreadable_cells(xml: bytes) -> Iterator[tuple[int, int, str]]:
    """Row and column, from 1, and a text for each cell that would otherwise pass for empty."""
    for column, row, error in _ERROR.findall(xml) if b't="e"' in xml else ():
        yield int(row), _column_number(column), error.decode(errors="replace") or "#ERROR"
    for column, row in _UNCALCULATED.findall(xml) if b"</f>" in xml else ():
        yield int(row), _column_number(column), "#FORMULA-NEVER-CALCULATED"


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
