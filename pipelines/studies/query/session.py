"""Runs a user's query where it can change nothing.

Looking at the statement is not enough, since DuckDB lets a SELECT hold a COPY. So the database is shut off
from the disk, and reads the views' files through a file system that cannot write.
"""

import logging
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from io import BytesIO
from pathlib import Path
from threading import Lock
from typing import IO, Any

import duckdb
import pandas as pd
from fsspec import AbstractFileSystem

from pipelines.core.database import Connection, connect, execute
from pipelines.core.errors import ProcessError
from pipelines.core.store import Key, Store, Version
from pipelines.studies.query.definitions import definitions
from pipelines.studies.query.views import LABELS, VIEWS, Part

_logger = logging.getLogger(__name__)

_READS_ONLY = "a query can only read the views: give one SELECT, or none to list them"
_VERSIONS = (
    "the view %s holds %s beside an earlier version, and this query does not tell them apart. "
    "Write `where is_basis` to count each quarter once"
)
_READING = {"SELECT", "EXPLAIN", "MULTI"}  # the last is how DuckDB runs a PIVOT


class _ReadOnlyFiles(AbstractFileSystem):
    protocol = "store"
    cachable = False

    def __init__(self) -> None:
        super().__init__()
        self._files: dict[str, Path | Part] = {}
        self._computed: dict[str, bytes] = {}
        self._computing = Lock()
        self.failure: ProcessError | None = None  # DuckDB would pass it on as a traceback

    def offer(self, part: Part) -> str:
        name = f"{part.version}/{part.file or 'computed.csv'}".replace(" ", "/")
        self._files[name] = part.version.file(part.file) if part.file else part
        return f"{self.protocol}://{name}"

    def exists(self, path: str, **_: Any) -> bool:
        return self._strip_protocol(path) in self._files

    isfile = exists

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        with self.open(path) as file:
            return {"name": path, "type": "file", "size": file.seek(0, os.SEEK_END)}

    def modified(self, path: str) -> datetime:
        return datetime(2000, 1, 1)  # a stored file never changes

    def _open(self, path: str, mode: str = "rb", **_: Any) -> IO[bytes]:
        if mode != "rb":
            raise PermissionError(path)
        if isinstance(found := self._files[path], Path):
            return found.open("rb")
        with self._computing:
            if path not in self._computed and found.compute:
                _logger.warning("%s has no stored contributions, so they are being worked out", found.version)
                try:
                    self._computed[path] = found.compute().to_csv(index=False).encode()
                except ProcessError as error:
                    self.failure = error
                    raise
        return BytesIO(self._computed[path])


@contextmanager
def answer(store: Store, query: str) -> Iterator[Connection]:
    """The database, once it has run `query`, for the rows to be fetched."""
    files = _ReadOnlyFiles()
    with connect() as connection:
        try:
            statements = connection.extract_statements(query)
            if len(statements) != 1 or statements[0].type.name not in _READING:
                raise ProcessError(_READS_ONLY)
            connection.register_filesystem(files)
            execute(connection, "views/shut_off")
            # To create them all takes longer than most queries. One that names none may be about them all.
            for definition in definitions(store, _named(query, VIEWS) or VIEWS, files.offer):
                connection.execute(definition)
            rows = connection.execute(query)
            _warn_of_versions(store, query)
            yield rows
        except duckdb.Error as error:
            raise files.failure or ProcessError(_explained(error)) from None


def answer_frame(store: Store, query: str | None) -> pd.DataFrame:
    if query is None:
        return listing()
    with answer(store, query) as rows:
        return rows.df()


def listing() -> pd.DataFrame:
    rows = [
        (name, column, kind)
        for name, view in VIEWS.items()
        for column, kind in {**LABELS, **view.columns}.items()
    ]
    return pd.DataFrame(rows, columns=["view", "column", "type"])


def _named(query: str, names: Iterable[str]) -> list[str]:
    words = set(re.findall(r"\w+", query.lower()))
    return [name for name in names if name in words]


def _warn_of_versions(store: Store, query: str) -> None:
    if _named(query, ("is_basis", "version", "describe")):
        return
    # A view with a `dataset` is a record of events, in which every version is meant to count.
    for name in (each for each in _named(query, VIEWS) if "dataset" not in VIEWS[each].columns):
        firsts: dict[Key, Version] = {}
        for version in (part.version for part in VIEWS[name].parts(store)):
            if firsts.setdefault(version.key, version) != version:
                _logger.warning(_VERSIONS, name, version)
                return


def _explained(error: duckdb.Error) -> str:
    # What `_ReadOnlyFiles` refuses, or has no method for, comes back with Python's traceback.
    if isinstance(error, duckdb.PermissionException) or str(error).startswith("Traceback"):
        return f"{_READS_ONLY}. For files of your own, see `rbc sql --views`."
    lost = isinstance(error, duckdb.CatalogException | duckdb.BinderException)
    return str(error).rstrip() + "\n`rbc sql` with no query lists the views and their columns." * lost
