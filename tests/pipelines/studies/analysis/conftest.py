import pytest

from pipelines.capital.compute import compute
from pipelines.capital.inputs import inputs_of_result
from pipelines.core.quarter import Quarter
from pipelines.studies.analysis.stored import stored_result


@pytest.fixture(scope="session")
def inputs(finished):
    return inputs_of_result(finished.store, stored_result(finished.store, Quarter(2003, 2), "FNM"))


@pytest.fixture(scope="session")
def statutory(inputs):
    return compute(inputs)


@pytest.fixture
def on_result(rbc, finished):
    """Runs a command on the stored result of FNM for 2003Q2."""
    named = ["--enterprise", "FNM", "--home", finished.store.home]
    return lambda command, *arguments: rbc(command, "2003Q2", *arguments, *named)
