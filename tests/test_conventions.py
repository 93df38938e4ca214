"""What keeps the tree tidy: nothing declared goes unused, and the command line stays light."""

import json
import subprocess
import sys

import pytest

from pipelines.core.rulebook import parameters
from pipelines.filings.rbc_report.catalogue import TABLES
from tests.conftest import ROOT

SOURCE = "\n".join(
    file.read_text()
    for folder in ("pipelines", "stress", "dags")
    for file in (ROOT / folder).rglob("*.py")
    if file.name != "parameter_names.py"
)
SUITES = sorted((ROOT / "expectations").glob("*.json"))


def test_every_parameter_of_the_rule_is_read():
    assert [name for name in parameters() if f'"{name}"' not in SOURCE] == []


def test_every_query_is_run():
    names = [
        file.relative_to(ROOT / "sql").with_suffix("").as_posix() for file in (ROOT / "sql").rglob("*.sql")
    ]
    assert [name for name in names if name not in SOURCE and f'"{name.split("/")[-1]}"' not in SOURCE] == []


@pytest.mark.parametrize("file", SUITES, ids=lambda file: file.stem)
def test_every_suite_is_judged_and_each_rule_is_blocking_or_advisory(file):
    assert file.stem in TABLES or f'"{file.stem}"' in SOURCE
    for expectation in json.loads(file.read_text())["expectations"]:
        assert expectation["severity"] in ("critical", "warning")
        assert expectation["meta"]["rule"] and expectation["meta"]["message"]


def test_help_and_the_calendar_import_nothing_heavy():
    program = (
        "import sys; from pipelines.cli.main import build_app; import pipelines.core.calendar; build_app();"
        "print({'airflow', 'duckdb', 'great_expectations', 'numba', 'numpy', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
