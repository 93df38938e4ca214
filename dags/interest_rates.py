"""Table 3-18: the 36 months of interest rates that a quarter's stress test starts from.

- **take_in** waits until the market files reach the quarter's last month.
- **After a refusal** replace the file. A scheduled run takes it by itself; in any other, clear the task.
- **To use revised rates** start this DAG again for the quarter, then `stress_test` for each Enterprise.
"""

from pipelines.airflow.assets import assets
from pipelines.airflow.operators import WaitFor
from pipelines.airflow.wiring import quarterly_dag
from pipelines.process.datasets import RATE_FILING, RATE_HISTORY

with quarterly_dag("interest_rates", __doc__, tags=["12 CFR 1750"]) as dag:
    WaitFor(task_id="take_in", step="market.take_in_rates", outlets=assets(RATE_FILING, RATE_HISTORY))
