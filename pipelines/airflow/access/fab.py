"""Accounts in Airflow's database, in LDAP or by single sign-on. It needs apache-airflow-providers-fab."""

from secrets import compare_digest, token_hex
from typing import Any

from airflow.providers.fab.auth_manager.fab_auth_manager import FabAuthManager

from pipelines.airflow.access.jobs import RightsByJob
from pipelines.airflow.stack.secrets import MONITOR, monitor_password


class AuthManager(RightsByJob, FabAuthManager):
    def create_token(self, headers: dict[str, str], body: dict[str, Any]) -> Any:
        """Under single sign-on FAB takes no password, and the monitor has nothing else."""
        if body.get("username") != MONITOR:
            return super().create_token(headers, body)
        password = monitor_password()
        if not (password and compare_digest(str(body.get("password")).encode(), password.encode())):
            return None
        users = self.security_manager
        return users.find_user(username=MONITOR) or users.add_user(
            MONITOR, "RBC", "Monitor", f"{MONITOR}@localhost", users.find_role("Viewer"), token_hex()
        )
