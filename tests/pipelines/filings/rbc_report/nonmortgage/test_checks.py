import pytest

from pipelines.filings.rbc_report.nonmortgage.convert import faults
from tests.stress.nonmortgage.instruments import (
    QUARTER,
    ZERO_COUPON,
    bond,
    every_class,
    floater,
    frames_of,
    option,
    schedule,
    swap,
)

YEN = {"interest_currency": "JPY", "principal_currency": "JPY"}
FIXED, FLOATING = swap()
TWO_FIXED = [FIXED, FIXED | {"position": "receive"}]
NOTE = bond(associated_instrument_id="S", **YEN)
RECEIVE = bond(instrument_id="S", instrument_type="currency_swap", position="receive", **YEN)
PAY = bond(instrument_id="S", instrument_type="currency_swap")
TINY_PAY = PAY | {"principal_balance": 9}
TWO_PARENTS = [leg for name in "XY" for leg in swap(instrument_id=name, counterparty_id="c", parent_id=name)]
HALVED = {"principal_factors": schedule("factor", {"2004-08-15": 0.5})}
STEPPED = {"step_coupons": schedule("coupon", {"2004-08-15": 0.07})}
INDEXED = {"indexed_amortization": schedule("reduction", {0.05: 0.1}, key="index_up_to")}

# The rows, their schedules, and the row (from 0), field and words of the one fault.
CASES = [
    ([bond(maturity_date="2003-06-30")], {}, 0, "maturity_date", "has matured"),
    ([bond(maturity_date="2104-01-01")], {}, 0, "maturity_date", "100 years"),
    ([FIXED], {}, 0, "instrument_id", "a pay row and a receive row"),
    ([FIXED, floater(position="receive")], {}, 1, "instrument_id", "used twice"),
    ([FIXED, FLOATING | {"maturity_date": "2006-01-01"}], {}, 1, "maturity_date", "other leg"),
    ([FIXED, FLOATING | {"rating": "A"}], {}, 1, "rating", "other leg"),
    ([leg | option() for leg in TWO_FIXED], {}, 0, "option_type", "one fixed leg"),
    ([leg | {"interest_type": "step"} for leg in TWO_FIXED], STEPPED, 0, "interest_type", "both legs"),
    ([bond(reporting_date="2003-03-31")], {}, 0, "reporting_date", "end of 2003Q2"),
    ([bond(enterprise="Freddie Mac")], {}, 0, "enterprise", "not the filer"),
    ([bond(instrument_id="Y")], HALVED, 0, "instrument_id", "not in instruments"),
    ([bond(maturity_date="2004-02-15")], HALVED, 0, "date", "after the instrument's maturity"),
    ([bond(original_face=4e6)], HALVED, 0, "factor", "only notionals rise"),
    ([bond(**ZERO_COUPON)], HALVED, 0, "interest_type", "3.9"),
    ([bond()], INDEXED, 0, "index", "is needed"),
    ([bond(**option(start=None))], {}, 0, "option_start_date", "needs a date"),
    ([bond(**option(style=None))], {}, 0, "exercise_convention", "needs"),
    ([bond(**option(None))], {}, 0, "option_type", "has option dates"),
    ([bond(**option(start="2006-01-01"))], {}, 0, "option_start_date", "after the maturity"),
    ([bond(interest_type="step")], {}, 0, "interest_type", "step_coupons"),
    ([bond()], STEPPED, 0, "interest_type", "must be step"),
    (swap(linked_to="mortgage", asset_id="absent"), {}, 0, "asset_id", "single_class_mbs"),
    (swap(asset_id="POOL", linked_to="debt"), {}, 0, "linked_to", "must be mortgage"),
    ([NOTE], {}, 0, "associated_instrument_id", "not a currency swap"),
    ([RECEIVE, PAY], {}, 0, "instrument_id", "3.9"),
    ([NOTE | {"principal_balance": 2e6}, RECEIVE, PAY], {}, 0, "principal_balance", "unhedged part"),
    ([NOTE | {"maturity_date": "2007-01-01"}, RECEIVE, PAY], {}, 0, "maturity_date", "not matched"),
    ([NOTE | {"principal_currency": "EUR"}, RECEIVE, PAY], {}, 0, "principal_currency", "not matched"),
    ([NOTE | option(), RECEIVE, PAY], {}, 0, "option_type", "not matched"),
    ([NOTE, RECEIVE | {"unamortized_fees": 5}, PAY], {}, 1, "unamortized_fees", "pay leg"),
    ([NOTE | {"unamortized_fees": -9}, RECEIVE, TINY_PAY], {}, 2, "principal_balance", "deferred"),
    ([NOTE, RECEIVE, PAY], HALVED, 0, "instrument_id", "its currency swap must be too"),
    (TWO_PARENTS, {}, 2, "parent_id", "given earlier"),
]


@pytest.mark.parametrize(("rows", "schedules", "row", "field", "words"), CASES, ids=[c[4] for c in CASES])
def test_a_fault_across_rows_names_its_line(rows, schedules, row, field, words):
    frames = frames_of(*rows, **schedules)
    first, *others = faults(frames, QUARTER, "FNM")
    assert (first.line - frames["instruments"]["source_line"][0], first.field) == (row, field)
    assert words in first.cause
    assert [other.cause for other in others] in ([], [first.cause])  # a swap's other leg may share it


def test_one_of_every_class_has_no_fault():
    rows, schedules = every_class()
    assert faults(frames_of(*rows, **schedules), QUARTER, "FNM") == []


def test_a_swaps_notional_may_rise_and_two_notes_may_share_a_hedge():
    halves = [NOTE | {"instrument_id": name, "principal_balance": 5e5} for name in "AB"]
    rising = schedule("factor", {"2004-08-15": 1.5})
    assert faults(frames_of(*swap(), *halves, RECEIVE, PAY, principal_factors=rising), QUARTER, "FNM") == []
