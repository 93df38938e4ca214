"""Derivatives of the statements, from the statements' own code (reverse-mode differentiation).

A `Traced` amount stands in for a float or an array. Arithmetic on it gives the usual value, and notes on a
`Tape` how each result depends on its operands. One sweep back along the tape then gives a result's derivative
with respect to every input. Libraries that do this cannot follow a ledger, which is changed in place.

Code that may be traced makes its arrays with `zeros`, and writes `x.item()` for `float(x)`. Whatever would
lose a derivative raises TypeError.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from stress.flows import MONTHS, Floats, Integers
from stress.jit import kernel

_CONSTANT = 0  # the node of whatever depends on no input
_recording: ContextVar["Tape | None"] = ContextVar("tape", default=None)


def zeros(shape: int | tuple[int, ...] = MONTHS + 1) -> Floats:
    """An array that can be given traced amounts, if a tape is recording."""
    blank: Any = np.zeros(shape)
    tape = _recording.get()
    return Traced(tape, blank, np.zeros(shape, np.int64)) if tape else blank  # type: ignore[return-value]


@contextmanager
def deciding(subject: str, month: int) -> Iterator[None]:
    """Names the comparisons that are made inside, so that a tape can tell how near each came to a tie."""
    if tape := _recording.get():
        tape.subject = (subject, month)
    yield
    if tape:
        tape.subject = None


class Decision(NamedTuple):
    subject: str
    month: int
    margin: "Traced"  # one side of the comparison less the other


class Tape:
    """Every amount that was computed is a numbered node, with an edge to each node that it came from."""

    def __init__(self) -> None:
        self.subject: tuple[str, int] | None = None
        self.decisions: list[Decision] = []
        self._count = _CONSTANT + 1
        self._single: list[tuple[int, int, float]] = []  # node, source, slope
        self._blocks: list[Sequence[Any]] = []  # the same, as three arrays
        self._edges: list[Any] = []

    @contextmanager
    def recording(self) -> Iterator["Tape"]:
        token = _recording.set(self)
        try:
            yield self
        finally:
            _recording.reset(token)
        columns = zip(*self._blocks, np.reshape(self._single, (-1, 3)).T, strict=True)
        kinds = (np.int64, np.int64, np.float64)
        edges = [np.concatenate(each).astype(kind) for each, kind in zip(columns, kinds, strict=True)]
        order = np.argsort(edges[0], kind="stable")
        self._edges, self._single, self._blocks = [each[order] for each in edges], [], []

    def input(self, value: Any) -> Any:
        return self.result(value, [])

    def result(self, value: Any, sources: Sequence[tuple[Any, Any]]) -> "Traced":
        """`sources` pairs the nodes of each operand with the slope of `value` against them."""
        if not isinstance(value, np.ndarray):
            node, self._count = self._count, self._count + 1
            for source, slope in sources:
                if isinstance(source, np.ndarray):
                    self._link(node, source, slope)
                else:
                    self._single.append((node, source, slope))
            return Traced(self, value, node)
        nodes = np.arange(self._count, self._count + value.size).reshape(value.shape)
        self._count += value.size
        for source, slope in sources:
            self._link(nodes, source, slope)
        return Traced(self, value, nodes)

    def _link(self, nodes: Any, sources: Any, slopes: Any) -> None:
        edges = np.empty((3, *np.broadcast(nodes, sources).shape))
        edges[0], edges[1], edges[2] = nodes, sources, slopes
        self._blocks.append(edges[:, (edges[1] != _CONSTANT) & (edges[2] != 0)])

    def derivatives(self, results: Sequence[Any]) -> Callable[[Any], Floats]:
        """For any input, the derivative of each of `results`, along a new last axis."""
        found = np.zeros((self._count, len(results)))
        found[[_parts(each)[1] for each in results], range(len(results))] = 1.0
        nodes, sources, slopes = (np.ascontiguousarray(each[::-1]) for each in self._edges)
        sweep(nodes, sources, slopes, found)
        return lambda given: found[given.nodes]

    def movements(self, groups: Sequence[Sequence[Any]]) -> Callable[[Any], Floats]:
        """For any result, its derivative as each of `groups` of amounts grows in proportion."""
        found = np.zeros((self._count, len(groups)))
        for column, group in enumerate(groups):
            for amount in (each for each in group if isinstance(each, Traced)):
                found[amount.nodes, column] = amount.value
        found[_CONSTANT] = 0.0
        nodes, sources, slopes = self._edges
        sweep(sources, nodes, slopes, found)
        return lambda result: found[result.nodes]


@kernel
def sweep(starts: Integers, ends: Integers, slopes: Floats, found: Floats) -> None:
    for edge in range(len(slopes)):
        start, end, slope = starts[edge], ends[edge], slopes[edge]
        for column in range(found.shape[1]):
            found[end, column] += slope * found[start, column]


def value_of(amount: Any) -> Any:
    return _parts(amount)[0]


def _parts(amount: Any) -> tuple[Any, Any]:
    return (amount.value, amount.nodes) if isinstance(amount, Traced) else (amount, _CONSTANT)


# Each function of two amounts: its operator, and its slope against either.
_ARITHMETIC: dict[Any, tuple[Callable[..., Any], Callable[..., tuple[Any, Any]]]] = {
    np.add: (operator.add, lambda a, b: (1.0, 1.0)),
    np.subtract: (operator.sub, lambda a, b: (1.0, -1.0)),
    np.multiply: (operator.mul, lambda a, b: (b, a)),
    np.divide: (operator.truediv, lambda a, b: (1 / b, -a / b / b)),
    np.maximum: (np.maximum, lambda a, b: (1.0 * (a >= b), 1.0 * (a < b))),
}
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)


def _operator(function: np.ufunc, reflected: bool = False) -> Callable[["Traced", Any], Any]:
    if reflected:
        return lambda self, other: self.__array_ufunc__(function, "__call__", other, self)
    return lambda self, other: self.__array_ufunc__(function, "__call__", self, other)


class Traced:
    """A number or an array, and the node of each entry. It offers only what the statements use."""

    __slots__ = ("nodes", "tape", "value")

    def __init__(self, tape: Tape, value: Any, nodes: Any) -> None:
        self.tape, self.value, self.nodes = tape, value, nodes

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise TypeError("a plain array would lose the derivative: see stress.tape")

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        if function is np.absolute:
            return abs(self)
        (a, from_a), (b, from_b) = map(_parts, operands)
        if function in _COMPARISONS:
            if self.tape.subject and not isinstance(a - b, np.ndarray):
                self.tape.decisions.append(Decision(*self.tape.subject, operands[0] - operands[1]))
            return function(a, b)
        if function not in _ARITHMETIC:
            return NotImplemented
        compute, slopes = _ARITHMETIC[function]
        pairs = zip((from_a, from_b), slopes(a, b), strict=True)
        return self.tape.result(compute(a, b), [each for each in pairs if each[0] is not _CONSTANT])

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if function not in (np.stack, np.append):
            return NotImplemented
        values, nodes = zip(*map(_parts, arguments[0] if function is np.stack else arguments), strict=True)
        nodes = tuple(each + np.zeros(np.shape(v), np.int64) for v, each in zip(values, nodes, strict=True))
        joined = (np.stack(each) if function is np.stack else np.append(*each) for each in (values, nodes))
        return NotImplemented if options else Traced(self.tape, *joined)

    __add__, __radd__ = _operator(np.add), _operator(np.add, True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, True)
    __lt__, __le__, __gt__, __ge__, __eq__, __ne__ = map(_operator, _COMPARISONS)  # type: ignore[assignment]
    __hash__ = None  # type: ignore[assignment]

    def __neg__(self) -> Any:
        return self * -1.0

    def __abs__(self) -> Any:
        return self * np.sign(self.value)

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __getitem__(self, index: Any) -> "Traced":
        return Traced(self.tape, self.value[index], self.nodes[index])

    def __setitem__(self, index: Any, amount: Any) -> None:
        self.value[index], self.nodes[index] = _parts(amount)

    def copy(self) -> "Traced":
        return Traced(self.tape, self.value.copy(), self.nodes.copy())

    def item(self) -> "Traced":
        return self

    def tolist(self) -> list["Traced"]:
        return [self[at] for at in range(len(self.value))]

    def any(self) -> bool:
        return bool(self.value.any())

    def argmin(self) -> int:
        return int(self.value.argmin())

    def min(self) -> "Traced":
        return self[np.unravel_index(self.value.argmin(), self.value.shape)]

    def max(self) -> "Traced":
        return self[np.unravel_index(self.value.argmax(), self.value.shape)]

    def sum(self, axis: int | None = None) -> "Traced":
        sources = self.nodes if axis is None else np.moveaxis(self.nodes, axis, 0)
        return self.tape.result(self.value.sum(axis), [(sources, 1.0)])

    def cumsum(self, axis: int) -> "Traced":
        sums = self.tape.result(self.value.cumsum(axis), [(self.nodes, 1.0)])
        along = np.moveaxis(sums.nodes, axis, 0)
        self.tape._link(along[1:], along[:-1], 1.0)
        return sums
