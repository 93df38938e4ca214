import csv
import errno
import shutil
import tempfile
from types import SimpleNamespace
from unittest.mock import Mock

import duckdb
import openpyxl
import pandas as pd
import pytest

from pipelines.core.errors import ProcessError
from pipelines.core.output import open_workbook, result_folder, write_csv
from pipelines.core.quarter import Quarter
from pipelines.core.store import Key, Store


def test_a_failure_writes_nothing_and_keeps_earlier_results(tmp_path):
    (tmp_path / "kept").mkdir()
    (tmp_path / "kept" / "result.csv").write_text("old")
    for out in (tmp_path / "kept", tmp_path / "new" / "deeper"):
        with pytest.raises(ZeroDivisionError), result_folder(out) as folder:
            (folder / "result.csv").write_text("new")
            raise ZeroDivisionError
    assert [path.name for path in tmp_path.rglob("*")] == ["kept", "result.csv"]
    assert (tmp_path / "kept" / "result.csv").read_text() == "old"


def test_results_join_what_is_already_in_the_folder(tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    with result_folder(tmp_path) as folder:
        (folder / "result.csv").write_text("new")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine.txt", "result.csv"]


def test_a_file_is_not_a_folder_for_results(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ProcessError, match="is a file"), result_folder(tmp_path / "file" / "out"):
        pass


def test_csv_keeps_precision_and_defuses_formulas(tmp_path):
    ids = ["007", "=1+1", "-12.5", "-cmd", "@SUM(A1)", None]
    write_csv(pd.DataFrame({"id": ids, "amount": -1 / 3, "flag": True}), tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row["id"] for row in rows] == ["007", "'=1+1", "-12.5", "'-cmd", "'@SUM(A1)", ""]
    assert (float(rows[0]["amount"]), rows[0]["flag"]) == (-1 / 3, "Y")


def test_text_stays_text_in_a_workbook(tmp_path):
    with open_workbook(tmp_path / "out.xlsx") as workbook:
        workbook.add_worksheet().write(0, 0, "=1+1")
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A1"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize(
    "error",
    [
        OSError(errno.ENOSPC, "No space left on device"),
        duckdb.IOException("Could not write file: No space left on device"),
    ],
    ids=["system", "DuckDB"],
)
@pytest.mark.parametrize("full", ["out", "home", "temporary"])
def test_a_full_disk_is_named_by_its_folder(full, error, tmp_path, monkeypatch):
    folders = {name: tmp_path / name for name in ("out", "home", "temporary")}
    for folder in folders.values():
        folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folders["temporary"]))
    monkeypatch.setattr(
        shutil, "disk_usage", lambda path: SimpleNamespace(free=(path != folders[full]) << 30)
    )
    with pytest.raises(OSError, match="No space left in") as raised, result_folder(folders["out"]):
        Store(folders["home"]).derive(Key("rates", Quarter(2003, 2)), Mock(side_effect=error))
    assert [name for name, folder in folders.items() if str(folder) in str(raised.value)] == [full]


def test_a_copy_to_a_full_disk_does_not_blame_its_source(tmp_path):
    with (
        pytest.raises(OSError, match=f"No space left in .*{tmp_path}/out") as raised,
        result_folder(tmp_path / "out") as folder,
    ):
        raise OSError(errno.ENOSPC, "No space left on device", "/source.csv", None, str(folder / "copy.csv"))
    assert "source" not in str(raised.value)
