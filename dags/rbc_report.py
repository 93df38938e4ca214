"""12 CFR 1750.12(a): takes in each Enterprise's RBC Report and starts its stress test.

Neither Enterprise waits for the other. Backfill this DAG to backfill the stress tests.

- **aggregate_and_compare** sums the report up, compares it with the last one accepted, and mails the staff.
- **After a refusal** the task's log lists the faults and links to their report. Put the corrected report in
  the inbox. A scheduled run takes it by itself; in any other, clear the task.
- **Once a report is accepted** the inbox cannot replace it. Use `amended_report`.
- **A skipped start_stress_test** means that this report has a `stress_test` run already.
"""

from pipelines.airflow.assets import assets
from pipelines.airflow.operators import FilingStep, StartStressTest, Step, WaitFor
from pipelines.airflow.wiring import enterprise_group, quarterly_dag
from pipelines.core.quarter import ENTERPRISES
from pipelines.process import reports
from pipelines.process.datasets import RBC_REPORT, REPORT_FILING

with quarterly_dag("rbc_report", __doc__, tags=["12 CFR 1750"]) as dag:
    for enterprise in ENTERPRISES:
        with enterprise_group(enterprise):
            wait = WaitFor(task_id="wait_for_files", step=reports.wait_for_files)
            receive = FilingStep(task_id="receive", step=reports.receive)
            validate = FilingStep(
                task_id="validate", step=reports.validate, outlets=assets(REPORT_FILING, RBC_REPORT)
            ).taking(receive.result)
            aggregate = Step(task_id="aggregate_and_compare", step=reports.aggregate_and_compare)
            start = StartStressTest(task_id="start_stress_test", report=validate.result)

            wait >> receive >> validate >> aggregate.taking(validate.result) >> start
