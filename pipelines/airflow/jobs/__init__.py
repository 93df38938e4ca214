"""What each task does, as plain functions of a `Run`. Nothing here imports Airflow."""
