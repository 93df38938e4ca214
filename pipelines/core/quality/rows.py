"""Finds the rows that break declared rules, with one DuckDB query for all the rules of a table."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from pipelines.core.errors import MAX_FAULTS_SHOWN, Fault, InputRefused, file_name, standing_for
from pipelines.core.quality.verdict import Finding, shown
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE, Table, faults_where
from pipelines.core.readers.row_rules import RowRule

if TYPE_CHECKING:
    import pandas as pd

    from pipelines.core.database import Connection

_ROWS_NAMED = 5
_PLACE = f"{SOURCE_FILE}, {SOURCE_LINE}"


class Doubt(NamedTuple):
    """An advisory rule that is broken. Its finding is placed at the row with the largest balance."""

    finding: Finding
    rows: int


def table_faults(table: Table, frame: "pd.DataFrame") -> list[Fault]:
    """All that blocks a frame from the reader, once its cells have been typed."""
    return row_faults(table.rules, frame, table.figures) + (table.check(frame) if table.check else [])


def row_faults(
    rules: Iterable[RowRule], frame: "pd.DataFrame", figures: Mapping[str, str] | None = None
) -> list[Fault]:
    """A fault for each blocking rule that a row breaks."""
    import pandas as pd

    rules = [rule for rule in rules if rule.severity == "blocking"]
    tests = [f"({rule.broken_when}) IS TRUE" for rule in rules if isinstance(rule.broken_when, str)]
    broken = iter(_columns(tests, frame, figures or {}) if tests else ())
    faults = []
    for rule in rules:
        wrong = next(broken) if isinstance(rule.broken_when, str) else rule.broken_when(frame)
        if wrong.any():
            faults += faults_where(frame, pd.Series(wrong, frame.index), rule.field, rule.message, rule.id)
    return faults


def with_figures(frame: "pd.DataFrame", figures: Mapping[str, str]) -> "pd.DataFrame":
    import pandas as pd

    columns = zip(figures, _columns(list(figures), frame, figures), strict=True)
    return frame.assign(**{name: pd.Series(values, frame.index) for name, values in columns})


def refuse_rows(
    connection: "Connection", rules_by_view: Mapping[str, Sequence[RowRule]], **named: object
) -> None:
    """For rules that read other views of a database. `named` fill `$names`, in conditions and messages."""
    faults, total = [], 0
    for view, rules in rules_by_view.items():
        for rule in rules:
            bound = {name: value for name, value in named.items() if f"${name}" in str(rule.broken_when)}
            rows = connection.execute(
                f'SELECT {_PLACE}, "{rule.field}"::VARCHAR, count(*) OVER () FROM {view} '
                f"WHERE {rule.broken_when} ORDER BY {_PLACE} LIMIT {MAX_FAULTS_SHOWN}",
                bound,
            ).fetchall()
            cause = re.sub(r"\$(\w+)", lambda name: str(named[name[1]]), rule.message)
            found = [Fault(file, cause, line, rule.field, value, rule.id) for file, line, value, _ in rows]
            faults += standing_for(found, rows[0][-1] if rows else 0)
            total += rows[0][-1] if rows else 0
    if faults:
        raise InputRefused(sorted(faults, key=lambda each: (each.file, each.line, each.field)), total)


def frame_doubts(table: Table, frame: "pd.DataFrame", balance: str | None = None) -> list[Doubt]:
    rules = [rule for rule in table.rules if rule.severity == "advisory"]
    if not rules or frame.empty:
        return []
    named = [f"{rule.field} {rule.broken_when} {rule.allowance or ''}" for rule in rules]
    named += [_PLACE, balance or "", *table.key, table.fields[0].name]
    with _as_view(frame, named, table.figures) as (connection, figures):
        return view_doubts(connection, replace(table, figures=figures), "batch", balance)


def view_doubts(connection: "Connection", table: Table, view: str, balance: str | None = None) -> list[Doubt]:
    """One pass over rows of any number counts them all, and another names the largest for a broken rule."""
    rules = [rule for rule in table.rules if rule.severity == "advisory"]
    rows, size = _select(view, table.figures), f"abs({balance or 'NULL::DOUBLE'})"
    counts = ", ".join(map(_count, rules))
    [counted] = connection.execute(f"SELECT {counts} FROM {rows}").fetchall()
    name = ", ".join(f'"{each}"' for each in table.key or table.names[:1])
    doubts = []
    for rule, count in zip(rules, counted, strict=True):
        if count:
            broken = f"FROM {rows} WHERE {rule.broken_when}"
            [(total,)] = connection.execute(f"SELECT sum({size}::DECIMAL(38, 2)) {broken}").fetchall()
            largest = connection.execute(
                f"""SELECT concat_ws(' ', {name}), {_PLACE}, "{rule.field}" {broken} """
                f"ORDER BY {size} DESC, {_PLACE} LIMIT {_ROWS_NAMED}"
            ).fetchall()
            doubts.append(Doubt(_finding(rule, count, total, largest), count))
    return doubts


def _count(rule: RowRule) -> str:
    count = f"count_if({rule.broken_when})"
    if not rule.allowance:
        return count
    column, share = rule.allowance
    return f"if(sum(if({rule.broken_when}, {column}, 0)) > {share} * sum({column}), {count}, 0)"


def _finding(rule: RowRule, count: int, total: float | None, largest: list[tuple[Any, ...]]) -> Finding:
    _, file, line, value = largest[0]
    names = ", ".join(
        f"{name} (line {at:.0f}{'' if own == file else f' of {file_name(own)}'})"
        if at
        else f"{name} (not given)"
        for name, own, at, _ in largest
    )
    text = rule.message.rstrip(".").replace("$value", f"{value:,.12g}" if isinstance(value, float) else "")
    rows = f"{count:,} row{'s' * (count > 1)}" + (f" with ${total:,.0f}" if total else "")
    which = f", the {'largest' if total else 'first'} being" if count > len(largest) else ":"
    message = f"{text}. {rows}{which} {names}."
    return Finding(
        rule.id, "advisory", message, None, file_name(file), line and int(line), rule.field, shown(value)
    )


def _columns(expressions: list[str], frame: "pd.DataFrame", figures: Mapping[str, str]) -> list[Any]:
    with _as_view(frame, expressions, figures) as (connection, used):
        selected = ", ".join(f"{each} AS column_{at}" for at, each in enumerate(expressions))
        found = connection.sql(f"SELECT {selected} FROM {_select('batch', used)}").to_arrow_table()
    return [column.to_numpy() for column in found.columns]


@contextmanager
def _as_view(
    frame: "pd.DataFrame", texts: Sequence[str], figures: Mapping[str, str]
) -> Iterator[tuple["Connection", dict[str, str]]]:
    """A cursor with the columns that `texts` need as `batch`, and the figures that they need."""
    import pyarrow as pa

    from pipelines.core.database import cursor

    words = set(re.findall(r"\w+", " ".join(texts)))
    for name in reversed(list(figures)):
        if name in words:
            words.update(re.findall(r"\w+", figures[name]))
    columns = {name: frame[name] for name in frame if name in words and name not in figures}
    with cursor() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.register("batch", pa.table(columns))
        yield connection, {name: text for name, text in figures.items() if name in words}


def _select(view: str, figures: Mapping[str, str]) -> str:
    """Each figure is a layer of its own, so that one which several use is worked out once."""
    for name, text in figures.items():
        view = f"(SELECT *, {text} AS {name} FROM {view})"
    return view
