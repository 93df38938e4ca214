"""Serves the page of each refusal inside Airflow, since a browser will not follow a link to a file."""

from airflow.api_fastapi.core_api.security import DagAccessEntity, requires_access_dag
from fastapi import Depends, FastAPI, HTTPException
from fastapi.responses import HTMLResponse

from pipelines.core.errors import ProcessError
from pipelines.core.quarter import Quarter
from pipelines.core.settings import settings_without_faults
from pipelines.core.store import Key, Store
from pipelines.process.datasets import REFUSAL
from pipelines.process.mail.intake import DATA_DOCS_FILE

# A page quotes refused records, as the task's log does, so it is for those who may read logs.
app = FastAPI(openapi_url=None, dependencies=[Depends(requires_access_dag("GET", DagAccessEntity.TASK_LOGS))])


@app.get(f"/{REFUSAL.name}_{{filing}}/{{quarter}}/{{enterprise}}/{{number}}")
def refusal_page(filing: str, quarter: str, enterprise: str, number: int) -> HTMLResponse:
    store = Store(settings_without_faults().home)
    try:
        key = REFUSAL.about(Key(filing, Quarter.parse(quarter), None if enterprise == "all" else enterprise))
        return HTMLResponse(store.version(key, number).file(DATA_DOCS_FILE).read_bytes())
    except (ProcessError, ValueError) as error:
        raise HTTPException(404, str(error)) from None
