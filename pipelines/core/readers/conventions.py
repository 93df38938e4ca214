"""What a file leaves to convention: its decimal mark, the order of day and month, implied decimals.

An option decides; failing that, the file's own unambiguous values do. A value that disagrees with
the outcome, or that stays ambiguous, is refused: nothing is settled by likelihood.
"""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from pipelines.core.readers.cells import Cells
from pipelines.core.readers.declaration import Field, Table
from pipelines.core.readers.files import TableFile
from pipelines.core.readers.notices import collected_notices
from pipelines.core.readers.options import ReadOptions
from pipelines.core.readers.values import EMPTY_MARKS, YEAR_LAST, decimal_marks, shows_day_first

NUMERIC_KINDS = ("integer", "number", "money", "ratio")
_HEAD_ROWS = 1000


def is_text(array: pa.Array) -> bool:
    kind = array.type.value_type if pa.types.is_dictionary(array.type) else array.type
    return kind in (pa.string(), pa.large_string())


class Conventions:
    def __init__(self, file: TableFile, table: Table, options: ReadOptions, head: Cells) -> None:
        self.file = file
        self._table = table
        self._options = options
        self._head = {
            name: column.slice(0, _HEAD_ROWS).cast(pa.string())
            for name, column in head.columns.items()
            if is_text(column)
        }
        self._shown_mark = options.decimal_mark or self._mark_in_head()

    def decimal_mark(self, field: Field) -> str | None:
        """None where "1,234" could be read either way."""
        if self._shown_mark or self.file.form == "semicolon":
            return self._shown_mark
        return "." if field.kind in ("money", "integer") else None

    @property
    def points_are_decimal(self) -> bool:
        return self._shown_mark == "." or (self._shown_mark is None and self.file.form != "semicolon")

    def in_percent(self, field: Field) -> bool:
        said = self._options.says_percent(field.name) or field.name in self.file.percent
        return field.kind == "ratio" and said

    def is_identifier(self, field: Field) -> bool:
        return field.kind == "text" and bool(field.width or field.identifier or field.name in self._table.key)

    def empty_marks(self, field: Field) -> frozenset[str]:
        """The words that can be emptied unread. NA may be a name, unless the file has it for a number too."""
        if field.kind in NUMERIC_KINDS:
            return frozenset() if field.synonyms else self._marks_in_head
        if field.kind != "text" or field.required:
            return frozenset()
        if not self.is_identifier(field):
            return EMPTY_MARKS
        return frozenset() if self._options.ids_as_written else EMPTY_MARKS - ({"NA"} - self._marks_in_head)

    @cached_property
    def _marks_in_head(self) -> frozenset[str]:
        typed = [each.name for each in self._table.fields if each.kind not in ("text", "choice")]
        return EMPTY_MARKS.intersection(self._head_values(typed))

    def allows_excel_serial_dates(self, field: Field) -> bool:
        """Among dates written YYYYMMDD, five digits are a date cut short."""
        dates = [each.name for each in self._table.fields if each.kind == "date"]
        like_years = self._head_has([field.name], r"(19|20)\d{3}")
        return not self._head_has(dates if like_years else [field.name], r"[12]\d{7}")

    @cached_property
    def day_first(self) -> bool | None:
        if self._options.day_first is not None:
            return self._options.day_first
        dotted = False
        for column in self._columns([each.name for each in self._table.fields if each.kind == "date"]):
            texts = [text.strip() for text in pc.unique(column).drop_null().to_pylist()]
            if (shown := shows_day_first(texts)) is not None:
                return shown
            dotted |= any(match[2] == "." for match in filter(None, map(YEAR_LAST.fullmatch, texts)))
        return True if dotted else None  # nobody writes the month first with dots

    @cached_property
    def implied_decimals(self) -> bool | None:
        """Whether an amount of stated width that has no decimal mark is in cents; None if unknown."""
        if self._options.implied_decimals is not None:
            return self._options.implied_decimals
        names = [each.name for each in self._table.fields if each.kind == "money" and each.width]
        padded = self._head_has(names, r"0+[1-9]\d*")
        if self.file.form != "fixed" and not padded:
            return False
        marked = (
            pc.any(pc.match_substring_regex(column, "[.,$]")).as_py() for column in self._columns(names)
        )
        return False if any(marked) else None

    def _mark_in_head(self) -> str | None:
        names = [each.name for each in self._table.fields if each.kind in NUMERIC_KINDS]
        texts = self._head_values(names)
        if self.file.form != "semicolon" and not any("," in text for text in texts):
            return None
        shown = Counter(marks[0] for text in texts if len(marks := decimal_marks(text)) == 1)
        return max(".,", key=shown.__getitem__) if shown else None

    def _head_has(self, names: list[str], pattern: str) -> bool:
        whole = re.compile(pattern)
        return any(whole.fullmatch(text.strip()) for text in self._head_values(names))

    def _head_values(self, names: list[str]) -> list[str]:
        columns = pa.chunked_array([self._head[name] for name in names if name in self._head], pa.string())
        return pc.unique(columns).drop_null().to_pylist()

    def _columns(self, names: list[str]) -> Iterator[pa.Array]:
        """The text of some fields, from the head and then, only if need be, from the whole file."""
        names = [name for name in names if name in self._head]
        yield from (self._head[name] for name in names)
        pieces = self.file.pieces()
        while True:
            with collected_notices():  # the main pass gives them
                piece = next(pieces, None)
            if piece is None:
                return
            cells = piece()
            yield from (cells.columns[name].cast(pa.string()) for name in names)
