"""A real file system of one megabyte, and a program that fills it through each library that writes."""

import json
import shutil
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pipelines.core.database import connect
from pipelines.core.full_disk import naming_full_disk
from pipelines.core.output import open_workbook, result_folder, write_csv
from pipelines.core.quarter import Quarter
from pipelines.core.store import Key, Store

NUMBERS = pd.DataFrame({"number": np.random.default_rng(1).random(5000)})
ROOM_LEFT = 3 * 4096


def on_small_disk(folder):
    """What to put before a command. A private mount namespace needs no privileges, and ends with it."""
    folder.mkdir()
    prefix = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=1m tmpfs "$0" && exec "$@"', folder]
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"], capture_output=True).returncode:
        pytest.skip("needs Linux user namespaces to make a small disk")
    return prefix


def by_duckdb(path):
    with connect(numbers=NUMBERS) as connection:
        connection.table("numbers").write_parquet(str(path))


def by_xlsxwriter(path):
    with open_workbook(path) as workbook:
        workbook.add_worksheet().write_column(0, 0, NUMBERS["number"])


WRITERS = {
    "csv": lambda path: write_csv(NUMBERS, path),
    "copy": lambda path: shutil.copy(pd.core.frame.__file__, path),
    "Arrow": NUMBERS.to_parquet,
    "DuckDB": by_duckdb,
    "XlsxWriter": by_xlsxwriter,
}


def write_everywhere(folders, write):
    with result_folder(folders["out"]) as out, tempfile.TemporaryDirectory() as scratch:
        with naming_full_disk():
            write(Path(scratch, "file"))
        write(out / "file")
        Store(folders["home"]).derive(
            Key("rates", Quarter(2003, 2)), lambda folder, *_: write(folder / "file")
        )


def refusals(folder):
    """For each writer and each folder that lies on `folder / "disk"`: the error, and the files left there."""
    disk, ballast = folder / "disk", folder / "disk" / "ballast"
    ballast.write_bytes(bytes(shutil.disk_usage(disk).free - ROOM_LEFT))
    for writer, full in product(WRITERS, ("out", "home", "temporary")):
        folders = {
            name: (disk if name == full else folder) / writer / name for name in ("out", "home", "temporary")
        }
        for each in folders.values():
            each.mkdir(parents=True, exist_ok=True)
        tempfile.tempdir = str(folders["temporary"])
        with pytest.raises(OSError) as raised:
            write_everywhere(folders, WRITERS[writer])
        left = [str(each) for each in (disk / writer).rglob("*") if each.is_file() and each.stat().st_size]
        yield writer, full, raised.value.strerror, left


if __name__ == "__main__":
    print(json.dumps(list(refusals(Path(sys.argv[1])))))
