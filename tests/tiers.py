"""A pytest plugin that marks the unit tests, by where a test is and what it uses."""

from pathlib import Path

import pytest

_TESTS = Path(__file__).parent
# The two layers that import no other.
_UNIT_FOLDERS = (_TESTS / "stress", _TESTS / "pipelines" / "core")
# Fixtures for the command line, a generated quarter and the publishers' files.
_INTEGRATION_FIXTURES = {"rbc", "tiny_inbox", "shared_data"}
# A test file that imports one of these starts other processes, or works on a home.
_INTEGRATION_IMPORTS = {"subprocess", "Store"}


def _is_unit(item):
    return (
        any(item.path.is_relative_to(folder) for folder in _UNIT_FOLDERS)
        and _INTEGRATION_FIXTURES.isdisjoint(item.fixturenames)
        and _INTEGRATION_IMPORTS.isdisjoint(vars(item.module))
    )


@pytest.hookimpl(tryfirst=True)  # before `-m` chooses
def pytest_collection_modifyitems(items):
    for item in filter(_is_unit, items):
        item.add_marker(pytest.mark.unit)
