import hashlib
import json

import pandas as pd
import pytest

from pipelines import api
from pipelines.capital.inputs import input_hashes
from pipelines.core.errors import MissingInput
from tests.pipelines.capital.test_tiny_enterprise import write_filing


def test_namesakes_are_told_apart_by_their_folders_and_other_keys_stay(tmp_path, monkeypatch):
    files = ["rates/data.csv", "hpi/data.csv", "hpi/old/data.csv", "hpi/own.csv", "a/x/f.csv", "b/x/f.csv"]
    for file in files:
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / file).write_text(file)
    given = [tmp_path / name for name in ("rates/data.csv", "hpi", "a/x/f.csv", "b/x", "a/../hpi/own.csv")]

    found = input_hashes(market=given, aoltv=None)

    keys = ["rates/data.csv", "hpi/data.csv", "old/data.csv", "own.csv", "a/x/f.csv", "b/x/f.csv"]
    digests = [hashlib.sha256(file.encode()).hexdigest() for file in files]
    assert found == {"market": dict(zip(keys, digests, strict=True))}


@pytest.fixture
def without_pools(tmp_path, examples):
    write_filing(tmp_path, examples)
    return tmp_path / "report", [examples / "rate_history.csv", tmp_path / "hpi.csv"]


def test_a_report_with_no_pools_needs_no_aoltv_table(rbc, without_pools, finished, tmp_path):
    report, market = without_pools
    (tmp_path / "own.toml").write_text("cofi = []\n")
    files = ["--report", report, *(word for file in market for word in ("--market", file))]

    added = tmp_path / "accounts.csv"
    added.write_text("item,amount\noff_balance_sheet_guarantees,1000000\n")
    done = rbc(
        "marginal",
        "2003Q2",
        *files,
        "--stand-ins",
        tmp_path / "own.toml",
        "--add",
        added,
        "--out",
        tmp_path / "out",
    )

    assert done.code == 0, done.err
    found = json.loads((tmp_path / "out" / "marginal.json").read_text())
    assert list(found["computed_from"]) == ["report", "market", "stand_ins", "added"]
    tests = [
        api.stress_test("2003Q2", report, market, *table) for table in ([], [finished.out / "aoltv.csv"])
    ]
    assert {test.capital["risk_based_capital"] for test in tests} == {found["without"]["risk_based_capital"]}


def test_pools_without_the_table_are_refused_whether_filed_or_added(rbc, without_pools, tiny_inbox, tmp_path):
    filed = tiny_inbox / "2003Q2" / "FNM" / "rbc_report"
    done = rbc(
        "stress", "2003Q2", "--report", filed, "--market", tiny_inbox / "market", "--out", tmp_path / "out"
    )
    assert done.code == 1 and "Give it with --aoltv" in done.err and not (tmp_path / "out").exists()

    pools = pd.read_csv(filed / "single_class_mbs.csv", dtype=str).head(1)
    with pytest.raises(MissingInput, match="single_class_mbs: mortgage pools"):
        api.stress_test("2003Q2", *without_pools).marginal({"single_class_mbs": pools})
