import json
from datetime import date

import pytest

from pipelines.core import calendar
from pipelines.core.quarter import Quarter

Q = Quarter.parse


@pytest.mark.parametrize(
    ("rule", "quarter", "day"),
    [
        (calendar.loan_file_due, "2003Q3", "2003-09-22"),
        (calendar.loan_file_due, "2003Q2", "2003-06-23"),  # the 22nd is a Sunday
        (calendar.loan_size_published, "2003Q2", "2003-07-09"),
        (calendar.loan_size_published, "2006Q3", "2006-10-10"),  # Columbus Day
        (calendar.loan_size_published, "2004Q3", "2004-10-12"),  # a weekend, then Columbus Day
        (calendar.loan_size_to_oer, "2004Q3", "2004-10-08"),
        (calendar.hpi_released, "2004Q3", "2004-12-01"),  # Guideline 401's own example
        (calendar.hpi_released, "2003Q2", "2003-09-02"),  # Labor Day
        (calendar.rbc_report_due, "2003Q4", "2004-01-30"),
        (calendar.rbc_report_due, "2005Q2", "2005-07-30"),  # a Saturday: "not later than"
        (calendar.aoltv_built, "2004Q4", "2005-03-01"),
        (calendar.aoltv_published, "2003Q4", "2004-03-15"),
        (calendar.aoltv_published, "2002Q4", "2003-03-14"),  # the 15th is a Saturday
        (calendar.aoltv_to_oer, "2003Q4", "2004-03-12"),
    ],
)
def test_due_dates(rule, quarter, day):
    assert rule(Q(quarter)) == date.fromisoformat(day)


def test_guideline_404s_own_examples():
    used = [str(calendar.aoltv_quarter(Q("2002Q4") + later)) for later in range(7)]
    assert used == ["2001Q4", "2001Q4", "2002Q4", "2002Q4", "2002Q4", "2002Q4", "2003Q4"]
    assert calendar.aoltv_in_force(Q("2002Q4")) == [Q("2003Q2"), Q("2003Q3"), Q("2003Q4"), Q("2004Q1")]


@pytest.mark.parametrize("spelling", ["2004Q1", "1Q04", "2004-03-31", "2004q1"])
def test_the_command_reads_each_spelling_of_a_quarter(spelling, rbc):
    printed = json.loads(rbc("calendar", spelling, "--json").out)
    assert (printed["hpi_quarter"], printed["aoltv_quarter"]) == ("2003Q4", "2002Q4")
    assert (printed["loan_file_due"], printed["rbc_report_due"]) == ("2004-03-22", "2004-04-30")


@pytest.mark.parametrize("spelling", ["2003Q5", "2003-06-15", "0001Q1", "spring"])
def test_anything_else_is_wrong_usage(spelling, rbc):
    assert rbc("calendar", spelling).code == 2


def test_quarter_arithmetic():
    assert (Q("4Q99") + 1, Q("2000Q1") - 5) == (Q("2000Q1"), Q("1998Q4"))
    assert (Q("2004Q1").start, Q("2004Q1").end) == (date(2004, 1, 1), date(2004, 3, 31))
    assert Q("2008Q2").since(Q("2002Q4")) == 22
