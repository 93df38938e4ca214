"""Guideline 403: both Enterprises' loan files become the published average loan size.

- **validate** reads every record, once, and has Great Expectations judge the counts.
- **aggregate** totals the loans by state and origination year, and compares the totals with the summary.
- **reconcile** takes corrected files if the two differ, until three business days before the file is due
  to OER. After that the loan-level file is used.
- **After a refusal** the task's log lists the faults and links to their report. Put corrected files in the
  inbox. A scheduled run takes them by itself; in any other, clear the task.
- **After a rejection** correct the files and start this DAG again for the quarter.
"""

from pipelines.airflow.assets import assets
from pipelines.airflow.operators import FilingStep, Review, Step, WaitFor
from pipelines.airflow.wiring import enterprise_group, quarterly_dag
from pipelines.core.quarter import ENTERPRISES
from pipelines.process import loan_size, publication
from pipelines.process.datasets import AVERAGE_LOAN_SIZE, LOAN_FILING, LOAN_TOTALS

with quarterly_dag("average_loan_size", __doc__, tags=["Guideline 403"]) as dag:
    totals = []
    for enterprise in ENTERPRISES:
        with enterprise_group(enterprise):
            wait = WaitFor(task_id="wait_for_files", step=loan_size.wait_for_files)
            receive = FilingStep(task_id="receive", step=loan_size.receive)
            validate = FilingStep(task_id="validate", step=loan_size.validate).taking(receive.result)
            aggregate = FilingStep(task_id="aggregate", step=loan_size.aggregate).taking(validate.result)
            reconcile = FilingStep(
                task_id="reconcile", step=loan_size.reconcile, outlets=assets(LOAN_FILING, LOAN_TOTALS)
            ).taking(aggregate.result)

            totals.append(wait >> receive >> validate >> aggregate >> reconcile)

    average = Step(
        task_id="average_loan_size",
        step=loan_size.average,
        trigger_rule="none_failed",
        inlets=assets(LOAN_TOTALS),
        outlets=assets(AVERAGE_LOAN_SIZE),
    )
    review = Review(task_id="review", version=average.result)
    publish = Step(task_id="publish", step=publication.release).taking(average.result)

    totals >> average >> review >> publish
