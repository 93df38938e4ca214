import hashlib
import os
import pickle
import shutil
import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pytest
from filelock import FileLock
from hypothesis import settings

from pipelines.cli.main import main
from pipelines.core.rulebook import load_rule
from pipelines.core.store import Store
from stress.economy import build_scenarios
from stress.interest_rates import RateHistory
from stress.scenario import INPUT_SERIES

ROOT = Path(__file__).parent.parent

pytest_plugins = ["tests.rule_coverage", "tests.tiers"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


# The folder of one run of the tests, for what its workers share.
_SHARED = "OFHEO_RBC_TEST_RUN"


def pytest_configure(config):
    if not hasattr(config, "workerinput"):
        paths = [str(ROOT / "tests" / "site"), os.environ.get("PYTHONPATH")]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        os.environ[_SHARED] = folder = tempfile.mkdtemp(prefix="rbc-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder))


def built_once(name, build):
    """A folder that `build` fills for whichever worker asks first."""
    folder = Path(os.environ[_SHARED], name)
    done = folder.with_suffix(".done")
    with FileLock(folder.with_suffix(".lock")):
        if not done.exists():
            shutil.rmtree(folder, ignore_errors=True)
            build(folder)
            done.touch()
    return folder


@pytest.fixture(scope="session", autouse=True)
def _each_table_judged_once():
    """Hundreds of tests file the same tables. Great Expectations judges each the first time."""
    from pipelines.core.quality import library

    run_suite, passed = library.run_suite, {}

    def judged(*arguments):
        key = hashlib.sha256(pickle.dumps(arguments)).digest()
        if key in passed:
            return pickle.loads(passed[key])
        validation = run_suite(*arguments)
        if validation["success"]:
            passed[key] = pickle.dumps(validation)
        return validation

    with patch.object(library, "run_suite", judged):
        yield


@pytest.fixture(scope="session")
def examples():
    """Made-up inputs for 2003Q2, and what a second program with the same readings makes of them."""
    return ROOT / "tests" / "examples"


@pytest.fixture(scope="session")
def shared_data():
    """Publishers' own files, which this project does not redistribute."""
    if not (named := os.environ.get("RBC_PUBLIC_DATA")):
        pytest.skip("needs the publishers' files: set RBC_PUBLIC_DATA to their folder")
    folder = ROOT / named
    assert folder.is_dir(), f"RBC_PUBLIC_DATA names {folder}, which is not a folder"
    return folder


@pytest.fixture(scope="session")
def rule():
    return load_rule()


@pytest.fixture(scope="session")
def rate_history(examples):
    percent = pd.read_csv(examples / "rate_history.csv")[list(INPUT_SERIES)]
    return RateHistory(date(2003, 6, 30), percent.to_numpy().T / 100)


@pytest.fixture(scope="session")
def scenarios(rate_history, rule):
    return build_scenarios(rate_history, rule)


@pytest.fixture(scope="session")
def tiny_inbox():
    """A sample for 2003Q2 on a generated market, with every kind of position. Copy it before editing it."""
    from pipelines.core.quarter import Quarter
    from pipelines.sample.inbox import write_sample
    from pipelines.sample.profiles import TINY

    return built_once("tiny", lambda at: write_sample(Quarter(2003, 2), at / "inbox", size=TINY)) / "inbox"


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "home")


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def rbc(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Outcome(stopped.value.code or 0, *capsys.readouterr())

    return run


@dataclass
class Finished:
    store: Store
    out: Path


@pytest.fixture(scope="session")
def finished(tiny_inbox):
    """The home and results of `rbc run` on `tiny_inbox`. Read only: `finished_store` is a copy to change."""

    def run(folder):
        places = ["--inbox", tiny_inbox, "--home", folder / "home", "--out", folder / "out"]
        with pytest.raises(SystemExit) as stopped:
            main(["run", "2003Q2", "--approve-as", "analyst", *map(str, places)])
        assert not stopped.value.code

    folder = built_once("finished", run)
    return Finished(Store(folder / "home"), folder / "out")


@pytest.fixture
def finished_store(finished, store):
    shutil.copytree(finished.store.home, store.home)
    return store
