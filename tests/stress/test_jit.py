import os
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT

KERNEL = "from stress.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
PROGRAM = "from stress.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    package = tmp_path / "install" / "stress"
    package.mkdir(parents=True)
    for name in ("__init__.py", "jit.py"):
        shutil.copy(ROOT / "stress" / name, package)
    (package / "outer.py").write_text(KERNEL.format("from stress.inner import inner", "outer", "inner() + 1"))
    return package


def run_with(constant, package, cache, first=""):
    (package / "inner.py").write_text(KERNEL.format("", "inner", constant))
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "NUMBA_DISABLE_JIT": "0"}
    command = [sys.executable, "-B", "-c", first + PROGRAM]
    return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).split()


def test_kernels_are_cached_outside_the_install_and_follow_an_edit_to_a_file_they_call(package, tmp_path):
    assert run_with(1, package, tmp_path / "cache") == ["2", "0"]
    assert run_with(1, package, tmp_path / "cache") == ["2", "1"]
    assert run_with(5, package, tmp_path / "cache") == ["6", "0"]
    assert {file.suffix for file in package.rglob("*")} == {".py"}


@pytest.mark.parametrize("decorator", ["kernel", "merged"])
def test_a_damaged_cache_is_compiled_again_and_kept(package, tmp_path, capfd, decorator):
    outer = package / "outer.py"
    outer.write_text(outer.read_text().replace("kernel", decorator))
    run_with(1, package, tmp_path / "cache")
    for suffix, damage in [
        ("nbi", lambda content: b""),
        ("nbc", lambda content: content[: len(content) // 2]),
        ("nbc", lambda content: bytes(len(content))),
        ("nbc", lambda content: content[:200] + bytes(1000) + content[1200:]),  # still a sound pickle
    ]:
        [file] = (tmp_path / "cache").rglob(f"*.{suffix}")
        file.write_bytes(damage(file.read_bytes()))
        assert run_with(1, package, tmp_path / "cache") == ["2", "0"]
        assert capfd.readouterr().err.count(f"{tmp_path / 'cache/kernels'} is damaged") == 1
    assert run_with(1, package, tmp_path / "cache") == ["2", "1"]


def test_damage_to_several_files_is_said_once_and_not_taken_for_a_first_run(package, tmp_path, capfd):
    run_with(1, package, tmp_path / "cache")
    for file in (tmp_path / "cache").rglob("*.nb[ic]"):
        file.write_bytes(b"")
    assert run_with(
        1, package, tmp_path / "cache", "import logging; logging.basicConfig(level='INFO'); "
    ) == ["2", "0"]
    [said] = capfd.readouterr().err.splitlines()
    assert "is damaged" in said


def test_a_changed_constant_in_cached_machine_code_is_not_computed_with(package, tmp_path):
    assert run_with(123456789, package, tmp_path / "cache") == ["123456790", "0"]
    [file] = (tmp_path / "cache").rglob("*.nbc")
    right, wrong = (number.to_bytes(4, "little") for number in (123456790, 123456791))
    file.write_bytes(file.read_bytes().replace(right, wrong).replace(b"123456790", b"123456791"))
    assert run_with(123456789, package, tmp_path / "cache") == ["123456790", "0"]


def test_an_unwritable_cache_gives_one_warning_and_no_stale_kernel(package, tmp_path, capfd):
    (tmp_path / "file").touch()  # not even root can make a folder in it
    assert run_with(1, package, tmp_path / "file" / "cache") == ["2", "0"]
    assert capfd.readouterr().err.count("is not writable") == 1
    assert run_with(5, package, tmp_path / "file" / "cache") == ["6", "0"]
    assert {file.suffix for file in package.rglob("*")} == {".py"}


def test_compiling_is_announced_once_and_a_cached_kernel_is_not(package, tmp_path):
    (package / "inner.py").write_text(KERNEL.format("", "inner", 1))
    program = "import logging; logging.basicConfig(level='INFO'); " + PROGRAM
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DISABLE_JIT": "0"}

    def notices():
        command = [sys.executable, "-B", "-c", program]
        run = subprocess.run(command, cwd=package.parent, env=environment, capture_output=True, text=True)
        return run.stderr.count("It happens once")

    assert [notices(), notices()] == [1, 0]
