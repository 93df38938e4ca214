"""`rbc stress`, and what must hold for a whole Enterprise."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pipelines.capital.compute import compute
from pipelines.capital.inputs import inputs_of_result
from pipelines.core.readers.declaration import SOURCE_LINE
from pipelines.core.store import Key
from pipelines.filings.rbc_report.catalogue import TABLES
from tests.filings import QUARTER, edit


@pytest.fixture
def stress(rbc, tiny_inbox, finished, tmp_path):
    def run(*more, report=tiny_inbox / "2003Q2" / "FNM" / "rbc_report"):
        files = ["--report", report, "--market", tiny_inbox / "market", "--aoltv", finished.out / "aoltv.csv"]
        return rbc("stress", "2003Q2", *files, "--out", tmp_path / "out", *more)

    return run


@pytest.fixture(scope="module")
def inputs(finished):
    return inputs_of_result(finished.store, finished.store.require(Key("capital", QUARTER, "FNM")))


def requirement(inputs, frames):
    return compute(
        replace(inputs, report=replace(inputs.report, frames=frames))
    ).requirement.risk_based_capital


@pytest.mark.parametrize("threads", ["1", "3"])
def test_it_writes_the_same_bytes_as_the_quarter_on_any_number_of_threads(
    threads, stress, finished, tmp_path, monkeypatch
):
    monkeypatch.setenv("RBC_THREADS", threads)
    outcome = stress()
    assert outcome.code == 0 and "Requirement" in outcome.out
    for name in ("monthly.csv", "rates.csv", "contributions.csv"):
        assert (tmp_path / "out" / name).read_bytes() == (
            finished.out / "capital" / "FNM" / name
        ).read_bytes()


def test_it_judges_the_market_as_the_quarter_does(stress, tmp_path):
    (tmp_path / "slip.csv").write_text("month,prime\n2003-05,14.25\n")
    outcome = stress("--market", tmp_path / "slip.csv")
    findings = pd.read_csv(tmp_path / "out" / "findings.csv")
    assert outcome.code == 0 and "slip.csv" in set(findings["file"])


def test_a_refusal_names_file_line_field_and_value_and_writes_nothing(stress, tiny_inbox, tmp_path):
    report = shutil.copytree(tiny_inbox / "2003Q2" / "FNM" / "rbc_report", tmp_path / "report")
    edit(report / "instruments.csv", line=4, instrument_type="swindle")
    outcome = stress(report=report)
    assert (
        outcome.code == 1 and "instruments.csv, line 4, field instrument_type, value 'swindle'" in outcome.err
    )
    assert not (tmp_path / "out").exists()


def test_overrides_are_named_on_the_result(stress, tmp_path):
    (tmp_path / "harsh.toml").write_text("[interest_rates]\nup_limit = 2.5\n")
    outcome = stress("--overrides", tmp_path / "harsh.toml")
    assert "NOT STATUTORY" in outcome.out and "interest_rates.up_limit" in outcome.out


def test_loan_level_projects_the_same_book_and_reports_the_difference(stress, tmp_path):
    assert stress("--loan-level").code == 0
    grouped, single = (tmp_path / "out" / name for name in (".", "loan_level"))
    one, other = (pd.read_csv(folder / "performance.csv") for folder in (grouped, single))
    assert other.performing_upb[0] == pytest.approx(one.performing_upb[0], rel=1e-9)
    effect = pd.read_csv(grouped / "grouping_effect.csv", index_col="measure")
    assert effect.at["credit_loss_up", "loan_level"] == pytest.approx(
        other.query("scenario == 'up'").credit_loss.sum()
    )
    assert (
        0
        < abs(effect.at["defaulted_principal_up", "difference"])
        < 0.25 * effect.at["defaulted_principal_up", "grouped"]
    )
    assert not json.loads((single / "capital.json").read_text())["statutory"]


def test_another_books_tape_is_refused(stress, tiny_inbox, tmp_path):
    outcome = stress("--tape", next((tiny_inbox / "2003Q2" / "FHLM").glob("loan_tape*")))
    assert outcome.code == 1 and "and the report's loan groups" in outcome.err
    assert not (tmp_path / "out").exists()


def test_a_tape_whose_premiums_would_unbalance_the_opening_is_refused(stress, tiny_inbox, tmp_path):
    folder = shutil.copytree(tiny_inbox / "2003Q2" / "FNM", tmp_path / "FNM")
    loans = pd.read_parquet(folder / "loan_tape.parquet")
    loans.assign(unamortized_balance=5_000).to_csv(folder / "dearer.csv", index=False)
    outcome = stress("--tape", folder / "dearer.csv")
    assert outcome.code == 1 and "in place of the groups" in outcome.err and "[tape-11]" in outcome.err


def test_row_order_changes_nothing(inputs):
    frames = inputs.report.frames
    shuffled = {
        name: frame.sample(frac=1, random_state=7).reset_index(drop=True) for name, frame in frames.items()
    }
    assert not shuffled["loan_groups"][SOURCE_LINE].is_monotonic_increasing
    assert requirement(inputs, shuffled) == pytest.approx(requirement(inputs, frames), abs=0.01)


@pytest.mark.parametrize("k", [0.01, 3])
def test_scaling_every_dollar_scales_the_requirement(k, inputs):
    def scaled(name, frame):
        money = [field.name for field in TABLES[name].fields if field.kind == "money"]
        factor = k
        if name == "accounts":  # more shares, at the same price and dividend
            factor = np.where(
                frame["item"].isin(["dividend_payout_ratio", "dividend_per_share", "share_price"]), 1, k
            )
        return frame.assign(**{column: frame[column] * factor for column in money})

    frames = inputs.report.frames
    # Each coupon is rounded to the cent (3.8.3.6.1[a]), and there are some thousands.
    assert requirement(
        inputs, {name: scaled(name, frame) for name, frame in frames.items()}
    ) == pytest.approx(k * requirement(inputs, frames), abs=20)
