"""A damaged report never becomes a figure unremarked, and a clean one raises no alarm.

These are a slice of `benchmarks.checks`.
"""

import shutil
from itertools import product
from random import Random

import numpy as np
import pytest

from benchmarks.checks import GRAVE, MATERIAL, Trial, false_alarms, new_doubts
from benchmarks.slips import slips
from pipelines.core.errors import InputRefused
from pipelines.core.inbox import Inbox
from pipelines.core.quarter import Quarter
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.report import read_report
from pipelines.sample.inbox import write_sample
from pipelines.sample.profiles import TINY
from tests.pipelines.process.damages import DAMAGES, Scene

QUARTER = Quarter(2003, 2)
SEED = 1750


@pytest.fixture(scope="module")
def inbox(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial") / "inbox"
    write_sample(QUARTER - 1, folder, size=TINY, through=QUARTER)
    return Inbox(folder)


@pytest.fixture(scope="module")
def trial(inbox):
    return Trial(inbox, QUARTER, "FNM", inbox.root.parent)


@pytest.mark.parametrize("name", DAMAGES)
def test_a_damage_that_moves_the_requirement_is_refused_or_leads_the_mail(name, inbox, trial, tmp_path):
    folder = shutil.copytree(trial.folder, tmp_path / "rbc_report")
    sources = (inbox.report(QUARTER - 1, "FNM"), inbox.report(QUARTER, "FHLM"))
    DAMAGES[name](Scene(folder, *sources, np.random.default_rng(SEED)))
    edited = [
        file.stem
        for file in trial.folder.iterdir()
        if not (folder / file.name).exists() or (folder / file.name).read_bytes() != file.read_bytes()
    ]
    assert edited
    try:
        outcome = trial.outcome(read_report(folder, QUARTER, "FNM"), edited)
    except InputRefused:
        outcome = None
    assert not outcome or outcome.doubted or abs(outcome.move) <= MATERIAL


def test_generated_slips_that_move_the_requirement_lead_the_mail(trial):
    # Most slips in small tables move nothing, so the slice is of the fields that carry the requirement.
    heavy = {
        "loan_groups": (
            "rate",
            "ltv_orig",
            "guarantee_fee",
            "house_price_growth",
            "remaining_term",
            "product",
        ),
        "instruments": ("maturity_date", "current_coupon", "payment_frequency", "option_start_date"),
    }
    made = [each for each in slips(trial.folder, heavy) if each.field in heavy[each.table]]
    outcomes = {
        str(slip): trial.outcome(trial.read(slip), [slip.table]) for slip in Random(SEED).sample(made, 40)
    }
    material = {name: each for name, each in outcomes.items() if each and abs(each.move) > MATERIAL}
    through = {name: each.move for name, each in material.items() if not each.doubted}
    assert len(material) >= 10
    assert len(through) <= len(material) / 20 and all(abs(move) <= GRAVE for move in through.values()), (
        through
    )


def test_slips_are_made_in_every_field_that_the_engine_reads(trial):
    read = {each.name for each in TABLES["futures"].fields if each.over_time != "unread"}
    assert {each.field for each in slips(trial.folder, ["futures"])} == read


def test_a_clean_quarter_raises_no_alarm(tmp_path):
    """On the small sample: in the tiny one a single loan stands for billions."""
    write_sample(QUARTER - 1, tmp_path / "inbox", through=QUARTER)
    assert false_alarms(Inbox(tmp_path / "inbox"), [QUARTER]) == {"FNM 2003Q2": [], "FHLM 2003Q2": []}
    for quarter, enterprise in product((QUARTER - 1, QUARTER), ("FNM", "FHLM")):  # as in a harmless amendment
        report = read_report(Inbox(tmp_path / "inbox").report(quarter, enterprise), quarter)
        assert new_doubts(report, report) == []
