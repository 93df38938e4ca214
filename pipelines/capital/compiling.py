"""On a machine's first run, compiles the parts of the engine side by side, while the files are checked."""

import hashlib
import platform
import sys
from functools import cache
from pathlib import Path
from subprocess import Popen

from pipelines.core.helpers import start_helper
from pipelines.core.locks import file_lock
from pipelines.core.memory import collect_seldom
from pipelines.core.progress import progress
from pipelines.core.quality.judge import preload_apart

# The parts of `stress.warm_up`, each with the module whose source it follows.
_PARTS = {
    "securities": "stress.securities.projection",
    "instruments": "stress.nonmortgage.projection",
    "loans": "stress.whole_loans.projection",
}


@cache
def start_compiling() -> list[Popen[bytes]]:
    """Returns at once. Without a cache to share, Numba compiles each kernel when it is first called."""
    import numba

    from stress import jit

    # All else that Numba's own cache depends on.
    setting = (sys.version, numba.__version__, platform.machine(), jit.__file__)
    tag = hashlib.sha256(repr(setting).encode()).hexdigest()[:16]
    markers = {part: jit.cache_folder(module) / f"{part}-{tag}.compiled" for part, module in _PARTS.items()}
    if numba.config.DISABLE_JIT:
        return []
    try:
        missing = {part: marker for part, marker in markers.items() if not marker.exists()}
        for marker in missing.values():
            marker.parent.mkdir(parents=True, exist_ok=True)
        helpers = [start_helper(__name__, *each) for each in missing.items()]
    except OSError:
        return []
    if helpers:
        jit.announce_compiling()
    return helpers


def await_compiled() -> None:
    if running := [helper for helper in start_compiling() if helper.poll() is None]:
        with progress("Compiling the engine, this once", len(_PARTS)) as advance:
            advance(len(_PARTS) - len(running))
            for helper in reversed(running):
                helper.wait()
                advance()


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


def _compile_once(part: str, marker: Path) -> None:
    with file_lock(marker.with_suffix(".lock")):
        if not marker.exists():
            warm_up(part)
            marker.touch()


if __name__ == "__main__":
    collect_seldom()
    _compile_once(sys.argv[1], Path(sys.argv[2]))
