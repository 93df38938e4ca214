from pathlib import Path

import pytest

from pipelines.sample.market import write_market


@pytest.fixture(scope="session")
def cases():
    """Small made-up files."""
    return Path(__file__).with_name("cases")


@pytest.fixture(scope="session")
def long_market(tmp_path_factory):
    """Generated, to the end of 2024."""
    folder = tmp_path_factory.mktemp("long_market")
    write_market(folder, 1, 2024)
    return folder
