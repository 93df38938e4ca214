"""What a user who may only look may also do, because of their job in the settings."""

from typing import Any

from pipelines.airflow.stack.secrets import MONITOR
from pipelines.core.settings import Settings, settings_without_faults


def job_needs(settings: Settings, name: str, method: str, entity: str, dag: str | None) -> bool:
    """`method` and `entity` are as Airflow names them."""
    match method, entity:
        case "PUT", "HITL_DETAIL":
            return name in (*settings.reviewers, *settings.hpi_reviewers)
        case "POST", "RUN":
            return name == MONITOR or (name == settings.director and dag == "aoltv_table")
        case "PUT", "RUN":
            return name == MONITOR  # for a run's note
    return False


class RightsByJob:
    """Goes before an auth manager among a class's bases. Its own roles cannot say "only answer reviews"."""

    def is_authorized_dag(
        self, *, method: str, user: Any, access_entity: Any = None, details: Any = None
    ) -> bool:
        def role_allows(method: str) -> bool:
            roles: Any = super(RightsByJob, self)
            return roles.is_authorized_dag(
                method=method, user=user, access_entity=access_entity, details=details
            )

        if role_allows(method):
            return True
        if not (access_entity and details and role_allows("GET")):
            return False
        return job_needs(settings_without_faults(), user.get_name(), method, access_entity.name, details.id)

    def is_authorized_hitl_task(self, *, assigned_users: set[str], user: Any) -> bool:
        """By name. Airflow goes by the id, which under FAB is a row's number."""
        return user.get_name() in assigned_users
