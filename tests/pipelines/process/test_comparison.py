import shutil
from dataclasses import replace

import pandas as pd
import pytest

from pipelines.core.readers.reader import empty_table
from pipelines.core.store import Store
from pipelines.filings.loan_size.steps import LOAN_TOTALS
from pipelines.filings.measures import Measure, Profile
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.profile import report_profile
from pipelines.filings.rbc_report.steps import RBC_REPORT
from pipelines.process import loan_size, reports, review
from pipelines.process.comparison import assess, compare
from tests.pipelines.process.homes import QUARTER, amended_copy, file_loans, run_in
from tests.pipelines.process.mail.mailbox import written
from tests.pipelines.process.trial import THRESHOLDS


def doubts(before, now, quarters=1, thresholds=THRESHOLDS):
    return compare(Profile(now, {}, 1000), Profile(before, {}, 1000), quarters, thresholds).doubts


def test_doubts_come_largest_first_in_multiples_of_their_thresholds():
    kinds = {"Debt": "balance", "LTV": "ltv", "Rate": "rate", "Rows": "count"}
    before = {
        name: Measure(kind, at) for (name, kind), at in zip(kinds.items(), (100, 0.7, 0.06, 100), strict=True)
    }
    now = {
        name: Measure(kind, at)
        for (name, kind), at in zip(kinds.items(), (120, 0.76, 0.05, 130), strict=True)
    }
    assert doubts(before, now) == [
        "LTV went from 70.0% to 76.0% (+6.0 points).",
        "Debt went from $100 to $120 (+20.0%).",
        "Rows went from 100 to 130 (+30.0%).",
    ]
    assert len(doubts(before, now, quarters=3)) == 2
    assert len(doubts(before, now, thresholds=replace(THRESHOLDS, rate_basis_points=50))) == 4


def test_a_change_of_few_dollars_is_passed_over():
    assert doubts({"Cash": Measure("account", 1, 1)}, {"Cash": Measure("account", 19, 19)}) == []
    assert len(doubts({"Cash": Measure("account", 1, 1)}, {"Cash": Measure("account", 22, 22)})) == 1


def test_the_turnover_of_few_rows_excuses_a_move_but_not_in_a_correction_nor_a_change_of_units():
    def fee(value):
        return {"Fee": Measure("average", value, error=5)}

    assert doubts(fee(10), fee(15)) == []
    assert doubts(fee(10), fee(15), quarters=0) and doubts(fee(10), fee(0.01))


@pytest.mark.parametrize(
    ("now", "quarters", "doubted"),
    [(16, 4, False), (16, 1, True), (16, 0, True), (48, 4, True), (1, 4, True)],
)
def test_loans_may_age_by_the_months_that_have_passed(now, quarters, doubted):
    assert len(doubts({"Age": Measure("age", 4)}, {"Age": Measure("age", now)}, quarters)) == doubted


def test_tables_that_appear_vanish_or_stand_still_are_named():
    before, now = Profile({}, {"a": None, "b": "1", "c": None}), Profile({}, {"b": "1", "c": None, "d": None})
    assert compare(now, before, 1, THRESHOLDS).doubts == [
        "a had rows, and now has none.",
        "d had no rows, and now has some.",
        "b is unchanged to the last digit, so it may be that quarter's.",
    ]
    assert compare(before, before, 0, THRESHOLDS).doubts == []


def book(day, **contracts):
    """Swaps of $100 that mature in 2010, unless their terms say otherwise. $20 is material."""
    usual = {"instrument_type": "swap", "principal_balance": 100, "maturity_date": "2010-01-15"}
    rows = pd.DataFrame(
        {"instrument_id": name, "position": side, "upb_scale_factor": 1, **usual, **terms}
        for name, terms in {"KEPT": {}, **contracts}.items()
        for side in (["pay"] if "instrument_type" in terms else ["pay", "receive"])
    )
    blank = empty_table(TABLES["instruments"])
    frames = {
        "instruments": rows.reindex(columns=blank.columns).astype(blank.select_dtypes("datetime").dtypes),
        "declaration": pd.DataFrame({"reporting_date": [pd.Timestamp(day)]}),
    }
    return replace(report_profile(frames), yardstick=1000)


@pytest.mark.parametrize(
    ("terms", "gone"),
    [
        ({}, True),
        ({"maturity_date": "2003-07-01"}, True),
        ({"option_start_date": "2003-07-01"}, True),
        ({"instrument_type": "cap"}, True),
        ({"instrument_type": "bond"}, False),
        ({"maturity_date": "2003-06-30"}, False),
        ({"option_start_date": "2003-05-15"}, False),
        ({"amortization_start_date": "2003-05-15"}, False),
        ({"asset_id": "POOL1"}, False),
        ({"principal_balance": 19}, False),
    ],
)
def test_a_contract_that_is_gone_before_its_terms_could_end_it_is_named(terms, gone):
    found = compare(book("2003-06-30"), book("2003-03-31", X=terms), 1, THRESHOLDS).contracts
    assert found == ["$100 of derivatives is gone before it could mature or be called: X."] * gone


@pytest.mark.parametrize(("before", "now", "doubted"), [(100, 0.1, True), (0.1, 100, True), (100, 2, False)])
def test_one_contract_in_other_units_is_named(before, now, doubted):
    old, new = (book("2003-06-30", X={"principal_balance": each}) for each in (before, now))
    said = "$100 of derivatives is in contracts that are now over 100 times as large or as small: X."
    assert compare(new, old, 1, THRESHOLDS).contracts == [said] * doubted


def test_a_contract_filed_twice_is_named_when_the_copy_first_appears():
    once, twice = book("2003-03-31"), book("2003-06-30", COPY={}, OTHER={"maturity_date": "2011-01-15"})
    assert compare(twice, once, 1, THRESHOLDS).contracts == [
        "$100 of derivatives is new, and has every term of another: COPY."
    ]
    assert compare(twice, twice, 1, THRESHOLDS).contracts == []


def test_a_book_with_no_derivatives_can_be_compared():
    bonds = book("2003-06-30", KEPT={"instrument_type": "bond"})
    assert compare(bonds, book("2003-06-30"), 0, THRESHOLDS).contracts == [
        "$100 of derivatives is gone: KEPT."
    ]


def test_nothing_matures_between_a_report_and_its_correction_and_small_contracts_add_up():
    small = {f"S{n}": {"principal_balance": n, "option_start_date": "2003-01-15"} for n in range(4, 9)}
    found = compare(book("2003-06-30"), book("2003-06-30", **small), 0, THRESHOLDS).contracts
    assert found == ["$30 of derivatives is gone: S8, S7, S6 and 2 more."]


def test_the_clean_sample_is_compared_in_the_mail_and_the_review_and_raises_no_doubt(finished_store, rbc):
    (mail,) = written(finished_store.home, "Fannie Mae's RBC Report for 2003Q2")
    assert "doubt" not in mail.subject and "No change since 2002Q4 is beyond its threshold" in mail.text
    shown = rbc("review", "show", "capital", "2003Q2", "--enterprise", "FNM", "--home", finished_store.home)
    assert "Largest changes since 2002Q4" in mail.text and "Largest changes since 2002Q4" in shown.out


def test_a_table_left_out_leads_the_mail_and_the_review_and_the_stored_bytes_ignore_history(
    tiny_inbox, finished_store, tmp_path, rbc
):
    home, alone = finished_store.home, tmp_path / "alone"
    shutil.copytree(tiny_inbox, home / "inbox")
    report = amended_copy(home)
    (report / "credit_enhancements.csv").unlink()
    declaration = pd.read_csv(report / "declaration.csv").filter(regex="(?<!_rows)(?<!_balance)$")
    declaration.to_csv(report / "declaration.csv", index=False)
    dates = ("--discovered", "2003-08-04", "--filed", "2003-08-05")
    done = rbc(
        "amend", "2003Q2", "--enterprise", "FNM", "--report", report, "--reason", "x", *dates, "--home", home
    )
    assert done.code == 0 and "credit_enhancements had rows, and now has none" in done.err

    (mail,) = written(home, "Accepted, but in doubt: Fannie Mae's amended RBC Report")
    assert "Check these before relying on it: - credit_enhancements may be missing" in mail.text
    assert "no control totals" in mail.text
    for earlier in ("version 1", "2002Q4"):
        assert f"Against {earlier}, credit_enhancements had rows" in mail.attachments["doubts.txt"].decode()
    result = finished_store.require(replace(RBC_REPORT.key(QUARTER, "FNM"), dataset="capital"))
    assert "credit_enhancements may be missing" in review.show(finished_store, result).anomalies[0]

    shutil.copytree(report, alone / "inbox/2003Q2/FNM/rbc_report")
    first = reports.take_in(run_in(alone, "FNM"))
    assert first.digest == finished_store.require(first.key).digest
    assert "compared with none" in written(alone, "Accepted, but in doubt")[0].text


def test_loan_files_are_compared_by_the_homes_thresholds_and_a_damaged_store_stops_nothing(tmp_path):
    for quarter, loans in ((QUARTER - 1, 10), (QUARTER, 6)):
        file_loans(tmp_path, "FNM", [100_000] * loans, quarter=quarter)
        totals = loan_size.take_in(run_in(tmp_path, "FNM", quarter))
    (mail,) = written(tmp_path, "in doubt")
    assert "Against 2003Q1, loans filed went from 10 to 6 (-40.0%)." in mail.text

    (tmp_path / "settings.toml").write_text("[comparison]\ncount_percent = 70\nbalance_percent = 70\n")
    store, thresholds = Store(tmp_path), run_in(tmp_path).settings.comparison
    assert assess(store, totals, thresholds).doubts == []
    (store.require(LOAN_TOTALS.key(QUARTER - 1, "FNM")).path / "totals.parquet").unlink()
    assert "the store is damaged" in assess(store, totals, thresholds).doubts[0]
