import io
import zipfile

import pytest

from pipelines.core.arrival import require_arrived, still_arriving
from pipelines.core.errors import InputRefused


def made(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("1")
    return root


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.mark.parametrize(
    "name",
    ["a.csv.part", "A.CSV.TMP", ".a.csv.filepart", "deep/er/a.crdownload", "more.tmp/a.csv", ".a.csv.Xk29aB"],
)
def test_an_unfinished_file_at_any_depth_is_refused(name, tmp_path):
    folder = made(tmp_path / "report", "accounts.csv", name)
    with pytest.raises(InputRefused, match="has not finished") as refusal:
        require_arrived([folder])
    assert [(fault.file, fault.rule) for fault in refusal.value.faults] == [
        (str(folder / name.removesuffix("/a.csv")), "arrival-01")
    ]


def test_names_that_only_look_like_it_are_whole(tmp_path):
    names = ("loans.part1.txt", "counterpart.csv", "tmp/a.csv", "~$a.xlsx", ".git/index.tmp", "a.csv.bak")
    assert still_arriving([made(tmp_path / "filing", *names)]) == []


def test_archives_are_looked_into_and_a_damaged_one_is_left_to_the_reader(tmp_path):
    file = tmp_path / "report.zip"
    file.write_bytes(zipped({"a.csv": "1", "inner.zip": zipped({"b.csv.part": "1"})}))
    assert still_arriving([tmp_path]) == still_arriving([file]) == [f"{file}[inner.zip][b.csv.part]"]
    file.write_bytes(file.read_bytes()[:40])
    assert still_arriving([file]) == []


@pytest.mark.parametrize(
    ("folder", "filed", "beside", "waits"),
    [
        ("2003Q2/FNM", "loans.txt", "loans_2.txt.part", True),
        ("2003Q2/FNM", "loans.txt", "summary.txt.tmp", True),
        ("2003Q2/FNM", "loans.txt", "upload83.tmp", True),
        ("2003Q2/FNM", "loans.txt", "rbc_report.zip.part", False),
        ("2003Q2/FNM", "rbc_report.zip", "loans.txt.part", False),
        ("2003Q2", "sales.csv", "FNM.part", False),
        ("Downloads", "acquisitions_1.txt", "acquisitions_2.txt.crdownload", True),
        ("Downloads", "acquisitions_1.txt", "film.mp4.crdownload", False),
    ],
)
def test_a_file_beside_a_filing_counts_if_it_may_belong_to_it(folder, filed, beside, waits, tmp_path):
    root = made(tmp_path / folder, filed, beside)
    assert still_arriving([root / filed]) == [str(root / beside)] * waits
