"""Appendix A sections 1 and 2: searches new loan histories for a higher benchmark loss experience.

Put `population.*` and either `loan_histories*` or `cohorts*` in `<inbox>/<quarter>/benchmark/`, then start
this DAG. The staff are mailed the ranking. The stress test does not change: that takes a new rule.

**After a refusal** the task's log lists the faults. Replace the files and clear the task.
"""

from airflow.sdk import Param

from pipelines.airflow.assets import assets
from pipelines.airflow.operators import FilingStep, Step
from pipelines.airflow.wiring import optional_quarter_field, process_dag
from pipelines.process import benchmark
from pipelines.process.datasets import BENCHMARK_FILING, BENCHMARK_LOSS
from pipelines.studies.benchmark.settings import MOST_RANKED, Settings

form = {
    "quarter": optional_quarter_field("Quarter", "The inbox folder, such as 2003Q2. Empty: this quarter."),
    "population_year": Param(Settings.population_year, type="integer", title="Population year"),
    "top": Param(Settings.top, type="integer", minimum=1, maximum=MOST_RANKED, title="Candidates to rank"),
}

with process_dag("benchmark_loss", __doc__, params=form, tags=["12 CFR 1750"]) as dag:
    study = FilingStep(
        task_id="search", step=benchmark.search, outlets=assets(BENCHMARK_FILING, BENCHMARK_LOSS)
    )
    study >> Step(task_id="report", step=benchmark.report).taking(study.result)
