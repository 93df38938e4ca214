"""Remembers the suites that passed, so that the same values are not judged twice by the same rules.

Only passes are kept, since a failure quotes rows. Whatever goes wrong here, the suite is simply run.
"""

import hashlib
import json
import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from platformdirs import user_cache_dir

from pipelines.core.errors import ProcessError

CHECK_CACHE = "RBC_CHECK_CACHE"
_MOST_KEPT = 2_000
_afresh = ContextVar("afresh", default=False)


@contextmanager
def judged_afresh() -> Iterator[None]:
    """For an audit, which takes no earlier run's word."""
    earlier = _afresh.set(True)
    try:
        yield
    finally:
        _afresh.reset(earlier)


def remembered(run: Callable[..., dict[str, Any]], *arguments: object) -> dict[str, Any]:
    """`run(*arguments)`, or its earlier result if that was a pass."""
    folder = _folder()
    if folder is None or _afresh.get():
        return run(*arguments)
    key = hashlib.sha256(pickle.dumps((_judges(), arguments))).hexdigest()
    file = folder / "passes" / f"{key}.json"
    with suppress(OSError, ValueError, LookupError, TypeError):
        if (kept := json.loads(file.read_bytes()))["key"] == key:
            return kept["validation"]
    validation = run(*arguments)
    if validation["success"]:
        with suppress(OSError):
            _keep(file, json.dumps({"key": key, "validation": validation}))
    return validation


def _folder() -> Path | None:
    chosen = os.environ.get(CHECK_CACHE, "").strip() or user_cache_dir("ofheo-rbc")
    if chosen.lower() in ("off", "no", "none", "false", "0"):
        return None
    if not (folder := Path(chosen).expanduser()).is_absolute():
        raise ProcessError(f"{CHECK_CACHE} is {chosen!r}: write off, or the full path of a folder")
    return folder


@cache
def _judges() -> tuple[str, bytes]:
    """All that a result depends on besides the suite and the values."""
    return version("great-expectations"), Path(__file__).with_name("library.py").read_bytes()


def _keep(file: Path, content: str) -> None:
    file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    file.write_text(content)  # half a file is not JSON, and so is no pass
    if len(kept := os.listdir(file.parent)) > _MOST_KEPT:  # noqa: PTH208 (several times quicker)
        files = sorted((file.with_name(name) for name in kept), key=lambda each: each.stat().st_mtime)
        for old in files[: _MOST_KEPT // 2]:
            old.unlink(missing_ok=True)
