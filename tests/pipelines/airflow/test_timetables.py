import os
import tempfile
from datetime import UTC, date, datetime
from unittest.mock import patch

import pendulum
import pytest

from pipelines.core import calendar
from pipelines.core.quarter import Quarter
from pipelines.process.schedule import JOBS, WASHINGTON, last_day_for_corrections

# As a library, Airflow leaves this process's logging and the user's ~/airflow alone.
with (
    tempfile.TemporaryDirectory() as home,
    patch.dict(os.environ, AIRFLOW_HOME=home, _AIRFLOW__AS_LIBRARY="1"),
):
    from airflow.timetables.base import TimeRestriction

    from pipelines.airflow.timetables import QuarterTimetable, quarter_at


def at(year, month, day, hour=0):
    return pendulum.datetime(year, month, day, hour, tz="America/New_York")


def runs(job, first, last):
    timetable = QuarterTimetable.deserialize(QuarterTimetable(job).serialize())
    found, restriction = [], TimeRestriction(first, last, catchup=True)
    while run := timetable.next_dagrun_info(
        last_automated_data_interval=found[-1].data_interval if found else None, restriction=restriction
    ):
        found.append(run)
    return found


def quarters(found):
    return [str(quarter_at(run.logical_date)) for run in found]


@pytest.mark.parametrize(
    ("job", "quarter_starts", "work_starts"),
    [
        # June 22, 2003 was a Sunday. 09:00 is 13:00 UTC in summer and 14:00 in winter.
        ("average_loan_size", at(2003, 4, 1), datetime(2003, 6, 23, 13, tzinfo=UTC)),
        ("average_loan_size", at(2003, 10, 1), datetime(2003, 12, 22, 14, tzinfo=UTC)),
        # Released on Wednesday, December 1, 2004; five business days back skips Thanksgiving.
        ("house_price_index", at(2004, 7, 1), datetime(2004, 11, 23, 14, tzinfo=UTC)),
        # New Year's Day 2006 was a Sunday, observed on Monday.
        ("rbc_report", at(2005, 10, 1), datetime(2006, 1, 3, 14, tzinfo=UTC)),
        ("interest_rates", at(2003, 4, 1), datetime(2003, 7, 1, 13, tzinfo=UTC)),
        ("aoltv_table", at(2002, 10, 1), datetime(2003, 1, 30, 14, tzinfo=UTC)),
        # January 30, 2005 was a Sunday.
        ("aoltv_table", at(2004, 10, 1), datetime(2005, 1, 31, 14, tzinfo=UTC)),
    ],
)
def test_work_starts_on_a_business_day_and_the_interval_is_the_quarter(job, quarter_starts, work_starts):
    [run] = runs(job, quarter_starts, quarter_starts)
    assert run.run_after == work_starts
    assert tuple(run.data_interval) == (quarter_starts, quarter_starts.add(months=3))


def test_a_backfill_gives_each_quarter_once():
    every = [f"{year}Q{number}" for year in range(2002, 2009) for number in (1, 2, 3, 4)][3:-2]
    assert len(every) == 23
    assert quarters(runs("rbc_report", at(2002, 10, 1), at(2008, 6, 30))) == every
    assert quarters(runs("aoltv_table", at(2002, 10, 1), at(2008, 6, 30))) == every[::4]


def test_a_range_that_starts_inside_a_quarter_leaves_it_out():
    assert quarters(runs("rbc_report", at(2003, 1, 2), at(2003, 6, 30))) == ["2003Q2"]


@pytest.mark.parametrize("last_run", [None, at(2008, 4, 1)])
def test_without_catchup_the_schedule_goes_on_from_the_present(last_run):
    last = runs("rbc_report", last_run, last_run)[0].data_interval if last_run else None
    run = QuarterTimetable("rbc_report").next_dagrun_info(
        last_automated_data_interval=last, restriction=TimeRestriction(at(2001, 10, 1), None, catchup=False)
    )
    following = JOBS["rbc_report"].starts(quarter_at(run.logical_date) + 1)
    assert run.run_after <= datetime.now(UTC) < following


@pytest.mark.parametrize(
    ("job", "moment", "quarter"),
    [
        ("average_loan_size", at(2003, 6, 23, 8), "2003Q1"),
        ("average_loan_size", at(2003, 6, 23, 9), "2003Q2"),
        ("house_price_index", at(2003, 7, 15), "2003Q1"),
        ("aoltv_table", at(2004, 1, 15), "2002Q4"),
    ],
)
def test_a_manual_run_is_for_the_last_quarter_on_which_work_has_started(job, moment, quarter):
    interval = QuarterTimetable(job).infer_manual_data_interval(run_after=moment)
    assert str(quarter_at(interval.start)) == quarter


def test_every_job_starts_before_its_deadline():
    deadlines = {
        "average_loan_size": last_day_for_corrections,
        "house_price_index": calendar.hpi_released,
        "interest_rates": calendar.rbc_report_due,
        "rbc_report": calendar.rbc_report_due,
        "aoltv_table": calendar.aoltv_built,
    }
    for name, job in JOBS.items():
        for quarter in {job.first_from(Quarter(2002, 1) + ahead) for ahead in range(160)}:
            assert job.starts(quarter).astimezone(WASHINGTON).date() < deadlines[name](quarter)


def test_corrections_close_three_business_days_before_the_file_goes_to_oer():
    # Published Wednesday, July 9, 2003; to OER on the 8th; back over the 7th, the 3rd (the 4th is a holiday).
    assert last_day_for_corrections(Quarter(2003, 2)) == date(2003, 7, 2)
