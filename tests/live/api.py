"""Airflow's REST API, as one logged-in user."""

import httpx


class Api:
    def __init__(self, url, user, password):
        self._http = httpx.Client(base_url=url, timeout=120, trust_env=False)
        login = self._http.post("/auth/token", json={"username": user, "password": password})
        self._http.headers["Authorization"] = f"Bearer {login.raise_for_status().json()['access_token']}"

    def get(self, path, **query):
        return self._http.get(f"/api/v2/{path}", params=query).raise_for_status().json()

    def post(self, path, **body):
        response = self._http.post(f"/api/v2/{path}", json=body)
        assert response.is_success, response.text
        return response.json()

    def status(self, method, path, **body):
        return self._http.request(method, f"/api/v2/{path}", json=body or None).status_code

    def put(self, path):
        self._http.put(f"/api/v2/{path}").raise_for_status()

    def start(self, dag, **form):
        """A manual run with no logical date. Returns its id."""
        return self.post(f"dags/{dag}/dagRuns", logical_date=None, conf=form)["dag_run_id"]

    def backfill(self, dag, first, last, **options):
        dates = {"from_date": f"{first.start}T00:00:00Z", "to_date": f"{last.end}T00:00:00Z"}
        return self.post("backfills", dag_id=dag, **dates, **options)

    def runs(self, dag):
        return {run["dag_run_id"]: run for run in self.get(f"dags/{dag}/dagRuns", limit=100)["dag_runs"]}

    def tasks(self, dag, run):
        instances = self.get(f"dags/{dag}/dagRuns/{run}/taskInstances")["task_instances"]
        return {t["task_id"] + (f"[{t['map_index']}]" if t["map_index"] >= 0 else ""): t for t in instances}

    def links(self, dag, run, task):
        return self.get(f"dags/{dag}/dagRuns/{run}/taskInstances/{task}/links")["extra_links"]

    def log(self, dag, run, task):
        """Of the first try, as JSON text. A traceback is a list of `frames`."""
        return self.page(f"/api/v2/dags/{dag}/dagRuns/{run}/taskInstances/{task}/logs/1")

    def page(self, url):
        return self._http.get(url).raise_for_status().text

    def clear(self, dag, run, **options):
        self.post(f"dags/{dag}/clearTaskInstances", dag_run_id=run, dry_run=False, **options)

    def mark_a_success(self, dag, run, task):
        path = f"/api/v2/dags/{dag}/dagRuns/{run}/taskInstances/{task}"
        self._http.patch(path, json={"new_state": "success"}).raise_for_status()

    def review_form(self, dag, run):
        return self.get(f"dags/{dag}/dagRuns/{run}/taskInstances/review/-1/hitlDetails")

    def answer(self, dag, run, option, reason):
        """Returns the HTTP status."""
        body = {"chosen_options": [option], "params_input": {"reason": reason}}
        path = f"/api/v2/dags/{dag}/dagRuns/{run}/taskInstances/review/-1/hitlDetails"
        return self._http.patch(path, json=body).status_code
