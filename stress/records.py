"""The kernels exchange NumPy records, with fixed-size arrays inside them.

Numba passes a record as a bare pointer. A tuple of arrays would cost an atomic reference count for
each array at each call, and threads sharing the arrays would queue for it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Record = Any  # one element of an array of `layout(...)`; its fields are attributes
Records = NDArray[Any]


def record_type(fields: list[Any]) -> np.dtype[Any]:
    """A structured type whose fields are attributes also when compilation is switched off."""
    return np.dtype((np.record, np.dtype(fields, align=True)))


def layout(**fields: Any) -> np.dtype[Any]:
    """A record type. A field is a scalar type, or `(type, shape)`."""
    return record_type(list(fields.items()))


def record(kind: np.dtype[Any], **values: Any) -> Record:
    """One record, zero where no value is given."""
    holder = np.zeros(1, kind)
    for name, value in values.items():
        holder[name] = value
    return holder[0]
