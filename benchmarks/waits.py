"""What someone waits for on the small sample, whatever the scale.

A unit is the time to import pandas, DuckDB and Numba, which lets one machine be compared with another.
A shared machine's speed drifts, so the unit is timed before every command, and all figures are medians.
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from unittest.mock import patch

from benchmarks.measure import RBC, Figure, main, run_process

_QUARTER = "2003Q2"
_REPEATS = 3
_NEW_REPORT, _QUESTION = 10, 4  # the targets, in units
_units: list[float] = []


def run(scale: float, work: Path) -> list[Figure]:
    with tempfile.TemporaryDirectory(dir=work.absolute()) as folder, patch.dict(os.environ):
        waits = list(_waits(Path(folder)))
    unit = median(_units)
    return [
        Figure("One unit", unit, "s"),
        *(Figure(f"{name}: {seconds:.1f} s", seconds / unit, "units", most) for name, seconds, most in waits),
    ]


def _seconds(*arguments: object, repeats: int = _REPEATS) -> float:
    waits = []
    for _ in range(repeats):
        _units.append(run_process(sys.executable, "-c", "import pandas, duckdb, numba").seconds)
        waits.append(run_process(RBC, *arguments).seconds)
    return median(waits)


def _waits(scratch: Path) -> Iterator[tuple[str, float, float | None]]:
    """Each wait's name, its seconds, and its target in units."""
    os.environ["NUMBA_CACHE_DIR"] = str(scratch / "compiled")
    yield "Compiling the engine", run_process(sys.executable, "-m", "pipelines.capital.warm_up").seconds, None
    demo, out = scratch / "demo", ("--out", scratch / "out")
    yield "`rbc demo`", _seconds("demo", "--out", demo, repeats=1), None

    inbox = demo / "home" / "inbox"
    report = inbox / _QUARTER / "FNM" / "rbc_report"
    files = ("--report", report, "--market", inbox / "market", "--aoltv", demo / "aoltv.csv")
    yield "`rbc stress` on a new report", _seconds("stress", _QUARTER, *files, *out), _NEW_REPORT

    result = (_QUARTER, "--enterprise", "FNM", "--home", demo / "home")
    overrides, added = scratch / "overrides.toml", scratch / "loan_groups.csv"
    overrides.write_text("[loan_losses]\nallow_gain_on_default = false\n")
    header, row, *_ = (report / "loan_groups.csv").read_text().splitlines()
    added.write_text(f"{header}\nnew-{row}\n")
    yield "`rbc explain`", _seconds("explain", *result, "G000001"), _QUESTION
    yield "`rbc what-if`", _seconds("what-if", *result, "--overrides", overrides, *out), _QUESTION
    # The added rows are new input, and are checked as a report's are.
    yield "`rbc marginal`", _seconds("marginal", *result, "--add", added), _NEW_REPORT
    yield "`rbc what-if --sweep`", _seconds("what-if", *result, "--sweep", *out, repeats=1), 30


if __name__ == "__main__":
    main(run)
