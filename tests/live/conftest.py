"""One deployment for a module of tests: Postgres, Redis, an SMTP server, a scheduler and two workers."""

import os
import shutil
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from pipelines.airflow.stack.local import LocalStack, free_ports, missing_parts
from pipelines.core.quarter import Quarter
from pipelines.core.settings import load_settings
from pipelines.core.store import Store
from pipelines.process.duties import since_file
from pipelines.sample.inbox import write_sample
from pipelines.sample.profiles import TINY
from tests.live.api import Api
from tests.pipelines.process.mail.mailbox import SmtpServer

# 2003Q1 uses another AOLTV table than the quarters after it.
BACKFILLED = [Quarter(2003, number) for number in (1, 2, 3)]
CURRENT = Quarter(2003, 4)
# Small enough to split each sample loan book.
SHARD_GROUPS = str(TINY.loan_groups)

_GIVE_UP_SECONDS = 1200
_WAITING = "[waiting]\npoll_seconds = 5\nsettle_seconds = 0\nretry_seconds = 1\n"
_AIRFLOW = {
    # The schedule would start runs for today's quarter.
    "AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE": "False",
    "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": "30",
    "RBC_SHARD_GROUPS": SHARD_GROUPS,
}


@dataclass
class Live:
    home: Path
    stack: LocalStack
    smtp: SmtpServer
    operator: Api
    reviewer: Api
    director: Api

    @property
    def store(self):
        return Store(self.home)

    def until(self, ready, describe=lambda: ""):
        give_up = time.monotonic() + _GIVE_UP_SECONDS
        while not (found := ready()):
            self.stack.revive()
            assert time.monotonic() < give_up, f"still waiting: {describe()}"
            time.sleep(2)
        return found

    def states(self, dag, run):
        return {name: task["state"] for name, task in self.operator.tasks(dag, run).items()}

    def reach(self, dag, run, task, state):
        def reached():
            states = self.states(dag, run)
            assert states[task] == state or not self.has_ended(dag, run), states
            return states[task] == state

        self.until(lambda: run in self.operator.runs(dag), lambda: f"no run {run}")
        self.until(reached, lambda: self.states(dag, run))

    def has_ended(self, dag, run):
        return self.operator.runs(dag)[run]["state"] in ("success", "failed")

    def end_of(self, dag, run):
        """The run's state, once it has one for good."""
        self.until(lambda: self.has_ended(dag, run), lambda: self.states(dag, run))
        return self.operator.runs(dag)[run]["state"]


@pytest.fixture(scope="module")
def live(request):
    if missing := missing_parts():
        stop = pytest.fail if os.environ.get("RBC_REQUIRE_SERVICES") == "1" else pytest.skip
        stop(f"needs {' and '.join(missing)}")
    # Not under pytest's own folder, which Postgres cannot enter when the tests run as root.
    home = Path(tempfile.mkdtemp(prefix="rbc-live-")) / "home"
    home.parent.chmod(0o711)
    home.mkdir(mode=0o711)
    failed_before = request.session.testsfailed
    with SmtpServer() as smtp:
        (home / "settings.toml").write_text(_WAITING + smtp.settings)
        since_file(home).write_text("2003-01-01")
        [port] = free_ports(1)
        with LocalStack(load_settings(home), home / "airflow", port=port, environment=_AIRFLOW) as stack:
            stack.start()
            write_sample(BACKFILLED[0], home / "inbox", size=TINY, through=CURRENT)
            users = (
                Api(stack.url, name, stack.passwords[name]) for name in ("operator", "reviewer", "director")
            )
            yield Live(home, stack, smtp, *users)
    if request.session.testsfailed > failed_before:
        print(f"The home and Airflow's logs are kept in {home}")
    else:
        shutil.rmtree(home.parent)
