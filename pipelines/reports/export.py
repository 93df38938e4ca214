"""A quarter's folder of results: copies of the stored files, and the pages that explain them."""

import re
from collections.abc import Sequence
from pathlib import Path

from pipelines.core.output import copy_files, files_named, result_folder
from pipelines.core.publications import published_version
from pipelines.core.quality import Verdict
from pipelines.core.quality.verdict import FINDINGS_FILE, VALIDATIONS_FILE
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.store import Store, Version
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE
from pipelines.market.hpi.steps import HPI, HPI_REPORT
from pipelines.reports.contributions import write_contributions
from pipelines.reports.data_docs import data_docs_page
from pipelines.reports.lineage import Source, lineage
from pipelines.reports.notice import notice_page
from pipelines.reports.pages import Checked, history_page, quarter_page
from pipelines.reports.result import Result, shown_results
from pipelines.reports.workbook import write_workbook

_LOAN_SIZE_FILES = (*AVERAGE_LOAN_SIZE.public, "excluded.csv", "discrepancies.csv")
_BESIDE_A_RESULT = (
    FINDINGS_FILE,
    VALIDATIONS_FILE,
    "notice.html",
    "contributions.csv",
    "contributions.html",
    "contributions.parquet",
    "statements.xlsx",
)
_DATA_DOCS = re.compile(r"[a-z_]+-\d{4}Q\d(-[A-Z]+)?-version-\d+\.html")


def export_quarter(quarter: Quarter, store: Store, out: Path) -> None:
    """The same store gives the same bytes. Only contributions that release 1.0 did not store are computed."""
    results = shown_results(store, quarter)
    loan_size_key = AVERAGE_LOAN_SIZE.key(quarter)
    loan_size = published_version(store, loan_size_key) or store.latest(loan_size_key)
    sources = lineage(store, filter(None, [*(result.version for result in results), loan_size]))
    checked = [_checked(source) for source in sources if VALIDATIONS_FILE in source.files and source.inputs]
    own = (*results[0].version.manifest["files"], *_BESIDE_A_RESULT)
    older = [
        *_LOAN_SIZE_FILES,
        *HPI.public,
        "hpi.html",
        *(f"capital/{each}/{name}" for each in ENTERPRISES for name in own),
    ]
    pages = [path for path in files_named(out, "data_docs/*.html") if _DATA_DOCS.fullmatch(path.name)]
    with result_folder(out, [*files_named(out, *older), *pages]) as folder:
        if loan_size:
            _copy(loan_size, _LOAN_SIZE_FILES, folder)
        _export_references(results[0], folder)
        for result in results:
            _export_result(result, folder / "capital" / result.enterprise)
        for each in checked:
            if each.outcomes:
                _write(folder / each.data_docs, data_docs_page(each.source, each.verdict))
        _write(folder / "index.html", quarter_page(results, sources, checked, folder))
        _write(folder / "history.html", history_page(store))


def _checked(source: Source) -> Checked:
    for name in (FINDINGS_FILE, VALIDATIONS_FILE):
        source.version.file(name)  # confirms its hash
    return Checked(source, Verdict.load(source.version.path))


def _export_references(result: Result, folder: Path) -> None:
    store = result.store
    aoltv, hpi = (store.input_of(result.version, name) for name in ("aoltv", "hpi"))
    _copy(aoltv, AOLTV_TABLE.public, folder)
    _copy(hpi, HPI.public, folder)
    page = store.latest(HPI_REPORT.key(hpi.key.quarter))
    if page and store.input_of(page, "hpi") == hpi:
        _copy(page, ["hpi.html"], folder)


def _export_result(result: Result, folder: Path) -> None:
    _copy(result.version, result.version.manifest["files"], folder)
    _copy(result.report, [FINDINGS_FILE, VALIDATIONS_FILE], folder)
    _write(folder / "notice.html", notice_page(result.store, result.version))
    write_contributions(result, folder)
    write_workbook(result, folder / "statements.xlsx")


def _copy(version: Version, names: Sequence[str], folder: Path) -> None:
    for name in names:
        if name in version.manifest["files"]:  # an HPI may have no divisions
            copy_files(version.file(name).parent, folder, name)


def _write(path: Path, page: str) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text(page, encoding="utf-8")
