"""A store that release 1.0 wrote from a generated sample, amended and made final. Never regenerate it."""

import json
import math
import shutil
import zipfile
from dataclasses import asdict
from pathlib import Path

import pandas as pd
import pytest

from pipelines.capital.basis import basis_result
from pipelines.capital.compute import compute
from pipelines.capital.inputs import inputs_of_result
from pipelines.capital.steps import stress_test
from pipelines.core.decisions import decision_on
from pipelines.core.store import Store
from pipelines.process.verify import recomputed_differences
from pipelines.reports.result import Result
from tests.filings import QUARTER
from tests.pipelines.process.mail.mailbox import SmtpServer


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    home = tmp_path_factory.mktemp("format_1")
    zipfile.ZipFile(Path(__file__).with_name("format_1.zip")).extractall(home)
    return Store(home)


def test_every_version_opens_whole(old, rbc):
    manifests = list(old.root.rglob("manifest.json"))
    assert {json.loads(file.read_text())["format_version"] for file in manifests} == {1}
    assert (
        f"All {len(manifests)} stored versions match"
        in rbc("verify", "--home", old.home, "--no-recompute").out
    )


def test_the_amendment_its_review_and_the_directors_choice_are_read(old):
    result = basis_result(old, QUARTER, "FNM")
    assert old.input_of(result, "report").number == 2
    assert decision_on(old, result).reviewer == "reviewer"


def test_its_pages_show_the_stored_figures(old, rbc, tmp_path):
    assert rbc("status", "--home", old.home).code == 0
    assert rbc("report", "2003Q2", "--home", old.home, "--out", tmp_path).code == 0
    stored = basis_result(old, QUARTER, "FNM").details["risk_based_capital"]
    assert f"{stored / 1e9:,.3f}" in (tmp_path / "index.html").read_text()


def test_its_stress_test_is_recomputed_and_a_rerun_stores_no_other(old):
    result = basis_result(old, QUARTER, "FNM")
    assert recomputed_differences(old, result) == []
    assert stress_test(QUARTER, old, "FNM") == result


def test_its_pages_work_out_the_requirement_under_each_scenario(old):
    result = basis_result(old, QUARTER, "FNM")
    rerun = compute(inputs_of_result(old, result)).requirement.scenarios
    for name, shown in Result(old, result).scenarios.items():
        assert shown == pytest.approx(asdict(rerun[name]))


def test_its_inputs_still_run(old):
    """The figure itself may move, if a later release corrects the engine."""
    result = basis_result(old, QUARTER, "FNM")
    outcome = compute(inputs_of_result(old, result))
    assert outcome.classification.total_capital == pytest.approx(result.details["total_capital"])
    assert math.isfinite(outcome.requirement.risk_based_capital)


@pytest.fixture
def carried_on(old, tmp_path):
    return Store(shutil.copytree(old.home, tmp_path / "home"))


def test_its_counts_and_totals_are_taken_off_the_site_and_out_of_the_outbox(carried_on, rbc):
    home = carried_on.home
    queued = home / "mail/outbox/published-average_loan_size-2003Q2-version-1-FNM-0123456789ab.eml"
    queued.parent.mkdir(parents=True)
    queued.write_text("To: capital@fnm.example\n\nThe staff's copy")
    assert "REPOST" in rbc("status", "--home", home).out
    assert "run `rbc publish`" in rbc("verify", "--home", home, "--no-recompute").err

    with SmtpServer() as smtp:
        (home / "settings.toml").write_text(smtp.settings)
        assert rbc("publish", "--home", home).out == "Posted: average_loan_size 2003Q2 version 1\n"
        assert rbc("publish", "--home", home).out == "Nothing was due.\n"
    posted = pd.read_csv(home / "public/average_loan_size/2003Q2/average_loan_size.csv")
    assert posted[["loan_count", "total_amount"]].isna().all(axis=None) and posted.average_loan_size.min() > 0
    assert ["Delete those" in mail.text for mail in smtp.received] == [True] * 3
    assert (home / "mail/withdrawn" / queued.name).exists()
    verified = rbc("verify", "--home", home, "--no-recompute")
    assert (verified.code, verified.err) == (0, "")


def test_it_can_be_carried_on_with(carried_on, rbc):
    home = carried_on.home
    director = ("--as", "director", "--reason", "So determined", "--home", home)
    assert rbc("finalize", QUARTER, "--enterprise", "FHLM", *director).code == 0
    assert (
        rbc("finalize", QUARTER, "--enterprise", "FNM", "--report-version", 1, "--supersede", *director).code
        == 0
    )
    assert basis_result(carried_on, QUARTER, "FNM").number == 1
    assert rbc("verify", "--home", home, "--no-recompute").code == 0


def test_contributions_that_it_did_not_store_add_up_to_its_requirement(old, rbc, tmp_path):
    done = rbc("explain", "2003Q2", "--enterprise", "FNM", "--home", old.home, "--out", tmp_path)
    assert "kept no contributions" in done.out
    stored = basis_result(old, QUARTER, "FNM").details["risk_based_capital"]
    assert pd.read_csv(tmp_path / "contributions.csv").contribution.sum() == pytest.approx(stored)
