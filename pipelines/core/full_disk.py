"""Says which folder is full. The system names no file when a write fails, or else the one being copied."""

import errno
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
# Arrow, DuckDB and XlsxWriter raise errors of their own. DuckDB stops spilling just short of a full disk.
_SAYS_NO_ROOM = re.compile(r"No space left on device|Disk quota exceeded|max_temp_directory_size")
_QUOTED_PATH = re.compile(r'"(/[^"]+)"')
_NEXT_TO_NOTHING = 1 << 16  # bytes
_ELSEWHERE = "where a file was being written"  # a scratch folder, perhaps, until a caller names its own


class DiskFull(OSError):
    def __init__(self, code: int, folders: Mapping[Path, str], known: bool) -> None:
        """`folders` lie on the full disk if that is `known`. Otherwise one of them does."""
        self.folders, self.known = folders, known
        places = (" and " if known else " or ").join(f"{path} ({role})" for path, role in folders.items())
        reason = "Disk quota exceeded" if code == errno.EDQUOT else "No space left"
        super().__init__(code, f"{reason} in {places}. Make room and try again")

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return DiskFull, (self.errno, self.folders, self.known)


@contextmanager
def naming_full_disk(folder: Path | None = None, role: str = "") -> Iterator[None]:
    """Around writes to `folder` or the temporary one. Enter it last, to see the disk before any clean-up."""
    try:
        yield
    except Exception as error:
        code = getattr(error, "errno", None)
        inner = error if isinstance(error, DiskFull) else None
        from_library = type(error).__module__.startswith(("_duckdb", "duckdb", "pyarrow", "xlsxwriter"))
        if (inner and inner.known) or not (
            code in _NO_ROOM or (from_library and _SAYS_NO_ROOM.search(str(error)))
        ):
            raise
        folders = {Path(tempfile.gettempdir()): "the temporary folder, which TMPDIR sets"}
        folders |= {path: own for path, own in (inner.folders if inner else {}).items() if own != _ELSEWHERE}
        folders |= {folder: role} if folder else {}
        cause = (inner and inner.__cause__) or error
        full = _full(folders, cause)
        known = bool(full) and _ELSEWHERE not in full.values()
        raise DiskFull(code if code in _NO_ROOM else errno.ENOSPC, full or folders, known) from cause


def _full(folders: dict[Path, str], error: BaseException) -> dict[Path, str]:
    if "max_temp_directory_size" in str(error):
        return dict([next(iter(folders.items()))])
    quoted = _QUOTED_PATH.search(str(error))
    target = getattr(error, "filename2", None) or getattr(error, "filename", None) or (quoted and quoted[1])
    if not isinstance(target, str | Path):
        free = {path: shutil.disk_usage(existing_folder(path)).free for path in folders}
        return {path: role for path, role in folders.items() if free[path] < _NEXT_TO_NOTHING}
    written = existing_folder(Path(target).parent)
    disk = written.stat().st_dev
    alike = {path: role for path, role in folders.items() if existing_folder(path).stat().st_dev == disk}
    return alike or {written: _ELSEWHERE}


def existing_folder(path: Path) -> Path:
    """The path, or the nearest above it that exists."""
    return next(each for each in (path.absolute(), *path.absolute().parents) if each.exists())
