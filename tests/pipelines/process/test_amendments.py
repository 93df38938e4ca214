import json
from functools import partial

import pytest

from pipelines.capital.basis import basis_result
from pipelines.core.errors import ProcessError
from pipelines.core.store import Key, Store
from pipelines.process import amendments, capital, review
from tests.pipelines.process import homes
from tests.pipelines.process.homes import AOLTV_QUARTER, QUARTER, amended_copy, backfilled_home, run_in
from tests.pipelines.process.mail.mailbox import written


@pytest.fixture
def home(tmp_path, tiny_inbox):
    return backfilled_home(tmp_path, tiny_inbox)


@pytest.fixture
def amend(rbc, home):
    def run(report, discovered="2003-08-04", filed="2003-08-07", enterprise="FNM"):
        dates = ("--discovered", discovered, "--filed", filed)
        form = ("--enterprise", enterprise, "--report", report, "--reason", "A missed liability")
        return rbc("amend", QUARTER, *form, *dates, "--home", home)

    return run


@pytest.fixture
def finalize(rbc, home):
    return partial(homes.finalize, rbc, home)


def status(rbc, home, quarter=QUARTER):
    return json.loads(rbc("status", "--json", "--home", home).out)[str(quarter)]


def versions(home):
    store, keys = Store(home), Store(home).keys()
    return {str(version) for key in keys for version in store.versions(key)}


def test_an_amendment_reruns_only_its_stress_test_and_mails_before_and_after(home, amend):
    before, report = versions(home), amended_copy(home)
    assert amend(report).code == amend(report).code == 0
    assert versions(home) - before == {
        f"{dataset} 2003Q2 FNM version 2" for dataset in ("report_filing", "rbc_report", "capital")
    }
    [mail] = written(home, "Amended report")
    old, new = (json.loads(mail.attachments[f"capital-{when}.json"]) for when in ("before", "after"))
    assert new["total_capital"] - old["total_capital"] == pytest.approx(-1e9)
    assert "A missed liability" in mail.text and "-$1.000 billion" in mail.text and "in time" in mail.text
    assert "director@agency.example" in mail.recipients


def test_neither_an_amendment_nor_a_later_backfill_moves_the_basis(home, amend):
    amend(amended_copy(home))
    assert basis_result(Store(home), QUARTER, "FNM").number == 1
    assert capital.compute(run_in(home, "FNM", kind="backfill")).number == 1


def test_filing_on_the_fourth_day_is_flagged(home, amend, rbc):
    assert "LATE" in amend(amended_copy(home), filed="2003-08-08").out
    assert status(rbc, home)["FNM report"] == "amended v2 LATE"


@pytest.mark.parametrize("signed_on", ["2003-08-03", None])
def test_the_officer_must_declare_anew(home, amend, signed_on):
    refusal = amend(amended_copy(home, signed_on=signed_on))
    assert refusal.code == 1 and "line 2, field signed_on" in refusal.err and "1750.12(f)" in refusal.err
    assert run_in(home, "FNM").latest("rbc_report").number == 1
    assert len(written(home, "Refused: Fannie Mae's amended RBC Report")) == 1


def test_a_refusal_names_the_folder_in_full_for_readers_elsewhere(home, amend, monkeypatch):
    report = amended_copy(home, signed_on=None)
    monkeypatch.chdir(report.parent)
    amend(report.name)
    assert f"They go in {report.parent}," in written(home, "Refused: Fannie Mae's amended")[0].text


def test_a_refusal_that_names_a_flag_says_what_to_do_without_one(home, amend):
    report = amended_copy(home, signed_on="05/08/2003")
    assert "in a read-as.txt" in amend(report).err
    assert "in a read-as.txt" in written(home, "Refused: Fannie Mae's amended")[0].text
    (report / "read-as.txt").write_text("day-first\n")
    assert amend(report).code == 0


def test_what_is_no_amendment_is_refused(home, amend):
    report = amended_copy(home)
    assert "already on file" in amend(report.with_name("rbc_report")).err
    assert "no accepted report" in amend(report, enterprise="FHLM").err
    assert "to the date filed" in amend(report, discovered="2003-08-09").err
    (report / "declaration.csv").unlink()
    assert "has no declaration table" in amend(report).err


def test_the_form_reads_only_the_enterprises_own_folder(home):
    run = run_in(home, "FNM", form={"file": "../FHLM/rbc_report"})
    with pytest.raises(ProcessError, match="is not inside"):
        amendments.take_in_from_form(run)


def test_an_amended_fourth_quarter_flags_the_aoltv_table(home, rbc):
    amended_copy(home, quarter=AOLTV_QUARTER)
    form = {"file": "amended_report", "reason": "A missed liability", "discovered": "2003-08-04"}
    assert status(rbc, home, AOLTV_QUARTER)["AOLTV"] == "approved"
    amendments.take_in_from_form(run_in(home, "FNM", AOLTV_QUARTER, form=form))
    assert status(rbc, home, AOLTV_QUARTER)["AOLTV"] == "STALE"
    assert len(written(home, "Out of date: the 2002Q4 AOLTV table")) == 1


def test_the_director_may_choose_the_amended_report_once_it_is_approved(home, amend, finalize, rbc):
    amend(amended_copy(home))
    assert "Only director may" in finalize(name="reviewer").err
    assert "awaits review" in finalize("--report-version", 2).err
    review = ("review", "approve", "capital", QUARTER, "--enterprise", "FNM", "--home", home)
    rbc(*review, "--as", "reviewer", "--reason", "Checked")
    assert written(home, "Proposed") == []
    assert finalize("--report-version", 2).code == 0
    assert status(rbc, home)["FNM capital"] == "final v2"
    [notice] = written(home, "Final capital classification")
    assert "version 2 of the RBC Report" in notice.text and "capital@fnm.example" in notice.recipients


def test_a_final_classification_is_never_changed_silently(home, amend, finalize, rbc):
    assert finalize().code == finalize().code == 0
    assert "final on version 1, and stays" in amend(amended_copy(home, write_off=1e10)).out
    review = ("review", "approve", "capital", QUARTER, "--enterprise", "FNM", "--home", home)
    rbc(*review, "--as", "reviewer", "--reason", "Checked")
    assert "Only --supersede" in finalize("--report-version", 2).err
    assert status(rbc, home)["FNM capital"] == "final v1"

    assert finalize("--report-version", 2, "--supersede").code == 0
    [notice] = written(home, "Revised final")
    assert "replaces the final one on version 1" in notice.text
    records = Store(home).versions(Key("classification", QUARTER, "FNM"))
    assert [record.details["report"] for record in records] == [1, 2]
    assert records[1].details["classification"] == "significantly undercapitalized"


def test_an_amendment_is_tested_under_the_text_of_the_result_that_it_amends(home, amend, monkeypatch):
    monkeypatch.setenv("RBC_RULE", "2008")
    store, key = Store(home), Key("capital", QUARTER, "FNM")
    assert capital.compute(run_in(home, enterprise="FNM")).parameters["text"] == "2008"
    monkeypatch.delenv("RBC_RULE")
    assert amend(amended_copy(home)).code == 0
    assert [version.parameters["text"] for version in store.versions(key)] == ["2003", "2008", "2008"]


def test_an_amendment_that_reads_like_the_last_is_reported_and_named_in_its_notice(home, amend, finalize):
    report = amended_copy(home)
    amend(report)
    accounts = report / "accounts.csv"
    accounts.write_text(accounts.read_text().replace("amount", "Amount", 1))
    assert "Version 3 amends version 2" in amend(report).out
    [mail] = (each for each in written(home, "Amended report") if "Version 3 amends" in each.text)
    assert (
        "Its contents are those of version 2" in mail.text and "Under the up-rate scenario alone" in mail.text
    )

    run = run_in(home, "FNM")
    review.decide(run, run.latest("capital"), approved=True, reviewer="reviewer", reason="Checked")
    assert finalize("--report-version", "3").code == 0
    [mail] = written(home, "Final capital classification")
    assert "rests on version 3" in mail.text and b"rests on version 3" in mail.attachments["notice.html"]


def test_after_a_refusal_the_mail_gives_the_number_that_the_director_will_use(home, amend):
    assert amend(amended_copy(home, signed_on=None)).code == 1
    assert amend(amended_copy(home)).code == 0
    [mail] = written(home, "in doubt: Fannie Mae's amended RBC Report")
    assert "Received as filing 3: amended_report. Among those accepted, it is version 2." in mail.text
