import os
import shutil
import subprocess
import sys

from tests.conftest import ROOT

PROGRAM = "from stress.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


def test_kernels_are_cached_outside_the_install_and_follow_an_edit_to_a_file_they_call(tmp_path):
    package = tmp_path / "install" / "stress"
    package.mkdir(parents=True)
    for name in ("__init__.py", "jit.py"):
        shutil.copy(ROOT / "stress" / name, package)
    kernel = "from stress.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
    (package / "outer.py").write_text(kernel.format("from stress.inner import inner", "outer", "inner() + 1"))
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DISABLE_JIT": "0"}

    def run_with(constant):
        (package / "inner.py").write_text(kernel.format("", "inner", constant))
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).split()

    assert run_with(1) == ["2", "0"]
    assert run_with(1) == ["2", "1"]
    assert run_with(5) == ["6", "0"]
    assert {file.suffix for file in package.rglob("*")} == {".py"}
