"""Which public loan-level files a path holds, and the layout of each, told by what its fields contain."""

import dataclasses
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from statistics import median

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.readers.containers import FileContent, every_source, open_source, outer_source, plain_name
from pipelines.core.readers.declaration import Field, Table
from pipelines.core.readers.layout import HEAD_LINES
from pipelines.core.readers.notices import collected_notices, notice
from pipelines.core.readers.reader import ReadOptions, read_rows
from pipelines.core.readers.rows import source_rows
from pipelines.core.readers.text import Row
from pipelines.core.readers.values import parse_text
from pipelines.core.readers.workbook import Workbook
from pipelines.filings.public_loans.fields import DATES, RECORD
from pipelines.filings.public_loans.publishers import (
    FHFA,
    LAYOUTS,
    NAMED_MONTH,
    PUBLIC_USE_EXTRAS,
    PUBLIC_USE_HEADERS,
    PUBLIC_USE_OTHERS,
    ROUNDED_NUMBER,
    Layout,
    Publisher,
)

# A program that saves a file again may drop an empty first column, or add row numbers.
_SHIFTS = (0, -1, 1)
_DOCUMENT = re.compile(r"read.?me|licen[cs]e|glossary|layout|guide|\.(pdf|docx?|html?|md|rtf)$", re.I)
# For each ratio, the field whose usual value shows its unit, and the value above which that is percent.
_UNIT_SHOWN_BY = {
    "rate_orig": ("rate_orig", 0.3), "rate": ("rate", 0.3), "ltv": ("ltv", 3), "coverage": ("ltv", 3),
    "cltv": ("ltv", 3), "dti": ("dti", 1),
}  # fmt: skip


@dataclass(frozen=True)
class PublicFile:
    path: Path
    publisher: Publisher
    layout: str
    table: Table  # its columns, by position
    source: FileContent  # the file itself, or its place in an archive
    positions: Mapping[str, int]  # of the fields of RECORD that it has, from 1
    options: ReadOptions
    others: Mapping[str, int] = dataclasses.field(
        default_factory=dict
    )  # its columns' own names, and their places

    def __str__(self) -> str:
        name = self.path.name + self.source.name.removeprefix(str(self.path))
        return f"{name}: {self.publisher.name} {self.layout}, {len(self.table.fields)} fields"

    @property
    def has_terms(self) -> bool:
        return "amount" in self.positions

    @property
    def has_months(self) -> bool:
        return "period" in self.positions

    def place_of(self, column: str) -> int | None:
        """A column by its name, or by its place, as in field_26."""
        numbered = {each.name: place for place, each in enumerate(self.table.fields, 1)}
        places = {plain_name(name): place for name, place in {**numbered, **self.others}.items()}
        return places.get(plain_name(column))


def identify(path: Path, options: ReadOptions) -> PublicFile:
    """The one file that `path` is or holds."""
    options = options.beside(path)
    return _identify(path, open_source(path, options.sheet), options)


def identify_all(paths: Sequence[Path], options: ReadOptions) -> list[PublicFile]:
    """Every file in `paths`, with each member of an archive and each sheet of a workbook."""
    files = []
    for at, path in enumerate(paths):
        files += _files_in(path, options.beside(path))
        if any(path.samefile(earlier) for earlier in paths[:at]):
            raise InputRefused(Fault(str(path), "the file is given twice", rule="read-07"))
    first = files[0]
    for file in files:
        if file.publisher != first.publisher:
            cause = f"is {file.publisher.name}'s, and {first.path.name} is {first.publisher.name}'s"
            raise InputRefused(
                Fault(file.source.name, f"{cause}: import one publisher at a time", rule="import-01")
            )
    if not any(file.has_terms for file in files):
        raise InputRefused(
            Fault(
                first.source.name, f"is a {first.layout}: give the loans' own file with it", rule="import-02"
            )
        )
    return files


def has_header(path: Path, names: Sequence[str], options: ReadOptions) -> bool:
    """Whether the file is a table with a column of one of these names, as none of the publishers' is."""
    return bool(header_with(path, names, options))


def header_with(path: Path, names: Sequence[str], options: ReadOptions) -> list[str]:
    wanted = set(map(plain_name, names))
    with collected_notices(), suppress(InputRefused), closing(read_rows(path, options)) as rows:  # type: ignore[type-var]
        for row in islice(rows, HEAD_LINES):
            if wanted.intersection(map(plain_name, row.cells)):
                return list(row.cells)
    return []


def _files_in(path: Path, options: ReadOptions) -> list[PublicFile]:
    if options.sheet:
        return [identify(path, options)]
    parts, files = list(_parts(path)), []
    for source, sheet in parts:
        try:
            files.append(_identify(path, source, replace(options, sheet=sheet)))
        except InputRefused:
            name = sheet or source.member or ""
            if len(parts) == 1 or not _DOCUMENT.search(Path(name).name):
                raise
            notice(str(path), f"{name!r} was taken for documentation, and not read")
    if not files:
        raise InputRefused(Fault(str(path), "holds no loan file", rule="import-03"))
    return files


def _parts(path: Path) -> Iterator[tuple[FileContent, str | None]]:
    for source in every_source(outer_source(path)):
        if source.form == "workbook" and not _DOCUMENT.search(source.member or ""):
            book = Workbook(source)
            filled = [sheet for sheet in book.sheets if book.rows(sheet)] if book.sheets[1:] else []
            if filled[1:]:
                yield from ((source, sheet) for sheet in filled)
                continue
        yield source, None


def _identify(path: Path, source: FileContent, options: ReadOptions) -> PublicFile:
    # The reading that follows gives the notices.
    with collected_notices(), closing(source_rows(source, options)) as rows:  # type: ignore[type-var]
        head = [Row(line, list(map(parse_text, cells))) for line, cells in islice(rows, HEAD_LINES)]
    if not head:
        raise InputRefused(Fault(source.name, "the file is empty", rule="read-02"))
    for at, row in enumerate(head):
        positions = _named_places(row.cells, PUBLIC_USE_HEADERS | PUBLIC_USE_EXTRAS)
        if positions.keys() >= PUBLIC_USE_HEADERS.keys():
            publisher, name = FHFA, "public use file of Federal Home Loan Bank loans"
            header, records = row.cells, head[at + 1 :]
            others = _named_places(row.cells, PUBLIC_USE_OTHERS)
        elif found := _layout_of(row.cells):
            layout, positions, others = found
            publisher, name = layout.publisher, layout.name
            header, records = _header(head[:at], len(row.cells)), head[at:]
        else:
            continue
        values = {
            each: [Row(line, [cells[place - 1]]) for line, cells in records if len(cells) >= place]
            for each, place in positions.items()
        }
        _check_spreadsheet_damage(source.name, values)
        options = replace(options, percent=options.percent | _in_percent(values, publisher))
        others |= {cell: place for place, cell in enumerate(header, 1) if cell}
        columns = _columns(header, positions)
        return PublicFile(path, publisher, name, columns, source, positions, options, others)
    raise InputRefused(_unknown(source.name, head))


def _named_places(cells: Sequence[str], names: Mapping[str, Sequence[str]]) -> dict[str, int]:
    places = {plain_name(cell): place for place, cell in enumerate(cells, 1)}
    return {
        name: places[plain_name(header)]
        for name, headers in names.items()
        for header in reversed(headers)
        if plain_name(header) in places
    }


def _layout_of(cells: Sequence[str]) -> tuple[Layout, dict[str, int], dict[str, int]] | None:
    """With the places in this row of its `positions` and its `others`."""
    for shift in _SHIFTS:
        for layout in LAYOUTS:
            if _misfits(layout, cells, shift) == []:
                positions, others = (
                    {name: place + shift for name, place in usual.items() if 0 < place + shift <= len(cells)}
                    for usual in (layout.positions, layout.others)
                )
                return layout, positions, others
    return None


def _misfits(layout: Layout, cells: Sequence[str], shift: int = 0) -> list[int] | None:
    """The marks that a row fails; None if it has no room for the layout."""
    if len(cells) < layout.least_fields + shift or min(layout.marks) + shift < 1:
        return None
    return [
        place
        for place, mark in layout.marks.items()
        if not re.fullmatch(mark.pattern, cells[place + shift - 1], re.I)
    ]


def _header(above: Sequence[Row], width: int) -> list[str]:
    """The names that someone has put over the columns; blanks if there are none."""
    names = above[-1].cells if above else []
    is_header = len(set(map(plain_name, names))) == len(names) == width
    return names if is_header and not any(name[:1].isdigit() for name in names) else [""] * width


def _columns(header: Sequence[str], positions: Mapping[str, int]) -> Table:
    ratios = {positions.get(field) for field in _UNIT_SHOWN_BY}  # a workbook may show these as percent
    # A width marks a field as having its place in a file with no header, and a default as often empty.
    fields = (
        Field(
            f"field_{place}",
            "ratio" if place in ratios else "text",
            "A column",
            default="",
            aliases=(name,) if name else (),
            width=1,
        )
        for place, name in enumerate(header, 1)
    )
    return replace(RECORD, fields=tuple(fields))


def _in_percent(values: Mapping[str, list[Row]], publisher: Publisher) -> set[str]:
    found = set()
    for field, (shown_by, threshold) in _UNIT_SHOWN_BY.items():
        numbers = []
        for row in values.get(shown_by, []):
            with suppress(ValueError):
                numbers.append(float(row.cells[0].replace(",", ".")))
        usual = [number for number in numbers if number > 0]
        if median(usual) > threshold if usual else publisher.in_percent:
            found.add(field)
    return found


def _check_spreadsheet_damage(file: str, values: Mapping[str, list[Row]]) -> None:
    def first(fields: Sequence[str], pattern: str) -> Row | None:
        rows = (row for field in fields for row in values.get(field, []))
        return next((row for row in rows if re.fullmatch(pattern, row.cells[0], re.I)), None)

    rounded, month = first(["loan_id"], ROUNDED_NUMBER), first(DATES[::-1], NAMED_MONTH)
    dates = f"rewritten dates as {month.cells[0]!r}" if month else ""
    if rounded:
        cause = (
            f"a spreadsheet has rounded the loan numbers{dates and ' and '}{dates}. Loans can no longer be "
            "told apart: use the publisher's own file, without opening and saving it"
        )
        raise InputRefused(Fault(file, cause, rounded.line, "loan_id", rounded.cells[0], rule="read-35"))
    if month:
        notice(file, f"a spreadsheet has {dates}; they are read as month and year", month.line)


def _unknown(file: str, head: Sequence[Row]) -> Fault:
    """Name the field that keeps the file from the nearest layout, if only one does."""
    for line, cells in head:
        for layout in reversed(LAYOUTS):
            if len(misfits := _misfits(layout, cells) or []) == 1:
                cause = (
                    f"is in no known layout. It is most like {layout.publisher.name}'s "
                    f"{layout.name.partition(',')[0]}, which has {layout.marks[misfits[0]].meaning} here"
                )
                return Fault(file, cause, line, str(misfits[0]), cells[misfits[0] - 1], rule="import-03")
    known = dict.fromkeys(f"{each.publisher.name}'s {each.name.partition(',')[0]}" for each in LAYOUTS)
    cause = (
        f"has {len(head[-1].cells)} field(s) and is in no known layout: loan numbers and dates are not "
        f"where they are in {', '.join(known)}, and there is no header with FHFA's columns "
        f"{', '.join(headers[0] for headers in PUBLIC_USE_HEADERS.values())}"
    )
    return Fault(file, cause, head[-1].line, rule="import-03")
