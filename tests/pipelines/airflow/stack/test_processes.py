import json
import shutil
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


def test_orphans_are_adopted_but_not_from_a_copy_of_the_folder_or_by_a_reused_id(tmp_path):
    logs, copy = tmp_path / "logs", tmp_path / "copy"
    parent = Processes(logs)
    for name in ("worker", "stranger"):
        parent.start(name, ["sleep", "60"], {})
    listed = json.loads((logs / "processes.json").read_text())
    listed[str(logs)]["stranger"][1] -= 60
    (logs / "processes.json").write_text(json.dumps(listed))
    shutil.copytree(logs, copy)
    successor = Processes(logs)
    try:
        assert Processes(copy).adopt_orphans() == []
        successor.stop(successor.adopt_orphans())
        assert parent.stopped() == ["worker"]
    finally:
        parent.stop(parent.names())


@pytest.mark.parametrize("address", ["0.0.0.0", "localhost", "::1", "224.0.0.1", ""])
def test_the_stack_listens_on_one_address_or_not_at_all(tmp_path, rbc, address):
    outcome = rbc("up", "--home", tmp_path, "--listen", address)
    assert outcome.code == 1 and "one IPv4 address of this machine" in outcome.err
