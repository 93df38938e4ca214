from dataclasses import replace
from datetime import date

import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.settings import load_settings
from pipelines.filings.loan_size import checks
from pipelines.process import loan_size
from pipelines.process.run import NotYet, Run
from pipelines.process.status import quarter_status
from tests.pipelines.process.homes import QUARTER, file_loans, run_in
from tests.pipelines.process.mail.mailbox import written

DUE, LAST_DAY_TO_CORRECT, TOO_LATE = date(2003, 6, 23), date(2003, 7, 2), date(2003, 7, 3)


def scheduled(home, today):
    return run_in(home, "FNM", kind="scheduled", today=today)


def waits(run):
    with pytest.raises(NotYet):
        loan_size.take_in(run)


def status(run):
    return quarter_status(run.store, QUARTER)["FNM loans"]


def test_a_missing_file_is_mailed_once_and_only_when_overdue(tmp_path):
    waits(scheduled(tmp_path, DUE))
    waits(run_in(tmp_path, "FNM", kind="backfill"))
    assert written(tmp_path) == []
    waits(scheduled(tmp_path, date(2003, 6, 24)))
    waits(scheduled(tmp_path, date(2003, 6, 25)))
    assert [mail.subject for mail in written(tmp_path)] == [
        "[RBC] Overdue: Fannie Mae's loan files for 2003Q2"
    ]


def test_a_file_that_has_just_changed_is_left_to_finish_arriving(tmp_path):
    file_loans(tmp_path, "FNM")
    run = Run(load_settings(tmp_path), QUARTER, "FNM")
    waits(run)
    assert run.latest("loan_filing") is None


def test_a_correction_that_comes_in_time_is_used_and_recorded(tmp_path):
    file_loans(tmp_path, "FNM", summary_total=999_999)
    run = scheduled(tmp_path, LAST_DAY_TO_CORRECT)
    waits(run)
    [told] = written(tmp_path, "Discrepancy:")
    assert "until 2003-07-02" in told.text and b"999999.00" in told.attachments["discrepancies.csv"]
    assert status(run) == "differs"

    file_loans(tmp_path, "FNM")
    assert loan_size.take_in(run).number == 2
    assert run.latest("discrepancy").details == {"outcome": "corrected", "found_in": [1], "totals_used": 2}
    assert status(run) == "corrected" and len(written(tmp_path, "Discrepancy resolved")) == 1


def test_when_time_is_up_the_loan_level_file_is_used_even_if_a_bad_correction_came(tmp_path):
    folder = file_loans(tmp_path, "FNM", summary_total=999_999)
    waits(scheduled(tmp_path, DUE))
    (folder / "loans.csv").write_text("LOAN-7700,FNM,20010604,39,lots,20010717\n")
    waits(scheduled(tmp_path, LAST_DAY_TO_CORRECT))

    run = scheduled(tmp_path, TOO_LATE)
    assert loan_size.take_in(run).frame("totals")["total_amount"].sum() == 123_456 + 200_000
    assert run.latest("discrepancy").details["outcome"] == "loan_level_file_used"
    assert len(written(tmp_path, "Discrepancy unresolved")) == len(written(tmp_path, "Refused")) == 1


@pytest.mark.parametrize(
    "summary",
    [
        "FNM,2001,39,2,323456.00\nFNM,1968,39,1,9000.00\n",
        "FNM,2001,39,2,323456.00\nFNM,2001,60,1,9000.00\n",
        "FNM,2001,39,2,323456.00\nFNM,2000,39,0,0.00\n",
        "FHLM,2001,39,2,323456.00\n",
        "LOAN-7700,FNM,20010604,39,123456.00,20010717\n",
        "",
    ],
)
def test_a_bad_summary_takes_the_path_of_a_discrepancy(tmp_path, summary):
    (file_loans(tmp_path, "FNM") / "summary.csv").write_text(summary)
    waits(scheduled(tmp_path, DUE))
    assert len(written(tmp_path, "Discrepancy:")) == 1

    run = scheduled(tmp_path, TOO_LATE)
    assert loan_size.take_in(run).details["rows_used"] == 2
    assert status(run) == "loans used" and written(tmp_path, "Refused") == []
    assert not any("LOAN-" in mail.everything for mail in written(tmp_path))


def test_a_missing_summary_is_waited_for_only_while_there_is_time(tmp_path):
    (file_loans(tmp_path, "FNM") / "summary.csv").unlink()
    waits(scheduled(tmp_path, LAST_DAY_TO_CORRECT))
    assert loan_size.take_in(scheduled(tmp_path, TOO_LATE)).details["rows_used"] == 2


@pytest.mark.parametrize(
    ("record", "place"),
    [
        ("LOAN-7799,FNM,20010604,39,654321.0x,20010717", "line 3, amount"),
        ("LOAN-7799,FNM,20010604,39,654321.00", "line 3"),
        ('LOAN-7799,"FNM,20010604,39,654321.00,20010717', "line 3"),
    ],
)
def test_a_refusal_is_mailed_with_its_place_but_nothing_of_the_loan(tmp_path, record, place):
    with (file_loans(tmp_path, "FNM") / "loans.csv").open("a") as file:
        file.write(f"{record}\nLOAN-7798,FNM,20010604,39,100.00,20010717\n")
    run = run_in(tmp_path, "FNM")
    with pytest.raises(InputRefused):
        loan_size.take_in(run)
    [mail] = written(tmp_path)
    assert "Refused" in mail.subject and f"loans.csv, {place}" in mail.text
    assert mail.recipients == ["oramd@agency.example", "oit@agency.example"]
    assert "654321" not in mail.everything and "LOAN-" not in mail.everything
    assert status(run) == "REFUSED"

    waits(replace(run, kind="scheduled"))
    file_loans(tmp_path, "FNM")
    assert loan_size.take_in(replace(run, kind="scheduled")).details["rows_in"] == 2


def test_a_backfill_sends_nothing_and_replaces_nothing(tmp_path):
    file_loans(tmp_path, "FNM", summary_total=999_999)
    run = run_in(tmp_path, "FNM", kind="backfill", today=DUE)
    first = loan_size.take_in(run)
    file_loans(tmp_path, "FNM", amounts=[1000])
    assert loan_size.take_in(run) == first
    assert status(run) == "loans used" and written(tmp_path) == []


def test_the_stages_read_the_loans_once_and_only_aggregate_stores_totals(tmp_path, monkeypatch):
    file_loans(tmp_path, "FNM")
    run = scheduled(tmp_path, DUE)
    validated = loan_size.validate(run, loan_size.receive(run))
    assert status(run) == "received" and written(tmp_path) == []
    monkeypatch.delattr(checks, "tally_loans")
    assert loan_size.aggregate(run, validated).frame("totals")["total_amount"].sum() == 123_456 + 200_000


def test_a_blocking_rule_on_the_counts_refuses_at_validate(tmp_path):
    file_loans(tmp_path, "FNM", amounts=[99_000_000])  # over the conforming limit, so no loan is left
    with pytest.raises(InputRefused, match="rows used: 0"):
        loan_size.validate(run_in(tmp_path, "FNM"))
