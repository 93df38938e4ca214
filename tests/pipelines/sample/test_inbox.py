import json
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipelines.core.errors import MissingInput, ProcessError
from pipelines.core.inbox import Inbox
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.rulebook import load_rule
from pipelines.filings.loan_size.average import compute_average
from pipelines.filings.rbc_report.checks import require_consistent
from pipelines.filings.rbc_report.report import read_report
from pipelines.market.hpi.published import load_hpi
from pipelines.market.rates.history import load_history
from pipelines.sample.inbox import LAST_QUARTER, write_sample
from pipelines.sample.profiles import TINY
from tests.files import contents

QUARTER = Quarter(2003, 2)


@pytest.fixture(scope="module")
def reports(tiny_inbox):
    return {each: read_report(Inbox(tiny_inbox).report(QUARTER, each), QUARTER, each) for each in ENTERPRISES}


def test_it_holds_the_quarter_and_the_reports_for_its_aoltv_table(tiny_inbox, reports):
    assert sorted(path.name for path in tiny_inbox.iterdir()) == [
        "2002Q4",
        "2003Q2",
        "GENERATED.txt",
        "market",
    ]
    assert [path.name for path in (tiny_inbox / "2002Q4" / "FNM").iterdir()] == ["rbc_report"]
    assert all(report.generated for report in reports.values())
    market = load_history([tiny_inbox / "market"], QUARTER)
    assert market.generated and not market.stand_ins


def test_the_checks_find_the_planted_errors_and_no_others(tiny_inbox):
    inbox = Inbox(tiny_inbox)
    loans = [path for each in ENTERPRISES for path in inbox.loan_files(QUARTER, each)]
    summaries = [path for each in ENTERPRISES for path in inbox.summary_files(QUARTER, each)]
    result = compute_average(QUARTER, loans, summaries)

    assert {len(line) for line in loans[0].read_text().splitlines()} == {54}
    assert result.excluded["loan_count"].tolist() == [2] * 10
    assert result.counts["rows_in"].tolist() == [TINY.loan_records] * 2
    assert result.counts["repeated_numbers"].tolist() == result.counts["acquired_late"].tolist() == [1, 1]
    assert result.discrepancies["enterprise"].tolist() == ["FHLM"]
    used = pd.read_csv(tiny_inbox / "2003Q2" / "FNM" / "average_loan_size.csv")
    assert used["average_loan_size"].tolist() == result.averages["average_loan_size"].astype(float).tolist()


def test_the_loan_groups_are_those_of_the_tape(tiny_inbox, tmp_path, rbc):
    filed = tiny_inbox / "2003Q2" / "FHLM"
    rbc(
        "group",
        QUARTER,
        "--tape",
        filed / "loan_tape.parquet",
        "--market",
        tiny_inbox / "market",
        "--out",
        tmp_path,
    )

    for name in ("loan_groups.csv", "credit_enhancements.csv"):
        reported = pd.read_csv(filed / "rbc_report" / name).replace("Split-Rate ARM", "balloon_arm")
        pd.testing.assert_frame_equal(
            pd.read_csv(tmp_path / name)[reported.columns], reported, check_exact=True
        )


def test_note_rates_follow_the_market_at_origination(tiny_inbox):
    tape = pd.read_parquet(tiny_inbox / "2003Q2" / "FNM" / "loan_tape.parquet").query("product == 'frm30'")
    market = pd.read_csv(tiny_inbox / "market" / "rate_history.csv", index_col="month")["mortgage_30y"] / 100
    then = market[[f"{day:%Y-%m}" for day in tape["origination_date"]]].to_numpy()

    assert abs(np.mean(tape["rate"] - then)) < 0.002
    assert np.corrcoef(tape["rate"], then)[0, 1] > 0.6


def test_the_enterprises_differ_and_hold_most_instrument_classes(reports):
    for report in reports.values():
        require_consistent(report)
        instruments = report.frames["instruments"]
        assert set(instruments["instrument_type"]) == {
            "bond", "abs", "short_term", "discount_note", "preferred", "swap", "currency_swap",
            "cap", "floor", "swaption",
        }  # fmt: skip
        assert set(instruments["interest_type"]) == {"fixed", "floating", "step", "zero"}
    loans = {
        each: report.frames["loan_groups"].groupby("portfolio")["upb"].sum()
        for each, report in reports.items()
    }
    assert loans["FNM"]["retained"] == pytest.approx(186e9, rel=0.05)  # Fannie Mae's at the end of 2002
    assert loans["FHLM"]["retained"] < loans["FNM"]["retained"] / 2


@pytest.mark.parametrize("enterprise", ENTERPRISES)
def test_each_holds_every_kind_earns_a_margin_and_needs_capital(tiny_inbox, tmp_path, rbc, enterprise):
    groups = [
        word
        for each in ENTERPRISES
        for word in ("--loan-groups", tiny_inbox / "2002Q4" / each / "rbc_report" / "loan_groups.csv")
    ]
    rbc("aoltv", *groups, "--out", tmp_path)
    done = rbc(
        "stress", QUARTER, "--report", tiny_inbox / "2003Q2" / enterprise / "rbc_report",
        "--market", tiny_inbox / "market", "--aoltv", tmp_path / "aoltv.csv", "--out", tmp_path / "capital",
    )  # fmt: skip
    assert done.code == 0 and not done.err, done.err
    capital = json.loads((tmp_path / "capital" / "capital.json").read_text())
    opening = pd.read_csv(tmp_path / "capital" / "monthly.csv").query("month == 2").iloc[0]

    assert len(capital["positions"]) == 16 and all(capital["positions"].values())
    assert 0.003 < 12 * opening["net_interest_income"] / opening["total_assets"] < 0.02
    assert 0 < capital["risk_based_capital"] < 2 * capital["starting_total_capital"]


def test_quarters_add_up_and_do_not_depend_on_what_else_was_asked_for(tiny_inbox, tmp_path):
    inbox = shutil.copytree(tiny_inbox, tmp_path / "inbox")
    edited = inbox / "2002Q4" / "FNM" / "rbc_report" / "accounts.csv"
    edited.write_text("amended")
    assert write_sample(QUARTER, inbox, size=TINY) == []

    shutil.rmtree(inbox / "2002Q4" / "FHLM")
    written = write_sample(Quarter(2002, 4), inbox, size=TINY)

    assert written == [Quarter(2001, 4), Quarter(2002, 4)]
    assert edited.read_text() == "amended" and Inbox(inbox).loan_files(Quarter(2002, 4), "FNM")
    assert contents(inbox / "2002Q4" / "FHLM" / "rbc_report") == contents(
        tiny_inbox / "2002Q4" / "FHLM" / "rbc_report"
    )


def test_it_does_not_write_over_another_inbox(tiny_inbox, tmp_path, rbc):
    before = contents(tiny_inbox)
    with pytest.raises(ProcessError, match="another seed, size or market"):
        write_sample(QUARTER, tiny_inbox, size=TINY, seed=7)
    assert contents(tiny_inbox) == before

    (tmp_path / "2003Q1").mkdir()
    refused = rbc("sample", QUARTER, "--out", tmp_path)
    assert refused.code == 1 and "not a sample" in refused.err
    assert [path.name for path in tmp_path.iterdir()] == ["2003Q1"]


@pytest.mark.parametrize(
    "quarters",
    [["2002Q2"], ["2024Q4", "--through", str(LAST_QUARTER + 1)], ["2004Q1", "--through", "2003Q4"]],
)
def test_a_range_that_cannot_be_generated_is_refused(tmp_path, rbc, quarters):
    assert rbc("sample", *quarters, "--out", tmp_path / "inbox").code == 1
    assert not (tmp_path / "inbox").exists()


def test_the_last_quarter_is_the_one_in_progress():
    assert LAST_QUARTER.start.toordinal() - 1 <= date.today().toordinal() <= LAST_QUARTER.end.toordinal() + 1


def test_a_year_with_no_conforming_limit_is_added_to_an_inbox_and_runs(
    tiny_inbox, tmp_path, rbc, monkeypatch
):
    quarter = Quarter(int(max(load_rule().table("loan_size.later_baseline_limits"))) + 1, 2)
    monkeypatch.setattr("pipelines.sample.inbox.LAST_QUARTER", quarter)
    inbox = shutil.copytree(tiny_inbox, tmp_path / "inbox")
    rates = inbox / "market" / "rate_history.csv"
    shorter = rates.read_text()

    rates.write_text(shorter.replace("1975-02,", "1975-02,1"))
    with pytest.raises(ProcessError, match="was edited"):
        write_sample(quarter, inbox, size=TINY)
    rates.write_text(shorter)
    assert write_sample(quarter, inbox, size=TINY)[-1] == quarter
    assert write_sample(QUARTER, inbox, size=TINY) == []
    assert rates.read_text().startswith(shorter) and f"{quarter.year}-12," in rates.read_text()

    places = ("--inbox", inbox, "--home", tmp_path / "home", "--out", tmp_path / "out")
    done = rbc("run", quarter, *places, "--approve-as", "An analyst")
    assert done.code == 0, done.err
    assert pd.read_csv(tmp_path / "out" / "average_loan_size.csv")["origination_year"].max() == quarter.year
    assert pd.read_csv(tmp_path / "out" / "excluded.csv")["loan_count"].tolist() == [2] * 10


def test_a_real_market_is_held_to_the_end_of_the_quarter_in_progress(
    tiny_inbox, examples, tmp_path, monkeypatch
):
    quarter = Quarter(2003, 3)
    monkeypatch.setattr("pipelines.sample.inbox.LAST_QUARTER", quarter)
    index = load_hpi([tiny_inbox / "market"], Quarter(2003, 1))
    index.to_csv(tmp_path / "hpi.csv", index=False)
    write_sample(quarter, tmp_path / "inbox", [examples / "rate_history.csv", tmp_path / "hpi.csv"], TINY)

    market = Inbox(tmp_path / "inbox").market()
    held, june = load_history(market, quarter), load_history([examples / "rate_history.csv"], QUARTER)
    assert held.generated and not held.findings and not held.stand_ins
    np.testing.assert_allclose(held.frame.iloc[-4:], june.frame.iloc[[-1] * 4])
    national = load_hpi(market, QUARTER).query("place == 'USA'").set_index("period")["index"]
    assert national["2003Q2"] == national["2003Q1"] != national["2002Q4"]


def test_a_market_that_stops_short_is_refused(tiny_inbox, examples, tmp_path):
    market = [examples / "rate_history.csv", tiny_inbox / "market" / "hpi_at_us_and_census.csv"]
    with pytest.raises(MissingInput, match="2003-09"):
        write_sample(Quarter(2003, 3), tmp_path / "inbox", market, TINY)
    assert not (tmp_path / "inbox").exists()


def test_a_real_market_is_copied_and_serves_even_with_yields_near_zero(shared_data, tmp_path):
    quarter = Quarter(2021, 2)
    write_sample(quarter, tmp_path, [shared_data / "market"], TINY)

    assert contents(tmp_path / "market") == contents(shared_data / "market")
    assert not load_history([tmp_path / "market"], quarter).generated
    require_consistent(read_report(Inbox(tmp_path).report(quarter, "FNM"), quarter))
