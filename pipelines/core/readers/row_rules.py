"""How a rule on one row is declared. Its check, its count and its line in docs/rules.md follow from it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

# SQL on a row's fields and figures; a null breaks nothing. A blocking rule that SQL cannot state may give a
# function of the frame.
Condition = str | Callable[["pd.DataFrame"], "pd.Series"]


class Allowance(NamedTuple):
    """Rows that together hold no more than this share of a column's total may break a rule unremarked."""

    column: str
    share: float


@dataclass(frozen=True)
class RowRule:
    id: str  # several declarations may share one
    severity: Literal["blocking", "advisory"]
    field: str  # the field or figure that is named, with its value
    broken_when: Condition
    message: str  # in an advisory rule, `$value` is the field's value in the largest row that breaks it
    required_when: str = ""  # of a rule that only asks for the field: where it does
    allowance: Allowance | None = None


def blocking(id: str, field: str, broken_when: Condition, message: str) -> RowRule:
    return RowRule(id, "blocking", field, broken_when, message)


def advisory(
    id: str, field: str, broken_when: str, message: str, allowance: Allowance | None = None
) -> RowRule:
    return RowRule(id, "advisory", field, broken_when, message, allowance=allowance)


def required_when(id: str, when: str, *fields: str, by: str = "", message: str = "") -> list[RowRule]:
    """The fields may not be empty in the rows where `when` holds, which `by` describes."""
    message = message or f"is empty, but {by} needs it"
    return [RowRule(id, "blocking", name, f'({when}) AND "{name}" IS NULL', message, when) for name in fields]
