"""12 CFR 1750.12(a): takes in each Enterprise's RBC Report and starts its stress test.

Neither Enterprise waits for the other. Backfill this DAG to backfill the stress tests.

- **After a refusal** the intake mail lists the faults. Put the corrected report in the inbox. A
  scheduled run takes it by itself; in any other, clear the task.
- **Once a report is accepted** the inbox cannot replace it. Use `amended_report`.
- **A skipped start_stress_test** means that this report has a `stress_test` run already.
"""

from pipelines.airflow.assets import assets
from pipelines.airflow.operators import StartStressTest, WaitFor
from pipelines.airflow.wiring import quarterly_dag
from pipelines.core.quarter import ENTERPRISES
from pipelines.process.datasets import RBC_REPORT, REPORT_FILING

with quarterly_dag("rbc_report", __doc__, tags=["12 CFR 1750"]) as dag:
    for enterprise in ENTERPRISES:
        report = WaitFor(
            task_id=f"take_in_{enterprise}",
            step="reports.take_in",
            enterprise=enterprise,
            outlets=assets(REPORT_FILING, RBC_REPORT),
        )
        report >> StartStressTest(task_id=f"start_stress_test_{enterprise}", report=report.output)
