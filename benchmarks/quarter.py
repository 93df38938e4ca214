"""A quarter through the Airflow DAGs, beside `rbc run` on the same inbox."""

import shutil
import tempfile
import time
from pathlib import Path

from benchmarks.full_inbox import QUARTER, sample_inbox
from benchmarks.measure import RBC, Figure, main, run_process
from pipelines.airflow.demo import REVIEWER, run_dags
from pipelines.airflow.runner import DagRunner
from pipelines.core.quarter import ENTERPRISES
from pipelines.core.store import Store
from pipelines.reports.export import export_quarter


def run(scale: float, work: Path) -> list[Figure]:
    inbox, small = sample_inbox(scale, work), sample_inbox(0, work)
    with tempfile.TemporaryDirectory(dir=work.absolute()) as folder:
        scratch = Path(folder)
        _plain(small, scratch / "warm")  # so that neither side pays for compiling the kernels
        plain = _plain(inbox, scratch / "plain")
        airflow = _through_airflow(inbox, scratch / "airflow")
        for enterprise in ENTERPRISES:
            results = {
                (scratch / way / "capital" / enterprise / "capital.json").read_bytes()
                for way in ("plain", "airflow")
            }
            if len(results) > 1:
                raise RuntimeError(f"the two ways give {enterprise} different results")
    return [
        Figure("A quarter with `rbc run`", plain, "s"),
        Figure("The same quarter through the DAGs, Airflow's start included", airflow, "s"),
        Figure("Airflow's share of that", 100 * (airflow - plain) / airflow, "%"),
    ]


def _plain(inbox: Path, out: Path) -> float:
    home = out.with_suffix(".home")
    options = ("--inbox", inbox, "--home", home, "--approve-as", "benchmark", "--out", out)
    seconds = run_process(RBC, "run", QUARTER, *options).seconds
    shutil.rmtree(home)
    return seconds


def _through_airflow(inbox: Path, out: Path) -> float:
    state, store = out.with_suffix(".state"), Store(out.with_suffix(".home"))
    state.mkdir()
    started = time.perf_counter()
    with DagRunner(state, store.home, state / "airflow.log", REVIEWER | {"RBC_INBOX": str(inbox)}) as airflow:
        run_dags(airflow, store, QUARTER, say=lambda line: None)
    export_quarter(QUARTER, store, out)
    return time.perf_counter() - started


if __name__ == "__main__":
    main(run)
