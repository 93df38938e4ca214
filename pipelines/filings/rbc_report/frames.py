"""What the parts of an RBC Report share: its tables as frames, and the ways of finding fault with rows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.readers.declaration import Table, faults_where

Frames = Mapping[str, pd.DataFrame]  # by the name of the table

# The rows that break a rule, the field to name, the cause, and the rule's id.
Breach = tuple[pd.Series, str, str] | tuple[pd.Series, str, str, str]


@dataclass(frozen=True)
class ReportTable(Table):
    """Nearly every column of a report bears on the result, so none may go unread by a slip."""

    guarded: bool = True


def faults_of(frame: pd.DataFrame, breaches: Iterable[Breach]) -> list[Fault]:
    """A breach may speak of only some of the frame's rows."""
    return [
        fault
        for wrong, *told in breaches
        if wrong.any()
        for fault in faults_where(frame, wrong.reindex(frame.index, fill_value=False), *told)
    ]


def needed(frame: pd.DataFrame, rows: pd.Series, by: str, *names: str, rule: str = "") -> list[Fault]:
    """A fault for each of the fields that one of `rows` leaves empty. `by` describes those rows."""
    cause = f"is empty, but {by} needs it"
    return [
        fault for name in names for fault in faults_where(frame, rows & frame[name].isna(), name, cause, rule)
    ]
