"""A report beside the one before it. The earlier one is the same book, put back by a quarter."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.checks import THRESHOLDS
from pipelines.capital.inputs import inputs_of_result
from pipelines.capital.steps import CAPITAL
from pipelines.core.quarter import Quarter
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.continuity.distributions import Distribution, excess, same_rank
from pipelines.filings.rbc_report.continuity.doubts import discontinuities
from pipelines.filings.rbc_report.continuity.pair import Pair
from pipelines.filings.rbc_report.continuity.positions import FOLLOWED
from pipelines.filings.rbc_report.continuity.rolled_book import BOOKS, reweighted
from pipelines.filings.rbc_report.continuity.schedules import SCHEDULES
from pipelines.filings.rbc_report.report import read_report
from pipelines.studies.analysis.repricing import Repricing

QUARTER = Quarter(2003, 2)
STAKE = 500e6
FILED = {name: table for name, table in TABLES.items() if name != "declaration"}


@pytest.fixture(scope="module")
def report(tiny_inbox):
    return read_report(tiny_inbox / "2003Q2" / "FNM" / "rbc_report", QUARTER).frames


@pytest.fixture(scope="module")
def earlier(report):
    frames = {name: frame.copy() for name, frame in report.items()}
    frames["declaration"]["reporting_date"] = pd.Timestamp("2003-03-31")
    for name, table in FILED.items():
        for field in table.fields:
            cells = frames[name][field.name]
            if field.over_time in ("counts_down", "counts_up") and not name.startswith("commitment"):
                step = 3 if field.over_time == "counts_down" else -3
                frames[name][field.name] = cells.mask((cells > 0).fillna(False), cells + step)
    return frames


def doubts(now, before, **tables):
    return list(discontinuities(Pair({**now, **tables}, before, THRESHOLDS, STAKE), tables or now))


def changed(frame, rows, **cells):
    frame = frame.copy()
    for name, value in cells.items():
        frame.loc[rows, name] = value(frame.loc[rows, name]) if callable(value) else value
    return frame


def pay_fixed(legs):
    return legs["instrument_id"].str.match(r"PAY\d")


def test_every_field_declares_its_course_and_every_table_is_followed():
    assert [(name, each.name) for name in FILED for each in FILED[name].fields if not each.over_time] == []
    followed = {*BOOKS, *FOLLOWED, *(name for names in SCHEDULES.values() for name in names), "accounts"}
    read = {name for name in FILED if any(each.over_time != "unread" for each in FILED[name].fields)}
    assert read == followed


def test_the_engine_reads_no_field_that_is_declared_unread(finished):
    inputs = inputs_of_result(finished.store, finished.store.require(CAPITAL.key(QUARTER, "FNM")))
    frames = {
        name: frame.drop(columns=[each.name for each in TABLES[name].fields if each.over_time == "unread"])
        for name, frame in inputs.report.frames.items()
    }
    without = Repricing(replace(inputs, report=replace(inputs.report, frames=frames))).as_filed
    assert without.requirement.risk_based_capital == pytest.approx(
        finished.store.require(CAPITAL.key(QUARTER, "FNM")).details["risk_based_capital"], abs=1
    )


def test_earlier_values_that_the_reader_would_refuse_have_no_price(finished):
    inputs = inputs_of_result(finished.store, finished.store.require(CAPITAL.key(QUARTER, "FNM")))
    groups, test = inputs.report.frames["loan_groups"], Repricing(inputs)
    for cells in ({"remaining_term": 601}, {"ltv_orig": np.nan}):
        assert test.run_with({"loan_groups": changed(groups, groups.index[:1], **cells)}) is None


def test_a_book_that_has_only_aged_and_a_report_filed_again_raise_no_doubt(report, earlier):
    reordered = {name: frame.iloc[::-1].reset_index(drop=True) for name, frame in report.items()}
    assert doubts(report, earlier) == doubts(reordered, report) == doubts(report, report) == []


def test_a_fixed_term_names_the_contracts_and_both_values_and_can_be_put_back(report, earlier):
    legs = report["instruments"]
    one = legs["instrument_id"] == legs["instrument_id"][pay_fixed(legs)].iloc[0]
    name, was = legs.loc[one, ["instrument_id", "maturity_date"]].iloc[0]
    now = was + pd.DateOffset(years=1)
    [doubt] = doubts(report, earlier, instruments=changed(legs, one, maturity_date=now))
    assert doubt.text.startswith("1 swap of $")
    assert doubt.text.endswith(
        f"changed in maturity_date, which is fixed for life: {name} from {was:%Y-%m-%d} to {now:%Y-%m-%d}."
    )
    assert doubt.stake == legs["principal_balance"][one].max()
    assert doubt.undo()["instruments"]["maturity_date"].equals(legs["maturity_date"])


def test_a_swap_turned_round_is_doubted_for_its_direction_alone(report, earlier):
    legs = report["instruments"]
    turned = changed(
        legs, pay_fixed(legs), position=lambda old: old.map({"pay": "receive", "receive": "pay"})
    )
    [doubt] = doubts(report, earlier, instruments=turned)
    assert "changed in position, which" in doubt.text and len(doubt.cases) == pay_fixed(legs).sum() / 2
    assert doubt.undo()["instruments"]["position"].equals(legs["position"])


@pytest.mark.parametrize(
    ("cells", "field"),
    [
        ({"day_count": "act/365"}, "day_count"),
        ({"principal_balance": lambda old: old * 0.9}, "principal_balance"),
        ({"rating": None}, "rating"),
        ({"look_back": 2}, "look_back"),
        ({"principal_balance": lambda old: old.round(-4)}, None),
    ],
)
def test_each_course_of_a_contract(report, earlier, cells, field):
    legs = report["instruments"]
    found = doubts(report, earlier, instruments=changed(legs, pay_fixed(legs), **cells))
    assert [f"changed in {field}," in each.text for each in found] == [True] * bool(field)


def test_a_floating_coupon_may_follow_the_market_and_a_fixed_one_may_not(report, earlier):
    legs = report["instruments"]
    for kind, doubted in (("floating", 0), ("fixed", 1)):
        moved = changed(legs, legs["interest_type"] == kind, current_coupon=lambda old: old + 0.01)
        assert len(doubts(report, earlier, instruments=moved)) == doubted


@pytest.mark.parametrize(
    ("terms", "gone"),
    [
        ({}, True),
        ({"option_start_date": pd.Timestamp("2003-07-01")}, True),
        ({"maturity_date": pd.Timestamp("2003-06-30")}, False),
        ({"option_start_date": pd.Timestamp("2003-05-15")}, False),
        ({"asset_id": "POOL1"}, False),
        ({"principal_balance": 1e6}, False),
    ],
)
def test_a_derivative_that_is_gone_before_its_terms_could_end_it_is_named(report, earlier, terms, gone):
    legs = report["instruments"]
    name = legs["instrument_id"][pay_fixed(legs)].iloc[0]
    one = legs["instrument_id"] == name
    before = {**earlier, "instruments": changed(legs, one, **terms)}
    found = doubts(report, before, instruments=legs[~one])
    assert [each.text.split(" before ")[1] for each in found] == [
        f"any maturity or call date: {name}."
    ] * gone
    assert all(
        sorted(each.undo()["instruments"]["instrument_id"]) == sorted(legs["instrument_id"]) for each in found
    )


def test_contracts_under_new_ids_are_still_compared(report, earlier):
    legs = report["instruments"]
    renamed = changed(
        legs,
        pay_fixed(legs),
        instrument_id=lambda old: "NEW" + old,
        maturity_date=lambda old: old + pd.DateOffset(years=1),
    )
    ids, dates = doubts(report, earlier, instruments=renamed)
    assert set(ids.cases) == {f"{name} is now NEW{name}" for name in legs["instrument_id"][pay_fixed(legs)]}
    assert dates.undo()["instruments"]["maturity_date"].equals(legs["maturity_date"])


def test_new_contracts_are_judged_by_the_others(report, earlier):
    legs = report["instruments"]
    new = legs[pay_fixed(legs)].assign(instrument_id=lambda rows: "NEW" + rows["instrument_id"])

    def with_new(**cells):
        both = pd.concat([legs, changed(new, new.index, **cells)], ignore_index=True)
        return [each.text for each in doubts(report, earlier, instruments=both)]

    assert with_new(current_coupon=lambda old: old + 0.001) == []
    assert "came in with every term of another: NEWPAY" in with_new()[0]
    assert "came in with an unusual current_coupon: NEWPAY" in with_new(current_coupon=0.6)[0]


def test_a_schedule_still_to_come_must_be_what_it_was(report, earlier):
    steps = report["step_coupons"]
    last = steps["date"].idxmax()
    [doubt] = doubts(report, earlier, step_coupons=changed(steps, [last], coupon=0.2))
    name, day, was = steps.loc[last, ["instrument_id", "date", "coupon"]]
    assert doubt.cases == [f"{name} at date {day:%Y-%m-%d}, from {was:g} to 0.2"]
    assert 0.2 not in doubt.undo()["step_coupons"]["coupon"].tolist()


@pytest.mark.parametrize(
    ("field", "slip"),
    [
        ("remaining_term", lambda old: (old - 12).clip(lower=1)),
        ("guarantee_fee", lambda old: old / 12),
        ("ltv_orig", lambda old: old + 0.05),
        ("ltv_orig", lambda old: old * np.where(old.index % 20, 0.85, 0.1)),  # a few strangers hide no shift
        ("rate", lambda old: old - 0.005),
        ("float_days_scheduled", lambda old: -old),
    ],
)
def test_a_slip_in_all_the_loans_is_named_and_roughly_undone(report, earlier, field, slip):
    groups = report["loan_groups"]
    slipped = changed(groups, groups.index, **{field: slip})
    doubt = next(each for each in doubts(report, earlier, loan_groups=slipped) if each.text.startswith(field))
    true, wrong, undone = (
        np.average(each[field], weights=groups["upb"])
        for each in (groups, slipped, doubt.undo()["loan_groups"])
    )
    assert doubt.rough and abs(undone - true) < 0.2 * abs(wrong - true)


def test_values_that_keep_their_mean_and_range_but_not_their_shape_are_doubted(report, earlier):
    groups = report["loan_groups"]
    single = groups["business"] == "single_family"
    mean = np.average(groups["relative_loan_size"][single], weights=groups["upb"][single])
    [doubt] = doubts(report, earlier, loan_groups=changed(groups, single, relative_loan_size=mean))
    assert doubt.text.startswith("relative_loan_size of loan_groups")


def test_a_great_many_groups_leave_room_for_one_kind_of_loan_to_prepay_faster(report, earlier):
    """Half of 10,000 groups had a first rate for one year and half for five."""

    def book(frames, with_one_year):
        groups = frames["loan_groups"]
        arms = groups[groups["product"] == "arm"]
        copies = groups.loc[[arms["age"].idxmax()] * 10_000].reset_index(drop=True)
        copies["loan_group_id"] = copies.index.astype(str)
        periods = np.where(copies.index < with_one_year, 12, 60)
        return copies.assign(
            initial_rate_period=pd.Series(periods, dtype=groups["initial_rate_period"].dtype)
        )

    before = {**earlier, "loan_groups": book(earlier, 5000)}
    report = {**report, "credit_enhancements": report["credit_enhancements"].iloc[:0]}
    assert doubts(report, before, loan_groups=book(report, 4700)) == []
    [doubt] = doubts(report, before, loan_groups=book(report, 4000))
    assert "its mean went from 36 to 40.8" in doubt.text


def test_a_few_groups_far_below_all_others_are_doubted_though_their_classes_are_thin(report, earlier):
    groups = report["loan_groups"]
    largest = groups.query("business == 'multifamily'").nlargest(3, "upb").index
    [doubt] = doubts(report, earlier, loan_groups=changed(groups, largest, dcr=0.5))
    assert doubt.text.startswith("dcr of loan_groups") and "it is 0.5 in" in doubt.text


def test_a_small_table_is_doubted_if_most_of_it_changes_a_fixed_average(report, earlier):
    programs = report["reverse_mortgages"].assign(upb=STAKE / 100)
    wrong = programs.assign(margin=programs["margin"] * 12)
    before = {**earlier, "reverse_mortgages": earlier["reverse_mortgages"].assign(upb=STAKE / 100)}
    [doubt] = doubts(report, before, reverse_mortgages=wrong)
    assert "changed in margin" in doubt.text


def test_new_debt_that_has_none_of_the_usual_options_is_one_doubt(report, earlier):
    legs = report["instruments"]
    bonds = legs.query("instrument_type == 'bond' and interest_type == 'fixed' and position == 'pay'")
    new = bonds.assign(instrument_id=bonds["instrument_id"] + "N")
    assert doubts(report, earlier, instruments=pd.concat([legs, new], ignore_index=True)) == []
    plain = changed(new, new.index, option_type=None, option_start_date=pd.NaT)
    [doubt] = doubts(report, earlier, instruments=pd.concat([legs, plain], ignore_index=True))
    assert "came in with no option_type, option_start_date" in doubt.text


def test_a_class_cannot_gain_seasoned_loans_but_may_lose_them_and_gain_new_ones(report, earlier):
    groups = report["loan_groups"]
    recoded = changed(groups, groups["product"] == "frm30", product="frm20")
    [doubt] = doubts(report, earlier, loan_groups=recoded)
    assert "of frm20 loans, such as G" in doubt.text and doubt.text.endswith("have the terms of frm30.")
    assert doubt.undo()["loan_groups"]["product"].equals(groups["product"])
    moved = changed(groups, groups["product"] == "frm15", portfolio="retained")
    assert "retained single family frm15 loans" in doubts(report, earlier, loan_groups=moved)[0].text
    refinanced = groups.copy()
    for name in ("upb", "upb_orig", "payment", "unamortized_balance", "security_unamortized_balance"):
        refinanced[name] *= np.where(groups["age"] > 12, 0.7, 1.4)
    assert [
        each for each in doubts(report, earlier, loan_groups=refinanced) if "loan_groups" in each.text
    ] == []


def test_the_excess_is_that_of_the_fullest_range_by_trying_every_one():
    random = np.random.default_rng(1750)
    for _ in range(50):
        (new, old), (weights, earlier) = random.integers(0, 8, (2, 9)).astype(float), random.random((2, 9))
        most = max(
            weights[(new >= low) & (new <= high)].sum()
            - 1.5 * earlier[(old >= low - 1) & (old <= high + 1)].sum()
            for low in new
            for high in new[new >= low]
        )
        found = excess(Distribution(new, weights), Distribution(old, earlier), 1, 1.5)
        assert found.unexplained == pytest.approx(most)


def test_ranks_and_weights_by_hand():
    now, before = (
        Distribution(np.array([9.0, 7.0]), np.ones(2)),
        Distribution(np.array([1.0, 2.0]), np.ones(2)),
    )
    assert same_rank(now, before).tolist() == [1, 0]
    ages = np.array([6.0, 18.0])
    assert reweighted(ages, np.array([1.0, 1.0]), ages, np.array([3.0, 1.0])).tolist() == [3, 1]
    assert reweighted(ages, np.array([1.0, 3.0]), np.array([12.0]), np.array([8.0])).tolist() == [4, 4]
