"""Guideline 403: both Enterprises' loan files become the published average loan size.

- **take_in** waits for `loans.*` and `summary.*`. If they disagree, it waits for a correction until
  three business days before the file is due to OER, and then uses the loan-level file.
- **After a refusal** the intake mail lists the faults. Put corrected files in the inbox. A scheduled
  run takes them by itself; in any other, clear the task.
- **After a rejection** correct the files and start this DAG again for the quarter.
"""

from pipelines.airflow.assets import assets
from pipelines.airflow.operators import Review, Step, WaitFor
from pipelines.airflow.wiring import quarterly_dag
from pipelines.core.quarter import ENTERPRISES
from pipelines.process.datasets import AVERAGE_LOAN_SIZE, LOAN_FILING, LOAN_TOTALS

with quarterly_dag("average_loan_size", __doc__, tags=["Guideline 403"]) as dag:
    totals = [
        WaitFor(
            task_id=f"take_in_{e}",
            step="loan_size.take_in",
            enterprise=e,
            outlets=assets(LOAN_FILING, LOAN_TOTALS),
        )
        for e in ENTERPRISES
    ]
    average = Step(
        task_id="average",
        step="loan_size.average",
        inlets=assets(LOAN_TOTALS),
        outlets=assets(AVERAGE_LOAN_SIZE),
    )
    review = Review(task_id="review", version=average.output)
    publish = Step(task_id="publish", step="publication.release", given={"version": average.output})

    totals >> average >> review >> publish
