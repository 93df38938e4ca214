import re
import shutil
from dataclasses import replace

import pandas as pd

from benchmarks.checks import THRESHOLDS
from pipelines.core.store import Store
from pipelines.core.templates import dollars
from pipelines.filings.loan_size.steps import LOAN_TOTALS
from pipelines.filings.measures import Measure, Profile
from pipelines.filings.rbc_report.steps import RBC_REPORT
from pipelines.process import loan_size, reports, review
from pipelines.process.comparison import assess, compare
from tests.pipelines.process.homes import QUARTER, amended_copy, file_loans, run_in
from tests.pipelines.process.mail.mailbox import written


def doubts(before, now, quarters=1, thresholds=THRESHOLDS):
    return texts(compare(Profile(now, {}, 1000), Profile(before, {}, 1000), quarters, thresholds))


def texts(comparison):
    return [each.text for each in comparison.doubts]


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


def test_the_turnover_of_few_rows_excuses_a_move_but_not_in_a_correction():
    def fee(value):
        return {"Fee": Measure("average", value, error=5)}

    assert doubts(fee(10), fee(15)) == []
    assert doubts(fee(10), fee(15), quarters=0)


def test_tables_that_appear_vanish_or_stand_still_are_named():
    before, now = Profile({}, {"a": None, "b": "1", "c": None}), Profile({}, {"b": "1", "c": None, "d": None})
    assert texts(compare(now, before, 1, THRESHOLDS)) == [
        "a had rows, and now has none.",
        "d had no rows, and now has some.",
        "b is unchanged to the last digit, so it may be that quarter's.",
    ]
    assert compare(before, before, 0, THRESHOLDS).doubts == []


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
    assert done.err.count("credit_enhancements may be missing") == len(
        set(re.findall("may be missing.*UPB", done.err))
    )

    (mail,) = written(home, "Accepted, but in doubt: Fannie Mae's amended RBC Report")
    assert "Check these before relying on it: - credit_enhancements may be missing" in mail.text
    assert "no control totals" in mail.text
    assert "Against version 1 and 2002Q4, credit_enhancements had" in mail.attachments["doubts.txt"].decode()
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


def test_doubts_are_priced_on_the_earlier_values_and_the_dearest_leads_the_review(
    tiny_inbox, finished_store, rbc
):
    home, key = finished_store.home, replace(RBC_REPORT.key(QUARTER, "FNM"), dataset="capital")
    sound = finished_store.require(key).details["risk_based_capital"]
    shutil.copytree(tiny_inbox, home / "inbox")
    report = amended_copy(home, write_off=0)
    legs = pd.read_csv(report / "instruments.csv", dtype=str)
    ends = pd.to_datetime(legs["maturity_date"])
    swaps = legs["instrument_id"].str.match(r"PAY\d") & (ends > "2005")
    legs.loc[swaps, "maturity_date"] = (ends - pd.DateOffset(years=1)).dt.strftime("%Y-%m-%d")
    legs.loc[legs["counterparty_id"].notna(), "counterparty_id"] += "X"  # more dollars, and no effect
    floats = legs["interest_type"] == "floating"
    legs.loc[floats, "reset_frequency"] = legs["payment_frequency"]  # the default, written out
    legs.to_csv(report / "instruments.csv", index=False)
    dates = ("--discovered", "2003-08-04", "--filed", "2003-08-05")
    done = rbc(
        "amend", "2003Q2", "--enterprise", "FNM", "--report", report, "--reason", "x", *dates, "--home", home
    )
    assert done.code == 0, done.err

    result = finished_store.require(key)
    move = sound - result.details["risk_based_capital"]
    price = (
        f"On the earlier values the requirement is {dollars(abs(move))} {'higher' if move > 0 else 'lower'}"
    )
    sheet = review.show(finished_store, result)
    changed = [each for each in sheet.anomalies if "Against version 1" in each and "changed in" in each]
    assert abs(move) > 0.01 * sound and "maturity_date" in sheet.anomalies[0]
    assert f"{swaps.sum() // 2} swaps of" in changed[0] and price in changed[0]
    assert "counterparty_id" in changed[1] and changed[1].endswith("the requirement is the same.")
    assert not any("reset_frequency" in each for each in sheet.anomalies)
    (mail,) = written(home, "Accepted, but in doubt: Fannie Mae's amended RBC Report")
    assert price in mail.text
    assert all(name in mail.attachments["doubts.txt"].decode() for name in legs["instrument_id"][swaps])

    for approvals in ("review_hpi", "standing_approval"):
        shutil.rmtree(home / "store" / approvals, ignore_errors=True)
    assert price in assess(finished_store, finished_store.input_of(result, "report"), THRESHOLDS).doubts[0]

    legs = pd.read_csv(home / "inbox/2003Q2/FNM/rbc_report/instruments.csv", dtype=str)
    new_bond = legs.index[(legs["instrument_type"] == "bond") & (legs["issue_date"] > "2003-04")][0]
    legs.loc[new_bond, "day_count"] = "act/365"  # a slip that the quarter before cannot show
    legs.to_csv(report / "instruments.csv", index=False)
    rbc("amend", "2003Q2", "--enterprise", "FNM", "--report", report, "--reason", "y", *dates, "--home", home)
    remedy = assess(finished_store, finished_store.require(RBC_REPORT.key(QUARTER, "FNM")), THRESHOLDS)
    assert "day_count" in " ".join(remedy.doubts) and "maturity_date" not in " ".join(remedy.doubts)
    assert any("settles a doubt about version 2" in each and "maturity_date" in each for each in remedy.notes)
