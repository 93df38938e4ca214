"""The dates that 1750.12 and Guidelines 401, 403 and 404 set, on federal business days."""

from datetime import date, timedelta
from functools import cache

from holidays import GOVERNMENT
from holidays.countries.united_states import UnitedStates

from pipelines.core.parameters import fixed_value
from pipelines.core.quarter import Quarter

_DAY = timedelta(days=1)


@cache
def _federal_holidays() -> UnitedStates:
    return UnitedStates(categories=GOVERNMENT)


def _roll(day: date, step: timedelta) -> date:
    while day.weekday() >= 5 or day in _federal_holidays():
        day += step
    return day


def next_business_day(day: date) -> date:
    """`day` itself if offices are open, or else the first such day after it."""
    return _roll(day, _DAY)


def previous_business_day(day: date) -> date:
    """`day` itself if offices are open, or else the last such day before it."""
    return _roll(day, -_DAY)


def business_days_before(day: date, count: int) -> date:
    for _ in range(count):
        day = previous_business_day(day - _DAY)
    return day


def due_to_oer(published: date) -> date:
    return business_days_before(published, fixed_value("deadlines.to_oer_business_days"))


def loan_file_due(quarter: Quarter) -> date:
    """Guideline 403 V: the 22nd day of the quarter's third month."""
    return next_business_day(quarter.end.replace(day=fixed_value("deadlines.loan_file_day")))


def loan_size_published(quarter: Quarter) -> date:
    """Guideline 403 V: the ninth day after the quarter ends."""
    return next_business_day(quarter.end + fixed_value("deadlines.loan_size_days") * _DAY)


def loan_size_to_oer(quarter: Quarter) -> date:
    """Guideline 403 VII: one business day before publication."""
    return due_to_oer(loan_size_published(quarter))


def hpi_released(data_quarter: Quarter) -> date:
    """Guideline 401 VI: the first business day of the third month after the data's quarter."""
    last = (data_quarter + 1).end
    return next_business_day(date(last.year, last.month - 3 + fixed_value("deadlines.hpi_release_month"), 1))


def rbc_report_due(quarter: Quarter) -> date:
    """1750.12(b): not later than 30 days after the quarter ends. The rule allows no roll to Monday."""
    return quarter.end + timedelta(days=fixed_value("deadlines.rbc_report_days"))


def aoltv_built(data_quarter: Quarter) -> date:
    """Guideline 404 VII: within 30 days after the RBC Reports are due."""
    allowed = fixed_value("deadlines.aoltv_build_days") * _DAY
    return previous_business_day(rbc_report_due(data_quarter) + allowed)


def aoltv_published(data_quarter: Quarter) -> date:
    """Guideline 404 V: by March 15, so a weekend moves it earlier."""
    return previous_business_day(date(data_quarter.year + 1, **fixed_value("deadlines.aoltv_publication")))


def aoltv_to_oer(data_quarter: Quarter) -> date:
    """Guideline 404 VII: one business day before publication."""
    return due_to_oer(aoltv_published(data_quarter))


def hpi_quarter(quarter: Quarter) -> Quarter:
    """Guideline 401 VI: a stress test uses the previous quarter's index."""
    return quarter - 1


def aoltv_quarter(quarter: Quarter) -> Quarter:
    """Guideline 404 V: a fourth quarter's table is in force from the next second quarter to the first."""
    return Quarter((quarter - 1).year - 1, 4)


def aoltv_in_force(data_quarter: Quarter) -> list[Quarter]:
    """The four quarters whose stress tests use the table built from a fourth quarter's reports."""
    return [data_quarter + later for later in range(2, 6)]


def schedule(quarter: Quarter) -> dict[str, date | Quarter]:
    """Everything that the calendar says about one quarter."""
    return {
        "quarter": quarter,
        "loan_file_due": loan_file_due(quarter),
        "loan_size_to_oer": loan_size_to_oer(quarter),
        "loan_size_published": loan_size_published(quarter),
        "rbc_report_due": rbc_report_due(quarter),
        "hpi_quarter": hpi_quarter(quarter),
        "hpi_released": hpi_released(hpi_quarter(quarter)),
        "aoltv_quarter": aoltv_quarter(quarter),
        "aoltv_built": aoltv_built(aoltv_quarter(quarter)),
        "aoltv_to_oer": aoltv_to_oer(aoltv_quarter(quarter)),
        "aoltv_published": aoltv_published(aoltv_quarter(quarter)),
    }
