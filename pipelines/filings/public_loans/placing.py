"""Which column of a public loan file holds what: by its name, by its number, or by the publisher's order."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.readers.containers import plain_name
from pipelines.core.readers.declaration import Field
from pipelines.core.readers.layout import OTHER_UNIT, Headers, column_number
from pipelines.core.readers.notices import notice
from pipelines.core.readers.text import Row
from pipelines.core.readers.values import CALCULATE_IT, NEVER_CALCULATED
from pipelines.filings.public_loans.fields import RECORD
from pipelines.filings.public_loans.publishers import (
    CODES,
    COLUMNS,
    CONTENTS,
    FREDDIE_MAC,
    JOINED,
    LAYOUTS,
    PUBLIC_USE,
    Layout,
)

# A program that saves a file again may drop an empty first column, or add row numbers.
_SHIFTS = (0, -1, 1)
_ROW_NUMBERS = re.compile(r"|index|level\d|unnamed\d|x|rownames?|indexlevel\d")
_FEWEST_NAMES, _MOST_COLUMNS = 3, 200
_READ = frozenset(RECORD.names)
# What pandas and R make of a record that they take for a header: its empty cells, numbers and repeats.
_MADE_A_NAME = re.compile(r"Unnamed: \d+|X\d{5,}")
_NAMING = re.compile(r"^(Unnamed: \d+|X(\.\d+)?)$|^X(?=\d)|\.\d+$")


@dataclass(frozen=True)
class Placed:
    layout: Layout
    places: Mapping[str, int]  # by the layout's keys, from 1
    records: Sequence[Row]  # the first few
    header: Row | None = None  # with a cell over each column
    by_header: bool = False  # rather than by the publisher's order, so that any column may be absent

    @property
    def width(self) -> int:
        return _usual_width(self.records)

    @property
    def is_as_wide_as_a_release(self) -> bool:
        """Apart from row numbers, an empty first column that was dropped, or a closing delimiter."""
        width = self.width - self.places["loan_id"] + self.layout.positions["loan_id"]
        widths, ends_empty = self.layout.widths, not any(row.cells[-1] for row in self.records)
        return width in widths or (ends_empty and width - 1 in widths and width + 1 not in widths)

    @property
    def unplaced(self) -> list[str]:
        """The names that are none of the layout's, nor of row numbers."""
        cells = enumerate(self.header.cells if self.header else [], 1)
        taken = set(self.places.values())
        return [
            cell for at, cell in cells if at not in taken and not _ROW_NUMBERS.fullmatch(plain_name(cell))
        ]

    def cells(self, key: str) -> list[Row]:
        place = self.places[key]
        return [Row(line, [cells[place - 1]]) for line, cells in self.records if len(cells) >= place]

    def misfits(self, *, strictly: bool = False) -> list[str]:
        """The columns that mostly hold something else. A stray cell is for the reader to refuse."""
        marks = {**(CONTENTS if strictly and self.layout is not PUBLIC_USE else {}), **self.layout.marks}
        found = []
        for key in filter(self.places.__contains__, marks):
            cells = [row.cells[0] for row in self.cells(key)]
            telling = [cell for cell in cells if cell or not marks[key].admits("")]
            if 2 * sum(map(marks[key].admits, telling)) < len(telling):
                found.append(key)
        return found

    def without(self, keys: Sequence[str]) -> "Placed":
        return replace(self, places={key: place for key, place in self.places.items() if key not in keys})


def place_columns(file: str, head: Sequence[Row]) -> Placed:
    """`head` is the first rows of the file."""
    for at, row in enumerate(head):
        records = [each for each in head[at + 1 :] if each.cells != row.cells]
        _refuse_record_as_header(file, row)
        if numbered := _by_numbers(file, row, records):
            return numbered
        if layout := _layout_named(row, records):
            return _by_names(file, layout, row, records)
        if ordered := _by_order(head[at:]):
            above = head[at - 1] if at else None
            if above and 2 * sum(map(bool, above.cells)) > ordered.width:
                return _under_strange_names(file, ordered, above)
            return ordered
    raise InputRefused(_unknown(file, head))


def _refuse_record_as_header(file: str, row: Row) -> None:
    """Its second 80 has become 80.1, so it cannot be read as a record either."""
    if any(map(_MADE_A_NAME.fullmatch, row.cells)) and _by_order(
        [Row(row.line, [_NAMING.sub("", cell) for cell in row.cells])]
    ):
        cause = (
            "a data frame has taken the first record for a header, and changed its values: load the "
            "publisher's file again with header=None in pandas, or header=FALSE in R"
        )
        raise InputRefused(Fault(file, cause, row.line, rule="import-03"))


def _usual_width(records: Sequence[Row]) -> int:
    return Counter(len(row.cells) for row in records).most_common(1)[0][0]


@cache
def _headers(layout: Layout) -> list[tuple[Headers, dict[str, str]]]:
    """Its own names, then those that it may borrow. Each comes with the keys of its fields."""
    borrowed = {
        key: [name for part, each in COLUMNS.items() if part != "fhfa" for name in each.get(key, ())]
        for key in layout.columns
    }
    found = []
    for columns in [layout.columns] if layout is PUBLIC_USE else [layout.columns, borrowed]:
        spellings = {
            key: {plain_name(each) for name in names for each in (name, re.sub(r"\(.*?\)", "", name))}
            for key, names in columns.items()
        }
        uses = Counter(name for names in spellings.values() for name in names)
        keys = {name: key for key, names in spellings.items() for name in names if uses[name] == 1}
        fields = tuple(Field(name, "number", "") for name in keys)
        found.append((Headers(replace(RECORD, fields=fields)), keys))
    return found


def _candidates(layout: Layout, header: Row, records: Sequence[Row]) -> dict[str, list[int]]:
    """For each key, the places of the columns with the best claim to it."""
    found: dict[str, list[int]] = {}
    free = {
        place: cell
        for place, cell in enumerate(header.cells, 1)
        if cell[:1].isalpha()
        and not (_ROW_NUMBERS.fullmatch(plain_name(cell)) and _counts_rows(records, place))
    }
    for headers, keys in _headers(layout):
        own: dict[str, list[int]] = {}
        for place, cell in list(free.items()):
            if name := headers.field(cell):
                own.setdefault(keys[name], []).append(place)
                del free[place]
        found = own | found
    return found


def _counts_rows(records: Sequence[Row], place: int) -> bool:
    cells = [cell for row in records for cell in row.cells[place - 1 : place]]
    return all(map(str.isdigit, cells)) and len(set(cells)) == len(records)


def _layout_named(header: Row, records: Sequence[Row]) -> Layout | None:
    """The Enterprises share many names, so the form of the loan numbers comes first."""
    if 2 * sum(cell[:1].isalpha() for cell in header.cells) <= sum(map(bool, header.cells)):
        return None
    scores = {}
    for layout in (*LAYOUTS[::-1], *JOINED, PUBLIC_USE):
        named = _candidates(layout, header, records).keys()
        if len(named) >= _FEWEST_NAMES and (layout not in JOINED or named >= {"amount", "period"}):
            agrees = _has_freddies_number(row.cells for row in records[:3]) == (
                layout.publisher is FREDDIE_MAC
            )
            scores[layout] = (agrees, len(named), -len(_READ & layout.columns.keys() - named))
    return max(scores, key=scores.__getitem__, default=None)


def _has_freddies_number(rows: Iterable[Sequence[str]]) -> bool:
    return any(LAYOUTS[0].marks["loan_id"].admits(cell) for cells in rows for cell in cells)


def _by_order(records: Sequence[Row]) -> Placed | None:
    for shift in _SHIFTS:
        for layout in LAYOUTS:
            if records and _failed_marks(layout, records[0].cells, shift) == []:
                places = {key: place + shift for key, place in layout.positions.items()}
                within = {key: place for key, place in places.items() if 0 < place <= len(records[0].cells)}
                return Placed(layout, within, records)
    return None


def _failed_marks(layout: Layout, cells: Sequence[str], shift: int = 0) -> list[str] | None:
    """None if the row has no room for the layout."""
    places = {key: layout.positions[key] + shift for key in layout.marks}
    if len(cells) < layout.least_fields + shift or min(places.values()) < 1:
        return None
    return [key for key, mark in layout.marks.items() if not mark.admits(cells[places[key] - 1])]


def _by_numbers(file: str, header: Row, records: Sequence[Row]) -> Placed | None:
    """A column that is called 7 or V8 keeps that name when it is moved, or others are dropped."""
    numbers = [number for number in map(column_number, header.cells) if number is not None]
    distinct = len(set(numbers)) >= max(len(numbers) - 1, _FEWEST_NAMES)
    if not (records and distinct and 2 * len(numbers) > len(header.cells) and max(numbers) < _MOST_COLUMNS):
        return None
    if len(header.cells) + 1 == _usual_width(records) and _counts_rows(records, 1):
        header = Row(header.line, ["", *header.cells])
    if len(header.cells) != _usual_width(records):
        return None
    numbered = {column_number(cell): place for place, cell in enumerate(header.cells, 1)}
    for shift in (-1, -2, 0) if min(numbers) == 0 else (0, -1, 1, -2):
        for layout in LAYOUTS:
            places = {
                key: numbered[at + shift] for key, at in layout.positions.items() if at + shift in numbered
            }
            named = _candidates(layout, header, records)
            placed = Placed(layout, places | {key: at[0] for key, at in named.items()}, records, header, True)
            told = layout.marks.keys() & placed.places.keys()
            if "loan_id" in told and len(told) >= len(layout.marks) - 1 and not placed.misfits():
                return placed
    if sorted(numbers) != list(range(min(numbers), min(numbers) + len(numbers))) or numbers != sorted(
        numbers
    ):
        cause = (
            "the columns are numbered, and those numbers fit no known layout: give them the publisher's names"
        )
        raise InputRefused(Fault(file, cause, header.line, rule="import-03"))
    return None


def _by_names(file: str, layout: Layout, header: Row, records: Sequence[Row]) -> Placed:
    if not records:
        raise InputRefused(Fault(file, "there is a header or title but no rows", rule="read-02"))
    if len(header.cells) != _usual_width(records):
        header = _aligned(file, layout, header, records)
    elif not header.cells[-1] and _named(layout, header, records).misfits():  # a sheet pads a short header
        header = _aligned(file, layout, Row(header.line, header.cells[:-1]), records)
    named = _named(layout, header, records)
    for key, places in _candidates(layout, header, records).items():
        twins = [replace(named, places={key: place}).cells(key) for place in places]
        if key in _READ and any(each != twins[0] for each in twins):
            names = " and ".join(repr(header.cells[place - 1]) for place in places)
            cause = f"{names} both give this field, and differ: drop or rename one"
            raise InputRefused(Fault(file, cause, header.line, layout.name_of(key), rule="read-11"))
    for key in filter(_READ.__contains__, named.places):
        cell = header.cells[named.places[key] - 1]
        if any(headers.field(cell) and headers.has_other_unit(cell) for headers, _ in _headers(layout)):
            raise InputRefused(Fault(file, OTHER_UNIT, header.line, value=cell, rule="read-12"))
    if layout is PUBLIC_USE:
        return named
    misnamed = named.misfits()
    sound = named.without(misnamed)
    ordered = _by_order(records)
    if ordered and _READ & ordered.places.keys() - sound.places.keys():
        there = _named(ordered.layout, header, records).without(misnamed).places
        if len(there) >= len(sound.places) - 1 and there.items() <= ordered.places.items():
            return _under_strange_names(file, ordered, header, there)
    for key in filter(_READ.__contains__, misnamed):
        line, (cell,) = next(row for row in named.cells(key) if not layout.marks[key].admits(row.cells[0]))
        cause = f"is not {layout.marks[key].meaning}, as this column is in {layout.title}: check the header"
        cause = CALCULATE_IT if cell == NEVER_CALCULATED else cause
        raise InputRefused(
            Fault(file, cause, line, header.cells[named.places[key] - 1], cell, rule="import-07")
        )
    return sound


def _named(layout: Layout, header: Row, records: Sequence[Row]) -> Placed:
    places = {key: each[0] for key, each in _candidates(layout, header, records).items()}
    return Placed(layout, places, records, header, by_header=True)


def _aligned(file: str, layout: Layout, header: Row, records: Sequence[Row]) -> Row:
    """A header of another width than the rows, with a cell for each column, if the contents settle it.

    The names or fields that are missing are taken to lie together, after some number of columns: the cut.
    """
    names, width = header.cells, _usual_width(records)
    spare, last = width - len(names), min(width, len(names))
    fitting = _likeliest_cuts(_named(layout, header, records), spare, last)

    def cut_at(cut: int) -> Row:
        return Row(header.line, [*names[:cut], *[""] * spare, *names[cut + max(-spare, 0) :]])

    if last in fitting and spare < 0 and not any(names[last:]):  # it ends in a delimiter
        return cut_at(last)
    if spare == 1 and 0 in fitting and _counts_rows(records, 1):  # as R writes row names
        return cut_at(0)
    sizes = f"the header has {len(names)} names and the rows have {width} fields"
    most = max(map(len, fitting.values()), default=0)
    fullest = [cut for cut, places in fitting.items() if len(places) == most]
    ends_empty = spare == 1 and not any(row.cells[-1] for row in records)
    published = [cut for cut in fullest if fitting[cut].items() <= layout.positions.items()]
    if last in fitting and (ends_empty or width in layout.widths):
        cut = last
    elif published and width in layout.widths:
        cut = published[0]
    elif fullest and all(fitting[each] == fitting[fullest[0]] for each in fullest):
        cut = fullest[0]
    else:
        doubt = names[min(*fullest, len(names) - 1) if fullest else 0]
        cause = f"{sizes}, and their contents do not show which is which from here on: correct the header"
        raise InputRefused(Fault(file, cause, header.line, doubt, rule="import-07"))
    if spare < 0:
        taken = f"{', '.join(map(repr, names[cut : cut - spare]))} is taken to be absent"
    else:
        taken = "the unnamed are taken to lie " + (f"before {names[cut]!r}" if names[cut:] else "at the end")
    notice(file, f"{sizes}; from their contents, {taken}", header.line)
    return cut_at(cut)


def _likeliest_cuts(named: Placed, spare: int, last: int) -> dict[int, dict[str, int]]:
    """Those under which no column misfits and most codes are filled, with the places of what is read."""
    found, filled = {}, {}
    for cut in range(last + 1):
        kept = {
            key: at + spare * (at > cut) for key, at in named.places.items() if not cut < at <= cut - spare
        }
        moved = replace(named, places=kept)
        if "loan_id" in kept and not moved.misfits(strictly=True):
            found[cut] = {key: place for key, place in kept.items() if key in _READ}
            filled[cut] = sum(any(row.cells[0] for row in moved.cells(key)) for key in kept.keys() & CODES)
    return {cut: places for cut, places in found.items() if filled[cut] == max(filled.values())}


def _under_strange_names(
    file: str, ordered: Placed, header: Row, named: Mapping[str, int] | None = None
) -> Placed:
    """The records are in the publisher's order, and no name that we know says otherwise."""
    layout, named = ordered.layout, named or {}
    if len(header.cells) != ordered.width:
        sizes = f"the header has {len(header.cells)} names and the rows have {ordered.width} fields"
        notice(file, f"{sizes}. They were read in the order of {layout.title}", header.line)
        return ordered
    ordered = replace(ordered, header=header)
    strange = [key for key in ordered.places if key not in named]
    # After the last column of a release come the user's own.
    misfits, ends = ordered.misfits(strictly=True), ordered.width
    if len(named) > len(strange):
        last = max(named.values())
        own = [ordered.places[key] for key in misfits if ordered.places[key] > last]
        ends = min(own, default=ends) if ordered.is_as_wide_as_a_release else last
    wrong = [key for key in strange if ordered.places[key] > ends or key in misfits]
    if taken := [key for key in strange if key in _READ and key not in wrong]:
        guesses = [f"{header.cells[ordered.places[key] - 1]!r} for {layout.name_of(key)}" for key in taken]
        cause = (
            f"{len(taken)} column(s) have names that are not the publisher's, and were taken by their place"
        )
        notice(file, f"{cause} in {layout.title}: {', '.join(guesses)}", header.line)
    return replace(ordered.without(wrong), by_header=True)


def _unknown(file: str, head: Sequence[Row]) -> Fault:
    """Name the field that keeps the file from the nearest layout, if only one does."""
    for line, cells in head:
        for layout in reversed(LAYOUTS):
            failed = _failed_marks(layout, cells) or []
            if len(failed) == 1 and not (failed == ["loan_id"] and _has_freddies_number([cells])):
                place, meaning = layout.positions[failed[0]], layout.marks[failed[0]].meaning
                cause = f"is in no known layout. It is most like {layout.title}, which has {meaning} here"
                return Fault(file, cause, line, str(place), cells[place - 1], rule="import-03")
    cause = (
        f"has {len(head[-1].cells)} field(s) and is in no known layout: loan numbers and dates are not where "
        f"they are in {', '.join(dict.fromkeys(each.title for each in LAYOUTS))}, and there is no header "
        "with those publishers' names or FHFA's. If a column was dropped or moved, save it with a header"
    )
    return Fault(file, cause, head[-1].line, rule="import-03")
