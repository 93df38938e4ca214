"""Whatever stops a run, the store holds the old version or the new, and a rerun finishes."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd

from pipelines.core.quarter import Quarter
from pipelines.core.store import Key
from tests.conftest import ROOT
from tests.pipelines.core.small_disk import on_small_disk

INTERRUPTED = [sys.executable, "-m", "tests.pipelines.core.store.interrupted"]
RBC = Path(sys.executable).with_name("rbc")


def test_a_kill_at_each_write(tmp_path):
    kills = subprocess.check_output([*INTERRUPTED, "kill_at_each_write", tmp_path], cwd=ROOT)
    assert int(kills) >= 25


def test_a_disk_that_fills_at_each_write(tmp_path):
    command = [*on_small_disk(tmp_path / "disk"), *INTERRUPTED, "fill_the_disk", tmp_path]
    assert int(subprocess.check_output(command, cwd=ROOT)) >= 10


def test_a_disk_that_is_really_full_is_named_whichever_library_writes(tmp_path):
    command = [*on_small_disk(tmp_path / "disk"), sys.executable, "-m", on_small_disk.__module__, tmp_path]
    refusals = json.loads(subprocess.check_output(command, cwd=ROOT))

    assert len(refusals) == 15
    for writer, full, said, left in refusals:
        assert said.startswith("No space left in") and left == [], (writer, full, said)
        assert re.findall(r"/\S+", said) == [str(tmp_path / "disk" / writer / full)]


def test_a_real_run_is_killed_and_then_two_writers_finish_its_quarter(tiny_inbox, store, tmp_path, rbc):
    def start(out):
        arguments = ["run", "2003Q2", "--inbox", tiny_inbox, "--home", store.home, "--approve-as", "analyst"]
        return subprocess.Popen([RBC, *arguments, "--out", tmp_path / out], stderr=subprocess.DEVNULL)

    doomed = start("never")
    while not list(store.root.glob("rbc_report/*/*/.staging")):
        assert doomed.poll() is None
    doomed.kill()
    doomed.wait()
    assert not (tmp_path / "never").exists()

    writers = [start("one"), start("two")]
    assert [writer.wait() for writer in writers] == [0, 0]
    assert Key("capital", Quarter(2003, 2), "FHLM") in store.keys()
    assert {len(store.versions(key)) for key in store.keys()} == {1}
    one, two = (pd.read_csv(tmp_path / out / "capital" / "FNM" / "monthly.csv") for out in ("one", "two"))
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert rbc("verify", "--home", store.home, "--no-recompute").code == 0
