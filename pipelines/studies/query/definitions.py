"""The statements that create the views. DuckDB binds no parameter in a view, so values are quoted here."""

import csv
import glob
import json
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pipelines.core.database import sql_text
from pipelines.core.errors import ProcessError
from pipelines.core.store import Store
from pipelines.studies.query.bases import Bases
from pipelines.studies.query.views import LABELS, VIEWS, Part, View

_logger = logging.getLogger(__name__)

Address = Callable[[Part], str | None]  # where DuckDB is to find a part's file, or its rows computed as CSV
Labels = Mapping[str, Any]


def views_script(store: Store) -> str:
    """For any DuckDB: every view, on the versions that are stored now, by their files' own paths."""
    lacking = []

    def address(part: Part) -> str | None:
        if part.file:
            return glob.escape(str(part.version.file(part.file).absolute()))
        lacking.append(part.version)
        return None

    script = "\n".join(definitions(store, VIEWS, address))
    if lacking:
        _logger.warning(
            "these views have no contributions for tests that an earlier release stored, such as %s. "
            "`rbc sql` works those out when a query needs them",
            lacking[0],
        )
    return script


def definitions(store: Store, names: Iterable[str], address: Address) -> Iterator[str]:
    if not store.home.is_dir():
        raise ProcessError(f"{store.home}: no such home. Name one with --home or RBC_HOME.")
    if not store.root.is_dir():
        _logger.warning("%s holds no store, so every view is empty", store.home)
    bases = Bases(store)
    for name in names:
        view, types = VIEWS[name], {**LABELS, **VIEWS[name].columns}
        rows, parts = [], []
        alike: dict[tuple[tuple[str, ...], ...], dict[str, Labels]] = defaultdict(dict)
        for part in view.parts(store):
            labels = _labels(part, bases)
            if not (part.file or part.compute):
                rows.append({column: labels.get(column) for column in types})
            elif (place := address(part)) and part.file:
                alike[_header(part.version.path / part.file), tuple(labels)][place] = labels
            elif place:
                parts.append(_files_part({place: labels}, list(view.columns), types))
        parts += [_files_part(files, header, types) for (header, _), files in alike.items()]
        if rows:
            described = {"rows": _literal(json.dumps(rows)), "types": _literal(json.dumps([types]))}
            parts.append(sql_text("views/rows_part").format(**described))
        yield sql_text("views/view").format(
            name=_quoted(name),
            columns=", ".join(_column(view, column) for column in view.columns),
            blanks=", ".join(f"NULL::{kind} AS {_quoted(column)}" for column, kind in types.items()),
            parts="".join(parts),
        )


def _labels(part: Part, bases: Bases) -> Labels:
    """What all the rows of a part have in common. Where a version is no one's, a row may say whose it is."""
    key = part.version.key
    return {
        **part.values,
        **({"enterprise": key.enterprise} if key.enterprise else {}),
        "quarter": str(key.quarter),
        "version": part.version.number,
        "is_basis": bases.of(key) == part.version,
    }


def _header(file: Path) -> tuple[str, ...]:
    """Of a CSV file. To have DuckDB work out each file's columns would take longer than the query."""
    if file.suffix != ".csv":
        return ()
    with file.open(encoding="utf-8", newline="") as opened:
        return tuple(next(csv.reader(opened)))


def _files_part(files: Mapping[str, Labels], header: Sequence[str], types: Mapping[str, str]) -> str:
    """One reading of files that have the same header, or that are Parquet."""
    labels = list(files.values())
    # Labels that are constant let DuckDB leave the file unopened where a query wants other versions.
    own = _literal(labels[0]) if len(files) == 1 else f"{_literal(labels)}[file_index::INTEGER + 1]"
    return sql_text("views/csv_part" if header else "views/parquet_part").format(
        labels=own,
        labelled=_literal(list(labels[0])),
        files=_literal(list(files)),
        types=_literal({name: types.get(name, "VARCHAR") for name in header}),
    )


def _column(view: View, name: str) -> str:
    value = f"{_quoted(name)}::{view.columns[name]}"
    if name in view.defaults:
        value = f"coalesce({value}, {_literal(view.defaults[name])}::{view.columns[name]})"
    return f"{value} AS {_quoted(name)}"


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _literal(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_literal(name)}: {_literal(each)}" for name, each in value.items()) + "}"
    return str(value) if isinstance(value, int) else "'" + str(value).replace("'", "''") + "'"
