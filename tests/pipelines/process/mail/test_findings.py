"""Every mail and review form gives a finding once, with its id, and comes with the files that it names."""

import re
from datetime import date

import pytest

from pipelines.airflow.review_form import review_form
from pipelines.core.errors import Fault, InputRefused
from pipelines.core.quality import Finding, read_findings
from pipelines.core.settings import load_settings
from pipelines.process import review
from pipelines.process.anomalies import review_sheet
from pipelines.process.datasets import DATASETS
from pipelines.process.mail import capital, intake
from pipelines.process.mail.findings import with_rule_ids
from pipelines.process.mail.message import compose
from pipelines.process.run import Run
from tests.filings import QUARTER
from tests.pipelines.process.mail.mailbox import Mail, written

REVIEWED = [name for name, dataset in DATASETS.items() if dataset.reviewed]


def versions_in(store):
    return [version for key in store.keys() for version in store.versions(key)]


@pytest.fixture
def mails(finished_store):
    """Those of a whole quarter, with its reviews, a refusal and an amendment."""
    store, settings = finished_store, load_settings(finished_store.home)
    for version in versions_in(store):
        if version.key.dataset in REVIEWED:
            review.ask(Run(settings, version.key.quarter, version.key.enterprise), version)
    result, totals = (
        store.require(DATASETS[name].key(QUARTER, "FHLM")) for name in ("capital", "loan_totals")
    )
    refusal = InputRefused(Fault("loans.csv", "is not a date", 3, rule="read-32"))
    others = [
        intake.refused(intake.Filing("loan files", QUARTER, "FHLM"), None, refusal),
        intake.discrepancy(totals, date(2003, 7, 1)),
        capital.before_and_after(store, result, result),
    ]
    return written(store.home) + [Mail.parse(compose(each, settings).as_bytes()) for each in others]


def test_every_mail_and_form(mails, finished_store):
    versions = versions_in(finished_store)
    ours = {file.name for each in versions for file in each.path.iterdir()}
    ours -= {file.name for each in versions for file in each.path.glob("filed/*")}
    findings = {each for version in versions for each in read_findings(version.path)}
    sheets = [review_sheet(finished_store, each) for each in versions if each.key.dataset in REVIEWED]
    forms = [" ".join(review_form(each).replace("\\", "").split()) for each in sheets]
    shown = [(each.text, each.attachments) for each in mails]
    shown += [(form, re.findall(r"is kept as \S+/(\S+)\.", form)) for form in forms]

    assert sum("discrepancies.csv" in text for text, _ in shown) >= 4
    assert sum("403-04" in text for text, _ in shown) == 4  # two intakes, and a review's mail and form
    for text, files in shown:
        assert set(re.findall(r"\w+\.\w+", text)) & ours <= set(files), text
        filers = max(1, sum(f"totals of {name}" in text for name in ("Fannie Mae", "Freddie Mac")))
        for each in findings:
            assert text.count(each.message) <= text.count(each.rule) <= filers, (each.rule, text)
    (loans,) = (each for each in mails if "findings: Freddie Mac's loan files" in each.subject)
    assert b"FHLM" in loans.attachments["discrepancies.csv"] and "FNM" not in loans.everything


def test_a_finding_that_leads_as_a_doubt_is_not_listed_again():
    doubted, other = (
        Finding(rule, "advisory", f"Is {rule[-1]}.", "FNM", "a.csv", 7) for rule in ("x-01", "x-02")
    )
    lead, rest = with_rule_ids(["It has moved.", "Is 1. That costs $5."], [doubted, other])
    assert lead == ["It has moved.", "Is 1. That costs $5. First at a.csv, line 7. [x-01]"] and rest == [
        other
    ]
