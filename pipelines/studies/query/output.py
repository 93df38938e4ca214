"""A query's rows as text: a table to read, CSV or JSON."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, time
from decimal import Decimal
from textwrap import fill, indent
from typing import Any, TextIO

from pipelines.core.grid import Grid
from pipelines.core.output import as_text
from pipelines.studies.query.views import LABELS, VIEWS

Rows = Iterable[Sequence[Any]]


def write_csv_rows(header: Sequence[str], rows: Rows, out: TextIO) -> None:
    """As `core.output.write_csv`: flags are Y and N, and no text is a formula."""

    def cell(value: Any) -> object:
        if isinstance(value, bool):
            return "Y" if value else "N"
        if isinstance(value, float):
            return value + 0.0 if math.isfinite(value) else None
        return value if value is None or isinstance(value, int | Decimal) else as_text(_text(value))

    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(as_text, header))
    writer.writerows(map(cell, row) for row in rows)


def write_json_rows(header: Sequence[str], rows: Rows, out: TextIO) -> None:
    """A list with an object for each row. A name that the query repeats gains a number."""
    names: list[str] = []
    for name in header:
        names.append(next(each for each in _numbered(name, len(header)) if each not in names))
    out.write("[")
    for at, row in enumerate(rows):
        out.write(f"{',' * bool(at)}\n{_json(dict(zip(names, row, strict=True)))}")
    out.write("\n]\n")


def write_table_rows(header: Sequence[str], rows: Rows, out: TextIO) -> None:
    columns = list(zip(*rows, strict=True)) or [()] * len(header)
    names, *cells = zip(*map(_aligned, header, columns), strict=True)
    out.writelines(f"{line}\n" for line in Grid("", names, cells).lines())
    out.write(f"({len(cells):,} row{'s' * (len(cells) != 1)})\n")


WRITERS = {"table": write_table_rows, "csv": write_csv_rows, "json": write_json_rows}


def described_views() -> str:
    paragraphs = [f"Every view has {', '.join(LABELS)}. Write `WHERE is_basis` to count each quarter once."]
    for name, view in VIEWS.items():
        columns = indent(fill(", ".join(view.columns), 106), " " * 4)
        paragraphs.append(f"{fill(f'{name}: {view.description}', 110)}\n{columns}")
    return "\n\n".join(paragraphs)


def _numbered(name: str, count: int) -> Iterator[str]:
    return (f"{name}_{number}" if number else name for number in range(count))


def _json(value: Any) -> str:
    """Decimals keep every digit. JSON has no NaN or infinity, so they are null."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_json(_text(key))}: {_json(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_json, value))}]"
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, float) and not math.isfinite(value):
        return "null"
    return json.dumps(value, ensure_ascii=False, default=_text)


def _text(value: Any) -> str:
    if isinstance(value, dict | list | tuple):
        return _json(value)
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _aligned(name: str, values: Sequence[Any]) -> list[str]:
    """A column under its name. Dollars are shown to the cent, and ratios to six digits."""
    large = any(isinstance(each, float) and abs(each) >= 1000 for each in values)

    def shown(value: Any) -> str:
        if isinstance(value, float | Decimal):
            return format(value, "z,f" if isinstance(value, Decimal) else "z,.2f" if large else "z.6g")
        text = "" if value is None else _text(value).lower() if isinstance(value, bool) else _text(value)
        return text if text.isprintable() else repr(text)[1:-1]

    cells = [shown(name), *map(shown, values)]
    if any(type(each) in (int, float, Decimal) for each in values):
        width = max(map(len, cells))
        return [cell.rjust(width) for cell in cells]
    return cells
