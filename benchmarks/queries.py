"""Questions put to a home: SQL over 24 quarters, and the page and the cash flows of a full-size report."""

import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path
from timeit import repeat

from playwright.sync_api import sync_playwright

from benchmarks.measure import RBC, Figure, main, run_process
from pipelines import api
from pipelines.core.quarter import Quarter
from pipelines.core.store import Store, Version
from pipelines.sample.inbox import write_sample
from pipelines.sample.profiles import FULL, SMALL, Size

_FIRST, _LAST = Quarter(2002, 4), Quarter(2003, 1)
_QUERIES = {
    "capital": "select quarter, enterprise, risk_based_capital from capital where is_basis",
    "monthly": "select quarter, enterprise, min(total_capital) from monthly where is_basis group by all",
    "contributions": "select quarter, kind, sum(contribution) from contributions where is_basis group by all",
    "loan_groups": "select quarter, product, sum(upb) from loan_groups where is_basis group by all",
    "findings": "select rule, count(*) from findings group by all",
}
_FLOWS = (
    "import sys; from pipelines import api; api.stored_test(*sys.argv[1:4]).write_cash_flows(sys.argv[4])"
)


def run(scale: float, work: Path) -> list[Figure]:
    # The loan-level files have no part in what is measured.
    large = replace(FULL, loan_records=1_000_000, tape_loans=1_000_000).scaled(scale)
    history = _two_quarters(work.absolute() / "queried", SMALL)
    repeat_last_quarter(Store(history / "home"), 22)
    full = _two_quarters(work.absolute() / f"explored-{scale:g}", large)
    return [*sql(history / "home"), *page(full / "out"), *cash_flows(full / "home", work / "flows.parquet")]


def _two_quarters(folder: Path, size: Size) -> Path:
    if not (folder / "out" / "index.html").exists():
        write_sample(_FIRST, folder / "inbox", size=size, through=_LAST)
        places = ("--inbox", folder / "inbox", "--home", folder / "home", "--approve-as", "analyst")
        for quarter in (_FIRST, _LAST):
            run_process(RBC, "run", quarter, *places, "--out", folder / "last")
        (folder / "last").rename(folder / "out")
    return folder


def repeat_last_quarter(store: Store, times: int) -> None:
    """Its files under the names of later quarters, which is as much to read as real ones."""

    @cache
    def repeated(version: Version, later: int) -> Version:
        if version.key.quarter != _LAST:
            return version

        def build(folder: Path, *_: object) -> object:
            for name in version.manifest["files"]:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(version.file(name), folder / name)
            return version.details

        inputs = {name: repeated(each, later) for name, each in store.inputs_of(version).items()}
        return store.derive(replace(version.key, quarter=_LAST + later), build, inputs, version.parameters)

    for key, later in product(store.keys(), range(1, times + 1)):
        repeated(store.require(key), later)


def sql(home: Path) -> Iterator[Figure]:
    for view, query in _QUERIES.items():
        seconds = min(repeat(partial(api.sql, home, query), timer=time.process_time, number=1, repeat=3))
        yield Figure(f"`api.sql` on `{view}`, processor time", seconds, "s", at_most=1)
        yield Figure(
            "The same with `rbc sql`", run_process(RBC, "sql", query, "--home", home).cpu_seconds, "s"
        )


def page(out: Path) -> Iterator[Figure]:
    file = out / "capital" / "FNM" / "contributions.html"
    yield Figure("The page", file.stat().st_size / 1e6, "MB")
    with sync_playwright() as playwright:
        program = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=program, chromium_sandbox=os.geteuid() != 0)
        tab = browser.new_context(offline=True).new_page()
        names = tab.locator(".tabulator-table [tabulator-field=name]")

        def until_shown(name: str, action: Callable[[], object], text: str) -> Figure:
            started = time.perf_counter()
            action()
            names.filter(has_text=text).first.wait_for()
            return Figure(name, time.perf_counter() - started, "s")

        yield until_shown("To open it", lambda: tab.goto(file.as_uri()), "Single family")
        names.filter(has_text="Single family").click()
        yield until_shown("To open its largest product", names.filter(has_text="frm30_sold").click, "G0")
        yield until_shown("To search it", lambda: tab.fill("#search", "swap_pay"), "PAY")


def cash_flows(home: Path, file: Path) -> Iterator[Figure]:
    usage = run_process(sys.executable, "-c", _FLOWS, home, _LAST, "FNM", file)
    yield Figure("Every position's cash flows, as Parquet, processor time", usage.cpu_seconds, "s")
    yield Figure("Their peak memory", usage.peak_gb, "GB")
    yield Figure("Their file", file.stat().st_size / 1e9, "GB")
    file.unlink()


if __name__ == "__main__":
    main(run)
