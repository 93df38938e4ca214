"""A timetable whose data interval is the quarter in Washington, whenever in or after it the work starts."""

from datetime import date, datetime
from typing import Any

import pendulum
from airflow.timetables.base import DagRunInfo, DataInterval, TimeRestriction, Timetable

from pipelines.core.quarter import Quarter
from pipelines.process.schedule import JOBS, WASHINGTON


class QuarterTimetable(Timetable):
    def __init__(self, job: str) -> None:
        self._name = job
        self._job = JOBS[job]
        self.description = f"{self._job.summary}, at 09:00 in Washington"

    @property
    def summary(self) -> str:
        return "Yearly" if self._job.yearly else "Quarterly"

    def serialize(self) -> dict[str, Any]:
        return {"job": self._name}

    @classmethod
    def deserialize(cls, data: dict[str, Any]) -> "QuarterTimetable":
        return cls(data["job"])

    def infer_manual_data_interval(self, *, run_after: datetime) -> DataInterval:
        return _interval(self._job.latest_started(run_after))

    def generate_run_id(
        self, *, run_type: Any, run_after: datetime, data_interval: DataInterval | None, **extra: Any
    ) -> str:
        """Airflow names a backfill's runs itself, and a manual run's form may name another quarter."""
        if run_type == "scheduled" and data_interval:
            return f"scheduled__{quarter_at(data_interval.start)}"
        return super().generate_run_id(
            run_type=run_type, run_after=run_after, data_interval=data_interval, **extra
        )

    def next_dagrun_info(
        self, *, last_automated_data_interval: DataInterval | None, restriction: TimeRestriction
    ) -> DagRunInfo | None:
        floors = []
        if last_automated_data_interval is not None:
            floors.append(quarter_at(last_automated_data_interval.start) + 1)
        if restriction.earliest is not None:
            first = quarter_at(restriction.earliest)
            floors.append(first if _midnight(first.start) >= restriction.earliest else first + 1)
        if not floors:
            return None
        if not restriction.catchup:
            floors.append(self._job.latest_started(pendulum.now("UTC")))
        quarter = self._job.first_from(max(floors))
        interval = _interval(quarter)
        if restriction.latest is not None and interval.start > restriction.latest:
            return None
        starts = pendulum.instance(self._job.starts(quarter)).in_timezone("UTC")
        return DagRunInfo(run_after=starts, data_interval=interval)


def quarter_at(moment: datetime) -> Quarter:
    return Quarter.containing(moment.astimezone(WASHINGTON).date())


def _interval(quarter: Quarter) -> DataInterval:
    return DataInterval(_midnight(quarter.start), _midnight((quarter + 1).start))


def _midnight(day: date) -> pendulum.DateTime:
    return pendulum.datetime(day.year, day.month, day.day, tz=WASHINGTON.key).in_timezone("UTC")
