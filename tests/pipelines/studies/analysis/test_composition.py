"""Contributions, against the requirement and against reruns. `benchmarks.contributions` has the whole."""

import re

import pandas as pd
import pytest

from benchmarks.contributions import Reruns, one_of_each, tried
from pipelines import api
from pipelines.capital.compute import compute
from pipelines.capital.contribution_table import contributions_frame
from pipelines.capital.contributions import KINDS
from pipelines.core.rule_texts import texts
from pipelines.core.rulebook import load_rule, rule_with
from pipelines.studies.analysis.composition import Composition
from pipelines.studies.analysis.hybrid import accounts_of
from stress.run import outcome_of
from tests.pipelines.studies.analysis.edits import scaled, with_accounts


@pytest.fixture(scope="module")
def stored(finished):
    return api.stored_test(finished.store.home, "2003Q2", "FNM")


def printed(text, title):
    return [int(each.replace(",", "")) for each in re.search(rf"^{title}  +(.*)", text, re.M)[1].split()]


@pytest.mark.parametrize("text", texts())
def test_they_add_up_to_each_scenarios_requirement(inputs, text):
    under = inputs.under(load_rule(text=text))
    outcome = compute(under)
    sums = contributions_frame(under, outcome).sum(numeric_only=True)
    assert sums.contribution == pytest.approx(outcome.requirement.risk_based_capital, rel=1e-8)
    for name, alone in outcome.requirement.scenarios.items():
        assert sums[f"contribution_{name}"] == pytest.approx(alone.risk_based_capital, rel=1e-8, abs=10)


def test_every_filed_position_has_one_row(stored, inputs):
    table, frames = stored.contributions, inputs.report.frames
    keys = {
        "loan_groups": "loan_group_id", "commitments": "commitment_id", "single_class_mbs": "pool_number",
        "multi_class_mbs": "cusip", "revenue_bonds": "cusip", "reverse_mortgages": "program_id",
        "instruments": "instrument_id", "futures": "instrument_id", "alternative_items": "item_id",
    }  # fmt: skip
    filed = [name for each, key in keys.items() for name in frames[each][key].unique()]
    assert sorted(table.id[~table.kind.isin(["capital", "expenses", "accounts"])]) == sorted(filed)
    assert list(table.kind.unique()) == list(KINDS)


def test_a_row_of_every_kind_is_what_a_rerun_gives(stored, inputs):
    table = stored.contributions.query("abs(contribution) > 1e5")
    by_product = table[table.kind.isin(["securities", "derivatives"])]
    chosen = one_of_each(table, ["kind"], 1).index.union(one_of_each(by_product, ["product"], 1).index)
    rows = tried(inputs, table.loc[chosen], seed=1)
    assert set(rows.kind) == set(KINDS)
    assert (rows.agrees | rows.flagged).all()
    assert rows.flagged.mean() < 0.5


def test_one_is_funded_as_marginal_funds_it(stored, inputs):
    held = stored.report["loan_groups"].query("portfolio == 'retained' and business == 'multifamily'")
    row = held[~held.loan_group_id.isin(inputs.report.frames["credit_enhancements"].loan_group_id)].head(1)
    scales = row[["upb_scale_factor", "unamortized_scale_factor"]] / 100
    added = stored.marginal({"loan_groups": row.assign(loan_group_id="more", **scales)})
    own = stored.contributions.set_index("id").contribution[row.loan_group_id.item()]
    assert 100 * added.capital == pytest.approx(own, rel=1e-4)


def test_few_rows_are_flagged(stored):
    assert 0 < stored.contributions.caution.str.startswith("Near a change").mean() < 0.25


def test_a_caution_gives_the_size_at_which_the_derivative_stops_holding(inputs, statutory):
    """The reported minimum is set 0.2% short of where it would limit the first dividend."""
    accounts = inputs.positions.accounts
    dividend = accounts["shares_outstanding"] * accounts["dividend_per_share"]
    core = statutory.statements["down"]["core_capital"][0]
    minimum = (core - dividend) / 1.002
    near = with_accounts(inputs, minimum_capital=minimum - accounts["minimum_capital"])

    row, reruns = contributions_frame(near).set_index("id").loc["minimum_capital"], Reruns(near)

    assert row.caution == (
        "Near a change: if it is 0.2% larger, the dividend or repurchase of month 1 follows another rule."
    )
    within, beyond = (reruns.contribution("capital", row.name, growth) for growth in (0.0015, 0.0025))
    assert within == pytest.approx(row.contribution, abs=1000)
    assert abs(beyond - row.contribution) > dividend


def either_side_of_a_change(answer):
    """By bisection from 0 to 1."""
    first, low, high = answer(0), 0, 1
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if answer(middle) == first else (low, middle)
    return low, high


def test_a_month_that_is_about_to_bind_is_named(inputs, statutory):
    def cut(share):
        return scaled(inputs, "accounts", "amount", 1 - share / 2, "item == 'operating_expenses'")

    def binding_month(share):
        outcome = outcome_of(
            accounts_of(cut(share).report), statutory.flows, statutory.scenarios, inputs.rule
        )
        return outcome.requirement.binding_month

    short, beyond = either_side_of_a_change(binding_month)
    near, month = cut(short), binding_month(beyond)
    caution = contributions_frame(near).set_index("id").caution["operating_expenses"]
    assert caution == f"Near a change: if it is under 0.1% smaller, month {month} binds."


def test_beyond_a_change_of_scenario_the_other_scenarios_figure_holds(inputs):
    def rates_rising(share):
        limits = {"interest_rates.up_limit": 1.75 + share, "interest_rates.up_multiple": 1.6 + share}
        return inputs.under(rule_with(limits))

    short, _ = either_side_of_a_change(
        lambda share: compute(rates_rising(share)).requirement.binding_scenario
    )
    near = rates_rising(short)
    table = contributions_frame(near).query("kind == 'derivatives'")
    row = table.loc[(table.contribution_down - table.contribution_up).idxmax()]
    assert re.fullmatch(r"Near a change: if it is .* smaller, the other scenario binds\.", row.caution)

    reruns = Reruns(near)
    first, second = (growth * reruns.contribution(row.kind, row.id, growth) for growth in (-0.01, -0.02))
    assert (second - first) / -0.01 == pytest.approx(row.contribution_up, rel=0.01)


def test_what_they_fail_to_explain_is_shown_and_not_plugged(stored, statutory):
    table = stored.contributions.query("id != 'operating_expenses'")
    lost = stored.contributions.query("id == 'operating_expenses'").iloc[0]
    text = "\n".join(Composition(table, statutory.requirement.scenarios, "down").lines())
    assert printed(text, "Left over") == pytest.approx([lost.contribution_down, lost.contribution_up], abs=2)


def test_tracing_leaves_the_statutory_figures_as_they_were(inputs, statutory):
    before = {name: each["total_capital"].copy() for name, each in statutory.statements.items()}
    contributions_frame(inputs, statutory)
    for outcome in (statutory, compute(inputs)):
        assert all((outcome.statements[name]["total_capital"] == path).all() for name, path in before.items())


def test_the_command_writes_the_stored_table(on_result, stored, tmp_path):
    done = on_result("explain", "--scenario", "up", "--out", tmp_path)
    written = pd.read_csv(tmp_path / "contributions.csv", keep_default_na=False)
    assert list(written)[:5] == ["kind", "id", "product", "balance", "contribution"]
    pd.testing.assert_frame_equal(written.drop(columns="statutory"), stored.contributions)
    required = [round(each["risk_based_capital"]) for each in stored.capital["scenarios"].values()]
    assert (printed(done.out, "Requirement"), printed(done.out, "Left over")) == (required, [0, 0])
    assert re.search(rf"up-rate .*\n{written.id[written.contribution_up.abs().idxmax()]} ", done.out)
    words, lowest = " ".join(done.out.split()), stored.capital["scenarios"]["up"]["binding_month"]
    assert f"month {lowest} of the up-rate scenario" in words
    assert f"Only the {stored.capital['binding_scenario']}-rate figures are checked" in words
    assert "newest" not in done.err


def test_under_overrides_the_command_computes_them_again(on_result, inputs, tmp_path):
    (tmp_path / "o.toml").write_text("[single_family_severity]\nrecovery_rate = 0.5\n")
    on_result("explain", "--overrides", tmp_path / "o.toml", "--out", tmp_path / "out")
    written = pd.read_csv(tmp_path / "out" / "contributions.csv")
    expected = compute(inputs.under(rule_with({"single_family_severity.recovery_rate": 0.5}))).requirement
    assert written.contribution.sum() == pytest.approx(expected.risk_based_capital)
    assert set(written.statutory) == {"N"}


def test_options_for_one_position_need_its_id(on_result):
    done = on_result("explain", "--months", "1-3")
    assert (done.code, "give its ID" in done.err) == (2, True)
