"""Homes and filings for the tests of the tasks."""

import shutil
from dataclasses import replace

import pandas as pd

from pipelines.core.quarter import Quarter
from pipelines.core.settings import load_settings
from pipelines.core.store import Store
from pipelines.process import capital, review
from pipelines.process.run import Run
from pipelines.process.standing import StandingApproval, give_standing_approval
from tests.conftest import built_once

QUARTER = Quarter(2003, 2)
AOLTV_QUARTER = Quarter(2002, 4)


def run_in(home, enterprise=None, quarter=QUARTER, **options):
    settings = load_settings(home)
    return Run(
        replace(settings, waiting=replace(settings.waiting, settle_seconds=0)), quarter, enterprise, **options
    )


def _backfill(home, inbox):
    shutil.copytree(inbox, home / "inbox")
    give_standing_approval(Store(home), QUARTER, QUARTER, StandingApproval("reviewer", "history"))
    run = run_in(home, "FNM", kind="backfill")
    assert capital.gather_inputs(run) == []
    result = capital.compute(run)
    review.approve_if_authorized(run, result)
    capital.notify(run, result)


def backfilled_home(folder, inbox):
    """A home in which nothing has run but a backfill of FNM's stress test."""
    return shutil.copytree(built_once("backfilled", lambda home: _backfill(home, inbox)), folder / "home")


def amended_copy(home, enterprise="FNM", quarter=QUARTER, *, write_off=1e9, signed_on="2003-08-05"):
    """The inbox's report with other liabilities found to be larger, and retained earnings smaller."""
    folder = home / "inbox" / str(quarter) / enterprise
    report = shutil.copytree(folder / "rbc_report", folder / "amended_report", dirs_exist_ok=True)
    accounts = pd.read_csv(report / "accounts.csv", index_col="item")
    accounts.loc[["other_liabilities", "retained_earnings"], "amount"] += [write_off, -write_off]
    accounts.to_csv(report / "accounts.csv")
    declaration = pd.read_csv(report / "declaration.csv").assign(signed_on=signed_on)
    declaration.to_csv(report / "declaration.csv", index=False)
    return report


def file_loans(home, enterprise, amounts=(123_456, 200_000), summary_total=None, quarter=QUARTER):
    """Guideline 403 files for loans made in Ohio in 2001."""
    folder = home / "inbox" / str(quarter) / enterprise
    folder.mkdir(parents=True, exist_ok=True)
    rows = [f"LOAN-{7700 + n},{enterprise},20010604,39,{a}.00,20010717\n" for n, a in enumerate(amounts)]
    (folder / "loans.csv").write_text("".join(rows))
    (folder / "summary.csv").write_text(
        f"{enterprise},2001,39,{len(rows)},{summary_total or sum(amounts)}.00\n"
    )
    return folder


def finalize(rbc, home, *options, name="director"):
    signed = ("--as", name, "--reason", "So determined")
    return rbc("finalize", QUARTER, "--enterprise", "FNM", *signed, "--home", home, *options)
