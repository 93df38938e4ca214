"""Tells whether a filing is still arriving, by the names that transfers give to unfinished files."""

import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.quarter import ENTERPRISES
from pipelines.core.readers import limits

_UNFINISHED = re.compile(
    r".*\.(part|partial|filepart|tmp|temp|crdownload|download|opdownload|uploading|incomplete|_copying_)"
    r"|\..+\.(csv|txt|dat|xlsx|zip|gz|parquet)\.[a-z0-9]{6}",  # rsync's
    re.IGNORECASE | re.DOTALL,
)
_INBOX_FOLDER = re.compile(rf"(.*/)?(\d{{4}}Q\d(/({'|'.join(ENTERPRISES)}|benchmark))?|market)")
# The filings that share a folder of the inbox, by how their files' names begin.
_FILINGS = {
    "loans": "loans",
    "summary": "loans",
    "loan_tape": "tape",
    "rbc_report": "rbc_report",
    "amended_report": "amended_report",
    "sales": "sales",
    **{enterprise.lower(): enterprise for enterprise in ENTERPRISES},
}
# zipfile raises RuntimeError for a password or an unknown method, and the last two for a damaged index.
ARCHIVE_DAMAGE = (
    OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, ValueError, IndexError,
)  # fmt: skip


def is_unfinished(name: str) -> bool:
    return bool(_UNFINISHED.fullmatch(name))


def require_arrived(paths: Iterable[Path]) -> None:
    if found := still_arriving(paths):
        cause = "marks a transfer that has not finished; wait for it, or delete what it left behind"
        raise InputRefused(Fault(name, cause, rule="arrival-01") for name in found)


def still_arriving(paths: Iterable[Path]) -> list[str]:
    """Each unfinished file among `paths`, inside them at any depth, or beside them. They need not exist."""
    found: list[str] = []
    for path in paths:
        if not _is_stored(path):
            found += (
                [str(path)]
                if is_unfinished(path.name)
                else [*_unfinished_inside(path), *_unfinished_beside(path)]
            )
    return list(dict.fromkeys(found))


def _is_stored(path: Path) -> bool:
    """What the store holds has arrived, whatever its name, and must be read again as it was then."""
    return any(each.name == "filed" and each.with_name("manifest.json").exists() for each in path.parents)


def _unfinished_inside(path: Path) -> Iterator[str]:
    yield from _in_file(path)
    for folder, folders, files in os.walk(path):
        for child in (Path(folder, name) for name in sorted(folders + files)):
            yield from [str(child)] if is_unfinished(child.name) else _in_file(child)
        folders[:] = sorted(name for name in folders if not (name.startswith(".") or is_unfinished(name)))


def _unfinished_beside(path: Path) -> Iterator[str]:
    """Any other folder may hold a stranger's download, so there only a like name counts."""
    own, in_inbox = _filing_of(path.name), _INBOX_FOLDER.fullmatch(path.absolute().parent.as_posix())
    with suppress(OSError):
        for name in sorted(filter(is_unfinished, (each.name for each in path.parent.iterdir()))):
            filing = _filing_of(name)
            if filing == own or (in_inbox and filing not in _FILINGS.values()):
                yield str(path.parent / name)


def _filing_of(name: str) -> str:
    """The name up to its first number or dot, unless the inbox knows it."""
    name = name.lower().lstrip(".")
    known = (filing for start, filing in _FILINGS.items() if name.startswith(start))
    return next(known, re.split(r"(?<=.)[\d.(]", name)[0].rstrip("_- "))


def _in_file(path: Path) -> tuple[str, ...]:
    with suppress(OSError):
        if path.is_file():
            status = path.stat()
            return _in_unchanged_file(path, status.st_ino, status.st_size, status.st_ctime_ns)
    return ()


@lru_cache(maxsize=1024)
def _in_unchanged_file(path: Path, *state: int) -> tuple[str, ...]:
    with path.open("rb") as file:
        return tuple(_in_archive(str(path), file, 1))


def _in_archive(name: str, file: IO[bytes], depth: int) -> Iterator[str]:
    """An archive that is damaged or beyond the limits is the reader's to refuse."""
    with suppress(*ARCHIVE_DAMAGE):
        if file.read(2) != b"PK":
            return
        with zipfile.ZipFile(file) as archive:
            for member in archive.infolist()[: limits.MAX_ARCHIVE_MEMBERS]:
                parts, place = PurePosixPath(member.filename).parts, f"{name}[{member.filename}]"
                modest = member.file_size <= limits.MAX_EXPANSION * member.compress_size
                if "__MACOSX" not in parts and any(map(is_unfinished, parts)):
                    yield place
                elif member.filename.lower().endswith(".zip") and modest and depth < limits.MAX_NESTING:
                    with archive.open(member) as inner:
                        yield from _in_archive(place, inner, depth + 1)
