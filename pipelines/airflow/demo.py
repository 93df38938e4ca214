"""`rbc demo`: a generated quarter, taken through the DAGs from filings to classification."""

import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from pipelines.airflow.runner import DagFailed, DagRunner, Outcome
from pipelines.core import calendar
from pipelines.core.errors import ProcessError
from pipelines.core.output import result_folder
from pipelines.core.progress import progress
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.store import Store
from pipelines.process.standing import StandingApproval, give_standing_approval

Say = Callable[[str], None]

_MARKER = "DEMO.txt"
# In no person's name. Outside the demo's own runs "demo" is no reviewer, so it covers nothing there.
_APPROVAL = StandingApproval(
    "demo", "a demonstration on generated data, which nobody reviewed", backfills_only=False
)
REVIEWER = {"RBC_REVIEWERS": _APPROVAL.reviewer}


def run_demo(quarter: Quarter, market: Sequence[Path], out: Path, say: Say) -> None:
    home = out / "home"
    if home.exists() and not (home / _MARKER).exists():
        raise ProcessError(
            f"{home}: is not from an earlier demo, and would be replaced. Choose another --out."
        )
    with result_folder(out) as staged, tempfile.TemporaryDirectory() as state:
        store, log = Store(staged / "home"), staged / "airflow.log"
        with _log_kept_on_failure(log), DagRunner(Path(state), store.home, log, REVIEWER) as airflow:
            # Imported only now, so that Airflow starts meanwhile.
            from pipelines.capital.warm_up import warm_up
            from pipelines.reports.result import summary
            from pipelines.sample.inbox import write_sample

            warm_up()  # here, where its notice is seen
            with _stage(f"Generating the filings for {quarter}", say):
                write_sample(quarter, store.home / "inbox", market)
            run_dags(airflow, store, quarter, say)
            with _stage("Writing the reports", say):
                airflow.call(_export, quarter, store.home, staged)
        result = summary(quarter, store)
        (store.home / _MARKER).write_text("`rbc demo` made this home, and replaces it when run again.\n")
        shutil.rmtree(home, ignore_errors=True)
    say(f"\n{result}\n")
    say(
        f"Results  {out / 'index.html'}\nMail     {home / 'mail' / 'written'}\nLog      {out / 'airflow.log'}"
    )


def _export(quarter: Quarter, home: Path, out: Path) -> None:
    """In Airflow's process, which has already imported Great Expectations."""
    from pipelines.reports.export import export_quarter

    export_quarter(quarter, Store(home), out)


def run_dags(airflow: DagRunner, store: Store, quarter: Quarter, say: Say) -> None:
    """Every DAG that the quarter needs, in the order in which the calendar would start them."""

    def run(dag_id: str, **form: object) -> Outcome:
        subject = " ".join(str(form[name]) for name in ("quarter", "enterprise") if name in form)
        with _stage(f"DAG {dag_id} {subject}", say):
            return airflow.run(dag_id, **form).require_success()

    first = calendar.aoltv_quarter(quarter)
    give_standing_approval(store, first, quarter, _APPROVAL)
    run("aoltv_table", quarter=str(first))
    run("house_price_index", quarter=str(calendar.hpi_quarter(quarter)))
    run("average_loan_size", quarter=str(quarter))
    run("interest_rates", quarter=str(quarter))
    # With no scheduler, the runs that rbc_report starts are only queued.
    started = run("rbc_report", quarter=str(quarter)).started
    for form in sorted(started, key=lambda form: ENTERPRISES.index(form["enterprise"])):
        run("stress_test", **form)
    # Whoever goes on with this home is asked to review, even if it gains a user of that name.
    give_standing_approval(store, first, quarter, replace(_APPROVAL, backfills_only=True))


@contextmanager
def _stage(text: str, say: Say) -> Iterator[None]:
    started = time.monotonic()
    with progress(text):
        yield
    say(f"{text:<40}{time.monotonic() - started:5.0f} s")


@contextmanager
def _log_kept_on_failure(log: Path) -> Iterator[None]:
    try:
        yield
    except DagFailed as failure:
        kept = shutil.move(log, tempfile.mkdtemp(prefix="rbc-demo-"))
        raise ProcessError(f"{failure}\nAirflow's log: {kept}") from None
