from dataclasses import astuple

from pytest import approx

from pipelines.core.quality import judge
from pipelines.filings.rbc_report.nonmortgage import convert
from stress.accounting.opening import carrying_values
from stress.flows import LoanFlows, SecurityFlows
from tests.stress.nonmortgage.instruments import QUARTER, bond, book, every_class, floater, frames_of, swap

ROWS, SCHEDULES = every_class()


def test_positions_count_a_swap_once():
    expected = {"debt": 8, "investment": 5, "preferred": 2, "swap": 7, "cap_floor": 2}
    assert convert.positions(frames_of(*ROWS, **SCHEDULES)) == expected


def test_scale_factors_apply_once():
    row = bond(unamortized_discount=-10_000, upb_scale_factor=1.02, unamortized_scale_factor=0.9)
    debt = book(row).flows().debt
    assert (debt.balance[0], debt.interest[2], debt.opening_deferred) == approx((-1_020_000, -30_600, 9_000))


def test_carrying_values_from_the_tables_are_those_of_the_flows():
    projected = carrying_values(LoanFlows(), SecurityFlows(), book(*ROWS, **SCHEDULES).flows())
    assert astuple(convert.carrying_values(frames_of(*ROWS, **SCHEDULES), QUARTER, "FNM")) == approx(
        astuple(projected), abs=1e-6
    )


def test_an_unlikely_row_is_advised_on_and_a_likely_one_is_not():
    fixed, floating = swap()
    rows = [
        bond(position="receive"),
        bond(current_coupon=0.5),
        floater(spread=0.3),
        floater(life_cap=7),
        bond(upb_scale_factor=1.5),
        bond(exact_representation="N"),
        floater(life_cap=999.99),
    ]
    named = [row | {"instrument_id": str(number)} for number, row in enumerate(rows)]
    frames = frames_of(*named, fixed, floating | {"principal_balance": 2e6, "rating": None})
    findings = judge("instruments", convert.measures(frames)["instruments"]).findings
    first_line = frames["instruments"]["source_line"][0]
    assert sorted((finding.line - first_line, finding.rule) for finding in findings) == [
        (0, "3.8-01"), (1, "3.8-02"), (2, "3.8-03"), (3, "3.8-04"),
        (4, "3.8-06"), (5, "3.8-07"), (8, "3.8-05"),
    ]  # fmt: skip
    assert {finding.severity for finding in findings} == {"advisory"}


def advised(rule, *rows, **schedules):
    measured = convert.measures(frames_of(*rows, **schedules))["instruments"]
    return [finding.value for finding in judge("instruments", measured).findings if finding.rule == rule]


def test_a_term_that_the_row_cannot_use_is_advised_on():
    unused = {
        "spread": 0.01, "coefficient": 2, "life_cap": 0.07, "index": "prime", "strike_rate": 0.05,
        "exercise_convention": "american", "amortization_start_date": "2004-01-01",
    }  # fmt: skip
    rows = [bond(instrument_id=name, **{name: value}) for name, value in unused.items()]
    zeros = bond(spread=0, coefficient=0, life_cap=999.99, life_floor=0, strike_rate=0)
    assert [advised("3.8-08", row) for row in rows] == [[name] for name in unused]
    assert advised("3.8-08", zeros, *ROWS, **SCHEDULES) == []


def test_a_hedge_that_does_not_receive_its_debts_coupon_is_advised_on():
    assert advised("3.8-09", *ROWS, **SCHEDULES) == []
    dearer = [row | {"current_coupon": 0.07} if row["instrument_id"] == "hedged" else row for row in ROWS]
    assert advised("3.8-09", *dearer, **SCHEDULES) == ["0.01"]
