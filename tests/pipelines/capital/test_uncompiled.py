import json
import os
import subprocess
import sys

from pytest import approx

from pipelines import api

PROGRAM = """
import json, sys
from pathlib import Path
from pipelines.capital.compute import compute
from pipelines.capital.inputs import inputs_of_result
from pipelines.core.quarter import Quarter
from pipelines.core.store import Store
from pipelines.studies.analysis.stored import stored_result

store = Store(Path(sys.argv[1]))
outcome = compute(inputs_of_result(store, stored_result(store, Quarter(2003, 2), "FNM")))
print(json.dumps(outcome.requirement.risk_based_capital))
"""


def test_the_engine_gives_the_same_requirement_as_plain_python(finished, tmp_path):
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM, finished.store.home], env=variables)
    compiled = api.stored_test(finished.store.home, "2003Q2", "FNM").capital["risk_based_capital"]
    assert json.loads(printed) == approx(compiled, abs=0.01)
    assert list(tmp_path.iterdir()) == []  # nothing was compiled
