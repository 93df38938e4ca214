import shutil
from dataclasses import replace

import pandas as pd
import pytest

from pipelines.capital.steps import stress_test
from pipelines.core.quarter import Quarter
from pipelines.core.rulebook import rule_with
from pipelines.core.store import Key
from pipelines.filings.rbc_report.report import read_report
from pipelines.filings.rbc_report.steps import check_report, receive_report
from pipelines.process.mail.capital import before_and_after
from pipelines.studies.analysis.attribution import CAUSES, attribute, rerun_steps
from pipelines.studies.analysis.book_parts import split_book
from pipelines.studies.analysis.group_prices import at_later_prices, regrouped
from pipelines.studies.analysis.movers import Movers
from tests.pipelines.studies.analysis.edits import requirement, scaled, with_accounts, with_tables

QUARTER = Quarter(2003, 2)
FIXED = "interest_type == 'fixed'"


def changes(steps):
    return {step.cause: step.change for step in steps if step.change}


def coupons(where):
    return lambda inputs: scaled(inputs, "instruments", "current_coupon", 1.1, f"{FIXED} and {where}")


def other_hpi(inputs):
    flat = inputs.hpi.assign(index=100.0)
    return replace(inputs, hpi=flat)


ONE_CHANGE = {
    "rule": lambda i: replace(i, rule=rule_with({"single_family_severity.recovery_rate": 0.5})),
    "rates": lambda i: replace(i, rates=replace(i.rates, frame=i.rates.frame * 1.1)),
    "hpi": other_hpi,
    "aoltv": lambda i: replace(i, aoltv=i.aoltv.assign(aoltv=i.aoltv.aoltv * 1.3)),
    "house_price_growth": lambda i: scaled(i, "loan_groups", "house_price_growth", 0.9),
    "single_family": lambda i: scaled(i, "loan_groups", "rate", 1.01, "business == 'single_family'"),
    "multifamily": lambda i: scaled(i, "loan_groups", "dcr", 0.8),
    "commitments": lambda i: scaled(i, "commitments", "guarantee_fee", 2),
    "securities": lambda i: scaled(i, "revenue_bonds", "rate", 1.1),
    "investments": coupons("instrument_type == 'bond' and position == 'receive'"),
    "debt": coupons("instrument_type == 'bond' and position == 'pay'"),
    "derivatives": coupons("instrument_type == 'swap'"),
    "preferred": coupons("instrument_type == 'preferred'"),
    "alternative_items": lambda i: scaled(
        i, "alternative_items", "face_value", 2, "type == 'off_balance_sheet'"
    ),
    "accounts": lambda i: scaled(i, "accounts", "amount", 1.5, "item == 'operating_expenses'"),
}


def test_the_cases_cover_every_cause():
    assert [*ONE_CHANGE, "software"] == list(CAUSES)


@pytest.mark.parametrize("cause", ONE_CHANGE)
def test_one_change_falls_whole_to_its_own_cause(inputs, statutory, cause):
    changed = ONE_CHANGE[cause](inputs)
    expected = requirement(changed) - statutory.requirement.risk_based_capital
    assert changes(rerun_steps(inputs, changed)) == {cause: pytest.approx(expected, abs=1)}


def named(before, after):
    movers = Movers(regrouped(before.report, after.report))
    return changes(rerun_steps(before, after, movers)), movers.frame()


def test_a_swap_that_is_refiled_is_named_alone_though_it_moves_every_contribution(inputs):
    swap = inputs.report.frames["instruments"].query(f"instrument_type == 'swap' and {FIXED}").iloc[0]
    where = f"instrument_id == '{swap.instrument_id}' and {FIXED}"
    steps, movers = named(inputs, scaled(inputs, "instruments", "current_coupon", 1.002, where))

    # Its accrued interest is not refiled, so month 1 takes the difference.
    positions = movers[movers["product"] != "accrual_differences"]
    assert positions[["cause", "id", "status"]].to_numpy().tolist() == [
        ["derivatives", swap.instrument_id, ""]
    ]
    assert movers.change.sum() == pytest.approx(steps["derivatives"], rel=0.01)


def uncovered_multifamily(inputs):
    groups, covers = (inputs.report.frames[name] for name in ("loan_groups", "credit_enhancements"))
    return groups[(groups.business == "multifamily") & ~groups.loan_group_id.isin(covers.loan_group_id)]


def test_groups_that_are_numbered_afresh_are_named_by_product(inputs):
    """Only one group's loans differ, but by their ids all would seem to."""
    groups, own = inputs.report.frames["loan_groups"].copy(), uncovered_multifamily(inputs)
    groups.loc[own.index, "loan_group_id"] = own.loan_group_id.to_numpy()[::-1]
    groups.loc[own.index[0], "dcr"] = 0.9
    steps, movers = named(inputs, with_tables(inputs, loan_groups=groups))

    assert movers.id.tolist() == ["all {product}_{portfolio}".format(**own.iloc[0])]
    assert movers.change.sum() == pytest.approx(steps["multifamily"], rel=0.01)
    assert regrouped(inputs.report, replace(inputs.report, quarter=QUARTER + 1))


def test_a_position_under_another_id_is_gone_and_new(inputs):
    groups = inputs.report.frames["loan_groups"]
    old = uncovered_multifamily(inputs).head(1)
    other = old.assign(loan_group_id="other", dcr=0.9, upb=old.upb + 1)
    refiled = pd.concat([groups.drop(old.index), other])
    steps, movers = named(inputs, with_tables(inputs, loan_groups=refiled.reset_index(drop=True)))

    assert dict(zip(movers.id, movers.status, strict=True)) == {
        old.loan_group_id.item(): "gone",
        "other": "new",
    }
    assert movers.change.sum() == pytest.approx(steps["multifamily"], rel=0.01)


SMALL_CHANGES = {
    # Some swaps follow pools.
    "aoltv": (
        lambda i: replace(i, aoltv=i.aoltv.assign(aoltv=i.aoltv.aoltv * 1.01)),
        {"securities", "derivatives"},
    ),
    "alternative_items": (ONE_CHANGE["alternative_items"], {"alternative_items"}),
    "accounts": (lambda i: with_accounts(i, operating_expenses=1e5), {"expenses"}),
}


@pytest.mark.parametrize("cause", SMALL_CHANGES)
def test_the_positions_behind_a_small_step_add_up_to_it(inputs, cause):
    change, kinds = SMALL_CHANGES[cause]
    steps, movers = named(inputs, change(inputs))
    assert (set(movers.cause), set(movers.kind)) == ({cause}, kinds)
    assert movers.change.sum() == pytest.approx(steps[cause], rel=0.01)


def test_loans_paid_for_in_cash_leave_nothing_for_the_accounts(inputs, statutory):
    """The step's funding is exactly what the amended accounts report: the price, and accrued interest."""
    groups = inputs.report.frames["loan_groups"]
    bought = groups.query("portfolio == 'retained' and product == 'frm30'").head(1)
    bought = bought.assign(loan_group_id="bought", upb_scale_factor=1.0, unamortized_balance=0.0)
    upb, accrued = bought.upb.item(), (bought.upb * (bought.rate - bought.servicing_fee) / 12).item()
    amended = with_tables(inputs, loan_groups=pd.concat([groups, bought], ignore_index=True))
    amended = with_accounts(amended, cash=-upb - accrued, mortgage_interest_receivable=accrued)

    steps = {step.cause: step for step in rerun_steps(inputs, amended)}

    assert steps["single_family"].cash_raised == pytest.approx(upb + accrued, abs=1)
    expected = requirement(amended) - statutory.requirement.risk_based_capital
    assert changes(steps.values()) == {"single_family": pytest.approx(expected, abs=1)}


def test_books_of_two_dates_lead_from_one_result_to_the_other(inputs, statutory, tiny_inbox):
    earlier = Quarter(2002, 4)
    before = replace(
        inputs,
        report=read_report(tiny_inbox / str(earlier) / "FNM" / "rbc_report", earlier),
        rates=replace(inputs.rates, quarter=earlier),
        hpi=inputs.hpi[inputs.hpi.period < str(earlier)],
    )
    steps = rerun_steps(before, inputs)

    expected = statutory.requirement.risk_based_capital - requirement(before)
    assert sum(step.change for step in steps) == pytest.approx(expected, abs=1)
    assert {"rule", "rates", "aoltv"}.isdisjoint(changes(steps))
    assert {"house_price_growth", "single_family", "debt", "accounts"} <= set(changes(steps))
    assert any(step.cash_raised for step in steps)
    assert steps[-1].cash_raised == 0


def test_between_quarters_a_group_follows_its_division_or_else_the_nation(inputs):
    levels = [
        ("USA", "2003Q1", 100),
        ("USA", "2003Q2", 102),
        ("DV_PAC", "2003Q1", 200),
        ("DV_PAC", "2003Q2", 210),
    ]
    later = replace(
        inputs,
        report=replace(inputs.report, quarter=QUARTER + 1),
        hpi=pd.DataFrame(levels, columns=["place", "period", "index"]),
    )
    groups = inputs.report.frames["loan_groups"].query("business == 'single_family'").head(3)
    groups = groups.assign(census_division=pd.array(["PAC", "NE", None], "str"), house_price_growth=1.5)
    part = split_book(with_tables(inputs, loan_groups=groups).report)["single_family"]

    repriced = at_later_prices(part, inputs, later).frames["loan_groups"]

    assert repriced.house_price_growth.tolist() == pytest.approx([1.5 * 1.05, 1.5 * 1.02, 1.5 * 1.02])


def test_an_amendment_is_attributed_by_the_command_and_in_the_mail(rbc, finished_store, tiny_inbox, tmp_path):
    report = shutil.copytree(tiny_inbox / "2003Q2" / "FNM" / "rbc_report", tmp_path / "amended")
    groups = pd.read_csv(report / "loan_groups.csv", dtype=str)
    groups.assign(dcr=groups.dcr.mask(groups.dcr.notna(), "1.05")).to_csv(
        report / "loan_groups.csv", index=False
    )
    before = finished_store.require(Key("capital", QUARTER, "FNM"))
    amendment = {
        "amends": 1,
        "reason": "DCR",
        "discovered": "2003-08-04",
        "filed": "2003-08-05",
        "late": False,
    }
    receive_report(QUARTER, finished_store, "FNM", report, {"amendment": amendment})
    after = stress_test(QUARTER, finished_store, "FNM", check_report(QUARTER, finished_store, "FNM"))
    old, new = (round(result.details["risk_based_capital"]) for result in (before, after))

    done = rbc(
        "compare", "2003Q2", "--enterprise", "FNM", "--home", finished_store.home, "--out", tmp_path / "out"
    )

    assert done.code == 0, done.err
    written = pd.read_csv(tmp_path / "out" / "attribution.csv", index_col="cause")
    assert written.change[written.change != 0].to_dict() == {"multifamily": new - old}
    assert written.risk_based_capital.iloc[[0, -1]].tolist() == [old, new]
    positions = pd.read_csv(tmp_path / "out" / "positions.csv")
    assert set(positions.id) <= set(groups.loan_group_id[groups.dcr.notna()])
    assert f"\n  {positions.id[0]} " in done.out
    explain = ("explain", "2003Q2", "--enterprise", "FNM", "--home", finished_store.home)
    assert (
        rbc(*explain).err.count("version 1, on which the classification rests. The newest is version 2") == 1
    )
    assert "newest" not in rbc(*explain, "--version", "1").err
    rows = before_and_after(finished_store, before, after).grids[-1].rows
    assert [row[:2] for row in rows[1:]] == [
        ["Multifamily loans", f"{new - old:+,}"],
        ["After", f"{new - old:+,}"],
    ]


def test_a_stored_figure_that_the_code_no_longer_gives_is_shown_as_such(finished):
    key = Key("capital", QUARTER, "FNM")
    older, newer = finished.store.require(key), finished.store.require(key)
    older.details["risk_based_capital"] -= 5000  # in memory only

    assert changes(attribute(finished.store, older, newer).steps) == {"software": 5000}


def test_one_result_alone_cannot_be_compared(on_result):
    done = on_result("compare")
    assert (done.code, "has no earlier version" in done.err) == (1, True)
