"""In-memory DuckDB, and the queries kept in `sql/`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
import pandas as pd

from pipelines.core.errors import MAX_FAULTS_COUNTED, Fault, InputRefused
from pipelines.core.full_disk import naming_full_disk
from pipelines.core.resources import resource

Connection = duckdb.DuckDBPyConnection

# Larger work spills to disk, so that two tasks fit on one small worker.
_MEMORY_LIMIT = "2GB"
_CLOSED: dict[str, Any] = {"autoinstall_known_extensions": False, "python_enable_replacements": False}


@contextmanager
def connect(memory_limit: str = _MEMORY_LIMIT, **frames: pd.DataFrame) -> Iterator[Connection]:
    """A private database in which each of `frames` is a view under its keyword."""
    with (
        TemporaryDirectory(prefix="rbc-duckdb-") as spill,
        duckdb.connect(
            config=_CLOSED | {"memory_limit": memory_limit, "temp_directory": spill}
        ) as connection,
        naming_full_disk(),
    ):
        connection.execute("SET enable_progress_bar = false")
        for name, frame in frames.items():
            connection.register(name, frame)
        yield connection


def cursor() -> Connection:
    """For a query that streams over a frame and keeps nothing. A new database would cost more than it."""
    return _shared_database(os.getpid()).cursor()


@cache
def _shared_database(process: int) -> Connection:
    """One for each `process`, with no threads of its own, since a worker may fork."""
    return duckdb.connect(config=_CLOSED | {"threads": 1, "temp_directory": ""})


@cache
def sql_text(name: str) -> str:
    """The text of `sql/<name>.sql`, for a name such as `aoltv/distribution`."""
    return resource("sql", f"{name}.sql").read_text(encoding="utf-8")


def execute(connection: Connection, name: str, /, **parameters: object) -> Connection:
    """Run `sql/<name>.sql` with its `$parameters` bound."""
    return connection.execute(sql_text(name), parameters or None)


def query(connection: Connection, name: str, /, **parameters: object) -> pd.DataFrame:
    """Run `sql/<name>.sql` and return its rows. DECIMAL columns arrive as floats."""
    return execute(connection, name, **parameters).df()


def write_rows(connection: Connection, name: str, path: Path, /, **parameters: object) -> None:
    """Stream a query's rows to a Parquet or CSV file. A relation with parameters would hold them all."""
    form = "FORMAT parquet" if path.suffix == ".parquet" else "FORMAT csv, DATEFORMAT '%Y%m%d'"
    statement = f"COPY (\n{sql_text(name)}\n) TO $written_to ({form})"
    connection.execute(statement, {**parameters, "written_to": str(path)})


def refuse_faults(connection: Connection, name: str, /, **parameters: object) -> None:
    """Run a query for the first `$shown` faults, and refuse the input if there are any.

    Each row holds the fields of a `Fault`, in order, and then the count of all the faults. Release 1.0
    promised this function; the project's own rules go through `quality.rows.refuse_rows`.
    """
    if rows := execute(connection, name, shown=MAX_FAULTS_COUNTED, **parameters).fetchall():
        raise InputRefused([Fault(*row[:-1]) for row in rows], rows[0][-1])
