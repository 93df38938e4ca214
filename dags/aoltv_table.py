"""Guideline 404: the yearly AOLTV table, from both Enterprises' fourth-quarter reports.

- **build** waits for both reports. If one is refused, see `rbc_report`.
- **If a report is delayed** the Director may start this DAG with other data or a later date. That
  is stored, and binds later runs for the same table.
- **After a rejection or an amended report** start this DAG again for the fourth quarter. Until a new
  table is approved, stress tests use the last approved one, or wait if there is none.
"""

from airflow.sdk import Param

from pipelines.airflow.assets import assets
from pipelines.airflow.operators import Review, Step, WaitFor
from pipelines.airflow.wiring import optional_quarter_field, quarterly_dag
from pipelines.process.datasets import AOLTV_TABLE, RBC_REPORT

override = {
    "data_quarter": optional_quarter_field("Director's override: other data", "Use this quarter's reports."),
    "publish_by": Param(
        None, type=["null", "string"], format="date", title="Director's override: later date"
    ),
    "determination": Param(None, type=["null", "string"], title="Director's override: the determination"),
}

with quarterly_dag("aoltv_table", __doc__, tags=["Guideline 404"], **override) as dag:
    table = WaitFor(
        task_id="build", step="aoltv.build", inlets=assets(RBC_REPORT), outlets=assets(AOLTV_TABLE)
    )
    review = Review(task_id="review", version=table.output)
    publish = Step(task_id="publish", step="publication.release", given={"version": table.output})

    table >> review >> publish
