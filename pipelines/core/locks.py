"""The one kind of file lock: the system's own, which it frees when the holder dies."""

import errno
import fcntl
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock

from pipelines.core.errors import ProcessError

_NO_LOCKS = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP}


class _SystemLock(FileLock):
    def acquire(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().acquire(*arguments, **options)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            raise ProcessError(
                f"{Path(self.lock_file).parent}: is on storage without file locks (flock), so two tasks "
                "could overwrite each other. Move it to a local disk or to NFS 4."
            ) from None


def file_lock(path: Path, *, reentrant: bool = False) -> BaseFileLock:
    """A thread may take a `reentrant` lock again through another call.

    Where `flock` is missing, filelock would fall back on a marker file, which outlives a killed holder.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    return _SystemLock(path, is_singleton=reentrant, fallback_to_soft=False)


def is_abandoned(path: Path) -> bool:
    """Whether the lock's file is there and no one holds it. It needs no right to write."""
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
