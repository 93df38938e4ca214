"""Airflow's auth managers, with the rights that each job in the process needs."""
