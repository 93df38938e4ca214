"""Postgres, Redis and Airflow with the Celery executor, on loopback or one address: what `rbc up` runs."""

import importlib.util
import logging
import os
import shlex
import shutil
import signal
import socket
import sys
import time
from collections import defaultdict
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from ipaddress import IPv4Address
from pathlib import Path

import httpx
from filelock import Timeout

from pipelines.airflow.environment import SHELL_FILE, airflow_environment
from pipelines.airflow.stack.processes import Processes
from pipelines.airflow.stack.secrets import (
    SERVICE_SECRETS,
    kept_secrets,
    user_list,
    user_roles,
    write_private,
)
from pipelines.core.errors import ProcessError
from pipelines.core.locks import file_lock
from pipelines.core.settings import Settings

LOOPBACK = "127.0.0.1"
_AIRFLOW = (sys.executable, "-m", "airflow")
_LOG = logging.getLogger(__name__)
_WATCH_SECONDS = 5
_SERVERS = ("postgres", "redis")
_SERVICES = {
    "api-server": (*_AIRFLOW, "api-server"),
    "dag-processor": (*_AIRFLOW, "dag-processor"),
    "scheduler": (*_AIRFLOW, "scheduler", "--skip-serve-logs"),
    "monitor": (sys.executable, "-m", "pipelines.airflow.monitor"),
}
_ANY_HOST = "host postgres airflow all scram-sha-256\n"
_AUTH_MANAGER = "AIRFLOW__CORE__AUTH_MANAGER"
_MOST_DEATHS, _DEATHS_SECONDS = 5, 600
# What Airflow itself does with a task that the broker has lost, but only after ten minutes.
_REQUEUE = """
UPDATE task_instance
SET state = 'scheduled', queued_dttm = NULL, queued_by_job_id = NULL, external_executor_id = NULL
WHERE state = 'queued'
"""


def missing_parts() -> list[str]:
    """What this machine lacks to run the stack."""
    present = {
        "Postgres (initdb)": _postgres_programs(),
        "Redis (redis-server)": shutil.which("redis-server"),
        "the Python packages of ofheo-rbc[cluster]": all(
            map(importlib.util.find_spec, ("celery", "psycopg"))
        ),
    }
    return [name for name, found in present.items() if not found]


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server((LOOPBACK, 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in held]


class LocalStack:
    """Enter it, then `start`; leaving stops it. The database, logs and secrets in `state` are kept."""

    def __init__(
        self,
        settings: Settings,
        state: Path,
        *,
        port: int,
        workers: int = 2,
        environment: Mapping[str, str] | None = None,
        listen: str = LOOPBACK,
    ) -> None:
        _require_own_address(listen, port)
        if missing := missing_parts():
            raise ProcessError(f"The stack needs {' and '.join(missing)}, which this machine lacks.")
        self._state = state.absolute()
        # Under root, Postgres runs as another user, who must get through the folder itself.
        (self._state / "logs").mkdir(mode=0o770, parents=True, exist_ok=True)
        self._host, self._port, self._workers = listen, port, workers
        # Another machine's worker must find them in the same place after a restart.
        self._postgres_port, self._redis_port = free_ports(2) if listen == LOOPBACK else (port + 1, port + 2)
        self._secrets = kept_secrets(self._state / "secrets.json", SERVICE_SECRETS)
        self._lock = file_lock(self._state / ".lock")
        self.url = f"http://{listen}:{port}"
        self.passwords_file = self._state / "passwords.json"
        self.shell_file = self._state / SHELL_FILE
        self.passwords = kept_secrets(self.passwords_file, user_roles(settings))
        self.processes = Processes(self._state / "logs")
        self.variables = self._variables(settings) | dict(environment or {})
        self._deaths: defaultdict[str, list[float]] = defaultdict(list)
        self.environment = {**os.environ, **self.variables}

    def __enter__(self) -> "LocalStack":
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            raise ProcessError(f"A stack is already running in {self._state}.") from None
        if orphans := self.processes.adopt_orphans():
            _LOG.warning("Stopping what an earlier start left running: %s", ", ".join(orphans))
            self._stop()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        self._lock.release()

    def _stop(self) -> None:
        # The API server outlasts the workers, so that a task that ends meanwhile can say so.
        self.processes.stop(
            [name for name in self.processes.names() if name not in (*_SERVERS, "api-server")]
        )
        self.processes.stop(["api-server"])
        # SIGINT is Postgres's fast shutdown; on SIGTERM it would wait for its clients.
        self.processes.stop(_SERVERS, signal.SIGINT)

    def start_worker(self, name: str) -> None:
        options = ["--concurrency", "1", "--celery-hostname", name, "--skip-serve-logs"]
        pid_file = self._state / f"{name}.pid"
        pid_file.unlink(missing_ok=True)
        self.processes.start(
            name, [*_AIRFLOW, "celery", "worker", *options, "--pid", str(pid_file)], self.environment
        )

    def start_service(self, name: str) -> None:
        if name in _SERVICES:
            self.processes.start(name, _SERVICES[name], self.environment)
        else:
            self.start_worker(name)

    def revive(self) -> None:
        """Start again any of Airflow's processes that died. Raises if a server did, or one keeps dying."""
        now = time.monotonic()
        for name in self.processes.stopped():
            self._deaths[name] = [at for at in self._deaths[name] if now - at < _DEATHS_SECONDS] + [now]
            if name in _SERVERS or len(self._deaths[name]) > _MOST_DEATHS:
                raise self.processes.ended(name)
            _LOG.warning("%s stopped, and is being started again", name)
            self.processes.stop([name])
            self.start_service(name)

    def keep_running(self) -> None:
        while True:
            time.sleep(_WATCH_SECONDS)
            self.revive()

    def start(self) -> None:
        for port in (self._port, self._postgres_port, self._redis_port):
            if self._is_listening(port):
                raise ProcessError(f"Port {port} is in use. Choose another with --port.")
        self._start_redis()
        self._start_postgres()
        self.processes.run("migrate", [*_AIRFLOW, "db", "migrate"], self.environment)
        self._requeue()
        self.start_service("api-server")
        # Registers the DAGs now, so that they are all there when the stack is announced.
        self.processes.run("register", [*_AIRFLOW, "dags", "reserialize"], self.environment)
        self.start_service("dag-processor")
        self.start_service("scheduler")
        self.processes.wait_until("Airflow", self._healthy)
        for number in range(1, self._workers + 1):
            self.start_worker(f"worker-{number}")
        self.start_service("monitor")
        # Last, so that it never describes a stack that did not start.
        exports = (f"export {name}={shlex.quote(value)}\n" for name, value in self.variables.items())
        write_private(self.shell_file, "".join(exports))

    def _requeue(self) -> None:
        """Redis starts empty, so whatever Airflow had queued when it last stopped is in no queue."""
        import psycopg

        with psycopg.connect(
            self.variables["AIRFLOW__DATABASE__SQL_ALCHEMY_CONN"].replace("+psycopg", "")
        ) as database:
            database.execute(_REQUEUE)

    def _start_redis(self) -> None:
        config = self._state / "redis.conf"
        lines = [f"bind {self._host}", f"port {self._redis_port}", 'save ""']
        write_private(config, "\n".join([*lines, f"requirepass {self._secrets['REDIS_PASSWORD']}", ""]))
        self.processes.start("redis", ["redis-server", str(config)], self.environment)

    def _start_postgres(self) -> None:
        programs, folder = _postgres_programs(), self._state / "postgres"
        data = folder / "data"
        # Postgres will not run as root.
        user = "nobody" if os.geteuid() == 0 else None
        if user and not all(parent.stat().st_mode & 0o001 for parent in folder.parents):
            raise ProcessError(
                f"Under root, Postgres runs as {user}, who cannot reach {self._state}. "
                "Give --state a folder that others may enter, or run as another user."
            )
        if not (data / "PG_VERSION").exists():
            folder.mkdir(mode=0o700, exist_ok=True)
            password = folder / "password"
            write_private(password, self._secrets["POSTGRES_PASSWORD"])
            if user:
                shutil.chown(folder, user)
                shutil.chown(password, user)
            options = [
                "--username=airflow",
                f"--pwfile={password}",
                "--auth=scram-sha-256",
                "--encoding=UTF8",
            ]
            self.processes.run("initdb", [f"{programs}/initdb", *options, "--no-locale", str(data)], {}, user)
            password.unlink()
        # Where it listens decides who can reach it.
        if _ANY_HOST not in (rules := (data / "pg_hba.conf").read_text()):
            (data / "pg_hba.conf").write_text(rules + _ANY_HOST)
        address = ["-h", self._host, "-p", str(self._postgres_port)]
        self.processes.start(
            "postgres", [f"{programs}/postgres", "-D", str(data), "-k", "", *address], {}, user
        )
        pid_file = data / "postmaster.pid"
        self.processes.wait_until(
            "Postgres", lambda: self._is_listening(self._postgres_port) and "\nready" in pid_file.read_text()
        )

    def _is_listening(self, port: int) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((self._host, port)) == 0

    def _healthy(self) -> bool:
        try:
            health = httpx.get(f"{self.url}/api/v2/monitor/health", trust_env=False).json()
        except httpx.TransportError:
            return False
        return all(health[part]["status"] == "healthy" for part in ("metadatabase", "scheduler"))

    def _variables(self, settings: Settings) -> dict[str, str]:
        secret = self._secrets
        server = f"{self._host}:{self._postgres_port}"
        database = f"postgresql+psycopg://airflow:{secret['POSTGRES_PASSWORD']}@{server}/postgres"
        chosen = {_AUTH_MANAGER: os.environ[_AUTH_MANAGER]} if _AUTH_MANAGER in os.environ else {}
        # A proxy's address is kept. A plain one is more likely left in the shell from an earlier start.
        public = os.environ.get("AIRFLOW__API__BASE_URL", "")
        return airflow_environment(self._state, settings.home) | {
            **chosen,
            "AIRFLOW__CORE__EXECUTOR": "CeleryExecutor",
            "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"{self.url}/execution/",
            "AIRFLOW__CORE__FERNET_KEY": secret["FERNET_KEY"],
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": user_list(settings),
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(self.passwords_file),
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": database,
            "AIRFLOW__CELERY__RESULT_BACKEND": f"db+{database}",
            "AIRFLOW__CELERY__BROKER_URL": f"redis://:{secret['REDIS_PASSWORD']}@{self._host}:{self._redis_port}/0",
            "AIRFLOW__API__HOST": self._host,
            "AIRFLOW__API__PORT": str(self._port),
            "AIRFLOW__API__BASE_URL": public if public.startswith("https://") else self.url,
            "AIRFLOW__API__SECRET_KEY": secret["API_SECRET"],
            "AIRFLOW__API_AUTH__JWT_SECRET": secret["JWT_SECRET"],
        }


def _postgres_programs() -> Path | None:
    """The folder of initdb and postgres. Debian keeps it off the PATH."""
    if found := shutil.which("initdb"):
        return Path(found).resolve().parent
    return max((path.parent for path in Path("/usr/lib/postgresql").glob("*/bin/initdb")), default=None)


def _require_own_address(host: str, port: int) -> None:
    if host != LOOPBACK and port > 65533:
        raise ProcessError("With --listen, the two ports after --port are needed too. Choose a lower one.")
    with suppress(ValueError, OSError):
        if not (IPv4Address(host).is_unspecified or IPv4Address(host).is_multicast):
            socket.create_server((host, 0)).close()
            return
    raise ProcessError(f"--listen {host}: give one IPv4 address of this machine, such as 10.0.0.5.")
