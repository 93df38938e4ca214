"""A whole Enterprise with each treatment of 2006, in our words and in the rule's."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pipelines.capital.compute import compute
from pipelines.capital.inputs import StressFiles, load_inputs
from pipelines.core.errors import InputRefused
from pipelines.core.quarter import Quarter
from pipelines.core.readers.reader import typed_table
from pipelines.filings.aoltv.table import LTV_CLASSES
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.checks import plausibility
from pipelines.filings.rbc_report.loans.tables import LOAN_GROUPS
from pipelines.studies.analysis.explanation import explain
from pipelines.studies.analysis.hybrid import Hybrid
from tests.pipelines.filings.rbc_report.rule_words import in_the_rules_words

QUARTER = Quarter(2003, 2)


@pytest.fixture(scope="module")
def files(tiny_inbox, tmp_path_factory):
    aoltv = tmp_path_factory.mktemp("amended") / "aoltv.csv"
    rows = [f"{name},0.125,{min(top, 1) - 0.05:.2f}" for name, top in LTV_CLASSES.items()]
    aoltv.write_text("\n".join(["ltv_class,upb_share,aoltv", *rows, ""]))
    return StressFiles(tiny_inbox / str(QUARTER) / "FNM" / "rbc_report", [tiny_inbox / "market"], aoltv)


@pytest.fixture(scope="module")
def inputs(files, rule):
    return load_inputs(QUARTER, files, rule)


@pytest.fixture(scope="module")
def requirement(inputs):
    return compute(inputs).requirement


def stress(rbc, files, out):
    given = ["--report", files.report, "--market", *files.market, "--aoltv", files.aoltv]
    done = rbc("stress", QUARTER, *given, "--strict", "--out", out)
    assert done.code == 0, done.err
    return json.loads((out / "capital.json").read_text()), done.err


def test_the_sample_has_them_and_its_result_says_what_is_inferred(rbc, files, tmp_path):
    summary, _ = stress(rbc, files, tmp_path)
    assert all(summary["positions"][kind] for kind in ("swaption", "futures", "reverse_mortgage"))
    assert sum("Inferred" in each for each in summary["treatments"]) == 4
    assert pd.read_csv(tmp_path / "rates.csv").columns[-1] == "mta"
    rows = pd.read_csv(files.report / "instruments.csv")
    assert rows["exercise_convention"][rows["instrument_type"] == "swaption"].nunique() == 3
    assert rows["cpi_linked"].notna().any() and rows["prerefunded_date"].notna().any()


def test_a_report_in_the_rules_names_and_values_gives_the_same_figure(
    rbc, files, requirement, tmp_path, caplog
):
    report = shutil.copytree(files.report, tmp_path / "report")
    ours = {file.stem: pd.read_csv(file, dtype=str) for file in report.glob("*.csv")}
    for name, table in in_the_rules_words(ours).items():
        table.to_csv(report / f"{name}.csv", index=False)
    summary, warnings = stress(rbc, replace(files, report=report), tmp_path / "out")
    assert summary["risk_based_capital"] == pytest.approx(requirement.risk_based_capital, abs=0.01)
    assert "not read" not in warnings + caplog.text


def test_the_parts_that_compare_and_marginal_exchange_add_up_to_the_whole(inputs, requirement):
    funded = Hybrid(inputs).run()
    assert funded.cash_raised == 0
    assert funded.outcome.requirement.risk_based_capital == pytest.approx(
        requirement.risk_based_capital, abs=1
    )


@pytest.mark.parametrize("scenario", ["down", "up"])
@pytest.mark.parametrize(
    ("position", "symbol"), [("PAYOPT2", "exercised"), ("FUT3", "settlement"), ("PROPRIETARY", "UPB")]
)
def test_each_can_be_explained(inputs, position, symbol, scenario):
    ids = pd.concat([inputs.report.frames[table]["instrument_id"] for table in ("instruments", "futures")])
    explained = explain(inputs, next(iter(ids[ids.str.startswith(position)]), position), scenario)
    assert np.isfinite(explained.months[symbol]).all() and len(explained.inputs)


def test_any_other_fair_value_gain_is_reversed_and_added_to_the_requirement(inputs, requirement):
    accounts = inputs.report.frames["accounts"]
    gain = 1e6 * accounts["item"].isin(["other_assets_fair_value", "retained_earnings"])
    frames = {**inputs.report.frames, "accounts": accounts.assign(amount=accounts["amount"] + gain)}
    marked_up = compute(replace(inputs, report=replace(inputs.report, frames=frames))).requirement
    assert marked_up.starting_total_capital == pytest.approx(requirement.starting_total_capital, abs=0.01)
    assert marked_up.fair_value_hedge_adjustment - requirement.fair_value_hedge_adjustment == pytest.approx(
        -1e6
    )


def test_a_reversal_that_names_no_standard_is_remarked_on(inputs):
    frames = {**inputs.report.frames, "accounts": inputs.report.frames["accounts"].assign(standard=None)}
    findings = plausibility(replace(inputs.report, frames=frames), ["accounts"]).findings
    [message] = [each.message for each in findings if each.rule == "3.10-31"]
    assert "2 rows: " in message


def test_a_split_rate_arm_is_an_arm_or_a_balloon_arm(examples):
    groups = pd.read_csv(examples / "loan_groups.csv").query("product == 'balloon_arm'").head(1)
    whole_term = groups.assign(loan_group_id="B", remaining_term=groups["amortizing_term"] - groups["age"])
    split = pd.concat([groups, whole_term]).assign(product="Split-Rate ARM")
    assert list(typed_table(split, LOAN_GROUPS)["product"]) == ["balloon_arm", "arm"]
    with pytest.raises(InputRefused, match="adjustable exactly"):
        typed_table(split.assign(**{"Rate Type": "Fixed"}), LOAN_GROUPS)


def test_a_pool_in_the_words_of_table_3_4_is_multifamily(files):
    pool = (
        pd.read_csv(files.report / "single_class_mbs.csv").head(1).drop(columns="business", errors="ignore")
    )
    (read,) = typed_table(
        pool.assign(product="Fixed Rate Fully Amortizing"), TABLES["single_class_mbs"]
    ).itertuples()
    assert (read.business, read.product) == ("multifamily", "fixed")
