import os
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT

KERNEL = "from stress.jit import kernel\n{}\n@kernel\ndef {}(x):\n    return {}\n"
COMPILING, DAMAGED, UNWRITABLE = "Compiling the engine", "is damaged", "is not writable"


class Install:
    """A package of two kernels, `outer(x) = inner(x) + x`, with a cache of its own."""

    def __init__(self, folder):
        self.package, self.cache = folder / "install" / "stress", folder / "cache"
        self.package.mkdir(parents=True)
        for name in ("__init__.py", "jit.py"):
            shutil.copy(ROOT / "stress" / name, self.package)
        outer = KERNEL.format("from stress.inner import inner", "outer", "inner(x) + x")
        (self.package / "outer.py").write_text(outer)
        self.inner_returns(1)

    def inner_returns(self, constant):
        (self.package / "inner.py").write_text(KERNEL.format("", "inner", constant))

    def start(self, printed="outer(1)", **variables):
        program = f"import numpy as np; from stress.outer import outer; print({printed})"
        return subprocess.Popen(
            [sys.executable, "-B", "-c", program],
            cwd=self.package.parent,
            env=os.environ | {"NUMBA_CACHE_DIR": str(self.cache), "NUMBA_DISABLE_JIT": "0"} | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, *printed, **variables):
        return outcome(self.start(*printed, **variables))


def outcome(process):
    """What it printed, and then each notice that it gave."""
    out, err = process.communicate()
    assert process.returncode == 0, err
    notices = (COMPILING, DAMAGED, UNWRITABLE)
    return [out.strip(), *(next((n for n in notices if n in line), line) for line in err.splitlines())]


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def test_kernels_are_cached_outside_the_install_and_follow_an_edit_to_a_file_they_call(install):
    assert install.run() == ["2", COMPILING]
    assert install.run() == ["2"]
    install.inner_returns(5)
    assert install.run() == ["6", COMPILING]
    assert {file.suffix for file in install.package.rglob("*")} == {".py"}


def test_a_damaged_cache_is_said_once_and_compiled_again_and_kept(install):
    # Each type of argument has a file of its own, and each file meets another kind of damage.
    calls = "outer(np.int8(1)), outer(np.int32(1)), outer(1), outer(1.5), outer(1j)"
    answer, _ = install.run(calls)
    damages = [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: bytes(len(content)),
        lambda content: content[:200] + bytes(1000) + content[1200:],
        lambda content: content[:900] + bytes([content[900] ^ 1]) + content[901:],
    ]
    for file, damage in zip(sorted(install.cache.rglob("*.nbc")), damages, strict=True):
        file.write_bytes(damage(file.read_bytes()))
    assert install.run(calls) == [answer, DAMAGED]
    assert install.run(calls) == [answer]


def test_cold_processes_at_once_leave_a_sound_cache(install):
    started = [install.start(f"outer({argument})") for argument in (1, 1, 1.5)]
    outcomes = [[each for each in outcome(process) if each != COMPILING] for process in started]
    assert outcomes == [["2"], ["2"], ["2.5"]]
    assert install.run("outer(1), outer(1.5)") == ["2 2.5"]


def test_an_unwritable_cache_gives_one_warning(install):
    install.cache.touch()  # not even root can make a folder in a file
    assert install.run("outer(1), outer(1.5)") == ["2 2.5", COMPILING, UNWRITABLE]


def test_with_compilation_off_a_kernel_is_the_plain_function(install):
    assert install.run("outer(1), type(outer).__name__", NUMBA_DISABLE_JIT="1") == ["2 function"]
    assert not install.cache.exists()
