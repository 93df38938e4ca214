import pkgutil
import subprocess
import sys
from importlib import import_module

import pipelines
from pipelines.core.store import Dataset
from pipelines.process.datasets import DATASETS
from tests.conftest import ROOT


def test_every_declaration_is_listed_and_no_key_is_spelled_out():
    names = [each.name for each in pkgutil.walk_packages(pipelines.__path__, "pipelines.")]
    modules = [import_module(name) for name in names if not name.startswith("pipelines.airflow")]
    declared = {value for module in modules for value in vars(module).values() if isinstance(value, Dataset)}
    assert declared == set(DATASETS.values())
    assert [file for file in (ROOT / "pipelines").rglob("*.py") if 'Key("' in file.read_text()] == []


def test_what_a_quarter_stores_has_the_declared_details(finished):
    for key in finished.store.keys():
        declared = (DATASETS.get(key.dataset) or DATASETS[key.dataset.partition("_")[0]]).details
        stored = finished.store.require(key).details.keys()
        assert declared.__required_keys__ <= stored <= declared.__annotations__.keys(), key


def test_naming_a_dataset_imports_nothing_heavy():
    program = (
        "import sys, pipelines.process.datasets; print({'duckdb', 'numba', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
