"""Child processes that log to a file each and end together."""

import json
import os
import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from pipelines.core.errors import ProcessError
from pipelines.core.output import write_atomic

_START_SECONDS = 300
_STOP_SECONDS = 15
_LOG_LINES_SHOWN = 15
_SAME_BIRTH_SECONDS = 2


def stop_on_first_signal() -> None:
    """Raise KeyboardInterrupt once. A second Ctrl-C would cut the shutdown short."""
    endings = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

    def interrupt(*_: object) -> None:
        for ending in endings:
            signal.signal(ending, lambda *_: None)
        raise KeyboardInterrupt

    for ending in endings:
        signal.signal(ending, interrupt)


class _Orphan:
    """A child of an earlier parent, with as much of `Popen` as it takes to stop it."""

    returncode = 0

    def __init__(self, process: psutil.Process) -> None:
        self._process, self.pid = process, process.pid

    def poll(self) -> int | None:
        with suppress(psutil.NoSuchProcess):
            if self._process.is_running() and self._process.status() != psutil.STATUS_ZOMBIE:
                return None
        return self.returncode

    def wait(self, timeout: float = _STOP_SECONDS) -> None:
        give_up = time.monotonic() + timeout
        while self.poll() is None:
            if time.monotonic() > give_up:
                raise subprocess.TimeoutExpired(str(self.pid), timeout)
            time.sleep(0.1)

    def kill(self) -> None:
        with suppress(psutil.NoSuchProcess):
            self._process.kill()


class Processes:
    def __init__(self, logs: Path) -> None:
        self._logs = logs
        self._running: dict[str, subprocess.Popen[bytes] | _Orphan] = {}
        self._list = logs / "processes.json"

    def adopt_orphans(self) -> list[str]:
        """Take over the children that a killed parent left. The caller must know that it is dead."""
        listed = json.loads(self._list.read_bytes()) if self._list.exists() else {}
        # A copy of the folder lists the original's children.
        for name, (pid, born) in listed.get(str(self._logs.resolve()), {}).items():
            with suppress(psutil.NoSuchProcess):
                process = psutil.Process(pid)
                if abs(process.create_time() - born) < _SAME_BIRTH_SECONDS:  # or the id has been used again
                    self._running[name] = _Orphan(process)
        return self.names()

    def _list_children(self) -> None:
        children = {}
        for name, child in self._running.items():
            with suppress(psutil.NoSuchProcess):
                children[name] = child.pid, psutil.Process(child.pid).create_time()
        write_atomic(self._list, json.dumps({str(self._logs.resolve()): children}).encode())

    def start(
        self, name: str, command: Sequence[str], env: Mapping[str, str], user: str | None = None
    ) -> None:
        self._logs.mkdir(parents=True, exist_ok=True)
        with (self._logs / f"{name}.log").open("ab") as log:
            # In a session of its own, Ctrl-C reaches only us, and we stop the children in order.
            self._running[name] = subprocess.Popen(
                command,
                env=env,
                user=user,
                cwd="/",
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        self._list_children()

    def run(self, name: str, command: Sequence[str], env: Mapping[str, str], user: str | None = None) -> None:
        self.start(name, command, env, user)
        if self._running[name].wait():
            raise self.ended(name)
        del self._running[name]

    def check(self) -> None:
        for name in self.stopped():
            raise self.ended(name)

    def stopped(self) -> list[str]:
        return [name for name, process in self._running.items() if process.poll() is not None]

    def wait_until(self, what: str, ready: Callable[[], object]) -> None:
        give_up = time.monotonic() + _START_SECONDS
        while not ready():
            self.check()
            if time.monotonic() > give_up:
                raise ProcessError(
                    f"{what} did not start in {_START_SECONDS} s. See the logs in {self._logs}."
                )
            time.sleep(0.5)

    def pid(self, name: str) -> int:
        return self._running[name].pid

    def stop(self, names: Sequence[str], how: signal.Signals = signal.SIGTERM) -> None:
        """Signal those of `names` that run, and leave none of their descendants behind."""
        children = [self._running.pop(name) for name in names if name in self._running]
        descendants = []
        for child in children:
            if child.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    descendants += psutil.Process(child.pid).children(recursive=True)
                with suppress(ProcessLookupError):
                    os.kill(child.pid, how)
        give_up = time.monotonic() + _STOP_SECONDS
        for child in children:
            try:
                child.wait(max(0.0, give_up - time.monotonic()))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
        for child in children:  # what one that died by itself left behind
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL)
        for descendant in descendants:
            with suppress(psutil.NoSuchProcess):
                descendant.kill()

    def names(self) -> list[str]:
        return list(self._running)

    def ended(self, name: str) -> ProcessError:
        log = self._logs / f"{name}.log"
        last = log.read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:]
        code = self._running[name].returncode
        how = (
            f"was ended by a signal ({signal.strsignal(-code)})"
            if code < 0
            else f"stopped with status {code}"
        )
        return ProcessError("\n".join([f"{name} {how}. The end of {log}:", *last]))
