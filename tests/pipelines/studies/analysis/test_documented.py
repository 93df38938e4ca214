"""Runs the examples of docs/analysis.md and docs/python-api.md."""

import shlex

import pytest

from pipelines.core.resources import resource
from tests.files import blocks


@pytest.fixture
def sample_run(tmp_path, monkeypatch, tiny_inbox, finished):
    places = {
        "inbox": tiny_inbox,
        "home": finished.store.home,
        "results": finished.out,
        "include": resource("include"),
    }
    for name, folder in places.items():
        (tmp_path / name).symlink_to(folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RBC_HOME", raising=False)


@pytest.mark.parametrize("command", "".join(blocks("analysis.md", "sh")).splitlines())
def test_the_documented_commands(rbc, sample_run, command):
    done = rbc(*shlex.split(command)[1:])
    assert done.code == 0, done.err
    assert done.out.startswith("FNM 2003Q2 (generated sample")


def test_the_documented_python(sample_run):
    (code,) = blocks("python-api.md", "python")
    names = {}
    exec(code, names)
    assert names["increase"] > 0
    assert names["capital"].shape == (121, 2)
    assert names["losses"].CL.sum() > 0
