"""Guideline 401: the model-ready national house price index.

The run's quarter is that of the data. The stress test of the next quarter uses it.

- **take_in** waits until the market files reach the quarter, or `sales.*` is in the quarter's inbox.
- **publish** holds the approved index until the day of its release.
- **After a refusal** replace the file. A scheduled run takes it by itself; in any other, clear the task.
- **After a rejection** replace the file and start this DAG again. Stress tests wait for that.
"""

from pipelines.airflow.assets import assets
from pipelines.airflow.operators import Review, WaitFor
from pipelines.airflow.wiring import quarterly_dag
from pipelines.process.datasets import HPI, HPI_FILING

with quarterly_dag("house_price_index", __doc__, tags=["Guideline 401"]) as dag:
    index = WaitFor(task_id="take_in", step="market.take_in_hpi", outlets=assets(HPI_FILING, HPI))
    review = Review(task_id="review", version=index.output)
    publish = WaitFor(task_id="publish", step="publication.release", given={"version": index.output})

    index >> review >> publish
