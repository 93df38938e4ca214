"""Accounts with their passwords in a file. include/airflow.cfg chooses this."""

from airflow.api_fastapi.auth.managers.simple.simple_auth_manager import SimpleAuthManager

from pipelines.airflow.access.jobs import RightsByJob


class AuthManager(RightsByJob, SimpleAuthManager):
    pass
