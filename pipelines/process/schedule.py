"""The day on which each job starts work on a quarter: early enough for the dates in `core.calendar`."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from pipelines.core import calendar
from pipelines.core.quarter import Quarter

WASHINGTON = ZoneInfo("America/New_York")
_START_OF_DAY = time(9)


@dataclass(frozen=True)
class Job:
    summary: str
    first_day: Callable[[Quarter], date]
    yearly: bool = False
    """Only fourth quarters have a run."""

    def starts(self, quarter: Quarter) -> datetime:
        return datetime.combine(self.first_day(quarter), _START_OF_DAY, WASHINGTON)

    def first_from(self, quarter: Quarter) -> Quarter:
        """The first quarter with a run that is not before `quarter`."""
        return Quarter(quarter.year, 4) if self.yearly else quarter

    def latest_started(self, moment: datetime) -> Quarter:
        quarter = self.first_from(Quarter.containing(moment.astimezone(WASHINGTON).date()))
        while self.starts(quarter) > moment:
            quarter -= 4 if self.yearly else 1
        return quarter


def today() -> date:
    return datetime.now(WASHINGTON).date()


def last_day_for_corrections(quarter: Quarter) -> date:
    """Guideline 403 waits for a corrected file only while the deadline is not at risk.

    That is read as: while ORAMD still has three business days before the file must go to OER.
    """
    return calendar.business_days_before(calendar.loan_size_to_oer(quarter), 3)


def rates_needed(quarter: Quarter) -> date:
    """A week's warning before the reports that need them are due."""
    return calendar.rbc_report_due(quarter) - timedelta(days=7)


def _after_quarter_end(quarter: Quarter) -> date:
    return calendar.next_business_day(quarter.end + timedelta(days=1))


JOBS = {
    "average_loan_size": Job("The day the loan files are due", calendar.loan_file_due),
    "house_price_index": Job(
        "Five business days before the HPI's release",
        lambda quarter: calendar.business_days_before(calendar.hpi_released(quarter), 5),
    ),
    "interest_rates": Job("First business day after the quarter", _after_quarter_end),
    "rbc_report": Job("First business day after the quarter", _after_quarter_end),
    "aoltv_table": Job(
        "The day the fourth-quarter reports are due",
        lambda quarter: calendar.next_business_day(calendar.rbc_report_due(quarter)),
        yearly=True,
    ),
}
