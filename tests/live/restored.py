"""A home restored and started by the manual: by `rbc up`, under FAB, with a worker on another network."""

import importlib.util
import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil
import pytest

from pipelines.airflow.stack.local import LOOPBACK, LocalStack, free_ports
from pipelines.airflow.stack.processes import Processes
from pipelines.airflow.stack.secrets import MONITOR
from pipelines.core.settings import load_settings
from tests.conftest import ROOT
from tests.live.api import Api

MANUAL = (ROOT / "docs/operations.md").read_text()
_RBC = Path(sys.executable).with_name("rbc")
_FAB = ROOT / ".tools/fab"
_PASSWORD = "only-for-this-test"
_GIVE_UP_SECONDS = 600


def assert_only_their_jobs(reviewer, director, dag, run):
    path = f"dags/{dag}/dagRuns/{run}"
    for user in (reviewer, director):
        assert {
            user.status("PATCH", f"dags/{dag}", is_paused=True),
            user.status("PATCH", f"{path}/taskInstances/review/xcomEntries/return_value", value=1),
            user.status("PATCH", f"{path}/taskInstances/review", new_state="success"),
            user.status("PATCH", path, state="success"),
            user.status("POST", f"dags/{dag}/clearTaskInstances", dag_run_id=run),
            user.status("POST", f"dags/{dag}/dagRuns", logical_date=None),
            user.status("DELETE", path),
            user.status("DELETE", "dags/aoltv_table"),
        } == {403}
    assert reviewer.status("POST", "dags/aoltv_table/dagRuns", logical_date=None) == 403
    assert director.answer(dag, run, "Approve", "I am the Director") == 403


def from_manual(start):
    return re.search(f"^{re.escape(start)}.*", MANUAL, re.MULTILINE)[0]


@dataclass
class Network:
    address: str = LOOPBACK
    """Of this side."""
    enter: tuple[str, ...] = ()
    """Runs a command on the other side."""

    @property
    def is_apart(self):
        return bool(self.enter)


@contextmanager
def second_network():
    """A namespace with a cable to this one, or loopback where that is not permitted."""
    # From the range that is reserved for tests. The namespace and the cable end with their holder.
    number = os.getpid() % 2**14
    here, there = (f"198.18.{number >> 6}.{number % 64 * 4 + end}" for end in (1, 2))
    with ExitStack() as cleanup:
        try:
            holding = ["unshare", "--net", "sh", "-c", "echo; exec cat"]
            holder = cleanup.enter_context(
                subprocess.Popen(holding, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            )
            if not holder.stdout.readline():
                raise PermissionError
            name, enter = f"rbc{holder.pid}", f"nsenter --net --target {holder.pid}"
            for command in (
                f"ip link add {name} type veth peer name far netns {holder.pid}",
                f"ip address add {here}/30 dev {name}",
                f"ip link set {name} up",
                f"{enter} ip address add {there}/30 dev far",
                f"{enter} ip link set far up",
                f"{enter} ip link set lo up",
            ):
                subprocess.run(command.split(), check=True)
            network = Network(here, tuple(enter.split()))
        except (OSError, subprocess.CalledProcessError):
            network = Network()
        yield network


class Restored:
    def __init__(self, folder, network):
        self.folder, self.home, self.network = folder, folder / "home", network
        check = [_RBC, "status", "--check", "--home", self.home]
        self.alarms_before_the_start = subprocess.run(check, capture_output=True, text=True).stdout
        self.workers = Processes(folder / "logs")
        paths = filter(None, [str(_FAB), os.environ.get("PYTHONPATH")])
        self._environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
        [port] = free_ports(1)
        self.url = f"http://{network.address}:{port}"
        name, value = from_manual("export AIRFLOW__CORE__AUTH_MANAGER").removeprefix("export ").split("=")
        with (folder / "up.log").open("w") as log:
            self.up = subprocess.Popen(
                [
                    _RBC,
                    "up",
                    "--home",
                    self.home,
                    "--listen",
                    network.address,
                    f"--port={port}",
                    "--workers=0",
                ],
                env=self._environment | {name: value, "AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE": "False"},
                stdout=log,
                stderr=log,
            )

    def until(self, ready, alive=True):
        give_up = time.monotonic() + _GIVE_UP_SECONDS
        while not (found := ready()):
            assert not alive or self.up.poll() is None, (self.folder / "up.log").read_text()
            self.workers.check()
            assert time.monotonic() < give_up, f"still waiting; see {self.folder}"
            time.sleep(2)
        return found

    def reach(self, dag, run, task, state):
        passwords = json.loads((self.home / "airflow/passwords.json").read_text())
        api = Api(self.url, MONITOR, passwords[MONITOR])
        self.until(lambda: run in api.runs(dag))
        self.until(lambda: api.tasks(dag, run)[task]["state"] == state)

    def health(self):
        return httpx.get(f"{self.url}/api/v2/monitor/health", timeout=60, trust_env=False).json()

    def user(self, name):
        return Api(self.url, name, _PASSWORD)

    def create_users(self):
        for name in ("reviewer", "director"):
            command = (
                f"{from_manual('airflow users create').replace('reviewer', name)} --password {_PASSWORD}"
            )
            self.workers.run("users", self._beside_the_home(command), self._environment)

    def start_worker(self):
        command = self._beside_the_home(from_manual("airflow celery worker"))
        self.workers.start("worker", [*self.network.enter, *command], self._environment)

    def another_monitor(self, monkeypatch):
        """One that can be told the time."""
        monkeypatch.setenv("AIRFLOW_HOME", str(self.folder / "unused"))
        passwords = self.home / "airflow/passwords.json"
        monkeypatch.setenv("AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE", str(passwords))
        from pipelines.airflow.monitor import Monitor
        from pipelines.airflow.rest import Airflow

        return Monitor(Airflow(self.url), load_settings(self.home))

    @contextmanager
    def frozen_scheduler(self):
        children = psutil.Process(self.up.pid).children()
        [scheduler] = [child for child in children if "scheduler" in " ".join(child.cmdline())]
        scheduler.suspend()
        try:
            yield
        finally:
            scheduler.resume()

    def successor(self, port):
        return LocalStack(load_settings(self.home), self.home / "airflow", port=port)

    def stop(self):
        self.workers.stop(["worker"], signal.SIGKILL)
        self.up.terminate()
        self.up.wait()
        with self.successor(1):  # for a test that killed it, and then failed
            pass

    def _beside_the_home(self, command):
        return ["sh", "-c", f"cd {self.folder} && {from_manual('. home/airflow/')} && exec {command}"]


@contextmanager
def restored_stack(live):
    if not (_FAB.exists() or importlib.util.find_spec("flask_appbuilder")):
        stop = pytest.fail if os.environ.get("RBC_REQUIRE_SERVICES") == "1" else pytest.skip
        stop("needs Airflow's FAB provider, which `make test` installs")
    folder = live.home.parent / "restored"
    folder.mkdir(mode=0o711)
    (folder / "home").symlink_to(live.home)
    subprocess.run(from_manual("flock "), shell=True, cwd=folder, check=True)
    live.stack.__exit__()
    (folder / "home").unlink()
    (folder / "home").mkdir()
    subprocess.run(["tar", "-C", "home", "-xpf", "home.tar"], cwd=folder, check=True)
    # The worker could not reach a mail server on this side's loopback.
    (folder / "home/settings.toml").write_text("[waiting]\nsettle_seconds = 0\n")
    with second_network() as network:
        restored = Restored(folder, network)
        try:
            restored.until((restored.home / "airflow/environment.sh").exists)
            yield restored
        finally:
            restored.stop()
