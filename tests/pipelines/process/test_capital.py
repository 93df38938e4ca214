import shutil
from dataclasses import replace

import pandas as pd
import pytest

from pipelines.capital.basis import figures
from pipelines.core.errors import InputRefused, ProcessError
from pipelines.core.quarter import Quarter
from pipelines.core.templates import dollars
from pipelines.process import aoltv, capital, market, reports, review
from pipelines.process.comparison import assess
from pipelines.process.run import NotYet
from pipelines.process.status import quarter_status
from tests.pipelines.process.homes import AOLTV_QUARTER, QUARTER, amended_copy, backfilled_home, run_in
from tests.pipelines.process.mail.mailbox import written

OVERRIDE = {"data_quarter": "2003Q2", "publish_by": "2003-08-15", "determination": "The reports were late"}


@pytest.fixture
def home(tmp_path, tiny_inbox):
    return backfilled_home(tmp_path, tiny_inbox)


def test_a_backfilled_stress_test_builds_the_inputs_in_force_and_tells_nobody(home):
    used = run_in(home, "FNM").latest("capital").manifest["inputs"]
    quarters = {name: reference["quarter"] for name, reference in used.items()}
    assert quarters == {"report": "2003Q2", "rates": "2003Q2", "hpi": "2003Q1", "aoltv": "2002Q4"}
    assert quarter_status(run_in(home).store, QUARTER - 1)["HPI"] == "approved"
    assert not (home / "mail").exists() and not (home / "public").exists()


def test_a_live_stress_test_waits_for_the_aoltv_tables_approval(home):
    shutil.rmtree(home / "store/review_aoltv")
    for _ in range(2):
        with pytest.raises(NotYet, match="AOLTV table of 2002Q4"):
            capital.gather_inputs(run_in(home, "FNM"))
    assert len(written(home, "Held up")) == 1


@pytest.mark.parametrize(
    ("dataset", "file"), [("rate_history", "rate_history.csv"), ("hpi", "hpi_at_us_and_census.csv")]
)
def test_a_live_stress_test_waits_for_refused_market_files_to_be_corrected(dataset, file, home):
    shutil.rmtree(home / "store" / dataset)
    (home / "journal.jsonl").unlink()  # as if it had never been stored
    path = home / "inbox/market" / file
    sound = path.read_text()
    path.write_text(sound.rstrip() + "x\n")
    with pytest.raises(InputRefused):
        capital.gather_inputs(run_in(home, "FHLM", kind="command"))
    with pytest.raises(NotYet, match=f"(?s)refused.*{file}"):
        capital.gather_inputs(run_in(home, "FHLM"))
    assert len(written(home, "Refused")) == 1
    path.write_text(sound)
    assert capital.gather_inputs(run_in(home, "FHLM")) == []


def test_a_proposed_classification_needs_approval_and_reaches_only_its_enterprise(home):
    run = run_in(home, "FHLM")
    capital.gather_inputs(run)
    result = capital.compute(run)
    with pytest.raises(ProcessError, match="has not been approved"):
        capital.notify(run, result)
    review.decide(run, result, approved=True, reviewer="reviewer", reason="Checked")
    capital.notify(run, result)
    [mail] = written(home, "Proposed capital classification: Freddie Mac, 2003Q2")
    assert mail.recipients == ["capital@fhlm.example", "director@agency.example", "oramd@agency.example"]
    assert "Generated sample data" in mail.text
    assert "FNM" not in mail.everything and "Fannie" not in mail.text


def test_the_inbox_cannot_replace_an_accepted_report(home, caplog):
    amended = amended_copy(home)
    shutil.copytree(amended, amended.with_name("rbc_report"), dirs_exist_ok=True)
    assert reports.take_in(run_in(home, "FNM")).number == 1
    assert "File it as amended" in caplog.text


def test_market_files_that_stop_short_are_waited_for(home):
    with pytest.raises(NotYet):
        market.take_in_rates(run_in(home, quarter=Quarter(2040, 1), kind="scheduled"))
    assert written(home) == []


def test_the_directors_override_is_recorded_and_binds_later_runs(home):
    run = run_in(home, quarter=AOLTV_QUARTER)
    table = aoltv.build(replace(run, form=OVERRIDE, user="director"))
    assert {report.key.quarter for report in run.store.inputs_of(table).values()} == {QUARTER}
    # Published in 2003Q3, so in force from the quarter after.
    assert table.details["in_force_from"] == "2003Q4"
    assert run.latest("aoltv_override").details == OVERRIDE | {"in_force_from": "2003Q4", "by": "director"}
    assert aoltv.build(run) == table
    assert "The Director's override: The reports were late" in review.ask(run, table).anomalies


@pytest.mark.parametrize(
    ("user", "changes", "refusal"),
    [
        ("operator", {}, "Only director may"),
        ("director", {"determination": None}, "needs the determination"),
        ("director", {"publish_by": "2003-03-01"}, "must be from 2003-03-14 to 2003-12-31"),
    ],
)
def test_an_improper_override_is_refused(tmp_path, user, changes, refusal):
    run = run_in(tmp_path, quarter=AOLTV_QUARTER, form=OVERRIDE | changes, user=user)
    with pytest.raises(ProcessError, match=refusal):
        aoltv.build(run)
    assert run.latest("aoltv_override") is None


def test_a_refusal_names_the_senders_file_and_not_the_stores_copy(home):
    file = home / "inbox/2003Q2/FHLM/rbc_report/loan_groups.csv"
    file.write_text(file.read_text().replace(",retained,", ",retaned,", 1))
    with pytest.raises(InputRefused) as refusal:
        reports.take_in(run_in(home, "FHLM"))
    assert [fault.file for fault in refusal.value.faults] == [str(file)]


def test_a_change_of_text_is_put_to_the_reviewer_and_the_second_proposal_says_what_it_replaces(home):
    def propose(text):
        run = run_in(home, "FHLM")
        run = replace(run, settings=replace(run.settings, rule=text))
        capital.gather_inputs(run)
        result = capital.compute(run)
        sheet = review.show(run.store, result)
        review.decide(run, result, approved=True, reviewer="reviewer", reason="Checked")
        capital.notify(run, result)
        return sheet, figures(result)

    first, old = propose("2003")
    second, new = propose("2008")
    assert not any("text of the rule" in line for line in first.anomalies)
    for whose in ("The last one approved", "The other Enterprise's"):
        assert f"{whose} used the 2003 text of the rule, and this one uses that of 2008." in second.anomalies
    assert "Text of the rule: 2008, not yet in force" in " ".join(second.summary)

    mails = written(home, "Proposed capital classification")
    [mail] = (each for each in mails if "It replaces" in each.text)
    assert len(mails) == 2 and f"was {dollars(old['risk_based_capital'])} under the text of 2003" in mail.text
    for name, alone in new["scenarios"].items():
        amount = dollars(alone["risk_based_capital"])
        assert f"{name}-rate {amount}" in " ".join(second.summary)
        assert f"Under the {name}-rate scenario alone {amount}" in mail.text


def test_a_reports_findings_reach_the_reviewer_and_a_new_unread_column_is_a_doubt(home):
    def take_in(quarter):
        file = home / "inbox" / str(quarter) / "FHLM/rbc_report/instruments.csv"
        pd.read_csv(file, dtype=str).assign(Haircut="1").to_csv(file, index=False)
        return reports.take_in(run_in(home, "FHLM", quarter))

    report, run = take_in(QUARTER), run_in(home, "FHLM")
    capital.gather_inputs(run)
    review.ask(run, capital.compute(run))
    doubt = "instruments.csv: 1 column(s) not read: 'Haircut'. If that is a field under another name"
    assert doubt in written(home, "Accepted, but in doubt")[0].text
    [mail] = written(home, "Review wanted")
    assert doubt in mail.text and "No anomalies" not in mail.text
    assert mail.text.count("Generated sample data") == 1
    assert mail.text.count("[report-02]") == 1
    assert "RBC Report of Freddie Mac: Findings" not in mail.text  # its one finding leads, as a doubt

    shutil.rmtree(home / "store/rbc_report/2002Q4/FHLM")
    take_in(AOLTV_QUARTER)
    assert not any("not read" in each for each in assess(run.store, report, run.settings.comparison).doubts)
