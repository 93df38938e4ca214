"""The DAG files as Airflow parses them, in a process of its own."""

import json
import os
import re
import subprocess
import sys
from itertools import pairwise

import pytest

from pipelines.airflow.environment import airflow_environment
from pipelines.process.datasets import DATASETS
from pipelines.process.schedule import JOBS
from tests.conftest import ROOT

HEAVY = ["duckdb", "great_expectations", "matplotlib", "numba", "pandas"]
DESCRIBE = f"""
import json, sys
from airflow.dag_processing.dagbag import DagBag

bag = DagBag()
dags = {{
    dag.dag_id: {{
        "timetable": type(dag.timetable).__name__,
        "doc": dag.doc_md,
        "params": {{name: dag.params.get_param(name).schema.get("pattern") for name in dag.params}},
        "tasks": {{
            task.task_id: {{
                "step": getattr(getattr(task, "step", None), "__name__", None),
                "enterprise": getattr(task, "enterprise", None),
                "links": [link.name for link in task.operator_extra_links],
                "mode": getattr(task, "mode", None),
                "mails": bool(task.on_failure_callback),
                "inlets": [asset.name for asset in task.inlets],
                "outlets": [asset.name for asset in task.outlets],
                "after": sorted(task.upstream_task_ids),
            }}
            for task in dag.tasks
        }},
    }}
    for dag in bag.dags.values()
}}
heavy = [name for name in {HEAVY} if name in sys.modules]
print(json.dumps({{"errors": bag.import_errors, "dags": dags, "heavy": heavy}}))
"""


@pytest.fixture(scope="module")
def parsed(tmp_path_factory):
    """With faulty settings, which must stop no DAG from importing."""
    folder = tmp_path_factory.mktemp("airflow")
    (folder / "settings.toml").write_text(
        '[addresses]\noit = ["oit at agency"]\n[waiting]\npoll_seconds = "5"'
    )
    environment = os.environ | airflow_environment(folder, folder)
    output = subprocess.check_output([sys.executable, "-c", DESCRIBE], env=environment, text=True)
    return json.loads(output.splitlines()[-1])


@pytest.fixture(scope="module")
def tasks(parsed):
    return {
        f"{name}.{task}": facts
        for name, dag in parsed["dags"].items()
        for task, facts in dag["tasks"].items()
    }


def test_each_file_is_one_short_documented_dag_that_imports_nothing_heavy(parsed):
    files = list((ROOT / "dags").glob("*.py"))
    assert parsed["errors"] == {} and parsed["heavy"] == []
    assert (
        parsed["dags"].keys()
        == {file.stem for file in files}
        >= {*JOBS, "stress_test", "amended_report", "watch", "benchmark_loss"}
    )
    assert all(dag["doc"] for dag in parsed["dags"].values())
    assert max(len(file.read_text().splitlines()) for file in files) < 100


def test_every_released_dag_and_parameter_is_still_there(parsed):
    released = [
        line.split()[1:]
        for line in (ROOT / "tests/released/interface.txt").read_text().splitlines()
        if line[:4] == "dag "
    ]
    assert released and all(set(names) <= set(parsed["dags"][dag]["params"]) for dag, *names in released)


def test_the_assets_show_what_feeds_the_stress_test(tasks):
    assert tasks["stress_test.compute"]["inlets"] == ["rbc_report", "rate_history", "hpi", "aoltv"]
    made = {name for facts in tasks.values() for name in facts["outlets"]}
    assert made == {name for name, each in DATASETS.items() if each.build or name.endswith("_filing")} - {
        "hpi_report",
        "loan_tally",
    }


@pytest.mark.parametrize(
    "text", ["2003Q1", "2003q1", "1Q03", "1q2003", "2003-Q1", "2003-03-31", "2003Q5", "2003", "2003-03-30"]
)
def test_a_form_takes_the_quarters_that_the_commands_take(parsed, rbc, text):
    patterns = {dag["params"]["quarter"] for dag in parsed["dags"].values() if "quarter" in dag["params"]}
    assert {bool(re.search(pattern, text)) for pattern in patterns} == {rbc("calendar", text).code == 0}


def test_the_quarterly_jobs_run_on_the_quarter_timetable(parsed):
    assert {name for name, dag in parsed["dags"].items() if dag["timetable"] == "QuarterTimetable"} == set(
        JOBS
    )


@pytest.mark.parametrize(
    ("dag", "groups", "later"),
    [
        ("average_loan_size", ["FNM", "FHLM"], "aggregate reconcile"),
        ("rbc_report", ["FNM", "FHLM"], "aggregate_and_compare start_stress_test"),
        ("aoltv_table", ["FNM", "FHLM"], "aggregate_and_compare"),
        ("amended_report", [None], "aggregate_and_compare start_stress_test"),
        ("interest_rates", [None], "aggregate_monthly_history"),
        ("house_price_index", [None], "aggregate_model_ready_hpi review"),
    ],
)
def test_a_filing_goes_through_its_stages_in_order(parsed, dag, groups, later):
    tasks = parsed["dags"][dag]["tasks"]
    for group in groups:
        stages = ["wait_for_files", "receive", "validate", *later.split()]
        names = [f"{group}.{stage}" if group else stage for stage in stages]
        assert all(first in tasks[second]["after"] for first, second in pairwise(names))
        assert [(tasks[name]["step"], tasks[name]["enterprise"]) for name in names[:3]] == [
            (stage, group) for stage in stages[:3]
        ]
        assert tasks[names[2]]["links"] == ["Data-quality report"]


def test_sensors_only_wait(tasks):
    sensed = {facts["step"] for facts in tasks.values() if facts["mode"]}
    assert sensed == {"wait_for_files", "wait_for_hpi_release_day"}


def test_waiting_holds_no_worker(tasks):
    assert {facts["mode"] for facts in tasks.values()} == {None, "reschedule"}


def test_every_failure_is_mailed_except_that_of_the_mail(tasks):
    assert [name for name, facts in tasks.items() if not facts["mails"]] == ["watch.deliver_mail"]


def test_nothing_goes_out_before_its_review(tasks):
    outgoing = [facts["after"] for name, facts in tasks.items() if name.endswith((".publish", ".notify"))]
    assert len(outgoing) == 4 and all({"review", "wait_for_release_day"} & set(after) for after in outgoing)
    assert tasks["house_price_index.wait_for_release_day"]["after"] == ["review"]


def test_a_step_with_nothing_to_do_imports_neither_the_checker_nor_the_compiler():
    modules = ", ".join(
        f"pipelines.process.{file.stem}" for file in (ROOT / "pipelines/process").glob("[a-z]*.py")
    )
    program = f"import sys, {modules}; print({{'great_expectations', 'numba', 'airflow'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
