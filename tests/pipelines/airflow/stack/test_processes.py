import subprocess
import sys

import pytest

from pipelines.airflow.stack.processes import Processes
from pipelines.core.errors import ProcessError

TWICE = """
import signal
from pipelines.airflow.stack.processes import stop_on_first_signal

stop_on_first_signal()
try:
    signal.raise_signal(signal.SIGTERM)
except KeyboardInterrupt:
    signal.raise_signal(signal.SIGINT)
    print("stopped in order")
"""


def test_a_second_ctrl_c_does_not_interrupt_the_shutdown():
    assert subprocess.check_output([sys.executable, "-c", TWICE], text=True) == "stopped in order\n"


@pytest.mark.parametrize(
    ("program", "how"),
    [("exit 3", "stopped with status 3"), ("kill -KILL $$", r"ended by a signal \(Killed")],
)
def test_how_a_process_ended_is_said_with_the_end_of_its_log(tmp_path, program, how):
    with pytest.raises(ProcessError, match=f"{how}.*\nlast words"):
        Processes(tmp_path).run("worker", ["sh", "-c", f"echo last words; {program}"], {})
