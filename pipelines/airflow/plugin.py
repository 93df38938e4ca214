"""Registers the timetable and the data-quality reports with Airflow, which finds this by its entry point."""

from typing import Any

from airflow.plugins_manager import AirflowPlugin

from pipelines.airflow.timetables import QuarterTimetable


class RbcPlugin(AirflowPlugin):
    name = "rbc"
    timetables = (QuarterTimetable,)

    @property
    def fastapi_apps(self) -> list[dict[str, Any]]:
        """A property, because every task loads the plugin and only the API server needs these imports."""
        from pipelines.airflow.context import QUALITY_REPORTS
        from pipelines.airflow.quality_reports import app

        return [{"name": "Data-quality reports", "app": app, "url_prefix": QUALITY_REPORTS}]
