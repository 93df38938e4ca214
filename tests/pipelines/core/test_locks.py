import errno
import os
import subprocess
import sys

import pytest
from filelock import Timeout

from pipelines.core.locks import file_lock
from tests.conftest import ROOT

HOLDER = """
import pathlib, sys
from pipelines.core.locks import file_lock
with file_lock(pathlib.Path(sys.argv[1])):
    print("held", flush=True)
    input()
"""
WITHOUT_FLOCK = """
import fcntl, pathlib, sys
def flock(*_):
    raise OSError(int(sys.argv[2]), "no locks here")
fcntl.flock = flock
from pipelines.core.locks import file_lock
with file_lock(pathlib.Path(sys.argv[1])):
    print("held")
"""


def test_a_killed_holder_frees_the_lock(tmp_path):
    lock = file_lock(tmp_path / ".lock")
    command = [sys.executable, "-c", HOLDER, lock.lock_file]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        assert holder.stdout.readline() == "held\n"
        with pytest.raises(Timeout):
            lock.acquire(blocking=False)
        holder.kill()
    with lock.acquire(blocking=False):
        assert lock.is_locked


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK], ids=os.strerror)
def test_storage_without_flock_is_refused(tmp_path, code):
    command = [sys.executable, "-c", WITHOUT_FLOCK, tmp_path / ".lock", str(code)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert not done.stdout and f"ProcessError: {tmp_path}: is on storage without file locks" in done.stderr


def test_no_other_module_makes_a_lock_of_its_own():
    makers = [file.name for file in (ROOT / "pipelines").rglob("*.py") if "FileLock(" in file.read_text()]
    assert set(makers) <= {"locks.py"}
