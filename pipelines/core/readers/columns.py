"""Types one column of cells by the rules of `values`, and checks it against its declaration.

Each distinct spelling is parsed once; `plain_numbers` takes the columns in which most differ.
"""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipelines.core.readers import plain_numbers, values
from pipelines.core.readers.containers import plain_name
from pipelines.core.readers.conventions import NUMERIC_KINDS, Conventions, is_text
from pipelines.core.readers.declaration import Field

_EXACT = pa.decimal64(18, 2)
_TYPES = {
    "text": pa.string(),
    "choice": pa.string(),
    "state": pa.string(),
    "flag": pa.bool_(),
    "integer": pa.int64(),
    "date": pa.date32(),
}
_LARGEST = 10**16  # what DECIMAL(18, 2) holds
_SPREADSHEET_NOISE = Decimal("1e-14")  # relative error that sums of floats leave in a cell
_SPELLINGS_KEPT = 200_000


class Problem(NamedTuple):
    rows: NDArray[np.intp]
    causes: list[str]  # one a row
    rule: str = "read-32"


def arrow_type(field: Field) -> pa.DataType:
    return _EXACT if field.exact else _TYPES.get(field.kind, pa.float64())


def absent_column(field: Field, rows: int) -> pa.Array:
    default: Any = field.default
    if default is not None and field.kind == "date":
        default = values.parse_date(default)
    elif default is not None and field.kind == "flag":
        default = values.parse_flag(str(default), field)
    elif default is not None and field.exact:
        default = Decimal(str(default))
    return pa.repeat(pa.scalar(default).cast(arrow_type(field)), rows)


class ColumnReader:
    def __init__(self, field: Field, conventions: Conventions) -> None:
        self.field = field
        self._conventions = conventions
        self._type = arrow_type(field)
        self._serials = field.kind == "date" and conventions.allows_excel_serial_dates(field)
        self._marks = conventions.empty_marks(field)
        # Spellings met so far, their values and their faults; replaced as one, for threads share it.
        self._known = (pa.array([], pa.string()), pa.array([], self._type), pa.array([], pa.string()))

    def read(self, cells: pa.Array) -> tuple[pa.Array, list[Problem]]:
        problems = []
        unread = np.zeros(len(cells), bool)
        if self._conventions.file.form == "workbook" and is_text(cells):  # even where any text would pass
            unread |= _mask(pc.equal(cells, values.NEVER_CALCULATED).fill_null(False))
            problems.append(Problem(np.flatnonzero(unread), [values.CALCULATE_IT] * int(unread.sum())))
            cells = pc.if_else(unread, None, cells)
        column, causes = self._convert(cells)
        if causes is not None and not self.field.unknown_is_empty:
            unread |= _mask(causes.is_valid())
            problems.append(Problem(np.flatnonzero(_mask(causes.is_valid())), causes.drop_null().to_pylist()))
        for wrong, cause, rule in self._breaches(column):
            rows = np.flatnonzero(wrong & ~unread)
            problems.append(Problem(rows, [cause] * len(rows), rule))
        if column.null_count and self.field.default is not None:
            column = pc.if_else(column.is_valid(), column, absent_column(self.field, len(column)))
        return column, [each for each in problems if len(each.rows)]

    def _breaches(self, column: pa.Array) -> Iterator[tuple[NDArray[np.bool_], str, str]]:
        field = self.field
        if field.required and column.null_count:
            yield _mask(column.is_null()), "a value is required", "read-31"
        if self._conventions.is_identifier(field) and self._conventions.file.form != "fixed":
            broken = _mask(pc.match_substring(column, "\n").fill_null(False))
            yield broken, "runs over several lines: a stray quotation mark may have joined records", "read-22"
        if field.kind not in NUMERIC_KINDS or (field.minimum is None and field.maximum is None):
            return
        numbers = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        if field.minimum is not None:
            yield (
                numbers < field.minimum,
                f"below the least allowed, {self._as_written(field.minimum)}",
                "read-33",
            )
        if field.maximum is not None:
            above, cause = (
                numbers > field.maximum,
                f"above the most allowed, {self._as_written(field.maximum)}",
            )
            if field.kind == "ratio" and not self._conventions.in_percent(field):
                like_percent = above & (numbers <= 100 * field.maximum)
                advice = f"write 6.5% as 0.065 or 6.5%, or use --read-as percent={field.name}"
                yield like_percent, f"{cause}, and may be in percent: {advice}", "read-33"
                above &= ~like_percent
            yield above, cause, "read-33"

    def _as_written(self, limit: float) -> str:
        if self._conventions.in_percent(self.field):
            return f"{100 * limit:,.12g}, as the column is read in percent"
        return f"{limit:,.15g}"

    def _convert(self, cells: pa.Array) -> tuple[pa.Array, pa.Array | None]:
        """The values, and the cause for each cell that has none (None if all were read)."""
        if cells.null_count == len(cells):
            return pa.nulls(len(cells), self._type), None
        if not pa.types.is_dictionary(cells.type):
            if (whole := self._convert_whole(cells)) is not None:
                return whole, None
            cells = pc.dictionary_encode(self._as_text(cells))
        parsed, causes = self._parse_all(self._as_text(cells.dictionary))
        faultless = causes.null_count == len(causes) or self.field.unknown_is_empty
        return parsed.take(cells.indices), None if faultless else causes.take(cells.indices)

    def _as_text(self, cells: pa.Array) -> pa.Array:
        if is_text(cells) or pa.types.is_integer(cells.type):
            return cells.cast(pa.string())
        mark = self._conventions.decimal_mark(self.field) if self.field.kind in NUMERIC_KINDS else "."
        return pa.array([_cell_text(cell, mark) for cell in cells.to_pylist()], pa.string())

    def _convert_whole(self, cells: pa.Array) -> pa.Array | None:
        kind = self.field.kind
        if kind == "text" and (is_text(cells) or pa.types.is_integer(cells.type)):
            return self._plain_text(cells.cast(pa.string()))
        if kind == "date" and (pa.types.is_date(cells.type) or pa.types.is_timestamp(cells.type)):
            return cells.cast(self._type, safe=False)
        if kind == "flag" and pa.types.is_boolean(cells.type):
            return cells
        if kind in NUMERIC_KINDS and not self._conventions.in_percent(self.field):
            return self._plain_numbers(cells)
        return None

    def _plain_text(self, cells: pa.Array) -> pa.Array | None:
        if self._conventions.file.form != "fixed":
            cells = pc.utf8_trim_whitespace(cells)
            if pc.any(pc.or_(pc.starts_with(cells, '="'), pc.starts_with(cells, "'"))).as_py():
                return None
        return self._without_empties(cells)

    def _without_empties(self, cells: pa.Array) -> pa.Array:
        if self._marks:
            empty = pc.is_in(cells, pa.array(["", *self._marks]))
        else:
            empty = pc.equal(pc.binary_length(cells), 0)
        return pc.if_else(empty, None, cells) if pc.any(empty).as_py() else cells

    def _plain_numbers(self, cells: pa.Array) -> pa.Array | None:
        conventions, implied = self._conventions, self._implied_decimals()
        if implied is None:
            return None
        if not is_text(cells):
            floats = None if implied else plain_numbers.typed_as_floats(cells)
        elif implied:
            floats = plain_numbers.cents_as_floats(self._without_empties(cells))
        else:
            mark = conventions.decimal_mark(self.field)
            floats = plain_numbers.text_as_floats(
                self._without_empties(cells), mark, conventions.points_are_decimal
            )
        return None if floats is None else plain_numbers.floats_as(floats, self._type)

    def _parse_all(self, spellings: pa.Array) -> tuple[pa.Array, pa.Array]:
        known = self._known
        places = pc.index_in(spellings, known[0])
        if places.null_count:
            new = spellings.filter(places.is_null())
            parsed, causes = zip(*map(self._try_parse, new.to_pylist()), strict=True)
            added = (new, pa.array(parsed, self._type), pa.array(causes, pa.string()))
            known = tuple(pa.concat_arrays(pair) for pair in zip(known, added, strict=True))
            places = pc.index_in(spellings, known[0])
            if len(known[0]) <= _SPELLINGS_KEPT:
                self._known = known
        return known[1].take(places), known[2].take(places)

    def _try_parse(self, text: str | None) -> tuple[object, str | None]:
        text = values.parse_text((text or "").strip())
        try:
            return (self._parse(text) if text and text not in self._marks else None), None
        except ValueError as error:
            return None, None if values.is_empty_mark(text) else str(error)

    def _parse(self, text: str) -> object:
        match self.field.kind:
            case "text":
                return text
            case "choice":
                return values.parse_choice(text, self.field)
            case "state":
                return values.parse_state(text)
            case "flag":
                return values.parse_flag(text, self.field)
            case "date":
                text = values.with_first_day(text) if self.field.month_suffices else text
                day_first = self._conventions.day_first if values.YEAR_LAST.fullmatch(text) else None
                return values.parse_date(text, day_first, self._serials)
        return self._parse_number(text)

    def _parse_number(self, text: str) -> object:
        field, conventions = self.field, self._conventions
        text = field.synonyms.get(plain_name(text), text) if field.synonyms else text
        mark = conventions.decimal_mark(field)
        if mark is None and conventions.points_are_decimal and "," not in text:
            mark = "."
        number, has_percent_sign = values.parse_number(text, mark)
        if has_percent_sign and field.kind != "ratio":
            raise ValueError("not a percentage: leave out the % sign")
        if has_percent_sign or conventions.in_percent(field):
            number = number.scaleb(-2)
        if number and text.strip("+-").isdigit():
            number = self._with_implied_decimals(number)
        if abs(number) >= _LARGEST:
            raise ValueError("too large a number")
        if field.kind == "integer":
            return int(_without_spreadsheet_noise(number, Decimal(1), "not a whole number"))
        return (
            _without_spreadsheet_noise(number, Decimal("0.01"), "has a fraction of a cent")
            if field.exact
            else float(number)
        )

    def _implied_decimals(self) -> bool | None:
        return (
            self._conventions.implied_decimals if self.field.kind == "money" and self.field.width else False
        )

    def _with_implied_decimals(self, number: Decimal) -> Decimal:
        implied = self._implied_decimals()
        if implied is None:
            raise ValueError(
                f"no amount has a decimal point, so this could be '{number:,.2f}' or '{number / 100:,.2f}': "
                "say which with --read-as whole-dollars or --read-as implied-decimals"
            )
        return number / 100 if implied else number


def _without_spreadsheet_noise(number: Decimal, unit: Decimal, cause: str) -> Decimal:
    rounded = number.quantize(unit)
    if abs(number - rounded) > abs(number) * _SPREADSHEET_NOISE:
        raise ValueError(cause)
    return rounded


def _cell_text(cell: object, mark: str | None) -> str | None:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return None
    if isinstance(cell, float | Decimal):
        return str(cell).removesuffix(".0").replace(".", mark or ".")
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def _mask(flags: pa.Array) -> NDArray[np.bool_]:
    return flags.to_numpy(zero_copy_only=False)
