"""Airflow's REST API, as the monitor uses it. No call waits for long."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any
from urllib.parse import quote

import httpx

from pipelines.airflow.stack.secrets import MONITOR, monitor_password

_TIMEOUT_SECONDS = 20

Json = dict[str, Any]


class SignInRefused(Exception):
    pass


@dataclass(frozen=True)
class DagRun:
    """With the names of a task's own `dag_run`, so that `context` reads either."""

    dag_id: str
    run_id: str
    run_type: str
    state: str
    conf: Json
    note: str | None
    triggering_user_name: str | None
    run_after: datetime | None
    data_interval_start: datetime | None
    start_date: datetime | None

    @classmethod
    def of(cls, run: Json) -> "DagRun":
        texts = {name: run[name] for name in ("dag_id", "run_type", "state", "note", "triggering_user_name")}
        times: Json = {name: moment(run[name]) for name in ("run_after", "data_interval_start", "start_date")}
        return cls(run_id=run["dag_run_id"], conf=run["conf"] or {}, **texts, **times)

    @property
    def path(self) -> str:
        return run_path(self.dag_id, self.run_id)

    @property
    def is_unfinished(self) -> bool:
        return self.state in ("queued", "running")


def run_path(dag: str, run: str) -> str:
    return f"dags/{dag}/dagRuns/{quote(run, safe='')}"


def moment(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None


class Airflow:
    def __init__(self, url: str) -> None:
        self._http = httpx.Client(base_url=url, timeout=_TIMEOUT_SECONDS, trust_env=False)

    def health(self) -> Json:
        return self._http.get("api/v2/monitor/health").raise_for_status().json()

    def call(self, method: str, path: str, body: Json | None = None, **query: Any) -> Json:
        if "Authorization" not in self._http.headers:
            self._sign_in()
        response = self._http.request(method, f"api/v2/{path}", json=body, params=query)
        if response.status_code in (401, 403):  # as when the token has expired
            del self._http.headers["Authorization"]
        return response.raise_for_status().json()

    def every(self, path: str, name: str, **query: Any) -> list[Json]:
        """All the pages of the list `name`."""
        found: list[Json] = []
        while True:
            page = self.call("GET", path, limit=100, offset=len(found), **query)
            found += page[name]
            if not page[name] or len(found) >= page["total_entries"]:
                return found

    def run(self, dag: str, run: str) -> DagRun | None:
        try:
            return DagRun.of(self.call("GET", run_path(dag, run)))
        except httpx.HTTPStatusError as error:
            if error.response.status_code != 404:
                raise
            return None

    def _sign_in(self) -> None:
        response = self._http.post("auth/token", json={"username": MONITOR, "password": monitor_password()})
        if response.is_client_error:
            raise SignInRefused
        self._http.headers["Authorization"] = f"Bearer {response.raise_for_status().json()['access_token']}"
