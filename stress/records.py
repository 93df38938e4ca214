"""The kernels exchange NumPy records, with fixed-size arrays inside them.

Numba passes a record as a bare pointer. A tuple of arrays would cost an atomic reference count for
each array at each call, and threads sharing the arrays would queue for it.

A kind of record is declared once, as a class whose annotations give NumPy its layout and mypy its fields:

    class Schedule(Record):
        last: Int
        upb: Annotated[FloatArray, 601]

`Schedule(last=0, upb=balances)` and `Schedule.blank()` make one record, and `Schedule.zeros(9)` an array
of them, whose columns are `schedules[Schedule.last]`. At run time these are plain NumPy records and arrays,
and `Schedule.last` is the string "last".
"""

from collections.abc import Iterator
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    Generic,
    Self,
    TypeVar,
    cast,
    dataclass_transform,
    get_type_hints,
    overload,
)

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stress.flows import MONTHS, Floats

Kind = TypeVar("Kind")
Value = TypeVar("Value")


class Column(str, Generic[Kind]):
    """For mypy only: the name of a field of one kind of record."""


class Field(Generic[Value]):
    """For mypy only: a value when it is read from a record, and a `Column` when read from the class."""

    if TYPE_CHECKING:

        @overload
        def __get__(self, record: None, kind: type[Kind]) -> Column[Kind]: ...
        @overload
        def __get__(self, record: object, kind: type) -> Value: ...
        def __get__(self, record: Any, kind: Any) -> Any: ...
        def __set__(self, record: object, value: Value) -> None: ...


class _Integers(np.ndarray):
    """For mypy only: an array whose elements are `int`, and so can index `Records`."""

    if TYPE_CHECKING:

        @overload  # type: ignore[override]
        def __getitem__(self, index: int) -> int: ...
        @overload
        def __getitem__(self, index: slice | tuple[Any, ...] | np.ndarray) -> Any: ...
        def __getitem__(self, index: Any) -> Any: ...


# The type of a field. What an array's annotation adds to these is its shape.
Float = Annotated[Field[float], np.float64]
Int = Annotated[Field[int], np.int64]
Int32 = Annotated[Field[int], np.int32]
Int8 = Annotated[Field[int], np.int8]
Bool = Annotated[Field[bool], np.bool_]
FloatArray = Annotated[Field[Floats], np.float64]
IntArray = Annotated[Field[_Integers], np.int64]
Int32Array = Annotated[Field[_Integers], np.int32]
Int8Array = Annotated[Field[_Integers], np.int8]
ByMonth = Annotated[FloatArray, MONTHS + 1]


class Records(np.ndarray, Generic[Kind]):
    """For mypy only: an array of one kind of record. A bare string is no index of it.

    An index that comes from a plain NumPy array has no known type, and then neither has the result. Annotate
    the variable that takes it: `leg: Leg = legs[spans[0]]`.
    """

    if TYPE_CHECKING:

        @overload  # type: ignore[override]
        def __getitem__(self, index: int | tuple[int, slice]) -> Kind: ...
        @overload
        def __getitem__(self, index: Column[Kind]) -> NDArray[Any]: ...
        @overload
        def __getitem__(self, index: slice | list[bool] | NDArray[np.bool_ | np.integer]) -> Self: ...
        def __getitem__(self, index: Any) -> Any: ...
        @overload  # type: ignore[override]
        def __setitem__(self, index: Column[Kind], value: ArrayLike) -> None: ...
        @overload
        def __setitem__(self, index: int | NDArray[np.bool_ | np.integer], value: Kind | Self) -> None: ...
        def __setitem__(self, index: Any, value: Any) -> None: ...
        def __iter__(self) -> Iterator[Kind]: ...  # type: ignore[override]


@dataclass_transform(kw_only_default=True)
class Record:
    """The base of every kind of record. A subclass of a kind adds its fields after those it inherits."""

    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        fields = {}
        for name, annotation in get_type_hints(cls, include_extras=True).items():
            if name != "dtype":
                scalar, *shape = annotation.__metadata__
                fields[name] = (scalar, tuple(shape))
                setattr(cls, name, name)
        cls.dtype = layout(**fields)

    def __new__(cls, **values: Any) -> Any:
        return record(cls.dtype, **values)

    @classmethod
    def blank(cls) -> Self:
        """One record of zeros."""
        return cls.zeros(1)[0]

    @classmethod
    def zeros(cls, count: int) -> Records[Self]:
        return cast("Records[Self]", np.zeros(count, cls.dtype))

    @classmethod
    def columns(cls) -> list[Column[Self]]:
        return [getattr(cls, name) for name in cls.dtype.names or ()]


def layout(**fields: Any) -> np.dtype[Any]:
    """A structured type whose fields are attributes also when compilation is switched off."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def record(kind: np.dtype[Any], **values: Any) -> np.void:
    """One record, zero where no value is given. mypy checks the keywords only of a `Record` class."""
    holder = np.zeros(1, kind)
    for name, value in values.items():
        holder[name] = value
    return holder[0]
