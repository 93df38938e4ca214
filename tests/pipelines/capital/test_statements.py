import re
from datetime import date

import pytest

from pipelines.capital.statements import accrual_treatments, annual_frame, monthly_frame
from stress.accounting.inputs import Accounts
from stress.capital import capital_requirement
from stress.flows import BookFlows, LoanFlows
from tests.stress.accounting.books import DECEMBER, JUNE, earning, flat, project


def earning_ten_a_month(reporting_date, name="down"):
    scenario = flat(name=name, reporting_date=reporting_date)
    return project(earning(dict.fromkeys(range(1, 121), 10)), scenario=scenario, cash=1000)


def test_monthly_csv_starts_with_its_fixed_columns(rule):
    statements = {name: earning_ten_a_month(JUNE, name) for name in ("down", "up")}
    requirement = capital_requirement(Accounts(), statements, {"down": flat(), "up": flat()}, rule)
    frame = monthly_frame(statements, requirement)
    assert " ".join(frame.columns[:10]) == (
        "scenario month total_assets total_liabilities total_equity total_capital net_income "
        "tax_provision new_discount_notes discounted_capital"
    )
    assert len(frame) == 242
    assert list(frame.iloc[122, :10]) == ["up", 1, 1010, 3, 1007, 1007, 7, 3, 0, 1007]


@pytest.mark.parametrize(
    ("reporting_date", "first", "last"), [(DECEMBER, 0, 12), (JUNE, 6, 6), (date(2003, 3, 31), 9, 3)]
)
def test_eleven_calendar_years_with_part_years_at_the_ends(reporting_date, first, last):
    frame = annual_frame({"down": earning_ten_a_month(reporting_date)})
    assert list(frame["year"]) == list(range(2003, 2014))
    assert list(frame["months"]) == [first, *[12] * 9, last]
    assert list(frame["net_income"]) == pytest.approx(list(7 * frame["months"]))
    assert list(frame["total_capital"]) == pytest.approx(list(1000 + 7 * frame["month"]))


@pytest.mark.parametrize(
    ("reported", "words"), [(0, r"\$500 less .* is income"), (900, r"\$400 more .* a loss"), (490, "^$")]
)
def test_accrued_interest_far_from_the_cash_flows_is_pointed_out(reported, words):
    loans = LoanFlows(retained=BookFlows(opening_accrued=500))
    result = project(loans, cash=1000, mortgage_interest_receivable=reported)
    assert re.search(words, "".join(accrual_treatments(result)))
