import pandas as pd

from pipelines.core.quality import Verdict, judge
from pipelines.core.store import Key
from pipelines.reports.data_docs import data_docs_page
from pipelines.reports.lineage import lineage
from tests.pipelines.reports.pages import HOSTILE, QUARTER, text_of


def test_a_failed_expectation_shows_its_rule_and_the_filed_value_as_text(finished):
    frame = pd.DataFrame(
        {"enterprise": [HOSTILE, "FNM"], "origination_year": [2001, 2002], "state": "OH", "loan_count": 1}
    )
    verdict = judge(
        "loan_summary",
        frame,
        parameters={"enterprises": ["FNM"], "first_year": 1969, "last_year": 2003, "states": ["OH"]},
    )
    [source, _] = lineage(finished.store, [finished.store.require(Key("loan_totals", QUARTER, "FNM"))])
    page = data_docs_page(source, verdict)
    assert "<script" not in page and "<img" not in page
    assert "Not met enterprise values must belong to this set: FNM. 1 unexpected values found" in text_of(
        page
    )
    assert HOSTILE in text_of(page) and "Rule 403-12 is blocking" in text_of(page)


def test_every_stored_expectation_of_a_report_is_shown_with_its_outcome(eventful):
    report = eventful.store.require(Key("rbc_report", QUARTER, "FNM"))
    results = [each for suite in Verdict.load(report.path).validations for each in suite["results"]]
    page = (eventful.out / "data_docs" / "rbc_report-2003Q2-FNM-version-2.html").read_text(encoding="utf-8")
    met = sum(each["success"] for each in results)
    assert 0 < met < len(results)
    assert (page.count(">Met</span>"), page.count(">Not met</span>")) == (met, len(results) - met)
    assert all(each["expectation_config"]["meta"]["rule"] in page for each in results)
    assert "Rule missing-01 is advisory" in page and "loan_groups has no faults" in page and "LG-12" in page
    assert "$" not in text_of(page)  # no parameter of the library's wording is left unfilled
