"""The filed minimum capital is checked, and both surpluses are shown."""

import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest

from pipelines.capital.steps import CAPITAL
from pipelines.capital.surpluses import surplus_rows, surplus_sentence
from pipelines.filings.rbc_report.checks import carrying_values
from pipelines.filings.rbc_report.minimum_capital import minimum_findings
from pipelines.filings.rbc_report.report import read_report
from pipelines.process.anomalies import review_sheet
from pipelines.process.status import latest_standings
from pipelines.reports.pages import history_page
from tests.filings import QUARTER
from tests.pipelines.process.mail.mailbox import written


@pytest.fixture(scope="module")
def report(tiny_inbox):
    return read_report(tiny_inbox / "2003Q2" / "FNM" / "rbc_report", QUARTER)


def restated(accounts, times, core):
    """The sample's core capital is 1.08 times its minimum. Here it is `core` times."""
    amounts = accounts.set_index("item")["amount"].copy()
    loss = round((1.08 - core) * amounts["minimum_capital"])
    amounts[["other_liabilities", "retained_earnings"]] += [loss, -loss]
    amounts["minimum_capital"] *= times
    return accounts.assign(amount=amounts.to_numpy())


@pytest.mark.parametrize(
    ("times", "core", "outcome"),
    [
        (1, 1.08, None),
        (1, 0.9, None),
        (0.99, 1.08, None),
        (0.001, 0.9, "significantly undercapitalized"),
        (0.001, 0.4, "critically undercapitalized"),
        (0.99, 0.995, "significantly undercapitalized"),
        (1.01, 1.005, "above that"),
        (0.95, 1.08, "above that"),
        (1000, 1.08, "above that"),
    ],
)
def test_a_minimum_is_doubted_if_it_is_far_out_or_changes_the_class(report, times, core, outcome):
    filed = replace(
        report, frames={**report.frames, "accounts": restated(report.frames["accounts"], times, core)}
    )
    found = minimum_findings(filed, carrying_values(filed))
    assert [each.message.endswith(f" {outcome}.") for each in found] == [True] * bool(outcome)


def test_one_filed_in_thousands_leads_the_terminal_the_mail_and_the_review(
    tiny_inbox, finished_store, rbc, tmp_path
):
    inbox = shutil.copytree(tiny_inbox, tmp_path / "inbox")
    file = inbox / "2003Q2" / "FNM" / "rbc_report" / "accounts.csv"
    restated(pd.read_csv(file), 0.001, 0.9).to_csv(file, index=False)
    for dataset in ("report_filing", "rbc_report", "capital"):
        shutil.rmtree(finished_store.home / "store" / dataset / "2003Q2" / "FNM")
    shutil.rmtree(finished_store.home / "mail")
    (finished_store.home / "journal.jsonl").unlink()
    done = rbc(
        "run",
        QUARTER,
        "--inbox",
        inbox,
        "--home",
        finished_store.home,
        "--out",
        tmp_path / "out",
        "--approve-as",
        "A",
    )

    capital = json.loads((tmp_path / "out" / "capital" / "FNM" / "capital.json").read_text())
    assert capital["estimated_minimum_capital"] == pytest.approx(1000 * capital["minimum_capital"], rel=0.001)
    verdict = f"significantly undercapitalized on the estimate, and not {capital['classification']}"
    assert done.err.count("agree-71") == 1 and verdict in " ".join(done.out.split())
    for subject in ("in doubt: Fannie Mae's RBC Report for 2003Q2", "classification: Fannie Mae"):
        (mail,) = written(finished_store.home, subject)
        assert (
            "relying on it: - minimum_capital is filed as" in mail.text and mail.text.count("agree-71") == 1
        )
    sheet = review_sheet(finished_store, finished_store.require(CAPITAL.key(QUARTER, "FNM")))
    assert verdict in sheet.anomalies[0] and str((sheet.anomalies, sheet.changes)).count("agree-71") == 1
    assert ["in doubt" in line for line in latest_standings(finished_store)] == [True, False]
    assert history_page(finished_store).count("The minimum capital is in doubt") == 1


@pytest.mark.parametrize(
    ("core", "second"),
    [
        (27e9, "a surplus of $2.000 billion of core capital over the minimum (the smaller)"),
        (24e9, "a deficit of $1.000 billion of core capital under the minimum (the worse)"),
    ],
)
def test_both_surpluses_come_from_figures_that_every_release_stored(core, second):
    found = {"total_capital": 29e9, "risk_based_capital": 14e9, "core_capital": core, "minimum_capital": 25e9}
    first = "a surplus of $15.000 billion of total capital over the requirement"
    assert surplus_sentence(found) == f"It has {first}, and {second}."
    rows = surplus_rows([found, found | {"risk_based_capital": 31e9}], change=str)
    assert rows[0][-1] == str(-17e9) and rows[2][1:3] == ["over the minimum", "over the requirement"]
