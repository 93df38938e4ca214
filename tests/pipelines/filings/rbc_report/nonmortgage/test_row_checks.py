import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.readers.reader import read_table
from pipelines.filings.rbc_report.nonmortgage.tables import INSTRUMENTS
from tests.stress.nonmortgage.instruments import HELD, ZERO_COUPON, bond, floater, option

ZERO_LEG = ZERO_COUPON | {"instrument_type": "swap"}

REFUSED = [
    (bond(instrument_type="discount_note"), "interest_type", "3.9"),
    (floater(instrument_type="cap"), "strike_rate", "strike"),
    (floater(instrument_type="cap", strike_rate=0.05, **option()), "option_type", "3.9"),
    (bond(instrument_type="abs"), "position", "investment"),
    (bond(linked_to="debt"), "linked_to", "derivatives only"),
    (bond(maturity_date=None), "maturity_date", "perpetual"),
    (bond(maturity_date="2000-08-15"), "maturity_date", "after the issue"),
    (bond(first_coupon_date="2000-08-15"), "first_coupon_date", "after the issue"),
    (bond(first_coupon_date="2006-01-01"), "first_coupon_date", "maturity"),
    (bond(payment_frequency=None), "payment_frequency", "needed"),
    (bond(day_count=None), "day_count", "needed"),
    (bond(current_coupon=None), "current_coupon", "needed"),
    (bond(current_coupon=-0.01), "current_coupon", "negative"),
    (bond(instrument_type="short_term"), "payment_frequency", "only at maturity"),
    (bond(**ZERO_COUPON | {"current_coupon": 0.05}), "current_coupon", "no coupon"),
    (floater(payment_amount=5), "payment_amount", "fixed"),
    (floater(index=None), "index", "index"),
    (floater(index_term=None), "index_term", "needed"),
    (floater(life_cap=0.03, life_floor=0.04), "life_floor", "above life_cap"),
    (bond(principal_balance=0), "principal_balance", "above zero"),
    (bond(original_face=0), "original_face", "above zero"),
    (bond(unamortized_discount=-1_000_000), "unamortized_discount", "smaller"),
    (bond(**ZERO_LEG), "original_discount", "needs"),
    (bond(**ZERO_LEG, original_discount=-2e6), "original_discount", "exceeds"),
    (bond(**ZERO_LEG, original_discount=-5, unamortized_discount=-6), "unamortized_discount", "between"),
    (bond(interest_currency="¥"), "interest_currency", "three-letter"),
    (bond(principal_currency="EUR", **HELD), "principal_currency", "3.9"),
    (bond(instrument_type="currency_swap", **HELD), "principal_currency", "foreign"),
    (bond(rating="ZZZ"), "rating", "Table 3-30"),
    (bond(instrument_rating="ZZZ"), "instrument_rating", "Table 3-30"),
    (bond(notional="Y"), "notional", "repays"),
    (bond(instrument_type="swap", notional="N"), "notional", "never changes hands"),
    (bond(compounded="Y"), "compounded", "compounding_frequency"),
    (bond(compounded="N", compounding_frequency=3), "compounded", "compounding_frequency"),
]


def test_each_faulty_row_is_named_by_line_and_field_and_nothing_else_is(tmp_path):
    rows = [bond(), *(row for row, _, _ in REFUSED)]
    path = tmp_path / "instruments.csv"
    pd.DataFrame(rows).assign(instrument_id=range(len(rows))).to_csv(path, index=False)
    with pytest.raises(InputRefused) as refusal:
        read_table(path, INSTRUMENTS)
    found = sorted(refusal.value.faults, key=lambda fault: fault.line)
    assert [(f.line, f.field) for f in found] == [(line, r[1]) for line, r in enumerate(REFUSED, start=3)]
    assert [f.cause for f, (_, _, words) in zip(found, REFUSED, strict=True) if words not in f.cause] == []


def test_the_rules_own_headers_and_spellings_are_read(tmp_path):
    path = tmp_path / "instruments.csv"
    path.write_text(
        "Instrument ID,Instrument Type Code,Position Code,EOP Principal Balance,Issue Date,Maturity Date,"
        "Interest Type Code,Payment Frequency,Day Count,Current Coupon\n"
        "007,MTN,P,1000000,2000-08-15,2005-08-15,Fixed,6,Actual/366 B,6%\n"
    )
    row = read_table(path, INSTRUMENTS).iloc[0]
    read = row[["instrument_id", "instrument_type", "position", "day_count", "current_coupon"]]
    assert list(read) == ["007", "bond", "pay", "act/365", 0.06]
