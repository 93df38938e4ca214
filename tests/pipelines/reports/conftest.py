import os
import shutil
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from pipelines.capital.steps import stress_test
from pipelines.core.decisions import record_decision
from pipelines.core.store import Store
from pipelines.process.amendment_filing import Amendment, check_amendment, receive_amendment
from pipelines.process.final import Determination, finalize
from pipelines.reports.export import export_quarter
from tests.pipelines.reports.pages import HOSTILE, PHONE, QUARTER


@dataclass
class Eventful:
    undecided: Store
    store: Store
    out: Path


def edit(file, **columns):
    pd.read_csv(file).assign(**columns).to_csv(file, index=False)


@pytest.fixture(scope="session")
def eventful(finished, tiny_inbox, tmp_path_factory):
    """FNM amends its report to show almost no capital, and is tested under a 45% loading.

    `undecided` stops there. In `store` and `out`, the Director has made the amended result final.
    """
    folder = tmp_path_factory.mktemp("eventful")
    undecided = Store(shutil.copytree(finished.store.home, folder / "undecided"))
    report = shutil.copytree(tiny_inbox / "2003Q2" / "FNM" / "rbc_report", folder / "report")
    accounts = pd.read_csv(report / "accounts.csv", index_col="item")
    lost = accounts.amount["retained_earnings"]
    accounts.loc[["other_liabilities", "retained_earnings"], "amount"] += [lost, -lost]
    accounts.to_csv(report / "accounts.csv")
    edit(report / "declaration.csv", signed_on="2003-08-05", officer=HOSTILE)
    edit(report / "new_activities.csv", description=HOSTILE, treatment=HOSTILE, notified_on="2003-06-30")
    (undecided.home / "overrides.toml").write_text("[capital]\nmanagement_and_operations_risk = 0.45\n")

    amendment = Amendment(QUARTER, "FNM", report, HOSTILE, date(2003, 8, 4), date(2003, 8, 5))
    amended = check_amendment(undecided, receive_amendment(undecided, amendment))
    result = stress_test(QUARTER, undecided, "FNM", amended)

    store = Store(shutil.copytree(undecided.home, folder / "home"))
    record_decision(store, result, True, HOSTILE, HOSTILE)
    finalize(store, amended, Determination("the Director", HOSTILE))
    export_quarter(QUARTER, store, folder / "out")
    return Eventful(undecided, store, folder / "out")


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        stop = pytest.fail if os.environ.get("RBC_REQUIRE_SERVICES") == "1" else pytest.skip
        stop("needs chromium on PATH")
    with sync_playwright() as playwright:
        # Chromium's sandbox does not start as root.
        yield playwright.chromium.launch(executable_path=program, chromium_sandbox=os.geteuid() != 0)


@pytest.fixture
def page(browser):
    with browser.new_context(viewport=PHONE, offline=True) as context:
        yield context.new_page()
