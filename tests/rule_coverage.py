"""A pytest plugin that holds `rules_broken.toml` to its word: each file's tests do break the rules it lists.

`pytest --list-broken-rules` prints what each file broke, in the form of that list.
"""

import tomllib
from collections import defaultdict
from pathlib import Path

import pytest

from pipelines.core.errors import Fault
from pipelines.core.quality import Finding

CLAIMED = {
    file: rules.split()
    for file, rules in tomllib.loads(Path(__file__).with_name("rules_broken.toml").read_text()).items()
}

_since_last_report = set()
_broken = defaultdict(set)
_incomplete = set()


def _noting_rules(initialize):
    def noted(self, *arguments, **named):
        initialize(self, *arguments, **named)
        _since_last_report.add(self.rule)

    return noted


def pytest_addoption(parser):
    parser.addoption("--list-broken-rules", action="store_true", help="the rules that each test file broke")


def pytest_configure(config):
    for kind in (Fault, Finding):
        kind.__init__ = _noting_rules(kind.__init__)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    report.broken_rules = sorted(_since_last_report - {""})  # a report's attributes come back from xdist
    _since_last_report.clear()
    return report


def pytest_runtest_logreport(report):
    _broken[report.fspath].update(getattr(report, "broken_rules", ()))
    if not report.passed:
        _incomplete.add(report.fspath)


def pytest_deselected(items):
    _incomplete.update(item.location[0] for item in items)


def pytest_sessionfinish(session, exitstatus):
    config = session.config
    if hasattr(config, "workerinput"):
        return
    if config.getoption("list_broken_rules"):
        print(
            "",
            *(f'"{file}" = "{" ".join(sorted(rules))}"' for file, rules in _broken.items() if rules),
            sep="\n",
        )
    chosen = config.getoption("keyword") or config.getoption("lf", False) or "::" in "".join(config.args)
    if exitstatus or chosen:
        return
    for file in sorted(_broken.keys() - _incomplete):
        if unbroken := sorted(set(CLAIMED.get(file, ())) - _broken[file]):
            print(f"\nNo test in {file} breaks {', '.join(unbroken)}, as tests/rules_broken.toml says")
            session.exitstatus = pytest.ExitCode.TESTS_FAILED
