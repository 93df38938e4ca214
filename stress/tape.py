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

_Binary = Callable[[Any, Any], Any]
_CONSTANT = 0  # the node of whatever depends on no input
_recording: ContextVar["Tape | None"] = ContextVar("tape", default=None)


def zeros(shape: int | tuple[int, ...] = MONTHS + 1) -> Floats:
    """An array that can be given traced amounts, if a tape is recording."""
    blank: Any = np.zeros(shape)
    tape = _recording.get()
    return Traced(tape, blank, np.zeros(shape, np.int64)) if tape else blank  # type: ignore[return-value]


def is_recording() -> bool:
    return _recording.get() is not None


@contextmanager
def deciding(subject: str, month: int) -> Iterator[None]:
    """Names the comparisons that are made inside, so that a tape can tell how near each came to a tie."""
    tape = _recording.get()
    if tape and month <= tape.last_month_watched:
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

    def __init__(self, last_month_watched: int = 0) -> None:
        self.last_month_watched = last_month_watched
        self.subject: tuple[str, int] | None = None
        self.decisions: list[Decision] = []
        self._count = _CONSTANT + 1
        self._single: list[float] = []  # node, source and slope, edge after edge
        self._blocks: list[Floats] = []  # the same, as three rows
        self._edges: tuple[Any, ...] = ()

    @contextmanager
    def recording(self) -> Iterator["Tape"]:
        token = _recording.set(self)
        try:
            yield self
        finally:
            _recording.reset(token)
        self._blocks.append(np.array(self._single).reshape(-1, 3).T)
        edges = np.concatenate(self._blocks, axis=1)
        order = np.flatnonzero((edges[1] != _CONSTANT) & (edges[2] != 0))
        order = order[edges[0, order].argsort(kind="stable")]
        self._edges = (edges[0, order].astype(np.int64), edges[1, order].astype(np.int64), edges[2, order])
        self._single, self._blocks = [], []

    def input(self, value: Any) -> Any:
        return self.result(value)

    def result(self, value: Any, *sources: tuple[Any, Any]) -> "Traced":
        """`sources` pairs the nodes of each traced operand with the slope of `value` against it."""
        nodes: Any = self._count
        if is_array := isinstance(value, np.ndarray):
            nodes = np.arange(nodes, nodes + value.size).reshape(value.shape)
        self._count += value.size if is_array else 1
        for source, slope in sources:
            if source is None:
                continue
            if is_array or isinstance(source, np.ndarray):
                self.link(nodes, source, slope)
            else:
                self._single += (nodes, source, slope)
        return Traced(self, value, nodes)

    def link(self, nodes: Any, sources: Any, slopes: Any) -> None:
        edges = np.empty((3, *np.broadcast(nodes, sources).shape))
        edges[0], edges[1], edges[2] = nodes, sources, slopes
        self._blocks.append(edges.reshape(3, -1))

    def derivatives(self, results: Sequence[Any]) -> Callable[[Any], Floats]:
        """For any input, the derivative of each of `results`, along a new last axis."""
        found = np.zeros((self._count, len(results)))
        found[[each.nodes for each in results], range(len(results))] = 1.0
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
    return (amount.value, amount.nodes) if isinstance(amount, Traced) else (amount, None)


def _arithmetic(compute: _Binary, slopes: _Binary) -> _Binary:
    def traced(first: Any, second: Any) -> "Traced":
        (a, from_a), (b, from_b) = _parts(first), _parts(second)
        by_a, by_b = slopes(a, b)
        tape = (second if from_a is None else first).tape
        return tape.result(compute(a, b), (from_a, by_a), (from_b, by_b))

    return traced


def _comparison(compare: _Binary) -> _Binary:
    def traced(first: Any, second: Any) -> Any:
        (a, from_a), (b, _) = _parts(first), _parts(second)
        tape, answer = (second if from_a is None else first).tape, compare(a, b)
        if tape.subject and not isinstance(answer, np.ndarray):
            subject, month = tape.subject
            tape.decisions.append(Decision(subject, month, first - second))
        return answer

    return traced


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.add: _arithmetic(operator.add, lambda a, b: (1.0, 1.0)),
    np.subtract: _arithmetic(operator.sub, lambda a, b: (1.0, -1.0)),
    np.multiply: _arithmetic(operator.mul, lambda a, b: (b, a)),
    np.divide: _arithmetic(operator.truediv, lambda a, b: (1 / b, -a / b / b)),
    np.maximum: _arithmetic(np.maximum, lambda a, b: (1.0 * (a >= b), 1.0 * (a < b))),
    np.absolute: abs,
    np.less: _comparison(operator.lt),
    np.less_equal: _comparison(operator.le),
    np.greater: _comparison(operator.gt),
    np.greater_equal: _comparison(operator.ge),
    np.equal: _comparison(operator.eq),
    np.not_equal: _comparison(operator.ne),
}


def _both_ways(function: np.ufunc) -> tuple[_Binary, _Binary]:
    traced = _FUNCTIONS[function]
    return traced, lambda second, first: traced(first, second)


class Traced:
    """A number or an array, and the node of each entry. It offers only what the statements use."""

    __slots__ = ("nodes", "tape", "value")

    def __init__(self, tape: Tape, value: Any, nodes: Any) -> None:
        self.tape, self.value, self.nodes = tape, value, nodes

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise TypeError("a plain array would lose the derivative: see stress.tape")

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        offered = method == "__call__" and function in _FUNCTIONS and not options
        return _FUNCTIONS[function](*operands) if offered else NotImplemented

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if function not in (np.stack, np.append):
            return NotImplemented
        values, nodes = zip(*map(_parts, arguments[0] if function is np.stack else arguments), strict=True)
        nodes = tuple(
            np.full(np.shape(value), _CONSTANT) if own is None else own
            for value, own in zip(values, nodes, strict=True)
        )
        joined = (np.stack(each) if function is np.stack else np.append(*each) for each in (values, nodes))
        return NotImplemented if options else Traced(self.tape, *joined)

    __add__, __radd__ = _both_ways(np.add)
    __sub__, __rsub__ = _both_ways(np.subtract)
    __mul__, __rmul__ = _both_ways(np.multiply)
    __truediv__, __rtruediv__ = _both_ways(np.divide)
    __lt__, __gt__ = _FUNCTIONS[np.less], _FUNCTIONS[np.greater]
    __le__, __ge__ = _FUNCTIONS[np.less_equal], _FUNCTIONS[np.greater_equal]
    __eq__, __ne__ = _FUNCTIONS[np.equal], _FUNCTIONS[np.not_equal]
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
        self.value[index], nodes = _parts(amount)
        self.nodes[index] = _CONSTANT if nodes is None else nodes

    def copy(self) -> "Traced":
        return Traced(self.tape, self.value.copy(), self.nodes.copy())

    def item(self) -> "Traced":
        return Traced(self.tape, float(self.value), int(self.nodes))

    def tolist(self) -> list["Traced"]:
        return [
            Traced(self.tape, *each) for each in zip(self.value.tolist(), self.nodes.tolist(), strict=True)
        ]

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
        return self.tape.result(self.value.sum(axis), (sources, 1.0))

    def cumsum(self, axis: int) -> "Traced":
        sums = self.tape.result(self.value.cumsum(axis), (self.nodes, 1.0))
        along = np.moveaxis(sums.nodes, axis, 0)
        self.tape.link(along[1:], along[:-1], 1.0)
        return sums
