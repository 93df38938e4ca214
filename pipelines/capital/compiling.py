"""On a machine's first run, compiles the parts of the engine side by side, while the files are checked."""

import hashlib
import os
import platform
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from subprocess import Popen

from pipelines.core.helpers import start_helper
from pipelines.core.locks import file_lock
from pipelines.core.memory import collect_seldom
from pipelines.core.progress import progress
from pipelines.core.quality.judge import preload_apart

# The parts of `stress.warm_up` that share a helper, the longer job first. Pools use the loans' kernels.
_JOBS = ("loans+securities", "instruments")
_NICENESS = 5


@cache
def start_compiling() -> list[Popen[bytes]]:
    """Returns at once. Without a cache to share, Numba compiles each kernel when it is first called."""
    import numba

    from stress import jit

    if numba.config.DISABLE_JIT:
        return []
    # All that Numba's own cache depends on.
    setting = (sys.version, numba.__version__, platform.machine(), jit.__file__)
    folder = jit.cache_folder("stress.warm_up") / hashlib.sha256(repr(setting).encode()).hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        helpers = [start_helper(__name__, folder, job) for job in _JOBS if not (folder / job).exists()]
    except OSError:
        return []
    if helpers:
        jit.announce_compiling("the stress test")
    give_way(helpers[1:])
    return helpers


def give_way(helpers: list[Popen[bytes]]) -> None:
    """On two cores, the longest job should have one to itself."""
    for helper in helpers:
        with suppress(OSError, AttributeError):  # Windows has no such call
            os.setpriority(os.PRIO_PROCESS, helper.pid, os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS)


def await_compiled() -> None:
    if running := [helper for helper in start_compiling() if helper.poll() is None]:
        with progress("Compiling the engine, this once"):
            for helper in running:
                helper.wait()


def start_early() -> None:
    """For a command that will check files and then run the test: both wait on work that can start now."""
    preload_apart()
    start_compiling()


def warm_up(*parts: str) -> None:
    """Compile the kernels in this process, or load them from the cache."""
    from datetime import date

    import numpy as np

    from pipelines.core.rulebook import load_rule
    from stress.economy import build_scenarios
    from stress.interest_rates import RateHistory
    from stress.scenario import HISTORY_MONTHS, INPUT_SERIES
    from stress.warm_up import PARTS

    rule, flat = load_rule(), np.full((len(INPUT_SERIES), HISTORY_MONTHS), 0.05)
    scenario = build_scenarios(RateHistory(date(2003, 6, 30), flat), rule)["up"]
    for part in parts or PARTS:
        PARTS[part](scenario, rule)


def _compile_once(folder: Path, job: str) -> None:
    with file_lock(folder / f"{job}.lock"):
        if not (folder / job).exists():
            warm_up(*job.split("+"))
            (folder / job).touch()


if __name__ == "__main__":
    collect_seldom()
    _compile_once(Path(sys.argv[1]), sys.argv[2])
