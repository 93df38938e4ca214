"""Runs the examples of docs/analysis.md and docs/python-api.md."""

import shlex

import pandas as pd
import pytest

from pipelines.core.resources import resource
from tests.conftest import ROOT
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
    code, _ = blocks("python-api.md", "python")
    names = {}
    exec(code, names)
    assert names["increase"] > 0
    assert names["capital"].shape == (121, 2)
    assert names["losses"].CL.sum() > 0


def test_the_documented_cash_flows(sample_run):
    names = {}
    exec(blocks("python-api.md", "python")[1], names)
    written = pd.read_parquet("cash_flows.parquet").query("scenario == 'down'")
    assert set(names["paid"].index) == set(names["swaps"]) and names["paid"].any()
    assert names["paid"].to_dict() == written.groupby("id").interest.sum()[names["paid"].index].to_dict()
    page = (ROOT / "docs" / "python-api.md").read_text()
    assert [column for column in written if f"`{column}`" not in page] == []
