"""Coupon dates and amounts beside QuantLib's. Three differences are the rule's own:

1. Fixed coupons are rounded to the cent (3.8.3.6.1[a]).
2. The current coupon stands in for a first period's index, and for one read before the test (3.8.3.1[a]2).
3. Under 30/360 a regular month is 30 days even when it ends February (3.8.3.4); bond basis gives 28 or 29.
"""

from collections import Counter

import pytest
import QuantLib as ql

from benchmarks.instrument_baseline import QuantLibBook
from benchmarks.instrument_book import QUARTER, frames_of, seeded_rows
from pipelines.filings.rbc_report.nonmortgage.convert import to_engine
from tests.stress.nonmortgage.instruments import Book


def ends_february(day):
    return day.month() == 2 and ql.Date.isEndOfMonth(day)


def expected_amount(baseline, row, coupon, ours, seen):
    amount = coupon.amount()
    if row.interest_type == "floating" and baseline.uses_current_coupon(row, coupon):
        seen["current coupon"] += 1
        amount = coupon.nominal() * row.current_coupon * coupon.accrualPeriod()
    if ours.coupon_factor != pytest.approx(coupon.accrualPeriod(), abs=1e-14):
        seen["february"] += 1
        assert row.day_count == "30/360"
        assert ends_february(coupon.accrualStartDate()) or ends_february(coupon.accrualEndDate())
        assert abs(ours.coupon_factor - coupon.accrualPeriod()) < 3.01 / 360
        amount *= ours.coupon_factor / coupon.accrualPeriod()
    return pytest.approx(amount, rel=1e-12, abs=0.005001 if row.interest_type == "fixed" else 0)


@pytest.mark.parametrize(("scenario", "seed"), [("down", 1), ("up", 2)])
def test_every_coupon_of_300_seeded_legs(scenarios, scenario, seed):
    frames = frames_of(seeded_rows(300, seed))
    book = Book(to_engine(frames, QUARTER, "FNM"))
    baseline, seen = QuantLibBook(frames["instruments"], scenarios[scenario]), Counter()
    for row in baseline.rows:
        ours = [c for c in book.coupons(scenarios[scenario], row.instrument_id) if c.position == row.position]
        theirs = [ql.as_coupon(flow) for flow in baseline.leg(row) if flow.date().to_date() > QUARTER.end]
        periods = [(c.accrualStartDate().to_date(), c.date().to_date()) for c in theirs]
        assert [(c.start, c.end) for c in ours] == periods, row
        for mine, coupon in zip(ours, theirs, strict=True):
            assert mine.interest == expected_amount(baseline, row, coupon, mine, seen), row
        seen["coupons"] += len(ours)
    assert seen["coupons"] > 5_000
    assert 0 < seen["february"] < 0.02 * seen["coupons"]
    assert 0 < seen["current coupon"] < 0.05 * seen["coupons"]
