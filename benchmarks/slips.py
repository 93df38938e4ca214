"""Slips in one field of an RBC Report, made from the declarations and from no list of known mistakes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd

from pipelines.core.readers.declaration import Field, Table
from pipelines.filings.rbc_report.catalogue import TABLES

_FEW = 3
_RATINGS = ("AAA", "AA", "A", "BBB")
_SMALL_RATIO = 0.2  # below it a ratio is an interest rate or a fee

_Change = Callable[[pd.Series], pd.Series]  # of a column of text


@dataclass(frozen=True)
class Slip:
    table: str
    field: str  # or the item of the accounts
    how: str
    rows: str
    column: str
    cells: pd.Series  # the text of those that it changes

    def __str__(self) -> str:
        return f"{self.table}.{self.field}: {self.how}, {self.rows}"

    def made_in(self, report: Path) -> pd.DataFrame:
        filed = as_filed(report, self.table).copy()
        filed.loc[self.cells.index, self.column] = self.cells
        return filed


def slips(report: Path, tables: Iterable[str] = TABLES) -> Iterator[Slip]:
    """Each that changes a cell, in every field that the engine reads."""
    for table in (TABLES[name] for name in tables):
        if table.name == "declaration" or not (report / f"{table.name}.csv").exists():
            continue
        filed = as_filed(report, table.name)
        for field in table.fields:
            if field.over_time != "unread" and (table.name, field.name) != ("accounts", "item"):
                yield from _in_field(table, field, filed)


@cache
def as_filed(report: Path, name: str) -> pd.DataFrame:
    """As text, with defaults filled in. Columns that were left out follow."""
    filed = pd.read_csv(report / f"{name}.csv", dtype=object, keep_default_na=False)
    for field in TABLES[name].fields:
        filed[field.name] = filed.get(field.name, pd.Series("", filed.index)).replace(
            "", _text(field.default)
        )
    return filed.astype(object)


def _text(value: object) -> str:
    return "" if value is None else "NY"[value] if isinstance(value, bool) else str(value)


def _in_field(table: Table, field: Field, filed: pd.DataFrame) -> Iterator[Slip]:
    cells, place = filed[field.name], list(filed).index(field.name)
    if table.name == "accounts":
        scopes = [(item, "its one row", cells.index[[at]]) for at, item in enumerate(filed["item"])]
        neighbours = [cells.shift(step).fillna("") for step in (1, -1)]
    else:
        size = next((each.name for each in table.fields if each.over_time == "balance"), None)
        order = (-pd.to_numeric(filed[size])).sort_values(kind="stable").index if size else filed.index
        given = order[cells[order] != ""] if (cells != "").any() else order
        scopes = [(field.name, "all rows", given), (field.name, "the largest few", given[:_FEW])]
        neighbours = [filed.iloc[:, (place + step) % filed.shape[1]] for step in (-1, 1)]
    changes = {
        **_changes(field),
        "the value before it": lambda own: neighbours[0][own.index],
        "the value after it": lambda own: neighbours[1][own.index],
        "blank": lambda own: pd.Series(_text(field.default), own.index),
    }
    seen = set()
    for name, rows, chosen in scopes:
        for how, change in changes.items():
            new = change(cells[chosen]).astype(object)
            new = new[(new != cells[chosen]) & (_number(new) != _number(cells[chosen]))]
            if len(new) and (mark := tuple(new.sort_index().items())) not in seen:
                seen.add(mark)
                yield Slip(table.name, name, how, rows, field.name, new)


def _changes(field: Field) -> dict[str, _Change]:
    if field.kind == "flag":
        return {"flipped": lambda own: own.map({"Y": "N", "N": "Y", "": "Y"})}
    if field.kind == "date":
        return {"a year later": lambda own: _dated(own, 12), "a year earlier": lambda own: _dated(own, -12)}
    if field.kind in ("choice", "text"):
        codes = _RATINGS if field.over_time == "rated" else field.choices
        return {f"the {way} code": lambda own, by=by: _recoded(own, codes, by) for way, by in _WAYS.items()}
    sums: dict[str, _Change] = {
        "times 12": lambda own: own * 12,
        "times 100": lambda own: own * 100,
        "over 12": lambda own: own / 12,
        "over 100": lambda own: own / 100,
        "a constant more": lambda own: own + _constant(field, own),
        "a constant less": lambda own: own - _constant(field, own),
    }
    if field.kind in ("number", "integer"):
        sums |= {"12 more": lambda own: own + 12, "12 less": lambda own: own - 12}
    return {how: lambda own, work=work: _written(field, work(_number(own))) for how, work in sums.items()}


_WAYS = {"next": 1, "previous": -1}


def _constant(field: Field, values: pd.Series) -> float:
    """25 basis points of a rate, 5 points of another ratio, a tenth of the usual amount, or else 1."""
    usual = values.abs().mean()
    if field.kind == "ratio":
        return 0.0025 if usual < _SMALL_RATIO else 0.05
    return usual / 10 if field.kind == "money" else 1


def _number(cells: pd.Series) -> pd.Series:
    return pd.to_numeric(cells, errors="coerce").astype(float)


def _written(field: Field, values: pd.Series) -> pd.Series:
    values = values.round() if field.kind == "integer" else values
    return values.map(lambda value: "" if pd.isna(value) else f"{value:.15g}")


def _dated(cells: pd.Series, months: int) -> pd.Series:
    return (pd.to_datetime(cells) + pd.DateOffset(months=months)).dt.strftime("%Y-%m-%d").fillna("")


def _recoded(cells: pd.Series, codes: tuple[str, ...], by: int) -> pd.Series:
    """The commonest code is exchanged for its neighbour in the list, or among the ids in the column."""
    commonest, codes = cells.mode().iloc[0], codes or tuple(cells.unique())
    place = codes.index(commonest) + by if commonest in codes else min(by, 0)
    return cells.replace(commonest, codes[place % len(codes)])
