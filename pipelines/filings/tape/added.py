"""Variables that a refit adds to the rule's logit, and each loan's class of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from duckdb import ColumnExpression, ConstantExpression, FunctionExpression, StarExpression
from numpy.typing import ArrayLike

from pipelines.core.database import Connection, execute
from stress.flows import Integers

LAST_CLASSES = ("other", "not given")  # of every variable


@dataclass(frozen=True)
class AddedVariable:
    column: str  # as the user wrote it
    classes: Sequence[str]  # bands or values, then `LAST_CLASSES`
    tops: Sequence[float] = ()  # of the bands; a value on a top is in the band under it
    shares: Sequence[float] = ()  # of the loans that were fitted, by class
    weights: Sequence[Sequence[float]] = ()  # a row a class, as in Table 3-35
    field: str = ""  # as the queries know the column in these loans


def view_with_classes(connection: Connection, table: str, added: Sequence[AddedVariable]) -> None:
    """Makes `classed`, which is `table` with `added_class`: one number for a loan's classes, or 0."""
    execute(connection, "tape/added_classes")
    code = ConstantExpression(0)
    for each in added:
        column, count = ColumnExpression(each.field), len(each.classes)
        macro, known = ("band_of", each.tops) if each.tops else ("value_of", each.classes[:-2])
        own = FunctionExpression(macro, column, ConstantExpression(list(known)))
        code = code.cast("BIGINT") * count + own
    connection.table(table).select(StarExpression(), code.alias("added_class")).create_view("classed")


def classes_of(codes: ArrayLike, added: Sequence[AddedVariable]) -> tuple[Integers, ...]:
    """For each variable, the classes that these values of `added_class` stand for."""
    return np.unravel_index(np.asarray(codes, int), [len(each.classes) for each in added]) if added else ()
