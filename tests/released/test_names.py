"""Programs written against release 1.0 keep working. The two lists are snapshots of it: never edit them."""

import inspect
import subprocess
import sys
from pathlib import Path

import typer

from pipelines import api
from pipelines.cli.main import build_app
from pipelines.filings.rbc_report.catalogue import TABLES

MODULES = Path(__file__).with_name("modules.txt")
INTERFACE = [line.split() for line in Path(__file__).with_name("interface.txt").read_text().splitlines()]
IMPORT_ALL = """
import importlib, sys, warnings
from pathlib import Path
import pipelines

for line in Path(sys.argv[1]).read_text().splitlines():
    path, *names = line.split()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        module = importlib.import_module(path)
    place = Path(pipelines.__file__).parents[1].joinpath(*path.split("."))
    stayed = (place / "__init__.py").exists() or place.with_suffix(".py").exists()
    warned = any(w.category is DeprecationWarning and f"{path} has moved" in str(w.message) for w in caught)
    if warned == stayed:
        print("WRONG", path, "warned" if warned else "did not warn")
    for name in names:
        if not hasattr(module, name):
            print("WRONG", path, "lacks", name)
"""


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True)


def test_every_module_still_has_its_names_and_warns_if_it_moved(tmp_path, monkeypatch):
    monkeypatch.setenv("AIRFLOW_HOME", str(tmp_path))
    assert [line for line in python("-c", IMPORT_ALL, MODULES).stdout.splitlines() if "WRONG" in line] == []


def test_an_old_path_gives_the_same_objects_and_the_warning_names_the_callers_line():
    outcome = python(
        "-c",
        "from pipelines.store import Key; from pipelines import errors\n"
        "from pipelines.core import errors as new, store; print(Key is store.Key, errors is new)",
    )
    assert outcome.stdout == "True True\n"
    assert (
        "<string>:1: DeprecationWarning: pipelines.store has moved to pipelines.core.store" in outcome.stderr
    )


def test_every_command_and_option_is_still_there():
    root = typer.main.get_command(build_app())

    def exists(words):
        command = root
        for word in words:
            if word.startswith("--"):
                return word == "--help" or any(word in each.opts for each in command.params)
            command = command.commands[word]
        return True

    assert [line for line in INTERFACE if line[0] == "rbc" and not exists(line[1:])] == []


def test_every_argument_of_the_api_keeps_its_name_and_place():
    for name, *argument in (line for line in INTERFACE if line[0].startswith("api.")):
        found = getattr(api, name.removeprefix("api."))
        if argument:
            assert list(inspect.signature(found).parameters)[int(argument[0])] == argument[1], name


def test_every_column_of_a_report_is_still_declared():
    # `fields` is the template's own data dictionary.
    columns = [line[1:] for line in INTERFACE if line[0] == "column" and line[1] != "fields"]
    assert [(table, name) for table, name in columns if name not in TABLES[table].names] == []
