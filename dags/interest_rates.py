"""Table 3-18: the 36 months of interest rates that a quarter's stress test starts from.

- **validate** is rescheduled for as long as the market files stop short of the quarter's last month.
- **After a refusal** the task's log lists the faults and links to their report. Replace the file.
  A scheduled run takes it by itself; in any other, clear the task.
- **To use revised rates** start this DAG again for the quarter, then `stress_test` for each Enterprise.
"""

from pipelines.airflow.assets import assets
from pipelines.airflow.operators import FilingStep, WaitFor
from pipelines.airflow.wiring import quarterly_dag
from pipelines.process.datasets import RATE_FILING, RATE_HISTORY
from pipelines.process.market import RATES

with quarterly_dag("interest_rates", __doc__, tags=["12 CFR 1750"]) as dag:
    wait = WaitFor(task_id="wait_for_files", step=RATES.wait_for_files)
    receive = FilingStep(task_id="receive", step=RATES.receive)
    validate = FilingStep(task_id="validate", step=RATES.validate).taking(receive.result)
    history = FilingStep(
        task_id="aggregate_monthly_history", step=RATES.aggregate, outlets=assets(RATE_FILING, RATE_HISTORY)
    ).taking(validate.result)

    wait >> receive >> validate >> history
