"""What someone waits for on the small sample, whatever the scale.

A unit is the time to import pandas, DuckDB and Numba, which lets one machine be compared with another.
A shared machine's speed drifts, so the unit is timed before every command, and all figures are medians.
"""

import os
import sys
import tempfile
from pathlib import Path
from statistics import median
from unittest.mock import patch

from benchmarks.measure import RBC, Figure, main, run_process

_QUARTER = "2003Q2"
_REPEATS = 3
_units: list[float] = []


def run(scale: float, work: Path) -> list[Figure]:
    with tempfile.TemporaryDirectory(dir=work.absolute()) as folder, patch.dict(os.environ):
        scratch = Path(folder)
        waits = _stored_result(scratch) + _files(scratch)
    unit = median(_units)
    return [
        Figure("One unit", unit, "s"),
        *(Figure(f"{name}: {seconds:.1f} s", seconds / unit, "units", most) for name, seconds, most in waits),
    ]


def _as_on_a_new_machine(scratch: Path) -> None:
    os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=scratch)


def _seconds(*arguments: object, repeats: int = 1) -> float:
    waits = []
    for _ in range(repeats):
        _units.append(run_process(sys.executable, "-c", "import pandas, duckdb, numba").seconds)
        waits.append(run_process(RBC, *arguments).seconds)
    return median(waits)


def _stored_result(scratch: Path) -> list[tuple[str, float, float]]:
    _as_on_a_new_machine(scratch)
    demo = _seconds("demo", "--out", scratch / "demo")
    home, out = scratch / "demo" / "home", ("--out", scratch / "out")
    result = (_QUARTER, "--enterprise", "FNM", "--home", home)
    overrides = scratch / "overrides.toml"
    overrides.write_text("[loan_losses]\nallow_gain_on_default = false\n")
    header, row, *_ = (home / "inbox" / _QUARTER / "FNM/rbc_report/loan_groups.csv").read_text().splitlines()
    added = scratch / "loan_groups.csv"
    added.write_text(f"{header}\nnew-{row}\n")
    return [
        ("`rbc demo` on a new machine", demo, 35),
        ("`rbc explain`", _seconds("explain", *result, "G000001", repeats=_REPEATS), 3),
        ("`rbc what-if`", _seconds("what-if", *result, "--overrides", overrides, *out, repeats=_REPEATS), 3),
        ("`rbc marginal`, rows not seen before", _seconds("marginal", *result, "--add", added), 3),
        ("`rbc marginal`, again", _seconds("marginal", *result, "--add", added, repeats=_REPEATS), 3),
        (
            "`rbc what-if --sweep`, 100 points and the search",
            _seconds("what-if", *result, "--sweep", *out),
            30,
        ),
    ]


def _files(scratch: Path) -> list[tuple[str, float, float]]:
    inbox = scratch / "demo" / "home" / "inbox"

    def stress(enterprise: str) -> float:
        files = ("--market", inbox / "market", "--aoltv", scratch / "demo" / "aoltv.csv")
        report = inbox / _QUARTER / enterprise / "rbc_report"
        return _seconds("stress", _QUARTER, "--report", report, *files, "--out", scratch / "stress")

    _as_on_a_new_machine(scratch)
    first, later = stress("FNM"), []
    for _ in range(_REPEATS):
        later.append(stress("FHLM"))
    return [
        ("`rbc stress`, first run", first, 20),
        ("`rbc stress` later, on a report not seen before", median(later), 7),
        ("`rbc stress` on that report again", stress("FHLM"), 7),
    ]


if __name__ == "__main__":
    main(run)
