import subprocess
import sys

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
