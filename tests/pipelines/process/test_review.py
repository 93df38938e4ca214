import json
from dataclasses import replace
from datetime import date

import openpyxl
import pytest

from pipelines.core.decisions import decision_on
from pipelines.core.errors import ProcessError
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.process import loan_size, publication, review, watch
from tests.pipelines.process.homes import QUARTER, file_loans, run_in
from tests.pipelines.process.mail.mailbox import written


def build(home, quarter=QUARTER, amounts=(100_000, 200_000)):
    for enterprise in ENTERPRISES:
        file_loans(home, enterprise, amounts, quarter=quarter)
        loan_size.take_in(run_in(home, enterprise, quarter, kind="backfill"))
    return loan_size.average(run_in(home, quarter=quarter, kind="backfill"))


@pytest.fixture
def version(tmp_path):
    return build(tmp_path)


@pytest.fixture
def answer(rbc, tmp_path):
    def run(verb, name="reviewer", reason="As expected"):
        subject = ("2003Q1", QUARTER) if verb == "standing" else ("average_loan_size", QUARTER)
        return rbc("review", verb, *subject, "--as", name, "--reason", reason, "--home", tmp_path)

    return run


def loan_size_status(rbc, home):
    return json.loads(rbc("status", "--json", "--home", home).out)["2003Q2"]["loan size"]


def test_an_approval_publishes_and_sends_each_outsider_only_the_combined_files(
    tmp_path, version, answer, rbc
):
    assert loan_size_status(rbc, tmp_path) == "to review"
    assert answer("approve").code == answer("approve").code == 0
    mails = written(tmp_path)
    assert sorted(mail.recipients for mail in mails) == [
        ["capital@fhlm.example"],
        ["capital@fnm.example"],
        ["oer@agency.example"],
    ]
    for mail in mails:
        assert sorted(mail.attachments) == [f"average_loan_size.{kind}" for kind in ("csv", "txt", "xlsx")]
        assert mail.attachments["average_loan_size.csv"].endswith(b"\n2001,OH,,,150000.00\n")
    assert loan_size_status(rbc, tmp_path) == "published"


def test_a_rejection_is_stored_mailed_and_publishes_nothing(tmp_path, version, answer, rbc):
    answer("reject", reason="Ohio is wrong")
    shown = rbc("review", "show", "average_loan_size", QUARTER, "--home", tmp_path).out
    assert "Rejected by reviewer at 20" in shown and "Ohio is wrong" in shown
    assert [mail.subject for mail in written(tmp_path)] == ["[RBC] Rejected: 2003Q2 average loan size"]
    with pytest.raises(ProcessError, match="was rejected"):
        publication.release(run_in(tmp_path), version)
    assert loan_size_status(rbc, tmp_path) == "REJECTED"


@pytest.mark.parametrize("verb", ["approve", "reject", "standing"])
def test_it_takes_a_named_reviewer_and_a_reason(tmp_path, version, answer, verb):
    assert "'operator' is not a reviewer" in answer(verb, name="operator").err
    assert "needs a reason" in answer(verb, reason=" ").err
    with pytest.raises(ProcessError, match="No standing approval covers 2003Q2"):
        review.approve_if_authorized(run_in(tmp_path, kind="backfill"), version)


def test_a_standing_approval_covers_backfills_only_and_publishes_nothing(tmp_path, version, answer):
    answer("standing", reason="Loading history")
    run = run_in(tmp_path, kind="backfill")
    assert not review.approve_if_authorized(replace(run, kind="scheduled"), version)
    assert review.approve_if_authorized(run, version)
    decision = decision_on(run.store, version)
    assert (decision.reviewer, decision.reason) == ("reviewer", "Standing approval: Loading history")
    publication.release(run, version)
    assert not (tmp_path / "public").exists() and written(tmp_path) == []


def test_a_standing_approval_does_not_overrule_a_rejection(tmp_path, version, answer):
    answer("reject")
    answer("standing")
    with pytest.raises(ProcessError, match="does not overrule"):
        review.approve_if_authorized(run_in(tmp_path, kind="backfill"), version)


def test_the_reviewer_is_shown_moves_against_the_last_approved_file(tmp_path, version, answer):
    answer("approve")
    following = build(tmp_path, QUARTER + 1, amounts=(100_000, 200_000, 300_000) * 2)
    review.ask(run_in(tmp_path, quarter=QUARTER + 1), following)
    [mail] = written(tmp_path, "Review wanted")
    assert "100.0% of the loans: OH 2001 (+33.3% to $200,000; 12 loans)." in mail.text


def test_a_publication_gives_way_only_to_a_newer_version(tmp_path, version, answer):
    run = run_in(tmp_path)
    file_loans(tmp_path, "FNM", amounts=[50_000])
    loan_size.take_in(run_in(tmp_path, "FNM"))
    assert loan_size.average(run).number == 2
    answer("approve")
    assert "already published" in answer("reject").err
    review.decide(run, version, approved=True, reviewer="reviewer", reason="An old form, answered late")
    with pytest.raises(ProcessError, match="newer than version 1"):
        publication.release(run, version)


def warnings_on(home, today):
    watch.warn_of_deadlines(run_in(home, today=today))
    return sorted(mail.subject.removeprefix("[RBC] ") for mail in written(home, "Deadline"))


def test_a_deadline_is_mailed_once_when_near_and_once_when_missed(tmp_path, version):
    # Due to OER on Tuesday, July 8, 2003. Two business days before is the 3rd, as the 4th is a holiday.
    duty = "Send the 2003Q2 average loan size to OER"
    assert warnings_on(tmp_path, date(2003, 7, 2)) == []
    assert warnings_on(tmp_path, date(2003, 7, 3)) == [f"Deadline at risk: {duty}"]
    assert warnings_on(tmp_path, date(2003, 7, 8)) == [f"Deadline at risk: {duty}"]
    assert warnings_on(tmp_path, date(2003, 7, 9))[1] == f"Deadline missed: {duty}"


def test_a_deadline_that_is_met_or_long_past_is_not_mailed(tmp_path, version, answer):
    assert warnings_on(tmp_path, date(2003, 8, 1)) == []
    answer("approve")
    assert warnings_on(tmp_path, date(2003, 7, 9)) == []


def test_the_directors_later_date_moves_the_aoltv_deadline(tmp_path):
    warnings_on(tmp_path / "usual", date(2003, 2, 3))
    assert sum("AOLTV" in subject for subject in warnings_on(tmp_path / "usual", date(2003, 3, 12))) == 2
    run_in(tmp_path, quarter=Quarter(2002, 4)).record("aoltv_override", {"publish_by": "2003-05-15"})
    assert not any("AOLTV" in subject for subject in warnings_on(tmp_path, date(2003, 3, 12)))
    assert "Deadline at risk: Send the 2002Q4 AOLTV table to OER" in warnings_on(tmp_path, date(2003, 5, 12))


def test_the_public_files_hold_the_average_alone_and_the_staffs_copy_everything(tmp_path, version, answer):
    review.ask(run_in(tmp_path), version)
    answer("approve")
    public = tmp_path / "public/average_loan_size/2003Q2"
    assert (public / "average_loan_size.txt").read_text().splitlines()[-1].split() == [
        "2001",
        "OH",
        "150000.00",
    ]
    rows = list(openpyxl.load_workbook(public / "average_loan_size.xlsx").active.values)
    assert rows[-2:] == [("Origination Year", "State", "Average Loan Size"), (2001, "OH", 150_000)]
    assert version.file("average_loan_size.csv").read_text().endswith("2001,OH,4,600000.00,150000.00\n")

    posted = {path.name: path.read_bytes() for path in public.glob("average*")}
    mails = written(tmp_path, "2003Q2 average loan size")
    assert len(mails) == 4 and all(posted.items() <= mail.attachments.items() for mail in mails)
    [asked] = written(tmp_path, "Review wanted")
    assert "with 2 loans or fewer: OH 2001" in asked.text
