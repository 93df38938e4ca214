import subprocess
import sys

# Prints what a stress test, its contributions and the trace of a group enter, beyond what was warmed up.
PROGRAM = """
import gc, sys
from pathlib import Path
from pipelines.capital.warm_up import warm_up
from pipelines.capital.compute import compute
from pipelines.capital.contribution_table import contributions_frame
from pipelines.capital.inputs import inputs_of_result
from pipelines.core.quarter import Quarter
from pipelines.core.store import Store
from pipelines.studies.analysis.explanation import explain
from pipelines.studies.analysis.stored import stored_result

def entered():
    kernels = [each for each in gc.get_objects() if type(each).__name__ == "CPUDispatcher"]
    ours = [each for each in kernels if each.__module__.startswith("stress.")]
    return {(each.__name__, signature) for each in ours for signature in each.signatures}

warm_up()
warmed, store = entered(), Store(Path(sys.argv[1]))
inputs = inputs_of_result(store, stored_result(store, Quarter(2003, 2), "FNM"))
contributions_frame(inputs, compute(inputs))
explain(inputs, inputs.positions.loans.ids[0], "down")
print(len(warmed), sorted(name for name, _ in entered() - warmed))
"""


def test_the_warm_up_leaves_a_stress_test_nothing_to_compile(finished):
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM, finished.store.home], text=True)
    warmed, others = printed.strip().split(" ", 1)
    assert int(warmed) > 0
    assert others == "[]"
