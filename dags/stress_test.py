"""12 CFR 1750.13: one Enterprise's stress test for one quarter, and its proposed classification.

`rbc_report` and `amended_report` start it. Start it by hand to use revised rates or a new AOLTV table.

- **gather_inputs** builds the rates if they are missing. It is rescheduled while the market files are
  refused, and until the HPI and the AOLTV table are approved.
- **project_loans** spreads a large loan book over the workers. For a small one it is skipped.
- **If compute fails** its log names the position that the engine could not model. The Enterprise
  corrects that through `amended_report`.
- **After a rejection** correct the input and start this DAG again.
"""

from airflow.sdk import Param

from pipelines.airflow.assets import assets
from pipelines.airflow.operators import Review, Step
from pipelines.airflow.wiring import process_dag, report_fields
from pipelines.process import capital
from pipelines.process.datasets import AOLTV_TABLE, CAPITAL, HPI, RATE_HISTORY, RBC_REPORT

form = report_fields() | {
    "report": Param(
        None,
        type=["null", "integer"],
        minimum=1,
        title="Version of the report",
        description="Empty: the one that the classification rests on.",
    ),
    "backfill": Param(
        False,
        type="boolean",
        title="Part of a backfill",
        description="Set by a backfill of rbc_report. It is ignored in a run that you start.",
    ),
}

with process_dag("stress_test", __doc__, params=form, max_active_runs=64, tags=["12 CFR 1750"]) as dag:
    inputs = Step(task_id="gather_inputs", step=capital.gather_inputs)
    loans = Step.partial(task_id="project_loans", step=capital.project_loans).expand(given=inputs.output)
    compute = Step(
        task_id="compute",
        step=capital.compute,
        trigger_rule="none_failed",
        inlets=assets(RBC_REPORT, RATE_HISTORY, HPI, AOLTV_TABLE),
        outlets=assets(CAPITAL),
    ).taking(loans.output)
    review = Review(task_id="review", version=compute.result)
    notify = Step(task_id="notify", step=capital.notify).taking(compute.result)

    inputs >> loans >> compute >> review >> notify
