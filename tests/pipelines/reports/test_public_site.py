import hashlib
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from pipelines.core.decisions import record_decision
from pipelines.core.quarter import Quarter
from pipelines.core.store import Key
from pipelines.process.publication import publish
from tests.pipelines.reports.pages import QUARTER, text_of


def approved_table(store, year, text="shares"):
    def build(folder, key, inputs, parameters):
        (folder / "aoltv.csv").write_text(text)
        in_force = {"in_force_from": f"{year + 1}Q2", "in_force_through": f"{year + 2}Q1"}
        return in_force | {"generated": False, "override_reason": "FNM filed late"}

    version = store.derive(Key("aoltv", Quarter(year, 4)), build, parameters={"text": text})
    record_decision(store, version, True, "analyst", "")
    return version


def test_files_have_the_guidelines_titles_and_their_own_checksums(finished):
    public = finished.store.home / "public"
    page = (public / "index.html").read_text(encoding="utf-8")
    for title in (
        "Enterprise Combined Data Average Loan Size for use in 2Q03 RBC Report",
        "1Q 2003 National Average HPI for use in the 2Q 2003 Risk-Based Capital Stress Test",
        "2003 Aggregate Enterprise Amortized Original LTV Distribution (AOLTV)",
        "for use from 2003Q2 through 2004Q1",
    ):
        assert title in text_of(page)
    listed = dict(re.findall(r'href="([^"]+)">[^<]+</a> <code>(\w+)</code>', page))
    assert len(listed) == 7
    assert listed == {name: hashlib.sha256((public / name).read_bytes()).hexdigest() for name in listed}


def test_nothing_confidential_is_posted(finished):
    store, public = finished.store, finished.store.home / "public"
    posted = {file.relative_to(public).as_posix() for file in public.rglob("*") if file.is_file()}
    assert posted == {
        "index.html",
        *(f"average_loan_size/2003Q2/average_loan_size.{kind}" for kind in ("csv", "txt", "xlsx")),
        *(f"hpi/2003Q1/national_hpi.{kind}" for kind in ("csv", "txt")),
        "hpi/2003Q1/division_hpi.csv",
        "aoltv/2002Q4/aoltv.csv",
        *(f"{folder}/SHA256SUMS" for folder in ("average_loan_size/2003Q2", "hpi/2003Q1", "aoltv/2002Q4")),
    }
    everything = "".join((public / name).read_text("utf-8") for name in posted if not name.endswith("xlsx"))
    filed = [store.require(Key(name, QUARTER, "FNM")) for name in ("loan_filing", "report_filing")]
    hashes = [sha256 for version in filed for sha256 in version.manifest["files"].values()]
    secrets = ["FNM", "FHLM", "Fannie", "Freddie", "analyst", str(store.home), *hashes]
    assert [secret for secret in secrets if secret in everything] == []


def test_only_what_is_published_is_listed_and_a_revision_is_marked(store):
    def page():
        return text_of(store.home / "public" / "index.html")

    publish(store, approved_table(store, 2002))
    revision, _ = approved_table(store, 2002, "revised shares"), approved_table(store, 2003)
    publish(store, approved_table(store, 2001))
    assert "2004 Aggregate" not in page() and "Revised" not in page()
    assert "Generated" not in page() and "filed late" not in page()
    publish(store, revision)
    assert page().count("Revised") == 1 and hashlib.sha256(b"revised shares").hexdigest() in page()


def test_publishing_at_the_same_time_loses_no_entry_and_the_newest_comes_first(store):
    tables = [approved_table(store, year) for year in range(2001, 2009)]
    with ThreadPoolExecutor(len(tables)) as threads:
        list(threads.map(lambda table: publish(store, table), tables))
    years = re.findall(r"(\d{4}) Aggregate", text_of(store.home / "public" / "index.html"))
    assert years == [str(year) for year in range(2009, 2001, -1)]


def test_publishing_and_notices_import_nothing_heavy():
    program = (
        "import sys, pipelines.process.publication, pipelines.reports.notice;"
        "print({'matplotlib', 'great_expectations', 'numba', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
