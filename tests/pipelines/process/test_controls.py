"""Each control, through the commands, on light builders. `test_guarantees` tries them in any order."""

import json
import pickle
from dataclasses import replace
from datetime import date, timedelta

import pytest

from pipelines.core.decisions import decision_on, record_decision
from pipelines.core.errors import ProcessError
from pipelines.core.store import Key, Store
from pipelines.filings.rbc_report.steps import check_report, receive_report
from pipelines.process import aoltv, by_command, capital, final, market, publication, reports, review, watch
from pipelines.process.attention import survey
from pipelines.process.datasets import AOLTV_OVERRIDE
from pipelines.process.duties import since_file
from pipelines.process.run import NotYet, kind_of
from pipelines.process.schedule import today
from pipelines.process.standing import StandingApproval, give_standing_approval
from pipelines.process.status import quarter_status
from tests.pipelines.process import light
from tests.pipelines.process.agency import FILES, KEYS
from tests.pipelines.process.homes import AOLTV_QUARTER, QUARTER, finalize, run_in

HPI_QUARTER = QUARTER - 1
HPI_RELEASED = date(2003, 6, 2)  # June 1 was a Sunday


@pytest.fixture
def home(tmp_path, monkeypatch):
    light.install(monkeypatch)
    for name in FILES.values():
        for path, number in ((name, "100"), (name.replace("FNM", "FHLM"), "200")):
            (tmp_path / "inbox" / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "inbox" / path).write_text(number)
    return tmp_path


def run_quarter(home, name="reviewer"):
    return by_command.run_quarter(QUARTER, Store(home), home / "inbox", [], name)


def edit(home, dataset, text="999"):
    (home / "inbox" / FILES[dataset]).write_text(text)


def mails(home, subject):
    every = (pickle.loads(path.read_bytes()) for path in home.glob("mail/written/*.eml"))
    return [mail for mail in every if subject in mail.subject]


def status(home, step, quarter=QUARTER):
    return quarter_status(Store(home), quarter)[step]


def hpi_run(home, **options):
    return run_in(home, quarter=HPI_QUARTER, **options)


def answer_hpi(rbc, home, verb, *options, name="reviewer"):
    return rbc(
        "review", verb, "hpi", HPI_QUARTER, "--as", name, "--reason", f"To {verb}", "--home", home, *options
    )


def test_rbc_run_keeps_an_accepted_report_and_points_to_rbc_amend(home, caplog):
    first = run_quarter(home)
    edit(home, "capital")
    assert run_quarter(home) == run_quarter(home) == first
    assert "rbc amend 2003Q2 --enterprise FNM" in caplog.text
    [mail] = mails(home, "Changed after acceptance: Fannie Mae's RBC Report for 2003Q2")
    assert mail.to == ("ORAMD", "OIT") and status(home, "FNM report") == "CHANGED"

    edit(home, "capital", "100")
    run_quarter(home)
    assert status(home, "FNM report") == "accepted"


def test_the_hourly_watch_notices_a_second_report_and_changed_loans(home):
    run_quarter(home)
    (home / "inbox/2003Q2/FNM/rbc_report_v2.xlsx").write_text("999")
    edit(home, "average_loan_size")
    watch.notice_changes(run_in(home))
    assert (status(home, "FNM report"), status(home, "FNM loans")) == ("CHANGED", "CHANGED")
    assert len(mails(home, "Changed after acceptance")) == 2 and status(home, "FHLM report") == "accepted"


def test_approve_as_takes_only_the_reviewers_that_a_home_names(home):
    (home / "settings.toml").write_text('reviewers = ["analyst"]')
    with pytest.raises(ProcessError, match=r"'reviewer' is not a reviewer\. The reviewers are analyst"):
        run_quarter(home)
    assert Store(home).keys() == []
    assert decision_on(Store(home), run_quarter(home, "analyst")[0]).reviewer == "analyst"


def test_a_run_of_the_same_name_in_a_new_database_has_a_new_form(home):
    run = hpi_run(home, name="a run")
    review.ask(run, first := market.take_in_hpi(run))
    edit(home, "hpi")
    review.ask(run, second := market.take_in_hpi(run))
    with pytest.raises(ProcessError, match="No answer to that form counts"):
        review.answer_form(run, first, approved=True, reviewer="reviewer", reason="Seen")
    review.answer_form(run, second, approved=True, reviewer="reviewer", reason="Seen")


def test_a_form_is_neither_reopened_nor_answered_for_another_version(home):
    run = hpi_run(home, name="a run")
    review.ask(run, market.take_in_hpi(run))
    edit(home, "hpi")
    second = market.take_in_hpi(run)
    with pytest.raises(ProcessError, match="describes an earlier version"):
        review.ask(run, second, first_try=False)
    with pytest.raises(ProcessError, match="describes an earlier version"):
        review.answer_form(run, second, approved=True, reviewer="reviewer", reason="Seen")

    again = replace(run, name="another run")
    review.ask(again, second)
    review.answer_form(again, second, approved=True, reviewer="reviewer", reason="Seen")
    assert decision_on(run.store, second).approved


def test_a_command_does_not_answer_for_a_version_built_after_the_one_shown(home, rbc):
    first = market.take_in_hpi(hpi_run(home))
    rbc("review", "show", "hpi", HPI_QUARTER, "--home", home)
    edit(home, "hpi")
    second = market.take_in_hpi(hpi_run(home))
    assert "Version 1 was shown for review" in answer_hpi(rbc, home, "approve").err
    rbc("review", "show", "hpi", HPI_QUARTER, "--home", home)
    assert answer_hpi(rbc, home, "approve").code == 0
    assert [bool(decision_on(Store(home), each)) for each in (first, second)] == [False, True]


@pytest.mark.parametrize(
    ("run_type", "claimed", "kind"),
    [
        ("manual", True, "manual"),
        ("scheduled", True, "scheduled"),
        ("operator_triggered", False, "manual"),
        ("operator_triggered", True, "backfill"),
        ("backfill", False, "backfill"),
    ],
)
def test_only_airflow_says_what_is_a_backfill(run_type, claimed, kind):
    assert kind_of(run_type, {"backfill": claimed}) == kind


def test_a_standing_approval_covers_no_live_work_and_publishes_nothing(home):
    give_standing_approval(Store(home), AOLTV_QUARTER, QUARTER, StandingApproval("reviewer", "History"))
    with pytest.raises(ProcessError, match="No backfill built it"):
        review.approve_if_authorized(hpi_run(home, kind="backfill"), market.take_in_hpi(hpi_run(home)))

    backfill = run_in(home, quarter=AOLTV_QUARTER, kind="backfill")
    table, live = aoltv.build(backfill), replace(backfill, kind="manual")
    assert review.approve_if_authorized(backfill, table) and not review.approve_if_authorized(live, table)
    with pytest.raises(ProcessError, match="only a backfill's standing approval"):
        publication.release(live, table)
    assert publication.release_due(live) == []


def test_a_rejection_is_not_reopened_and_stays_on_show_once_overturned(home, rbc):
    run = hpi_run(home, name="a run")
    index = market.take_in_hpi(run)
    review.ask(run, index)
    answer_hpi(rbc, home, "reject")
    with pytest.raises(ProcessError, match="was rejected by reviewer: To reject"):
        review.approve_if_authorized(run, index)
    with pytest.raises(ProcessError, match="was rejected"):
        review.answer_form(run, index, approved=True, reviewer="reviewer", reason="Unaware")

    assert "This overturns a decision. Rejected by reviewer" in answer_hpi(rbc, home, "approve").out
    assert len(mails(home, "Rejection overturned")) == 1
    assert "Version 1: Rejected by reviewer" in rbc("review", "show", "hpi", HPI_QUARTER, "--home", home).out


def test_a_stress_test_waits_for_the_hpis_review_and_asks_for_it(home, rbc):
    table_run = run_in(home, quarter=AOLTV_QUARTER, approve_as="reviewer")
    review.approve_if_authorized(table_run, aoltv.build(table_run))
    with pytest.raises(NotYet, match="hpi 2003Q1 version 1 awaits review"):
        capital.gather_inputs(run_in(home, "FNM"))
    assert [mail.to for mail in mails(home, "Review wanted: 2003Q1 house price index")] == [("OPAR",)]
    answer_hpi(rbc, home, "approve")
    assert capital.gather_inputs(run_in(home, "FNM")) == []


@pytest.mark.parametrize("dataset", ["hpi", "aoltv"])
def test_nothing_is_made_final_on_an_input_that_has_since_been_rejected(home, dataset):
    run_quarter(home)
    run = run_in(home, "FNM")
    record_decision(run.store, run.store.require(KEYS[dataset]), False, "reviewer", "Wrong")
    with pytest.raises(ProcessError, match=f"{dataset} .* was rejected by reviewer"):
        final.make_final(run, final.Determination("director", "So determined"), None, supersede=False)
    assert status(home, "FNM capital") == "approved, INPUT NOT APPROVED"


def test_the_hpi_is_held_until_its_day_and_then_released_by_the_clock(home):
    early = hpi_run(home, today=date(2003, 5, 30))
    index = market.take_in_hpi(early)
    by_command.approve(early, index, "reviewer", "Sound")
    with pytest.raises(NotYet, match="held until 2003-06-02"):
        publication.release(replace(early, today=date(2003, 6, 1)), index)
    assert publication.release_due(early) == mails(home, "For ") == [] and not (home / "public").exists()

    assert publication.release_due(replace(early, today=HPI_RELEASED)) == ["hpi 2003Q1 version 1"]
    assert sorted(mail.to for mail in mails(home, "For ")) == [("OCS",), ("OER",)]
    assert "releases it on 2003-06-02" in str(mails(home, "For publication"))


def test_the_hpi_belongs_to_the_offices_of_guideline_401(home, rbc):
    default = run_in(home).settings.addresses
    assert [default[each] for each in ("OPAR", "OTIM", "OCS")] == [
        default[each] for each in ("ORAMD", "OIT", "ORAMD")
    ]
    (home / "settings.toml").write_text(
        'hpi_reviewers = ["economist"]\n[addresses]\noit = ["it@agency.example"]'
    )
    assert run_in(home).settings.addresses["OTIM"] == ("it@agency.example",)

    with pytest.raises(ProcessError, match="hpi 2003Q1 version 1 awaits review"):
        run_quarter(home)
    assert [mail.to for mail in mails(home, "Review wanted")] == [("OPAR",)]
    assert "'reviewer' is not a reviewer of hpi 2003Q1" in answer_hpi(rbc, home, "approve").err
    assert [mail.to for mail in mails(home, "Accepted: house price index")] == [("OPAR", "OTIM", "OCS")]
    assert answer_hpi(rbc, home, "approve", name="economist").code == 0
    assert len(run_quarter(home)) == 2


def test_clearing_the_directors_earlier_run_does_not_give_that_override_again(home):
    def override(name, day):
        form = {"publish_by": day, "determination": "The reports were late"}
        aoltv.build(run_in(home, quarter=AOLTV_QUARTER, form=form, user="director", name=name))

    for name, day in (("first", "2003-04-15"), ("second", "2003-05-15"), ("first", "2003-04-15")):
        override(name, day)
    assert Store(home).require(AOLTV_OVERRIDE.key(AOLTV_QUARTER)).details["publish_by"] == "2003-05-15"


def test_an_amendments_review_is_asked_for_and_shows_in_the_status(home, rbc):
    run_quarter(home)
    amend(rbc, home)
    assert len(mails(home, "Review wanted: 2003Q2 stress test of Fannie Mae")) == 1
    assert (
        json.loads(rbc("status", "--json", "--home", home).out)["2003Q2"]["FNM capital"]
        == "approved, test 2 to review"
    )
    assert decision_on(Store(home), Store(home).require(Key("capital", QUARTER, "FNM"))) is None


def amend(rbc, home):
    report = home / "amended"
    report.mkdir()
    (report / "table").write_text("999")
    form = ["--report", report, "--reason", "An error", "--discovered", "2003-08-04"]
    assert rbc("amend", QUARTER, "--enterprise", "FNM", *form, "--home", home).code == 0


def answer_capital(rbc, home, verb, *options):
    subject = ("capital", QUARTER, "--enterprise", "FNM", "--home", home)
    return rbc("review", verb, *subject, "--as", "reviewer", "--reason", f"To {verb}", *options)


def test_a_rerun_neither_repeats_a_result_nor_hides_the_review_of_an_amendment(home, rbc):
    first = run_quarter(home)
    amend(rbc, home)
    assert run_quarter(home) == first and len(mails(home, "Proposed")) == 2

    edit(home, "hpi")
    assert run_quarter(home)[0].number == 3
    assert status(home, "FNM capital") == "approved, test 2 to review"
    assert "Version 2 was shown for review" in answer_capital(rbc, home, "reject").err


def test_what_someone_else_looked_at_does_not_count_as_shown(home, rbc, monkeypatch):
    def show_in(session):
        market.take_in_hpi(hpi_run(home))
        monkeypatch.setattr("os.getsid", lambda _: session)
        rbc("review", "show", "hpi", HPI_QUARTER, "--home", home)

    show_in(1)
    edit(home, "hpi")
    show_in(2)
    for session in (1, 3):
        monkeypatch.setattr("os.getsid", lambda _, session=session: session)
        assert "Version 1 was shown for review" in answer_hpi(rbc, home, "approve").err


def test_a_figure_that_is_not_statutory_says_so_at_every_step(home, rbc):
    (home / "overrides.toml").write_text("[capital]\nmanagement_and_operations_risk = 0.1\n")
    run_quarter(home)
    caveat = "NOT STATUTORY: the home's overrides.toml changed capital.management_and_operations_risk."
    assert caveat in rbc("review", "show", "capital", QUARTER, "--enterprise", "FNM", "--home", home).out
    assert caveat in finalize(rbc, home).err and status(home, "FNM capital") == "final v1, not statutory"
    assert [mail.points for mail in mails(home, "classification: Fannie")] == [[caveat]] * 2


def test_a_live_review_and_the_director_are_told_what_no_reviewer_has_seen(home, rbc):
    give_standing_approval(Store(home), QUARTER, QUARTER, StandingApproval("reviewer", "History"))
    backfill, live = run_in(home, "FNM", kind="backfill"), run_in(home, "FHLM")
    for run in (backfill, live):
        capital.gather_inputs(run)
        review.approve_if_authorized(run, capital.compute(run))
    assert "No reviewer has seen hpi 2003Q1" in review.ask(live, capital.compute(live)).anomalies[0]
    assert finalize(rbc, home).err.count("No reviewer has seen") == 3


def test_a_report_that_an_earlier_release_replaced_is_for_the_director_to_choose(home, rbc):
    run_quarter(home)
    edit(home, "capital")
    receive_report(QUARTER, Store(home), "FNM", home / "inbox/2003Q2/FNM/rbc_report")
    check_report(QUARTER, Store(home), "FNM")
    run_quarter(home)
    assert status(home, "FNM report") == "REPLACED" and "--report-version" in finalize(rbc, home).err
    assert finalize(rbc, home, "--report-version", 1).code == 0 and status(home, "FNM report") == "accepted"


def test_a_proposal_that_is_rejected_is_withdrawn_and_may_be_made_again(home, rbc):
    run_quarter(home)
    answer_capital(rbc, home, "reject")
    [mail] = mails(home, "Withdrawn")
    assert mail.to == ("FNM", "DIRECTOR", "ORAMD") and "To reject" not in str(mail)
    answer_capital(rbc, home, "approve")
    assert len(mails(home, "Proposed capital classification: Fannie")) == 2


def test_a_refused_amendment_leaves_the_report_standing_and_no_lasting_alarm(home, rbc):
    run_quarter(home)
    edit(home, "capital", "bad")
    form = [
        "--report",
        home / "inbox/2003Q2/FNM/rbc_report",
        "--reason",
        "An error",
        "--discovered",
        "2003-08-04",
    ]
    assert rbc("amend", QUARTER, "--enterprise", "FNM", *form, "--home", home).code == 1
    assert status(home, "FNM report") == "accepted, amendment refused"
    assert rbc("status", "--check", "--home", home).code == 0


def test_a_report_that_is_never_tested_becomes_an_alarm(home):
    since_file(home).write_text("2003-07-15")
    reports.take_in(run_in(home, "FNM"))
    soon, later = (run_in(home, today=today() + timedelta(days=days)) for days in (0, 2))
    for run, state in ((soon, "to test"), (later, "STUCK")):
        assert [item.state for item in survey(run)[1] if item.step == "FNM capital"] == [state]
    [waiting] = (item.action for item in survey(soon)[1] if item.step == "FNM capital")
    assert waiting.startswith("It waits for an input: ") and "trigger" not in waiting
    watch.warn_of_deadlines(later)
    assert len(mails(home, "Held up: the stress test of rbc_report 2003Q2 FNM")) == 1
