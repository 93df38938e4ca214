"""Joins the columns that give one field, where the rule's tables name it more than once."""

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

if TYPE_CHECKING:
    from pipelines.core.readers.columns import ColumnReader

_SEPARATOR = "#"
# A class of Tables 3-2 to 3-4, such as 75<LTV<=80, which says less than the figure beside it.
_NO_FIGURE = r"^\s*$|[<>=≤≥]"


def twin_key(name: str, position: int) -> str:
    """What a layout calls a further column of field `name`."""
    return f"{name}{_SEPARATOR}{position}"


def field_of(key: str) -> str:
    return key.partition(_SEPARATOR)[0]


def joined(columns: list[pa.Array], reader: "ColumnReader") -> tuple[pa.Array, NDArray[np.intp]]:
    """Each row's first cell that is filled, and the rows in which another says something else."""
    texts = [column.cast(pa.string()) for column in columns]
    filled = [pc.if_else(pc.match_substring_regex(text, _NO_FIGURE), None, text) for text in texts]
    first = pc.coalesce(*filled)
    values = reader.read(first)[0].to_pylist()
    differs = np.zeros(len(first), bool)
    for other in filled[1:]:
        own, problems = reader.read(pc.coalesce(other, first))
        differs |= [one != two for one, two in zip(values, own.to_pylist(), strict=True)]
        for problem in problems:
            differs[problem.rows] |= pc.not_equal(other, first).fill_null(False).to_numpy(False)[problem.rows]
    return first, np.flatnonzero(differs)
