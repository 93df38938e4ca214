import csv

import openpyxl
import pandas as pd
import pytest

from pipelines.core.errors import ProcessError
from pipelines.core.output import open_workbook, result_folder, write_csv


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
