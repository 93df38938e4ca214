"""Failed tasks and commands: each is mailed once, and shows in `rbc status` until it is put right.

<home>/failures/<attempt>.json
"""

import json
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from urllib.parse import unquote

from pipelines.capital.steps import CAPITAL
from pipelines.core.errors import InputRefused
from pipelines.core.home import close_to_others, read_note
from pipelines.core.output import write_atomic
from pipelines.core.quarter import ENTERPRISES
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE
from pipelines.filings.rbc_report.steps import RBC_REPORT
from pipelines.market.hpi.steps import HPI
from pipelines.market.rates.steps import RATE_HISTORY
from pipelines.process.mail import alerts
from pipelines.process.mail.message import staff_for
from pipelines.process.mail.outbox import Outbox
from pipelines.process.run import Run

COMMAND = "rbc run"
# The dataset that each job is there to make.
MAKES = {
    "average_loan_size": AVERAGE_LOAN_SIZE.name,
    "house_price_index": HPI.name,
    "interest_rates": RATE_HISTORY.name,
    "rbc_report": RBC_REPORT.name,
    "amended_report": RBC_REPORT.name,
    "aoltv_table": AOLTV_TABLE.name,
    "stress_test": CAPITAL.name,
}


@dataclass(frozen=True)
class Failure:
    attempt: str
    """Airflow's id of the task instance, which changes when the task is cleared."""
    job: str
    task: str
    quarter: str | None
    enterprise: str | None
    cause: str
    link: str | None
    resolved: bool = False
    is_refusal: bool = False
    run_name: str | None = None
    is_forgotten: bool = False
    """Airflow no longer has the task: its database was lost, or the run was deleted."""

    @property
    def run_id(self) -> str | None:
        """Earlier releases kept it only in the link."""
        if self.run_name:
            return self.run_name.partition(" ")[2]
        linked = re.search(r"/runs/([^/]+)/tasks/", self.link or "")
        return unquote(linked[1]) if linked else None

    @property
    def subject(self) -> tuple[str | None, ...]:
        return self.job, self.task, self.quarter, self.enterprise

    def __str__(self) -> str:
        return " ".join(
            filter(None, [".".join(filter(None, [self.job, self.task])), self.quarter, self.enterprise])
        )


def failure_of(run: Run, attempt: str, job: str, task: str, error: object) -> Failure:
    words = re.split(r"[._]", task)  # FNM.validate, or in release 1.0 take_in_FNM
    enterprise = run.enterprise or next((each for each in ENTERPRISES if each in words), None)
    quarter = None if job == "watch" else str(run.quarter)
    is_refusal = isinstance(error, InputRefused)
    return Failure(
        attempt, job, task, quarter, enterprise, alerts.cause_of(error), run.link, False, is_refusal, run.name
    )


def report(run: Run, attempt: str, job: str, task: str, error: object) -> None:
    failure = failure_of(run, attempt, job, task, error)
    message = None
    if run.kind == "backfill":
        message = alerts.backfill_failed(str(failure), run.today, error, run.link)
    elif not (isinstance(error, InputRefused) and error.mailed):
        # The hourly DAG would fail in the same way all day.
        occasion, staff = attempt if failure.quarter else str(run.today), staff_for(MAKES.get(job, ""))
        message = alerts.task_failed(str(failure), occasion, error, run.link, staff)
    if message:
        Outbox(run.settings).post(replace(message, derived=run.derived))
    keep(run.settings.home, failure)


def file_of(home: Path, attempt: str) -> Path:
    return home / "failures" / f"{attempt}.json"


def keep(home: Path, failure: Failure) -> None:
    close_to_others(home, making="failures")
    write_atomic(file_of(home, failure.attempt), json.dumps(asdict(failure)).encode())


def is_known(home: Path, attempt: str) -> bool:
    return file_of(home, attempt).exists()


def open_failures(home: Path) -> list[Failure]:
    """Oldest first, as Airflow's ids sort by time."""
    every = (Failure(**read_note(path)) for path in sorted(home.glob("failures/*.json")))
    return [failure for failure in every if not failure.resolved]


def resolve(home: Path, put_right: Callable[[Failure], bool]) -> None:
    for failure in filter(put_right, open_failures(home)):
        keep(home, replace(failure, resolved=True))
