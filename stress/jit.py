"""Compiles the hot loops with Numba, and caches them where even a read-only install can write."""

import ast
import hashlib
import logging
import os
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).resolve().parent.parent


def kernel(function: Function) -> Function:
    """Compile without fast-math, which could move a value across a class boundary."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """A kernel that is folded into its callers, for small functions inside a monthly loop."""
    return _compile(function, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    # Numba notices an edit to a kernel's own file but not to a file it calls into. A cache folder
    # named after all the source that the kernel can reach keeps an upgrade from running stale code.
    # Numba's other locators, which it tries when that folder is unwritable, have no such name.
    configured = numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES
    base = os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("ofheo-rbc")
    numba.config.CACHE_DIR = str(Path(base, "kernels", _reachable_digest(function.__module__)))
    numba.config.CACHE_LOCATOR_CLASSES = "UserProvidedCacheLocator"
    njit = partial(numba.njit, nogil=True, error_model="numpy", **options)
    try:
        return cast(Function, njit(cache=True)(function))
    except RuntimeError:  # "no locator available"
        _warn_once(base)
        return cast(Function, njit(cache=False)(function))
    finally:
        numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES = configured


@cache
def _warn_once(base: str) -> None:
    logging.getLogger(__name__).warning(
        "%s is not writable, so the engine is compiled again at each start. Set NUMBA_CACHE_DIR.", base
    )


@cache
def _reachable_digest(module: str) -> str:
    reached: set[Path] = set()
    waiting = _files_of([module])
    while waiting:
        file = waiting.pop()
        if file not in reached:
            reached.add(file)
            waiting += _imports_of(file)
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(reached))).hexdigest()[:16]


@cache
def _imports_of(file: Path) -> list[Path]:
    modules = []
    for node in ast.parse(file.read_bytes()).body:
        if isinstance(node, ast.ImportFrom) and node.module:
            modules += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return _files_of(modules)


def _files_of(modules: list[str]) -> list[Path]:
    files = (_ROOT / f"{module.replace('.', '/')}.py" for module in modules if module.startswith("stress."))
    return [file for file in files if file.is_file()]
