"""What the workbook library does not tell about a sheet: its extent, errors, formulas and percentages."""

import posixpath
import re
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from xml.etree import ElementTree
from xml.parsers import expat

from pipelines.core.readers import limits
from pipelines.core.readers.values import NEVER_CALCULATED

NOT_AVAILABLE = "#N/A"

_BUILT_IN_PERCENT = {9: "0%", 10: "0.00%"}
_CALLS_NA = re.compile(r"(\w+:)?=?\s*(NA\(\s*\)|#N/A)\s*", re.IGNORECASE)
_ZERO = re.compile(r"-?0*\.?0*")
_CALCULATING_PROGRAM = re.compile(rb"generator>[^<]*(office|gnumeric|calligra|kspread)", re.IGNORECASE)
_REFERENCE = re.compile(r"\$?([A-Za-z]+)\$?(\d+)")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')  # in a number format, where % does not scale
# A cell with a value and no error or percent style, as most programs write it. The next gives its own place.
_PLAIN_CELL = (
    r'<c r="([A-Z]+)(\d+)"(?: s="(?!(?:%s)")\d+")%s(?: t="(?:s|n|b|str|inlineStr)")?>'
    r'%s(?:<v>[^<]+</v>|<is><t>[^<]*</t></is>)</c>(?=<c r="[A-Z]+\d+")'
)
_FORMULA = r"(?:<f\b[^<>]*(?:/>|>[^<]*</f>))?"

_Attributes = dict[str, str]


@dataclass
class SheetFacts:
    """Cells are keyed by row and column, from 1. The extent is that of the cells that hold something."""

    rows: int = 0
    columns: int = 0
    unreadable: dict[tuple[int, int], str] = field(default_factory=dict)  # these would pass for empty
    percent: set[tuple[int, int]] = field(default_factory=set)
    _placeholders: list[tuple[int, int]] = field(default_factory=list)
    _columns_with_results: set[int] = field(default_factory=set)

    @property
    def cells(self) -> int:
        return self.rows * self.columns

    def reach(self, row: int, column: int) -> None:
        if row > self.rows or column > self.columns:
            self.rows, self.columns = max(self.rows, row), max(self.columns, column)

    def doubt(self, place: tuple[int, int], *, placeholder: bool) -> None:
        """Note a formula that no spreadsheet has calculated. Its writer stored a result, or a 0 for one."""
        if placeholder:
            self._placeholders.append(place)
        else:
            self._columns_with_results.add(place[1])

    @property
    def marks(self) -> dict[tuple[int, int], str]:
        """What stands for each cell that has no value. A 0 is a result in a column that has other results."""
        unknown = (place for place in self._placeholders if place[1] not in self._columns_with_results)
        return dict.fromkeys(unknown, NEVER_CALCULATED) | self.unreadable


def xlsx_facts(archive: zipfile.ZipFile, sheet: str) -> SheetFacts | None:
    """None for a workbook of another format."""
    xml = sheet_xml(archive, sheet)
    return _XlsxScan(xml, _percent_styles(archive), _awaits_calculation(archive)).facts if xml else None


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """A library that cannot calculate asks the spreadsheet to, which drops the request when it saves."""
    return any(
        each.get("fullCalcOnLoad") in ("1", "true") or each.get("calcOnSave") in ("0", "false")
        for each in ElementTree.fromstring(part(archive, "xl/workbook.xml")).iterfind("{*}calcPr")
    )


def ods_facts(archive: zipfile.ZipFile) -> dict[str, SheetFacts]:
    """By sheet; empty for a workbook of another format."""
    calculated = bool(_CALCULATING_PROGRAM.search(part(archive, "meta.xml")))
    return _OdsScan(xml, calculated).sheets if (xml := part(archive, "content.xml")) else {}


def percent_styles(formats: Mapping[int, str], styles: Iterable[int]) -> set[int]:
    """The places of those that show percent. `styles` are numbers of `formats`, or of built-in ones."""
    codes = {**_BUILT_IN_PERCENT, **formats}
    return {at for at, number in enumerate(styles) if "%" in _LITERAL.sub("", codes.get(number, ""))}


def sheet_xml(archive: zipfile.ZipFile, sheet: str) -> bytes:
    """Empty for a workbook that is not xlsx."""
    if not (workbook := part(archive, "xl/workbook.xml")):
        return b""
    links = {
        value
        for each in ElementTree.fromstring(workbook).iterfind(".//{*}sheet")
        if each.get("name") == sheet
        for key, value in each.items()
        if key.endswith("}id")
    }
    return linked_part(archive, "workbook.xml", links, sheet)


def linked_part(archive: zipfile.ZipFile, book: str, links: Collection[str], sheet: str) -> bytes:
    for link in ElementTree.fromstring(part(archive, f"xl/_rels/{book}.rels")):
        if link.get("Id") in links:
            target = link.get("Target", "").removeprefix("/").removeprefix("xl/")
            if content := part(archive, posixpath.normpath(f"xl/{target}")):
                return content
    raise LookupError(f"sheet {sheet!r} is not in it")


def cells_spanned(xml: bytes) -> int:
    return _XlsxScan(xml).facts.cells


def unreadable_cells(xml: bytes) -> Iterator[tuple[int, int, str]]:
    return ((*place, text) for place, text in _XlsxScan(xml).facts.unreadable.items())


def part(archive: zipfile.ZipFile, name: str) -> bytes:
    found = (each for each in archive.namelist() if each.replace("\\", "/").lower() == name.lower())
    return archive.read(member) if (member := next(found, None)) else b""


def _percent_styles(archive: zipfile.ZipFile) -> set[str]:
    if not (xml := part(archive, "xl/styles.xml")):
        return set()
    styles = ElementTree.fromstring(xml)
    formats = {_format(each): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    return set(map(str, percent_styles(formats, map(_format, styles.iterfind("{*}cellXfs/{*}xf")))))


def _format(element: ElementTree.Element) -> int:
    return int(number) if (number := element.get("numFmtId", "")).isdecimal() else 0


def _parse(
    xml: bytes,
    start: Callable[[str, _Attributes], None],
    end: Callable[[str], None],
    text: Callable[[str], None],
) -> None:
    """Streams the elements by their local names, so that no tree of a large sheet is built."""
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    parser.StartElementHandler = lambda name, attributes: start(name.rpartition(" ")[2], attributes)
    parser.EndElementHandler = lambda name: end(name.rpartition(" ")[2])
    parser.CharacterDataHandler = text
    parser.Parse(xml, True)


class _XlsxScan:
    """A row or cell that gives no reference follows the one before it."""

    def __init__(self, xml: bytes, in_percent: Collection[str] = (), uncalculated: bool = False) -> None:
        self._uncalculated = uncalculated
        self.facts = SheetFacts()
        self._percent_styles = in_percent
        self._row = self._column = 0
        self._cell: _Attributes = {}
        self._parts: dict[str, str] = {}  # the text of each element in the cell
        self._open = ""
        _parse(self._without_plain_cells(xml), self._start, self._end, self._text)

    def _without_plain_cells(self, xml: bytes) -> bytes:
        """These only add to the extent, and a pattern finds them far faster than the parser."""
        percent = "|".join(self._percent_styles) or "none"
        unstyled = "" if "0" in self._percent_styles else "?"
        formula = "" if self._uncalculated else _FORMULA
        parts = re.split((_PLAIN_CELL % (percent, unstyled, formula)).encode(), xml)
        if columns := set(parts[1::3]):
            last_column = max(_column_number(letters.decode()) for letters in columns)
            self.facts.reach(max(map(int, set(parts[2::3]))), last_column)
        return b"".join(parts[::3])

    def _start(self, name: str, attributes: _Attributes) -> None:
        if name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif name == "c":
            self._cell, self._parts = attributes, {}
            self._column += 1
            if reference := _REFERENCE.fullmatch(attributes.get("r", "")):
                self._row, self._column = int(reference[2]), _column_number(reference[1])
        elif name in ("v", "f", "is"):
            self._open, self._parts[name] = name, ""

    def _text(self, text: str) -> None:
        if self._open:
            self._parts[self._open] += text

    def _end(self, name: str) -> None:
        self._open = ""
        if name != "c" or not ((kind := self._cell.get("t")) == "e" or self._parts):
            return
        place, value = (self._row, self._column), self._parts.get("v")
        self.facts.reach(*place)
        calculated = value or "is" in self._parts or (kind == "str" and value is not None)
        if kind == "e":
            self.facts.unreadable[place] = value or "#ERROR"
        elif _CALLS_NA.fullmatch(self._parts.get("f", "")):
            self.facts.unreadable[place] = NOT_AVAILABLE
        elif "f" in self._parts and not calculated:
            self.facts.unreadable[place] = NEVER_CALCULATED
        elif "f" in self._parts and self._uncalculated and value is not None:
            self.facts.doubt(place, placeholder=bool(_ZERO.fullmatch(value)))
        if self._cell.get("s", "0") in self._percent_styles:
            self.facts.percent.add(place)


class _OdsScan:
    """One element may stand for a run of like rows or cells."""

    def __init__(self, xml: bytes, calculated: bool) -> None:
        self._calculated = calculated
        self.sheets: dict[str, SheetFacts] = {}
        self._facts = SheetFacts()
        self._rows = self._columns = range(1, 1)
        self._error: str | None = None
        _parse(xml, self._start, self._end, self._text)

    def _start(self, name: str, qualified: _Attributes) -> None:
        attributes = {key.rpartition(" ")[2]: value for key, value in qualified.items()}
        if name == "table":
            self._facts = self.sheets.setdefault(attributes.get("name", ""), SheetFacts())
            self._rows = range(1, 1)
        elif name == "table-row":
            self._rows = _next_run(self._rows, attributes.get("number-rows-repeated"))
            self._columns = range(1, 1)
        elif name in ("table-cell", "covered-table-cell"):
            self._columns = _next_run(self._columns, attributes.get("number-columns-repeated"))
            # LibreOffice gives an error's type in a second attribute of this name.
            kinds = {value for key, value in qualified.items() if key.endswith(" value-type")}
            if kinds or "formula" in attributes:
                self._facts.reach(self._rows.stop - 1, self._columns.stop - 1)
            if "percentage" in kinds:
                self._facts.percent.update(self._places())
            self._error = "" if "error" in kinds else None
            if "formula" in attributes and not self._calculated:
                self._formula(attributes)

    def _formula(self, attributes: _Attributes) -> None:
        stored = "".join(value for key, value in attributes.items() if key.endswith("value"))
        for place in self._places():
            if _CALLS_NA.fullmatch(attributes["formula"]):
                self._facts.unreadable[place] = NOT_AVAILABLE
            else:
                self._facts.doubt(place, placeholder=bool(_ZERO.fullmatch(stored)))

    def _text(self, text: str) -> None:
        if self._error is not None:
            self._error += text

    def _end(self, name: str) -> None:
        if name == "table-cell" and self._error is not None:
            self._facts.unreadable |= dict.fromkeys(self._places(), self._error.strip() or "#ERROR")
            self._error = None

    def _places(self) -> Iterator[tuple[int, int]]:
        """None once the sheet is too large to be read."""
        return product(self._rows, self._columns) if self._facts.cells <= limits.MAX_SHEET_CELLS else iter(())


def _next_run(before: range, repeats: str | None) -> range:
    return range(before.stop, before.stop + int(repeats or 1))


@lru_cache(maxsize=1 << 14)
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
