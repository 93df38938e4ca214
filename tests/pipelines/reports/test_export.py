import hashlib
import shutil

import pandas as pd

from pipelines.core.output import copy_files
from pipelines.core.store import Key
from pipelines.core.templates import dollars
from pipelines.reports.export import export_quarter
from pipelines.reports.pages import history_page
from tests.files import contents
from tests.pipelines.reports.pages import QUARTER, figures_in, text_of


def test_rbc_report_rebuilds_the_same_bytes_and_leaves_the_store_alone(
    rbc, finished, finished_store, tmp_path
):
    assert rbc("report", QUARTER, "--home", finished_store.home, "--out", tmp_path / "out").code == 0
    rebuilt, original = contents(tmp_path / "out"), contents(finished.out)
    assert [name for name in {*rebuilt, *original} if rebuilt.get(name) != original.get(name)] == []
    assert contents(finished_store.home) == contents(finished.store.home)


def test_a_quarter_with_no_test_or_a_damaged_result_is_refused(rbc, finished_store, tmp_path):
    places = ("--home", finished_store.home, "--out", tmp_path / "out")
    missing = rbc("report", "2004Q1", *places)
    assert missing.code == 1 and "no stress test of 2004Q1. Quarters with one: 2003Q2" in missing.err
    file = finished_store.require(Key("capital", QUARTER, "FNM")).path / "monthly.csv"
    file.chmod(0o644)
    file.write_text("changed")
    damaged = rbc("report", QUARTER, *places)
    assert damaged.code == 1 and "monthly.csv: has changed" in damaged.err
    assert not (tmp_path / "out").exists()


def test_one_enterprise_is_reported_before_the_other_has_been_tested(rbc, finished_store, tmp_path):
    for folder in ("capital/2003Q2/FNM", "average_loan_size", "published_average_loan_size"):
        shutil.rmtree(finished_store.root / folder)
    assert rbc("report", QUARTER, "--home", finished_store.home, "--out", tmp_path / "out").code == 0
    page = text_of(tmp_path / "out" / "index.html")
    assert (
        "Fannie Mae No stress test of this quarter is stored yet" in page
        and "Freddie Mac under stress" in page
    )


def test_the_lineage_has_the_hash_of_every_file_that_was_filed(finished, tiny_inbox):
    page = text_of(finished.out / "index.html")
    patterns = ("*/*/rbc_report/*", "2003Q2/*/loans.*", "2003Q2/*/summary.*", "market/*")
    filed = [file for pattern in patterns for file in tiny_inbox.glob(pattern)]
    assert len(filed) > 40
    assert [f for f in filed if f"{f.name} {hashlib.sha256(f.read_bytes()).hexdigest()}" not in page] == []


def test_the_page_tells_of_findings_overrides_decisions_and_the_test_that_was_not_used(eventful, finished):
    page, unused = text_of(eventful.out / "index.html"), figures_in(finished.out, "FNM")
    for words in (
        "3.11-01 Notice of a new activity is due within five calendar days",
        "new_activities.csv, line 2",
        "overridden for Fannie Mae capital.management_and_operations_risk = 0.45",
        "Fannie Mae: the classification is final. It rests on version 2 of the RBC Report, an amendment",
        f"Not used: test 1, of version 1 of the report, requires {dollars(unused['risk_based_capital'])}",
        "AOLTV table, 2002Q4 Approved by analyst",
    ):
        assert words in page


def test_scenarios_are_charted_for_each_enterprise_only_if_they_differ(eventful, finished_store, tmp_path):
    assert "As applied to" not in text_of(eventful.out / "index.html")
    source = finished_store.require(Key("capital", QUARTER, "FNM"))

    def build(folder, key, inputs, parameters):
        copy_files(source.path, folder, "*.csv")
        copy_files(source.path, folder, "capital.json")
        pd.read_csv(folder / "rates.csv").assign(cmt_10y=0.1234).to_csv(folder / "rates.csv", index=False)
        return source.details

    parameters = source.parameters | {"other": "rates"}
    finished_store.derive(source.key, build, finished_store.inputs_of(source), parameters)
    export_quarter(QUARTER, finished_store, tmp_path / "out")
    _, fannie, freddie = text_of(tmp_path / "out" / "index.html").split("As applied to")
    assert "From 12.34%" in fannie and "From 12.34%" not in freddie


def test_samples_are_marked_on_every_page_and_overrides_wherever_their_figures_are(eventful, finished):
    pages = [*eventful.out.rglob("*.html"), finished.store.home / "public" / "index.html"]
    assert [page for page in pages if "Generated sample data" not in text_of(page)] == []
    marked = {page.relative_to(eventful.out).as_posix() for page in pages if "Not statutory" in text_of(page)}
    assert marked == {
        "index.html",
        "history.html",
        "capital/FNM/notice.html",
        "capital/FNM/contributions.html",
    }
    assert "Not statutory" not in text_of(finished.out / "index.html")


def test_the_history_lists_every_stored_quarter_newest_first(finished, finished_store):
    for quarter, enterprise in ((QUARTER - 3, "FHLM"), (QUARTER + 1, "FNM")):
        # Other quarters of FNM, stored with the figures of this quarter's two results.
        source = finished_store.require(Key("capital", QUARTER, enterprise))

        def build(folder, key, inputs, parameters, source=source):
            shutil.copyfile(source.file("capital.json"), folder / "capital.json")
            return source.details

        finished_store.derive(Key("capital", quarter, "FNM"), build, finished_store.inputs_of(source))
    page = history_page(finished_store)
    fannie, freddie = (
        f"{figures_in(finished.out, e)['risk_based_capital'] / 1e6:,.0f}" for e in ("FNM", "FHLM")
    )
    places = [
        text_of(page).index(row) for row in (f"2003Q3 {fannie}", f"2003Q2 {fannie}", f"2002Q3 {freddie}")
    ]
    assert places == sorted(places) and page.count("<svg") == 1
