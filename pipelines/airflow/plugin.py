"""Registers the timetable, which Airflow must know to read a serialized DAG. Found by its entry point."""

from airflow.plugins_manager import AirflowPlugin

from pipelines.airflow.timetables import QuarterTimetable


class RbcPlugin(AirflowPlugin):
    name = "rbc"
    timetables = (QuarterTimetable,)
