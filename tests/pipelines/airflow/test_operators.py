"""A filing's task is retried for months in a scheduled run, so it must limit its crashes for itself."""

from types import SimpleNamespace

import pytest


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
