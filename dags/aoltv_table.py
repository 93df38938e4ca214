"""Guideline 404: the yearly AOLTV table, from both Enterprises' fourth-quarter reports.

- **Each Enterprise's tasks** are those of `rbc_report`. Whichever DAG comes first takes the report in.
- **If a report is delayed** the Director may start this DAG with other data or a later date. That
  is stored, and binds later runs for the same table.
- **After a rejection or an amended report** start this DAG again for the fourth quarter. Until a new
  table is approved, stress tests use the last approved one, or wait if there is none.
"""

from airflow.sdk import Param

from pipelines.airflow.assets import assets
from pipelines.airflow.operators import FilingStep, Review, Step, WaitFor
from pipelines.airflow.wiring import enterprise_group, optional_quarter_field, quarterly_dag
from pipelines.core.quarter import ENTERPRISES
from pipelines.process import aoltv, publication, reports
from pipelines.process.aoltv import in_data_quarter
from pipelines.process.datasets import AOLTV_TABLE, RBC_REPORT

override = {
    "data_quarter": optional_quarter_field("Director's override: other data", "Use this quarter's reports."),
    "publish_by": Param(
        None, type=["null", "string"], format="date", title="Director's override: later date"
    ),
    "determination": Param(None, type=["null", "string"], title="Director's override: the determination"),
}

with quarterly_dag("aoltv_table", __doc__, tags=["Guideline 404"], **override) as dag:
    choose = Step(task_id="choose_data_quarter", step=aoltv.choose_data_quarter)
    accepted = []
    for enterprise in ENTERPRISES:
        with enterprise_group(enterprise):
            wait = WaitFor(task_id="wait_for_files", step=in_data_quarter(reports.wait_for_files))
            receive = FilingStep(task_id="receive", step=in_data_quarter(reports.receive))
            validate = FilingStep(task_id="validate", step=in_data_quarter(reports.validate))
            compare = Step(
                task_id="aggregate_and_compare", step=in_data_quarter(reports.aggregate_and_compare)
            )

            choose >> wait >> receive >> validate.taking(receive.result) >> compare.taking(validate.result)
            accepted.append(compare)

    table = Step(
        task_id="aggregate_aoltv_table",
        step=aoltv.aggregate,
        trigger_rule="none_failed",
        inlets=assets(RBC_REPORT),
        outlets=assets(AOLTV_TABLE),
    )
    review = Review(task_id="review", version=table.result)
    publish = Step(task_id="publish", step=publication.release).taking(table.result)

    accepted >> table >> review >> publish
