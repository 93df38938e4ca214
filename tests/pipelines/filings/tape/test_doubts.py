"""A tape is judged by the advisory rules of loan groups, at its own lines."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from pipelines.core.geography import DIVISION_NAMES
from pipelines.core.quarter import Quarter
from pipelines.filings.derived.guarantor import Guarantor
from pipelines.filings.derived.loans import Book
from pipelines.filings.derived.report import derive_report, judge_loans
from pipelines.filings.tape.source import open_tape, tape_doubts
from tests.conftest import ROOT
from tests.pipelines.filings.tape.tapes import MULTIFAMILY, tape_of

CASES = Path(__file__).with_name("cases")
BALLOON = ROOT / "tests/pipelines/studies/portfolio/cases/balloon-coded-fixed/tape.csv"
FLAT_HPI = pd.DataFrame(
    [
        (place, f"{year}Q{number}", 100)
        for place in ("USA", *(f"DV_{code}" for code in DIVISION_NAMES))
        for year in range(1990, 2008)
        for number in range(1, 5)
    ],
    columns=["place", "period", "index"],
)


@pytest.fixture
def case(tmp_path):
    usual = tape_of(tmp_path, [{}], hpi=FLAT_HPI)
    return lambda file: replace(
        usual, quarter=Quarter(2007, 2), files=[CASES / file], average_loan_sizes=None
    )


def doubts(tape, rule):
    with open_tape(tape, rule) as opened:
        return tape_doubts(opened)


@pytest.mark.parametrize("file", ["tape-payment-with-escrow/control.csv", "tape-implausible/clean.csv"])
def test_a_sound_tape_raises_none(case, rule, file):
    assert doubts(case(file), rule) == []


@pytest.mark.parametrize(
    ("file", "broken", "line", "words"),
    [
        ("tape-payment-with-escrow/tape.csv", "agree-06", 7, "35% over what balance, rate and term give"),
        ("tape-implausible/annual.csv", "agree-06", 7, "1,100% over"),
        ("tape-implausible/ltv_div100.csv", "LG-08", 7, "20 rows with $2,268,113, the largest being LN0005"),
        (BALLOON, "agree-04", 2, "unpaid at maturity. Check product and the three terms. 1 row"),
    ],
)
def test_an_unbelievable_tape_is_doubted_at_its_own_line(case, rule, file, broken, line, words):
    [doubt] = doubts(case(file), rule)
    assert (doubt.rule, doubt.file, doubt.line) == (broken, Path(file).name, line)
    assert words in doubt.message


def test_repaid_loans_and_split_rate_balloons_raise_none(tmp_path, rule):
    sound = {"upb": 98_594, "payment": 632.07, "guarantee_fee": 0.002}
    split_rate = MULTIFAMILY | {"product": "Split-Rate ARM", "remaining_term": 105, "index": "cmt_1y"}
    resets = {"lookback": 1, "margin": 0.02, "rate_reset_period": 12}
    assert doubts(tape_of(tmp_path, [sound, {"upb": 0}, sound | split_rate | resets]), rule) == []


def test_a_derived_report_cautions_of_the_loans_and_cites_no_file_of_its_own(case, rule, caplog):
    tape = case("tape-implausible/ltv_div100.csv")
    report = derive_report(Book(tape, [], [], []), "FNM", Guarantor(), rule)
    told = [*report.cautions, *judge_loans(report, tape.quarter, is_public=False), caplog.text]
    assert told[0].startswith("ltv_div100.csv: The original LTV") and "LN0005 (line 7)" in told[0]
    assert "loan_groups.csv" not in "".join(told)


@pytest.mark.parametrize(("cover", "broken"), [(0.25, False), (1, False), (0.75, True)])
def test_cover_that_is_given_as_the_part_uncovered_is_doubted(cover, broken, rule, tmp_path):
    tape = tape_of(tmp_path, [{"loan_coverage": cover, "loan_rating": "AA"}], hpi=FLAT_HPI)
    assert ("agree-18" in [each.rule for each in doubts(tape, rule)]) == broken
