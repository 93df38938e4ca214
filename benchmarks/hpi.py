"""`rbc hpi` on the notice's 6.9 million pairs, and beside hpipy on as many as that can take."""

import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from benchmarks.measure import RBC, Figure, Usage, main, run_process
from benchmarks.simulated_sales import simulate_sales, true_log_index
from pipelines.core.geography import DIVISION_BY_STATE

PAIRS = 6_900_000
SECONDS, GIGABYTES = 30, 2
STATES = sorted(DIVISION_BY_STATE)

# What hpipy's repeat-sales model imports, in the versions that it asks for.
HPIPY_NEEDS = ["pandas~=2.2.3", "scikit-learn~=1.6.1", "scipy~=1.15.2", "statsmodels~=0.14.4"]
HPIPY_FIRST_SIZE = 50_000


def run(scale: float, work: Path) -> list[Figure]:
    pairs = round(PAIRS * scale)
    ours = _run_ours(pairs, work)
    index = pd.read_csv(work / "hpi" / "hpi.csv").set_index("place")
    errors = [
        np.log(index.loc[state, "index"].to_numpy() / 100) - true_log_index(number)
        for number, state in enumerate(STATES)
    ]
    what = f"HPI of {index.index.nunique()} places from {pairs:,} pairs"
    return [
        Figure(f"{what}: time", ours.seconds, "s", at_most=SECONDS),
        Figure(f"{what}: peak memory", ours.peak_gb, "GB", at_most=GIGABYTES),
        Figure(f"{what}: mean error of the state indexes", 100 * float(np.nanmean(np.abs(errors))), "%"),
        *_beside_hpipy(pairs, work),
    ]


def _sales_file(pairs: int, work: Path) -> Path:
    file = work / f"sales_{pairs}.csv"
    if not file.exists():
        sales = duckdb.from_df(simulate_sales(pairs, STATES))
        columns = (
            "printf('P%09d', property_id) AS property_id, sale_date::DATE AS sale_date, sale_price, state"
        )
        sales.project(columns).write_csv(str(file))
    return file


def _run_ours(pairs: int, work: Path) -> Usage:
    return run_process(RBC, "hpi", "--sales", _sales_file(pairs, work), "--out", work / "hpi")


def _beside_hpipy(most_pairs: int, work: Path) -> list[Figure]:
    """Double the file until hpipy, on the national index alone, passes the time or the memory allowed."""
    try:
        python = _install_hpipy(work / "hpipy-venv")
    except subprocess.CalledProcessError:
        print("hpipy could not be installed, so it is not measured", file=sys.stderr)
        return []
    pairs = min(HPIPY_FIRST_SIZE, most_pairs)
    while True:
        theirs = run_process(
            python, "-P", Path(__file__).with_name("hpipy_baseline.py"), _sales_file(pairs, work)
        )
        if theirs.seconds > SECONDS or theirs.peak_gb > GIGABYTES or 2 * pairs > most_pairs:
            break
        pairs *= 2
    ours = _run_ours(pairs, work)
    national = pd.read_csv(work / "hpi" / "hpi.csv").query("place == 'USA'")["index"].to_numpy()
    gap = np.abs(national / np.array(theirs.output.split(), dtype=float) - 1).max()
    return [
        Figure(f"hpipy, the nation alone, {pairs:,} pairs: time", theirs.seconds, "s"),
        Figure(f"hpipy, the nation alone, {pairs:,} pairs: peak memory", theirs.peak_gb, "GB"),
        Figure(f"rbc hpi, every place, {pairs:,} pairs: time", ours.seconds, "s"),
        Figure(f"rbc hpi, every place, {pairs:,} pairs: peak memory", ours.peak_gb, "GB"),
        Figure("Largest gap between the two national indexes, which weight differently", 100 * gap, "%"),
    ]


def _install_hpipy(folder: Path) -> Path:
    """It needs older libraries than this project, so it gets an environment of its own."""
    python, done = folder / "bin" / "python", folder / "installed"
    if not done.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True, capture_output=True)
        for arguments in (HPIPY_NEEDS, ["--no-deps", "hpipy==0.1.5"]):
            subprocess.run([python, "-m", "pip", "install", *arguments], check=True, capture_output=True)
        done.touch()
    return python


if __name__ == "__main__":
    main(run)
