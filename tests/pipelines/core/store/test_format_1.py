"""A store that release 1.0 wrote from a generated sample, amended and made final. Never regenerate it."""

import json
import math
import zipfile
from pathlib import Path

import pytest

from pipelines.capital.basis import basis_result
from pipelines.capital.compute import compute
from pipelines.capital.inputs import inputs_of_result
from pipelines.core.decisions import decision_on
from pipelines.core.store import Store
from tests.filings import QUARTER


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


def test_its_inputs_still_run(old):
    """The figure itself may move, if a later release corrects the engine."""
    result = basis_result(old, QUARTER, "FNM")
    outcome = compute(inputs_of_result(old, result))
    assert outcome.classification.total_capital == pytest.approx(result.details["total_capital"])
    assert math.isfinite(outcome.requirement.risk_based_capital)
