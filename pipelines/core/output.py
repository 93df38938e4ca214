"""Writes results: whole or not at all, at full precision, and with users' text kept as text."""

import fcntl
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from pipelines.core.errors import ProcessError
from pipelines.core.full_disk import existing_folder, naming_full_disk
from pipelines.core.home import require_fit_for_results

if TYPE_CHECKING:
    import pandas as pd
    import xlsxwriter

_RESULTS = "where results are written"
_SCRATCH, _STAGED = ".rbc-", "result"
# What a spreadsheet would run: a cell that starts like a formula and is not just a signed number.
_FORMULA = re.compile(r"[=@\t\r]|[+-](?![\d.,]*$)")


@contextmanager
def result_folder(out: Path, replacing: Iterable[Path] = (), *, filings: bool = False) -> Iterator[Path]:
    """As `staged_folder`, for a folder that a user has named. `filings` are results to be filed."""
    require_fit_for_results(out, filings=filings)
    with staged_folder(out, replacing) as staged:
        yield staged


@contextmanager
def staged_folder(out: Path, replacing: Iterable[Path] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into `out` only if the block succeeds.

    What `replacing` names within `out` is removed just before, so that a new result keeps nothing older.
    """
    out, nearest = out.absolute(), existing_folder(out)
    if not nearest.is_dir():
        raise ProcessError(f"{nearest}: is a file, and the results need a folder")
    for folder in {nearest, existing_folder(out.parent)}:
        _clear_dead_scratch(folder)
    with (
        naming_full_disk(out, _RESULTS),  # even the scratch folder may not fit
        tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=nearest) as scratch,
        _held(Path(scratch)),
        naming_full_disk(out, _RESULTS),
    ):
        staged = Path(scratch, _STAGED)
        staged.mkdir()
        yield staged
        for at, older in enumerate(path.absolute() for path in replacing if path.exists()):
            older.rename(Path(scratch, str(at)))
            if older.parent != out:
                with suppress(OSError):  # unless that has emptied it
                    older.parent.rmdir()
        _move_into(staged, out)


def files_named(out: Path, *patterns: str) -> list[Path]:
    """For `replacing`: the files that only some runs of a command write."""
    return [path for pattern in patterns for path in out.glob(pattern) if path.is_file()]


@contextmanager
def _held(folder: Path) -> Iterator[bool]:
    """Whether its lock could be had. The system frees that of a process which dies."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            locked = True
        except OSError:
            locked = False
        yield locked
    finally:
        os.close(descriptor)


def _clear_dead_scratch(folder: Path) -> None:
    """A writer takes its lock before it makes the staged folder."""
    with suppress(OSError):
        for staged in list(folder.glob(f"{_SCRATCH}*/{_STAGED}")):
            with suppress(OSError), _held(staged.parent) as is_dead:
                if is_dead:
                    shutil.rmtree(staged.parent)


def _move_into(source: Path, target: Path) -> None:
    if source.is_dir() and target.is_dir():
        for child in sorted(source.iterdir()):
            _move_into(child, target / child.name)
    else:
        target.parent.mkdir(parents=True, exist_ok=True)
        source.replace(target)


def write_atomic(path: Path, content: bytes) -> None:
    with staged_folder(path.parent) as scratch, (scratch / path.name).open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    sync(path.parent)


def sync(path: Path) -> None:
    """Put a file's content, or a folder's list of names, on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def copy_files(source: Path, target: Path, pattern: str = "*") -> None:
    """Copy matching files without their permissions, so that a copy from the store can be edited."""
    target.mkdir(parents=True, exist_ok=True)
    for file in source.glob(pattern):
        if file.is_file():
            shutil.copyfile(file, target / file.name)


def write_json(content: object, path: Path) -> None:
    text = json.dumps(content, indent=2, allow_nan=False, ensure_ascii=False, default=plain_value)
    path.write_text(text + "\n", encoding="utf-8")


def plain_value(value: object) -> object:
    """NumPy values as Python's; quarters, dates and decimals as text."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def with_none(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Empty cells as None, which plain Python and templates can test for."""
    return frame.astype(object).where(frame.notna(), None)


def write_csv(frame: "pd.DataFrame", path: Path) -> None:
    """Flags become Y and N. Text that a spreadsheet would run as a formula gains a leading apostrophe."""
    import pandas as pd

    cells = pd.DataFrame({name: as_cells(column) for name, column in frame.items()}, copy=False)
    cells.to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def as_cells(column: "pd.Series") -> "pd.Series":
    from pandas.api import types

    if types.is_bool_dtype(column):
        return column.map({True: "Y", False: "N"})
    if types.is_float_dtype(column):
        return column + 0.0  # no negative zero
    if types.is_numeric_dtype(column) or types.is_datetime64_any_dtype(column):
        return column
    formulas = [each for each in column.unique().tolist() if isinstance(each, str) and _FORMULA.match(each)]
    return column.astype(object).replace({text: as_text(text) for text in formulas}) if formulas else column


def as_text(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def open_workbook(path: Path) -> "xlsxwriter.Workbook":
    """A workbook in which text is never taken for a formula or link, and whose bytes are reproducible."""
    import xlsxwriter

    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    workbook = xlsxwriter.Workbook(path, options)
    workbook.set_properties({"created": datetime(2000, 1, 1)})
    return workbook
