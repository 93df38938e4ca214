"""Runs every benchmark, each in a process of its own. Options are passed on: `--scale 0.05` is quick."""

import subprocess
import sys
import tempfile

JOBS = (
    "waits",
    "loan_size",
    "whole_loans",
    "securities",
    "instruments",
    "capital",
    "contributions",
    "quarter",
    "queries",
    "hpi",
    "loss_search",
    "backtest",
    "real_loans",
    "checks",
)

with tempfile.TemporaryDirectory(prefix="rbc-bench-") as work:
    for job in JOBS:
        print(f"\n## python -m benchmarks.{job}\n", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{job}", "--work", work, *sys.argv[1:]], check=True)
