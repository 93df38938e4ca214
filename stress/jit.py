"""Compiles the hot loops with Numba, and caches them where even a read-only install can write."""

import hashlib
import logging
import os
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import typeof_impl
from platformdirs import user_cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).resolve().parent.parent
# No fast-math, which could move a value across a class boundary.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_IMPORT = re.compile(r"^from (stress[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_SEAL = b"\nofheo-rbc sha256 "
_logger = logging.getLogger(__name__)
_configuring = threading.Lock()
_announced: list[str] = []


def kernel(function: Function) -> Function:
    """Compiled when first called, from Python or from another kernel."""
    return cast(Function, _Kernel(function))


def inlined(function: Function) -> Function:
    """A kernel that is folded into its callers, for small functions inside a monthly loop."""
    return cast(Function, _Kernel(function, forceinline=True))


def merged(function: Function) -> Function:
    """A kernel that mostly calls others, compiled only as part of its caller.

    Numba optimizes a kernel's callees again with it, so each level of calls would repeat all under it.
    """
    return cast(Function, _Kernel(function, inline="always"))


class _Kernel:
    """Numba's wrapper for Python takes as long to compile as a function does, and few kernels need one."""

    def __init__(self, function: Callable[..., Any], **folding: object) -> None:
        update_wrapper(self, function)
        self.py_func = function
        self.targetoptions = _OPTIONS | folding  # where Numba looks to see whether to inline a call
        self._sealed = 0  # how many of its compilations

    @cached_property
    def from_python(self) -> Any:
        return _dispatcher(self.py_func)

    @cached_property
    def from_kernels(self) -> Any:
        return numba.njit(self.py_func, no_cpython_wrapper=True, **self.targetoptions)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        dispatcher = self.from_python
        try:
            return dispatcher(*arguments, **named)
        finally:
            if (compiled := len(dispatcher.overloads)) > self._sealed:
                self._sealed = compiled
                if dispatcher.stats.cache_misses:
                    _seal(dispatcher)

    def __getattr__(self, name: str) -> Any:
        """`signatures`, `stats` and the like."""
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.from_python, name)


@typeof_impl.register(_Kernel)
def _type_of(called: _Kernel, _: object) -> Any:
    return numba.typeof(called.from_kernels)


def cache_folder(module: str) -> Path:
    """Named after all the source that the module can reach.

    Numba notices an edit to a kernel's own file but not to a file it calls into, so an upgrade could
    otherwise run stale code.
    """
    base = os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("ofheo-rbc")
    return Path(base, "kernels", _reachable_digest(module))


def _dispatcher(function: Callable[..., Any]) -> Any:
    # Numba's other locators, which it tries when our folder is unwritable, have no such name.
    folder = cache_folder(function.__module__)
    njit = partial(numba.njit, nogil=True, **_OPTIONS)
    with _configuring:
        configured = numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES
        numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES = str(folder), "UserProvidedCacheLocator"
        try:
            dispatcher = njit(cache=True)(function)
            _drop_damaged(dispatcher)
            return dispatcher
        except RuntimeError:  # "no locator available"
            _warn_once(folder.parent.parent)
            return njit(cache=False)(function)
        finally:
            numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES = configured


def _cache_files(dispatcher: Any) -> list[Path]:
    folder = dispatcher.stats.cache_path
    return list(Path(folder).glob(f"*.{dispatcher.__name__}-*.nb[ic]")) if folder else []


def _seal(dispatcher: Any) -> None:
    """Numba runs whatever machine code it finds. Its files are pickles, which a digest may follow."""
    for path in _cache_files(dispatcher):
        with suppress(OSError), path.open("r+b") as file:
            if _SEAL not in (content := file.read()):
                file.write(_SEAL + hashlib.sha256(content).digest())


def _drop_damaged(dispatcher: Any) -> None:
    for path in _cache_files(dispatcher):
        with suppress(FileNotFoundError):
            content, _, digest = path.read_bytes().partition(_SEAL)
            if digest != hashlib.sha256(content).digest():
                _announce_damage(path.parents[2])
                path.unlink()


@cache
def _announce_damage(kernels: Path) -> None:
    _announced.append("again")  # in place of the notice of a first run
    _logger.warning("Compiled code in %s is damaged, and is compiled again.", kernels)


class _Announcer(event.Listener):
    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].targetoptions.items() >= _OPTIONS.items():  # and so one of ours
            announce_compiling("a part that no earlier command has used")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


def announce_compiling(what: str) -> None:
    if not _announced:
        _announced.append(what)
        _logger.info("Compiling %s. It happens once on a machine, and takes under a minute.", what)


@cache
def _warn_once(base: Path) -> None:
    _logger.warning(
        "%s is not writable, so the engine is compiled again at each start. Set NUMBA_CACHE_DIR.", base
    )


@cache
def _reachable_digest(module: str) -> str:
    reached: set[Path] = set()
    waiting = _files_of([module, __name__])
    while waiting:
        file = waiting.pop()
        if file not in reached:
            reached.add(file)
            waiting += _imports_of(file)
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(reached))).hexdigest()[:16]


@cache
def _imports_of(file: Path) -> list[Path]:
    modules = []
    for module, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
        modules += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    return _files_of(modules)


def _files_of(modules: list[str]) -> list[Path]:
    files = (_ROOT / f"{module.replace('.', '/')}.py" for module in modules if module.startswith("stress."))
    return [file for file in files if file.is_file()]
