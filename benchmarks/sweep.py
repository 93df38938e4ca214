"""`rbc what-if --sweep` on the small sample, whatever the scale, beside the time to import its libraries."""

import sys
from pathlib import Path

from benchmarks.measure import RBC, Figure, main, run_process


def run(scale: float, work: Path) -> list[Figure]:
    inbox, home, out = (work / "sweep" / name for name in ("inbox", "home", "out"))
    if not home.exists():
        run_process(RBC, "sample", "2003Q2", "--out", inbox)
        run_process(
            RBC, "run", "2003Q2", "--inbox", inbox, "--home", home, "--approve-as", "bench", "--out", out
        )
    unit = min(run_process(sys.executable, "-c", "import pandas, duckdb, numba").seconds for _ in range(3))
    command = [RBC, "what-if", "2003Q2", "--enterprise", "FNM", "--home", home, "--sweep", "--out", out]
    seconds = min(run_process(*command).seconds for _ in range(2))  # the first may compile
    return [
        Figure("`rbc what-if --sweep`, 100 points and the search", seconds, "s"),
        Figure("That over importing pandas, DuckDB and Numba", seconds / unit, "x", at_most=30),
    ]


if __name__ == "__main__":
    main(run)
