import json

import pandas as pd
import pytest

from pipelines.core.rulebook import amended, rule_with
from pipelines.studies.readings import readings
from tests.conftest import ROOT


def test_each_reading_changes_parameters_of_the_rule_and_is_in_the_methodology():
    page = (ROOT / "docs" / "methodology.md").read_text()
    for reading in readings():
        assert set(rule_with(reading.set).overrides) == set(reading.set), reading.name
        assert f"| {reading.alternative}{' (the letter)' * reading.departure} |" in page


def test_a_reading_keeps_the_rest_of_a_table_that_is_overridden():
    name = "non_cash_items.run_off_months"
    table = amended(rule_with({name: {"payables": 3}}), {name: {"other_assets": 1}}).table(name)
    assert (table["payables"], table["other_assets"], table["fixed_assets"]) == (3, 1, 120)


def test_readings_are_ranked_in_dollars_and_each_is_a_what_if_run(on_result, statutory, tmp_path):
    shown = on_result("readings", "--out", tmp_path)
    table = pd.read_csv(tmp_path / "readings.csv", index_col="reading")
    assert shown.code == 0 and "NOT STATUTORY" in shown.out and set(table.statutory) == {"N"}
    assert len(table) == len(readings()) and table.change.abs().is_monotonic_decreasing
    assert shown.out.splitlines()[3].startswith(table.alternative.iloc[0])

    required = statutory.requirement
    assert list(table.risk_based_capital - table.change) == pytest.approx(
        [required.risk_based_capital] * len(table)
    )
    # Step 7 starts lower by the reversals, in both scenarios.
    reversals = required.starting_total_capital - statutory.classification.total_capital
    changes = table.loc["starting_capital", ["change", "change_down", "change_up"]]
    assert list(changes) == pytest.approx([-1.3 * reversals] * 3) and reversals

    (tmp_path / "letter.toml").write_text("[new_debt]\nmix_counts_latest_issues = false\n")
    on_result("what-if", "--overrides", tmp_path / "letter.toml", "--out", tmp_path / "what_if")
    rerun = json.loads((tmp_path / "what_if" / "what_if.json").read_text())["risk_based_capital"]
    assert table.risk_based_capital["debt_issued_in_the_reporting_month"] == pytest.approx(rerun)
