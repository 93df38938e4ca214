"""Everything that knows about Airflow: timetables, operators, the demo and the local stack."""
