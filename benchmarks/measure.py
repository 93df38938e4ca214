"""Timing and peak memory, and the table in which every benchmark reports."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

RBC = str(Path(sys.executable).with_name("rbc"))


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str  # "s", "GB", "x", ...
    at_most: float | None = None
    at_least: float | None = None

    def __str__(self) -> str:
        target = ""
        if self.at_most is not None:
            target = f"at most {self.at_most:g}: {'met' if self.value <= self.at_most else 'MISSED'}"
        elif self.at_least is not None:
            target = f"at least {self.at_least:g}: {'met' if self.value >= self.at_least else 'MISSED'}"
        return f"| {self.name} | {self.value:,.2f} {self.unit} | {target} |"


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_gb: float
    output: str
    cpu_seconds: float


def best_time(
    work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The shortest time of several calls in this process, by default on the wall clock."""
    times = []
    for _ in range(repeats):
        started = clock()
        work()
        times.append(clock() - started)
    return min(times)


def run_process(*command: object) -> Usage:
    """Run a whole process to success, measured by a small parent of its own.

    A child's peak memory starts at its parent's, so the caller's would otherwise be counted.
    """
    with tempfile.NamedTemporaryFile("r") as report:
        finished = subprocess.run(
            [sys.executable, __file__, report.name, *map(str, command)],
            capture_output=True,
            text=True,
        )
        if finished.returncode:
            raise RuntimeError(f"{command} failed:\n{finished.stderr[-3000:]}")
        seconds, peak_gb, cpu_seconds = map(float, report.read().split())
    return Usage(seconds, peak_gb, finished.stdout, cpu_seconds)


def _print_figures(figures: Iterable[Figure]) -> None:
    print("| Figure | Measured | Target |\n|---|---|---|", *figures, sep="\n", flush=True)


def main(run: Callable[[float, Path], list[Figure]]) -> None:
    """The command line of one benchmark module."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--scale", type=float, default=1.0, help="share of the full size")
    parser.add_argument("--work", type=Path, help="keep generated inputs here, for the next run")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="rbc-bench-") as scratch:
        work = arguments.work or Path(scratch)
        work.mkdir(parents=True, exist_ok=True)
        _print_figures(run(arguments.scale, work))


def _watch(report: str, command: list[str]) -> int:
    started = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawnp(command[0], command, os.environ), 0)
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    Path(report).write_text(
        f"{time.perf_counter() - started} {peak_bytes / 1e9} {usage.ru_utime + usage.ru_stime}"
    )
    return os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    sys.exit(_watch(sys.argv[1], sys.argv[2:]))
