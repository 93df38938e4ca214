import shutil

import pytest

from pipelines.capital import compute
from pipelines.core.store import Key
from pipelines.process.verify import recomputed_differences
from tests.filings import QUARTER


def test_a_sound_store_is_confirmed_from_its_filed_bytes(finished, rbc):
    outcome = rbc("verify", "--home", finished.store.home)
    assert outcome.code == 0
    for confirmed in (
        "capital 2003Q2 FHLM",
        "aoltv 2002Q4",
        "rbc_report 2002Q4 FNM",
        "average_loan_size 2003Q2",
    ):
        assert f"Confirmed {confirmed} version 1" in outcome.out


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("harm", "path", "named"),
    [
        (
            flip_a_bit,
            "store/rbc_report/2003Q2/FNM/v0001/loan_groups.parquet",
            "loan_groups.parquet: has changed",
        ),
        (flip_a_bit, "store/loan_filing/2003Q2/FNM/v0001/filed/1/loans.txt", "loans.txt: has changed"),
        (flip_a_bit, "store/capital/2003Q2/FHLM/v0001/manifest.json", "FHLM/v0001/manifest.json"),
        (flip_a_bit, "public/aoltv/2002Q4/aoltv.csv", "is not the published file"),
        (lambda path: path.unlink(), "store/capital/2003Q2/FNM/v0001/monthly.csv", "monthly.csv: is missing"),
        (lambda path: path.touch(), "store/hpi/2003Q1/all/v0001/extra.csv", "is not in the manifest"),
        (shutil.rmtree, "store/rate_history/2003Q2", "no version 1 of rate_history 2003Q2"),
    ],
)
def test_damage_is_found_and_named(harm, path, named, finished_store, rbc):
    harm(finished_store.home / path)
    outcome = rbc("verify", "--home", finished_store.home)
    assert outcome.code == 1 and named in outcome.err


def test_code_that_now_gives_another_number_is_caught(finished, monkeypatch):
    sound = compute.project_part
    monkeypatch.setattr(
        compute, "project_part", lambda *given: dict.fromkeys(("down", "up"), sound(*given)["up"])
    )
    differences = recomputed_differences(
        finished.store, finished.store.require(Key("capital", QUARTER, "FNM"))
    )
    assert any("monthly.csv" in line for line in differences)
    assert not any("rates.csv" in line for line in differences)


def test_a_folder_that_is_no_home_is_not_confirmed(tmp_path, rbc):
    assert rbc("verify", "--home", tmp_path).code == 1


def test_verify_and_report_find_the_usual_home_and_repeat_no_old_warning(finished_store, rbc, monkeypatch):
    monkeypatch.chdir(finished_store.home.parent)
    verified = rbc("verify")
    assert (verified.code, verified.err) == (0, "") and "Confirmed capital 2003Q2 FNM" in verified.out
    assert rbc("report", "2003Q2").code == 0
    assert (finished_store.home.parent / "results/index.html").is_file()
