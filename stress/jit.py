"""Compiles the hot loops with Numba, and caches the machine code outside the install."""

import gzip
import hashlib
import logging
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.extending import typeof_impl
from platformdirs import user_cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).resolve().parent.parent
# No fast-math, which could move a value across a class boundary.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_IMPORT = re.compile(r"^from (stress[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_logger = logging.getLogger(__name__)


def kernel(function: Function) -> Function:
    """Compiled when first called, from Python or from another kernel."""
    return _compiled(function)


def inlined(function: Function) -> Function:
    """A kernel that is folded into its callers, for small functions inside a monthly loop."""
    return _compiled(function, forceinline=True)


def merged(function: Function) -> Function:
    """A kernel that mostly calls others, compiled only as part of its caller.

    Numba optimizes a kernel's callees again with it, so each level of calls would repeat all under it.
    """
    return _compiled(function, inline="always")


def _compiled(function: Function, **folding: object) -> Function:
    return function if numba.config.DISABLE_JIT else cast(Function, _Kernel(function, **folding))


class _Kernel:
    """Numba's wrapper for Python takes as long to compile as a function does, and few kernels need one."""

    def __init__(self, function: Callable[..., Any], **folding: object) -> None:
        update_wrapper(self, function)
        self.py_func = function
        self.targetoptions = _OPTIONS | folding  # where Numba looks to see whether to inline a call

    @cached_property
    def from_python(self) -> Any:
        dispatcher = numba.njit(self.py_func, nogil=True, **_OPTIONS)
        dispatcher._cache = _Cache(self.py_func)
        return dispatcher

    @cached_property
    def from_kernels(self) -> Any:
        return numba.njit(self.py_func, no_cpython_wrapper=True, **self.targetoptions)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.from_python(*arguments, **named)


@typeof_impl.register(_Kernel)
def _type_of(called: _Kernel, _: object) -> Any:
    return numba.typeof(called.from_kernels)


class _Cache(NullCache):
    """One gzip file for each compilation, named after everything that it depends on.

    Numba's own cache runs whatever bytes it finds, misses an edit to a file that a kernel calls into,
    and cannot be read from a read-only folder. gzip refuses a damaged file, and there is no index for
    two processes to overwrite.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("ofheo-rbc"), "kernels")
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._source = _source_digest(Path(function.__code__.co_filename).resolve())

    def _file(self, signature: object, codegen: Any) -> Path:
        key = (self._source, str(signature), codegen.magic_tuple(), numba.__version__, sys.version)
        return self._folder / f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"

    def load_overload(self, signature: object, context: Any) -> Any:
        context.refresh()
        try:
            stored = pickle.loads(gzip.decompress(self._file(signature, context.codegen()).read_bytes()))
        except (FileNotFoundError, NotADirectoryError, PermissionError):
            _say_once("Compiling the engine. This takes up to a minute, and later runs reuse the result.")
        except Exception:  # gzip, zlib and pickle each have several kinds
            _say_once(f"Compiled code in {self._folder} is damaged, and is compiled again.")
        else:
            return CompileResult._rebuild(context, *stored)
        return None

    def save_overload(self, signature: object, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        unfinished = self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            unfinished.write_bytes(gzip.compress(dumps(compiled._reduce()), compresslevel=1))
            unfinished.replace(self._file(signature, compiled.codegen))
        except OSError:
            _say_once(f"{self._folder} is not writable, so each start compiles again. Set NUMBA_CACHE_DIR.")
            with suppress(OSError):
                unfinished.unlink()


@cache
def _say_once(message: str) -> None:
    _logger.warning(message)  # at a lower level, a notebook would wait in silence


@cache
def _source_digest(start: Path) -> str:
    """Of this file, a kernel's own, and every module of the engine that it can reach."""
    reached: set[Path] = set()
    waiting = [start, Path(__file__).resolve()]
    while waiting:
        file = waiting.pop()
        if file not in reached:
            reached.add(file)
            waiting += _imports_of(file)
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(reached))).hexdigest()


@cache
def _imports_of(file: Path) -> list[Path]:
    modules = []
    for module, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
        modules += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    files = (_ROOT / f"{module.replace('.', '/')}.py" for module in modules)
    return [each for each in files if each.is_file()]
