import os
import subprocess
import sys
import textwrap

import psutil
import pytest

SLOW = """
import os
print("a library's greeting")
def where(fail=False):
    if fail:
        raise ValueError(f"in {os.getpid()}")
    return os.getpid()
"""
START = "import os, sys; from pipelines.core.helpers import *; own_process(); import_apart('slow')\n"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "slow.py").write_text(SLOW)

    def run(program):
        command = [sys.executable, "-c", START + textwrap.dedent(program)]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output(command, env=environment, text=True).splitlines()[-1].split()

    return run


def test_a_helper_answers_in_place_of_an_import_and_ends_with_its_caller(run):
    own, first, second, imported = run(
        "print(os.getpid(), call('slow', 'where'), call('slow', 'where'), 'slow' in sys.modules)"
    )
    assert own != first == second
    assert imported == "False"
    assert not psutil.pid_exists(int(first))


def test_the_caller_does_the_work_of_a_helper_that_died(run):
    own, answer = run("os.kill(call('slow', 'where'), 9); print(os.getpid(), call('slow', 'where'))")
    assert own == answer


def test_an_error_in_a_helper_is_raised_by_the_caller(run):
    own, _, raiser = run("""
        try:
            call('slow', 'where', fail=True)
        except ValueError as error:
            print(os.getpid(), error)
    """)
    assert own == raiser
