"""Converts a whole column of ordinary numbers at once.

This is only a short cut through `values.parse_number`: it gives None, and no reason, unless every
cell is one on which the two agree.
"""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_EXACT_AS_FLOAT = 1e13  # below this a float64 tells every cent apart


def text_as_floats(cells: pa.Array, mark: str | None, points_are_decimal: bool) -> pa.Array | None:
    if points_are_decimal:
        with suppress(pa.ArrowInvalid):
            cells.slice(0, 100).cast(pa.float64())  # failing is slow, so fail early
            return cells.cast(pa.float64())
    if mark is None:
        return None
    separator = "," if mark == "." else "."
    dressed = rf"^ *-?\$?(\d+|[1-9]\d{{0,2}}({re.escape(separator)}\d{{3}})+)({re.escape(mark)}\d+)? *$"
    if not pc.all(pc.match_substring_regex(cells, dressed)).as_py():
        return None
    for old, new in (" ", ""), ("$", ""), (separator, ""), (mark, "."):
        cells = pc.replace_substring(cells, old, new)
    return cells.cast(pa.float64())


def cents_as_floats(cells: pa.Array) -> pa.Array | None:
    """Dollars, from digits with two implied decimals."""
    if not pc.all(pc.ascii_is_decimal(cells)).as_py():
        return None
    return pc.divide(cells.cast(pa.float64()), 100.0)


def typed_as_floats(cells: pa.Array) -> pa.Array | None:
    if pa.types.is_decimal(cells.type) or pa.types.is_float32(cells.type):
        return cells.cast(pa.string()).cast(pa.float64())  # the digits shown, not the nearest binary fraction
    if pa.types.is_integer(cells.type) or pa.types.is_float64(cells.type):
        return cells.cast(pa.float64(), safe=False)
    return None


def floats_as(floats: pa.Array, kind: pa.DataType) -> pa.Array | None:
    """As float64, int64 or decimal64, if nothing is lost."""
    numbers = (floats.fill_null(0.0) if floats.null_count else floats).to_numpy()
    if not np.abs(numbers).max() < _EXACT_AS_FLOAT:
        return None
    if kind == pa.float64():
        return floats
    scale = 10**kind.scale if pa.types.is_decimal(kind) else 1
    units = np.rint(numbers * scale)
    if not np.array_equal(units / scale, numbers):
        return None
    missing = floats.is_null().to_numpy(zero_copy_only=False) if floats.null_count else None
    return pa.array(units.astype(np.int64), mask=missing).view(kind)
