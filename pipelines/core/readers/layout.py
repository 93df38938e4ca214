"""Finds where a table starts and which column holds which field. Nothing here looks at types."""

import difflib
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.readers import limits
from pipelines.core.readers.containers import plain_name, refuse
from pipelines.core.readers.declaration import Table
from pipelines.core.readers.notices import UNREAD_COLUMNS, notice
from pipelines.core.readers.renamed import defaults_taken, has_other_subject, held_field
from pipelines.core.readers.text import DELIMITERS, Row, split_line
from pipelines.core.readers.twins import field_of, twin_key
from pipelines.core.readers.values import NEVER_CALCULATED

HEAD_LINES = limits.MAX_LINES_ABOVE_HEADER + 10
_NEAR_MISS = 0.87
_FEWEST_WORDS, _MOST_WORDS = 3, 0.6
_MISNAMED = (
    "the column is not read, and {0} is missing, which it may hold: head it {0} or, if it is something else, "
    "add an empty column {0}"
)
_LONGEST_TAG = 4
# With one of these a header names something else, as investor_name does beside the flag investor.
_OTHER_SUBJECT = {"id", "no", "code", "num", "name", "date", "note", "type", "desc", "band", "bin"}
_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]$")
_REMARKS = re.compile(r"\([^()]*\)|, (in months|(as )?decimal)\b.*")
_PERCENT_UNIT = re.compile(r"%\W*$|[(\[](in )?(percent|pct)[)\]]", re.IGNORECASE)
_SCALED = re.compile(
    r"[(\[,][^)\]]*(\b(thousands?|[mb]illions?|bps?|basis points|cents|years|yrs|logs?|ln)\b"
    r"|(?<![\d,.])000s?\b)|[(\[](in )?(\$|usd) ?(k|mm?|mn|bn?)[)\]]",
    re.IGNORECASE,
)
OTHER_UNIT = "the header gives a unit that is not the field's: convert the column, and take the unit out"
_NUMERIC_CELL = re.compile(r"[-+$(]*\d[\d.,/-]*[%)]?")
_COLUMN_NUMBER = re.compile(r"(?:[vxcf]|_c|var|col|column|field|unnamed:|\.\.\.)?[ _]?(\d+)", re.IGNORECASE)
_TOTALS = re.compile(
    r"((grand |sub)?totals?( records| rows| loans| count)?|sum)([:=\s]+[\d$(-].*|:)?", re.IGNORECASE
)


@dataclass(frozen=True)
class Layout:
    columns: dict[str, int]  # field name -> position
    width: int  # cells in a row
    first_line: int  # no record lies above it
    percent: frozenset[str] = frozenset()  # fields whose header says that they are in percent
    header: Sequence[str] = ()

    def repeats_header(self, cells: Sequence[str]) -> bool:
        """As where files were joined end to end. The first cell may then begin with a byte-order mark."""
        return any(self.header[1:]) and cells[1:] == self.header[1:]


class Headers:
    """The headers under which the fields of a table are recognised."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._fields = {plain_name(alias): each.name for each in table.fields for alias in each.aliases}
        self._fields |= {plain_name(name): name for name in table.names}

    def field(self, header: str) -> str | None:
        header = " ".join(header.split())
        if name := self._named(header) or self._named(_UNIT.sub("", header)):
            return name
        # As the rule prints them: with remarks and a unit, or as either of two symbols.
        bare = _REMARKS.sub("", header)
        either = {self._named(part) for part in re.split(r"or\s", bare)}
        return self._named(bare) or (either.pop() if len(either) == 1 else None)

    def _named(self, header: str) -> str | None:
        return self._fields.get(plain_name(header))

    def has_other_unit(self, header: str) -> bool:
        """Whether the remark on a number's header scales it, as "(thousands)" does."""
        if self._named(header) or not _SCALED.search(header):
            return False
        own = self.table.fields[self.table.names.index(self.field(header) or "")]
        return own.kind in ("integer", "number", "money", "ratio")

    def is_unread(self, header: str) -> bool:
        unread = {plain_name(each) for headers in self.table.unread.values() for each in headers}
        return plain_name(header) in unread

    def nearest(self, header: str) -> str | None:
        """The field for which an unknown header may be a slip."""
        numbers = re.findall(r"\d+", header)  # agency_7y is no slip for agency_5y
        alike = [name for name in self._fields if re.findall(r"\d+", name) in ([], numbers)]
        close = difflib.get_close_matches(plain_name(header), alike, 1, _NEAR_MISS)
        return self._fields[close[0]] if close else None

    def tagged(self, header: str) -> list[str]:
        """The fields that a header names with a short word before or after, as is_investor does."""
        words = re.findall(r"[^\W_]+", header.lower()) or [""]
        return [
            name
            for tag, rest in ((words[0], "".join(words[1:])), (words[-1], "".join(words[:-1])))
            if len(tag) <= _LONGEST_TAG
            and tag not in _OTHER_SUBJECT
            and rest[2:]
            and (name := self._named(rest))
            and not has_other_subject(header, self.table.fields[self.table.in_order[name]], self.table)
        ]

    def described(self, header: str) -> list[str]:
        """The fields whose names and description hold most of the words of a long header."""
        words = _words(_REMARKS.sub("", header))
        shared = {
            each.name: len(words & _words(" ".join([each.name, *each.aliases, each.description])))
            for each in self.table.fields
        }
        needed = max(_FEWEST_WORDS, _MOST_WORDS * len(words), *shared.values())
        return [name for name, count in shared.items() if count >= needed]

    def misnamed(
        self,
        header: Sequence[str],
        columns: Mapping[str, int],
        unknown: Sequence[int],
        body: Sequence[Sequence[str]],
    ) -> dict[int, str]:
        """The missing field that an `unknown` column may stand for, by its name or else by its values."""
        table, found = self.table, {}
        absent = [each for each in table.fields if each.name not in columns]
        missed = [each.name for each in absent if table.guarded or each.over_time != "unread"]
        for at in unknown if missed else ():
            cell = header[at]
            meant = [self.nearest(cell), *self.tagged(cell), *(self.described(cell) if table.guarded else ())]
            if name := next(filter(missed.__contains__, meant), None) or held_field(
                table, header, columns, at, body
            ):
                found[at] = name
        return found

    def count(self, cells: Sequence[str]) -> int:
        return len({self.field(cell) for cell in cells if cell[:1] not in "0123456789"} - {None})

    def find(self, rows: Sequence[Row]) -> Row | None:
        """The row that names the most fields; one name alone may be a word of a title."""
        above = rows[: limits.MAX_LINES_ABOVE_HEADER + 1]
        return best_header(above, lambda row: self.count(row.cells), 2 if self.table.positional else 1)


def best_header(rows: Iterable[Row], count: Callable[[Row], int], needed: int = 1) -> Row | None:
    """The first of the rows that name most columns."""
    best = max(rows, key=count, default=None)
    return best if best and count(best) >= needed else None


def rows_under(header: Row, head: Sequence[Row]) -> list[list[str]]:
    """The cells of the rows below a header that hold a figure."""
    return [row.cells for row in head if row.line > header.line and any(map(_NUMERIC_CELL.match, row.cells))]


def _words(text: str) -> set[str]:
    return set(re.findall(r"[a-z]{3,}", text.lower())) - {"the", "and", "for"}


def find_delimiter(lines: Sequence[str], table: Table | None = None) -> str | None:
    """The delimiter that splits a header into known names, or else most lines into several cells."""
    if table and table.positional and any(is_fixed_record(line, table) for line in lines):
        return None
    present = [each for each in DELIMITERS if any(each in line for line in lines)]
    if table and present:
        headers = Headers(table)
        named = {each: max(headers.count(split_line(line, each)) for line in lines) for each in present}
        if max(named.values()) > 1:
            return max(present, key=named.__getitem__)
    scores = {}
    for each in present:
        counts = Counter(len(split_line(line, each)) for line in lines)
        split = {
            cells: rows for cells, rows in counts.items() if cells > (2 if table and table.positional else 1)
        }
        if split and 2 * sum(split.values()) >= len(lines) - 2:
            # A comma is the likeliest of them to lie inside a cell, so it loses a tie.
            scores[each] = (max(split.values()), each != ",")
    return max(scores, key=scores.__getitem__, default=None)


def find_layout(file: str, head: Sequence[Row], table: Table) -> Layout:
    """The layout that the first rows of a file show."""
    if not head:
        refuse(file, "the file is empty", rule="read-02")
    if table.first_line:
        body = [row for row in head if row.line >= table.first_line]
        above = [row.cells for row in head if row.line < table.first_line] or [[]]
        return Layout(table.in_order, _row_width(table.names, body), table.first_line, header=above[-1])
    header = Headers(table).find(head)
    if header is None and table.positional:
        return _headerless_layout(file, head, table)
    if header is None:
        refuse(
            file,
            f"no header found; expected columns such as {', '.join(table.names[:4])}",
            head[0].line,
            rule="read-10",
        )
    for row in head:
        if row.line >= header.line or is_numbered_header(row.cells):
            continue
        if _looks_like_data_row(row.cells, len(header.cells)):
            refuse(file, f"a record lies above the header on line {header.line}", row.line, rule="read-10")
    body = [row for row in head if row.line > header.line and row.cells != header.cells]
    records = body[:-1] if body and is_totals(body[-1].cells) else body
    columns = match_columns(file, header, table, [row.cells for row in records])
    percent = frozenset(name for name, at in columns.items() if says_percent(header.cells[at]))
    return Layout(columns, _row_width(header.cells, body), header.line + 1, percent, header.cells)


def match_columns(file: str, header: Row, table: Table, body: Sequence[Sequence[str]] = ()) -> dict[str, int]:
    """`body` is the cells of the first records."""
    headers, line = Headers(table), header.line or None
    columns: dict[str, int] = {}
    faults, unknown = [], []
    for position, cell in enumerate(header.cells):
        name = headers.field(cell)
        if name is None:
            unknown += [cell] if cell and not headers.is_unread(cell) else []
        elif columns.setdefault(name, position) == position:
            continue
        elif table.guarded and _are_synonymous_headers(cell, header.cells[columns[name]]):
            columns[twin_key(name, position)] = position
        else:
            faults.append(Fault(file, "two columns give this field", line, name, cell, rule="read-11"))
    faults += [
        Fault(file, OTHER_UNIT, line, field_of(name), header.cells[at], rule="read-12")
        for name, at in columns.items()
        if headers.has_other_unit(header.cells[at])
    ]
    in_order = table.in_order
    if table.positional and len(header.cells) == len(in_order) and columns.items() <= in_order.items():
        pairs = zip(header.cells, table.names, strict=True)
        if taken := [f"{cell[:40]!r} for {name}" for cell, name in pairs if cell in unknown]:
            notice(file, f"by its place alone, a column was taken: {', '.join(taken[:10])}", line)
        columns, unknown = in_order, []
    absent = [name for name in table.names if name not in columns]
    for each in table.fields:
        if each.name in absent and (each.required or table.positional):
            faults.append(
                Fault(
                    file, f"the column is missing{_hint(each.name, unknown)}", line, each.name, rule="read-30"
                )
            )
    places = [at for at, cell in enumerate(header.cells) if cell in unknown]
    if faults := faults or [
        Fault(file, _MISNAMED.format(name), line, name, header.cells[at], rule="read-12")
        for at, name in headers.misnamed(header.cells, columns, places, body).items()
    ]:
        raise InputRefused(faults)
    if unknown:
        listed = ", ".join(f"{cell[:40]!r}{_hint(cell, absent)}" for cell in unknown[:10])
        # A filing's notice is compared with last quarter's, so it says no more than what was not read.
        if not table.guarded and (defaults := defaults_taken(table, list(columns))):
            listed += f". With no column, {defaults}"
        notice(file, f"{len(unknown)} {UNREAD_COLUMNS}: {listed}")
    return columns


def says_percent(header: str) -> bool:
    return bool(_PERCENT_UNIT.search(header))


def _are_synonymous_headers(header: str, other: str) -> bool:
    """Two names of one field, in the same unit."""
    return says_percent(header) == says_percent(other) and plain_name(header) != plain_name(other)


def first_record(file: str, head: Sequence[Row], table: Table) -> int:
    """The line on which the records of a file without a known header begin.

    Only a line that could not be a damaged record is passed over as a title, and that is reported.
    """
    for row in head[: limits.MAX_LINES_ABOVE_HEADER + 1]:
        if not _is_title(row.cells, table):
            if row is not head[0]:
                notice(file, f"what lies above line {row.line} was taken for a title or header")
            return row.line
    return head[-1].line + 1


def column_number(header: str) -> int | None:
    """Of a column that has only a number for a name, such as 7 or V7."""
    return int(match[1]) if (match := _COLUMN_NUMBER.fullmatch(header)) else None


def is_numbered_header(cells: Sequence[str]) -> bool:
    """Whether a row only counts the columns, as 0, 1, 2 or V1, V2, V3, perhaps after one of row numbers."""
    counted = cells[1:] if cells and not cells[0] else cells
    numbers = list(map(column_number, counted))
    return len(numbers) > 2 and any(numbers == list(range(at, at + len(numbers))) for at in (0, 1))


def is_totals(cells: Sequence[str]) -> bool:
    """Whether a last row is only a label such as "Total", perhaps beside an Enterprise, and figures."""
    filled = [cell for cell in cells if cell and cell != NEVER_CALCULATED]
    words = [cell for cell in filled if any(character.isalpha() for character in cell)]
    return len(words) <= 2 and any(_TOTALS.fullmatch(cell) for cell in filled[:2])


def is_fixed_record(line: str, table: Table) -> bool:
    """Whether a line has one of a field's choices just where a fixed-width record would, then a digit."""
    return any(
        line[start:end].strip(" ").upper() in each.choices and line[end : end + 1].isdigit()
        for each, start, end in table.spans
    )


def _looks_like_data_row(cells: Sequence[str], width: int) -> bool:
    numbers = sum(bool(_NUMERIC_CELL.fullmatch(cell)) for cell in cells)
    return numbers > 1 and (2 * numbers >= width or 3 * sum(map(bool, cells)) > 2 * width)


def _is_title(cells: Sequence[str], table: Table) -> bool:
    text = " ".join(cells)
    if not re.search(r"\d", text):
        return not any(
            cell.upper() in each.choices for cell, each in zip(cells[1:], table.fields[1:], strict=False)
        )
    if (
        is_fixed_record(text, table)
        or re.search(r"\d{10}", text)
        or 2 * sum(map(bool, cells)) > len(table.fields)
        or sum(bool(_NUMERIC_CELL.fullmatch(cell)) for cell in cells) > 2  # a wide record, mostly empty
    ):
        return False
    choices = [choice for each in table.fields for choice in each.choices]
    words = [word for word in re.findall(r"\b[^\W\d_]{3,}\b", text) if word.upper() not in choices]
    return len(words) >= (2 if re.search(r"\d{6}", text) else 1)


def _headerless_layout(file: str, head: Sequence[Row], table: Table) -> Layout:
    names, header = table.names, head[0].cells if is_numbered_header(head[0].cells) else []
    if header:
        start = head[0].line + 1
        if len(head[0].cells) > len(names) and not head[0].cells[0]:
            names = ["", *names]
    else:
        start = first_record(file, head, table)
    body = [row for row in head if row.line >= start]
    columns = {name: at for at, name in enumerate(names) if name}
    return Layout(columns, _row_width(names, body), start, header=header)


def _row_width(header: Sequence[str], body: Sequence[Row]) -> int:
    """The header's width, unless the rows differ from it only by a trailing delimiter."""
    named = max(position for position, cell in enumerate(header) if cell) + 1
    widths = Counter(len(row.cells) for row in body if len(row.cells) >= named)
    usual = max(widths, key=widths.__getitem__, default=len(header))
    spills = any(any(row.cells[len(header) :]) for row in body if len(row.cells) == usual)
    return len(header) if spills else usual


def _hint(name: str, candidates: Sequence[str]) -> str:
    close = difflib.get_close_matches(name.lower(), [each.lower() for each in candidates], 1, 0.8)
    return f" (is {close[0]!r} meant to be the same?)" if close else ""
