from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from pipelines.core.quarter import Quarter
from pipelines.core.readers.reader import empty_table, read_table
from pipelines.filings.rbc_report.against_market import market_doubts, market_findings
from pipelines.filings.rbc_report.catalogue import TABLES
from stress.scenario import CURVES

QUARTER = Quarter(2003, 2)
# Treasuries yield 1% and a quarter of a point for each year of their term. House prices rise 2% a quarter.
CURVE = {series: [0.01 + 0.0025 * months / 12] * 3 for series, months in CURVES["treasury"].items()}
RATES = SimpleNamespace(quarter=QUARTER, frame=pd.DataFrame(CURVE))
PERIODS = [str(each) for each in Quarter(1975, 1).through(QUARTER - 1)]
HPI = pd.DataFrame({"place": "USA", "period": PERIODS, "index": 1.02 ** np.arange(len(PERIODS))})
GROWTH = 1.02**7  # from 2001Q2, when a loan of 24 months was made, to 2003Q1


def filed(bonds=None, growth=GROWTH, upb=1e12):
    groups = {"business": "single_family", "upb": upb, "upb_scale_factor": 1.0, "age": 24.0}
    return {
        "instruments": read_table(bonds, TABLES["instruments"])
        if bonds
        else empty_table(TABLES["instruments"]),
        "loan_groups": pd.DataFrame([groups | {"house_price_growth": growth}]),
    }


def rules(frames):
    return [
        each.rule for each in market_findings(SimpleNamespace(frames=frames, enterprise="FNM"), RATES, HPI)
    ]


@pytest.mark.parametrize(
    ("coupon", "issued", "discount", "broken"),
    [
        (0.04, "2003-05-15", 0, []),
        (0.02, "2003-05-15", 0, ["agree-72"]),
        (0.07, "2003-05-15", 0, ["agree-72"]),
        (0.07, "2002-05-15", 0, []),
        (0.02, "2003-05-15", -150, []),
    ],
)
def test_a_bond_issued_at_par_in_the_quarter_pays_about_the_yield_of_its_term(
    coupon, issued, discount, broken, tmp_path
):
    (bonds := tmp_path / "instruments.csv").write_text(
        "instrument_id,instrument_type,position,principal_balance,unamortized_discount,issue_date,"
        "maturity_date,interest_type,payment_frequency,day_count,current_coupon\n"
        f"B1,bond,pay,1000,{discount},{issued},2013-05-15,fixed,6,30/360,{coupon}\n"
    )
    assert rules(filed(bonds)) == broken
    for doubt in market_doubts(filed(bonds), RATES, HPI):
        assert f"B1 pays {coupon:.2%} where Treasuries gave 3.50%" in doubt.text
        assert doubt.undo()["instruments"]["current_coupon"].item() == pytest.approx(0.035, abs=1e-5)


def test_house_price_growth_from_an_index_that_is_a_year_old_is_doubted():
    stale = filed(growth=GROWTH / 1.02**4)
    assert (rules(filed()), rules(stale)) == ([], ["agree-73"])
    assert rules(filed(growth=GROWTH / 1.02**4, upb=1e9)) == []  # a lender's book is not the nation's
    (doubt,) = market_doubts(stale, RATES, HPI)
    assert doubt.undo()["loan_groups"]["house_price_growth"].item() == pytest.approx(GROWTH, rel=0.01)


def test_beside_the_last_report_an_index_that_is_a_quarter_old_is_doubted_and_a_steady_lead_is_not():
    last = filed(growth=1.05 * GROWTH)
    assert market_doubts(filed(growth=1.05 * GROWTH), RATES, HPI, last) == []
    assert market_doubts(filed(growth=1.05 * GROWTH / 1.02), RATES, HPI, last)
