"""Which public loan-level files a path holds, and how each is to be read."""

import dataclasses
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from statistics import median

from pipelines.core.errors import Fault, InputRefused, file_name
from pipelines.core.readers.containers import FileContent, every_source, open_source, outer_source, plain_name
from pipelines.core.readers.declaration import Field, Table
from pipelines.core.readers.layout import HEAD_LINES, is_numbered_header
from pipelines.core.readers.notices import UNREAD_COLUMNS, collected_notices, notice
from pipelines.core.readers.reader import ReadOptions, read_rows
from pipelines.core.readers.rows import source_rows
from pipelines.core.readers.text import Row
from pipelines.core.readers.values import EMPTY_MARKS, parse_text
from pipelines.core.readers.workbook import Workbook
from pipelines.filings.public_loans.fields import (
    ASSUMED_IF_ABSENT,
    DATES,
    EMPTY_UNLESS_NEEDED,
    LATE_AND_RARE,
    NEEDED,
    NEVER_EMPTY,
    OFTEN_EMPTY,
    OTHERS,
    RECORD,
)
from pipelines.filings.public_loans.placing import Placed, place_columns
from pipelines.filings.public_loans.publishers import (
    FHFA,
    FREDDIE_MAC,
    JOINED,
    NAMED_MONTH,
    ROUNDED_NUMBER,
    Layout,  # noqa: F401 (promised under this path)
    Publisher,
)

_NAMES_SHOWN = 10
_NEARLY_WHOLE = 3  # columns missing
_FEWEST_EMPTY = 2  # of the columns that are not read
_DOCUMENT = re.compile(r"read.?me|licen[cs]e|glossary|layout|guide|\.(pdf|docx?|html?|md|rtf)$", re.I)
# For each ratio, the usual value above which it is in percent. An analyst may have divided only some.
_PERCENT_ABOVE = {"rate_orig": 0.3, "rate": 0.3, "ltv": 3, "coverage": 1, "cltv": 3, "dti": 1}
_FOLLOW_LTV = ("coverage", "cltv")  # where they have no figure of their own
_UNKNOWN_RATIOS = (999, 9.99)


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
    dropped: Mapping[str, str] = dataclasses.field(default_factory=dict)  # the publisher's names, by field
    has_empty_marks: bool = False  # such as NA, in its first rows
    cautions: Sequence[str] = ()  # of columns that are missing, or whose place was guessed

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
        written = [Row(line, list(map(parse_text, cells))) for line, cells in islice(rows, HEAD_LINES)]
    if not written:
        raise InputRefused(Fault(source.name, "the file is empty", rule="read-02"))
    head = [Row(line, ["" if cell in EMPTY_MARKS else cell for cell in cells]) for line, cells in written]
    with collected_notices() as doubts:
        placed = place_columns(source.name, head)
    layout, header = placed.layout, placed.header.cells if placed.header else []
    positions = {key: place for key, place in placed.places.items() if key in RECORD.names}
    values = {key: placed.cells(key) for key in positions}
    _check_spreadsheet_damage(source.name, values)
    dropped = _dropped_columns(source.name, placed, doubts) if placed.by_header else {}
    by_place = not placed.by_header or is_numbered_header(header)
    if by_place and not placed.is_as_wide_as_a_release and source.form != "workbook":  # it drops empty ends
        cause = (
            f"has {placed.width} unnamed fields, where the known releases of {layout.title} have "
            f"{', '.join(map(str, layout.widths))}. Any after a dropped or added column are misread"
        )
        doubts.append(Fault(source.name, cause, rule="import-08"))
    doubts = [replace(each, file=file_name(each.file)) for each in doubts]
    for each in doubts:
        notice(each.file, each.cause, each.line, each.rule)  # as its caution reads, so it is printed once
    if not placed.by_header and "interest_only" in positions and layout.publisher is FREDDIE_MAC:
        # Release 47 moved the flag from 31 to 30. The other holds a number, so a file may mix the two.
        moved = positions["interest_only"] + (-1 if "servicer" in layout.columns else 1)
        positions |= {"interest_only_moved": moved} if moved <= placed.width else {}
    if by_place and (last := placed.places.get("modification_cost") or placed.places.get("forgiven")):
        positions["last_figure"] = last
    # With no name, a cover in another unit than the LTV's is more likely another column, and is remarked on.
    telling = {key: cells for key, cells in values.items() if not (by_place and key in _FOLLOW_LTV)}
    options = replace(options, percent=options.percent | _in_percent(telling, layout.publisher))
    others = {key: place for key, place in placed.places.items() if key in OTHERS}
    others |= {cell: place for place, cell in enumerate(header, 1) if cell and not cell.isdigit()}
    table = _columns(placed.width, positions, placed.records[0].line)
    return PublicFile(
        path,
        layout.publisher,
        layout.name,
        table,
        source,
        positions,
        options,
        others,
        dropped,
        head != written,
        list(map(str, doubts)),
    )


def _dropped_columns(file: str, placed: Placed, doubts: list[Fault]) -> dict[str, str]:
    """Refuses a header that lacks a column which every loan needs, and returns the others that it lacks."""
    layout, header = placed.layout, placed.header or Row(0, [])
    last = max(map(layout.positions.__getitem__, placed.places))
    release = min((width for width in layout.widths if width >= last), default=len(layout.columns))
    absent = [key for key in layout.columns if key in RECORD.names and key not in placed.places]
    dropped = {key: layout.name_of(key) for key in absent if layout.positions[key] <= release}
    if layout in JOINED:  # of any two releases
        dropped = {key: name for key, name in dropped.items() if key != "interest_only"}
    unknown = placed.unplaced
    unread = (
        f"{len(unknown)} {UNREAD_COLUMNS}: {', '.join(repr(cell[:40]) for cell in unknown[:_NAMES_SHOWN])}"
    )
    unread += f" and {len(unknown) - _NAMES_SHOWN} more" if len(unknown) > _NAMES_SHOWN else ""
    gone = {key for key, place in layout.positions.items() if place <= release} - placed.places.keys()
    lost_empties = (
        len(gone - dropped.keys()) >= _FEWEST_EMPTY and gone.isdisjoint(NEVER_EMPTY) and not unknown
    )
    needed = [key for key in dropped if key in NEEDED and not (lost_empties and key in EMPTY_UNLESS_NEEDED)]
    if unknown and len(gone) <= _NEARLY_WHOLE and layout.publisher is not FHFA:
        needed += [key for key in dropped if key in ASSUMED_IF_ABSENT]
    if needed:
        lacking = "; ".join(" or ".join(map(repr, layout.columns[key][:3])) for key in needed)
        cause = f"as {layout.title}, it lacks {len(needed)} column(s) that the results depend on: {lacking}"
        cause += f". Add or rename them. It has {unread}" if unknown else ". Add them"
        if len(needed) > _NEARLY_WHOLE:
            cause += ". If the loans are your own, give them as a tape, which has a column `business`"
        raise InputRefused(Fault(file, cause, header.line, rule="import-08"))
    if layout.publisher is FHFA:  # most of its columns are of no use here, and they vary by year
        return dropped
    whole_release = last in layout.widths and not dropped and not unknown
    names = [layout.name_of(key) for key in absent if key in dropped or key not in LATE_AND_RARE]
    if names and not whole_release:
        lacking = f"has no column for {', '.join(map(repr, dict.fromkeys(names)))}"
        doubts.append(
            Fault(file, f"{lacking}. It has {unread}" if unknown else lacking, header.line, rule="import-08")
        )
    elif unknown:
        notice(file, unread, header.line)
    return {key: name for key, name in dropped.items() if not (lost_empties and key in OFTEN_EMPTY)}


def _columns(width: int, positions: Mapping[str, int], first_line: int) -> Table:
    ratios = {positions.get(field) for field in _PERCENT_ABOVE}  # a workbook may show these as percent
    # A width marks a field as having its place in a file with no header, and a default as often empty.
    fields = (
        Field(f"field_{place}", "ratio" if place in ratios else "text", "A column", default="", width=1)
        for place in range(1, width + 1)
    )
    return replace(RECORD, fields=tuple(fields), first_line=first_line)


def _in_percent(values: Mapping[str, list[Row]], publisher: Publisher) -> set[str]:
    shown = {}
    for field, threshold in _PERCENT_ABOVE.items():
        numbers = []
        for row in values.get(field, []):
            with suppress(ValueError):
                numbers.append(float(row.cells[0].replace(",", ".")))
        if usual := [each for each in numbers if each > 0 and each not in (threshold, *_UNKNOWN_RATIOS)]:
            shown[field] = median(usual) > threshold
    shown = dict.fromkeys(_FOLLOW_LTV, shown.get("ltv", publisher.in_percent)) | shown
    return {field for field in _PERCENT_ABOVE if shown.get(field, publisher.in_percent)}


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
