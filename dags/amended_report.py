"""12 CFR 1750.12(d) to (f): takes in an amended RBC Report and reruns that Enterprise's stress test.

Put the whole report, with a new declaration by the officer, in the Enterprise's inbox folder for the
quarter, then start this DAG and fill in the form. The earlier version is kept. The staff and the
Director are mailed the result before and after. The classification changes only through `rbc finalize`.

**After a refusal** the task's log lists the faults. Replace the report and clear the task.
"""

from airflow.sdk import Param

from pipelines.airflow.assets import assets
from pipelines.airflow.operators import FilingStep, StartStressTest, Step, WaitFor
from pipelines.airflow.wiring import process_dag, report_fields
from pipelines.process import amendments
from pipelines.process.datasets import RBC_REPORT, REPORT_FILING

form = report_fields() | {
    "reason": Param(type="string", minLength=1, title="Reason", description="The error or omission."),
    "discovered": Param(type="string", format="date", title="Date discovered"),
    "filed": Param(
        None, type=["null", "string"], format="date", title="Date filed", description="Empty: today."
    ),
    "file": Param(
        "amended_report",
        type="string",
        title="Report",
        description="The name of its folder, workbook or zip file in <inbox>/<quarter>/<Enterprise>/.",
    ),
}

with process_dag("amended_report", __doc__, params=form, tags=["12 CFR 1750"]) as dag:
    wait = WaitFor(task_id="wait_for_files", step=amendments.wait_for_files)
    receive = FilingStep(task_id="receive", step=amendments.receive)
    validate = FilingStep(
        task_id="validate", step=amendments.validate, outlets=assets(REPORT_FILING, RBC_REPORT)
    ).taking(receive.result)
    aggregate = Step(task_id="aggregate_and_compare", step=amendments.aggregate_and_compare)
    start = StartStressTest(task_id="start_stress_test", report=validate.result)

    wait >> receive >> validate >> aggregate.taking(validate.result) >> start
