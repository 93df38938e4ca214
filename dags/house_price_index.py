"""Guideline 401: the model-ready national house price index.

The run's quarter is that of the data. The stress test of the next quarter uses it.

- **validate** is rescheduled until the market files reach the quarter, or `sales.*` is in its inbox.
- **After a refusal** the task's log lists the faults and links to their report. Replace the file.
  A scheduled run takes it by itself; in any other, clear the task.
- **After a rejection** replace the file and start this DAG again. Stress tests wait for that.
"""

from pipelines.airflow.assets import assets
from pipelines.airflow.operators import FilingStep, Review, Step, WaitFor
from pipelines.airflow.wiring import quarterly_dag
from pipelines.process import publication
from pipelines.process.datasets import HPI, HPI_FILING
from pipelines.process.market import HOUSE_PRICES, take_in_hpi

with quarterly_dag("house_price_index", __doc__, tags=["Guideline 401"]) as dag:
    wait = WaitFor(task_id="wait_for_files", step=HOUSE_PRICES.wait_for_files)
    receive = FilingStep(task_id="receive", step=HOUSE_PRICES.receive)
    validate = FilingStep(task_id="validate", step=HOUSE_PRICES.validate).taking(receive.result)
    index = FilingStep(
        task_id="aggregate_model_ready_hpi", step=take_in_hpi, outlets=assets(HPI_FILING, HPI)
    ).taking(validate.result)
    review = Review(task_id="review", version=index.result)
    embargo = WaitFor(task_id="wait_for_release_day", step=publication.wait_for_hpi_release_day)
    publish = Step(task_id="publish", step=publication.release).taking(index.result)

    wait >> receive >> validate >> index >> review >> embargo >> publish
