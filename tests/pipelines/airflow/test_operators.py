"""A filing's task is retried for months in a scheduled run, so it must limit its crashes for itself."""

from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from pipelines.core.decisions import decision_on
from pipelines.core.quarter import Quarter
from pipelines.core.store import Key
from tests.pipelines.process.homes import run_in


@pytest.fixture
def operators(tmp_path, monkeypatch):
    monkeypatch.setenv("AIRFLOW_HOME", str(tmp_path))
    from pipelines.airflow import operators

    return operators


def test_three_crashes_in_a_row_fail_the_task_and_refusals_do_not_count(operators):
    kept = {}
    context = {"task_state_store": SimpleNamespace(get=kept.get, set=kept.__setitem__, delete=kept.pop)}

    def attempt(error, ends_in=None):
        with pytest.raises(ends_in or error), operators._failing_if_it_keeps_crashing(context):
            raise error

    for error in (MemoryError, MemoryError, *[operators.RefusedUntilCorrected] * 5, *[MemoryError] * 3):
        attempt(error)
    attempt(MemoryError, ends_in=operators.AirflowFailException)
    attempt(MemoryError)  # someone has cleared it


def test_a_step_may_still_be_named_as_release_1_0_named_it(operators):
    from pipelines.process import loan_size

    with pytest.warns(DeprecationWarning, match="loan_size.average"):
        assert operators.Step(task_id="average", step="loan_size.average").step is loan_size.average


@pytest.mark.parametrize(
    "other", [("hpi", "2003Q2", None), ("capital", "2003Q1", "FNM"), ("capital", "2003Q2", "FHLM")], ids=str
)
def test_an_edited_xcom_cannot_turn_an_answer_to_another_result(operators, tmp_path, monkeypatch, other):
    from airflow.sdk import DAG

    run = run_in(tmp_path, "FNM", name="stress_test a_run")
    unseen = run.store.receive(Key(other[0], Quarter.parse(other[1]), other[2]), [], {})
    monkeypatch.setattr(operators, "run_of", lambda context: run)
    with DAG("stress_test"):
        review = operators.Review(task_id="review", version=unseen.reference)
    answer = {
        "chosen_options": ["Approve"],
        "params_input": {"reason": "Seen"},
        "responded_at": datetime.now(UTC),
        "responded_by_user": {"id": "reviewer", "name": "reviewer"},
    }
    with pytest.raises(operators.AirflowFailException, match="This run is for capital 2003Q2 FNM"):
        review.execute_complete({}, answer)
    assert decision_on(run.store, unseen) is None
