"""Every screen of help, as a newcomer sees it at 80 columns."""

import re
import signal

import pytest
import typer

from pipelines.cli.help import ORDER
from pipelines.cli.main import build_app
from tests.files import abbreviations, glossary, not_spelled_out


def screens(command, words=()):
    yield " ".join(words), command
    for name, each in getattr(command, "commands", {}).items():
        yield from screens(each, (*words, name))


SCREENS = dict(screens(typer.main.get_command(build_app())))


@pytest.fixture
def help_of(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def show(words=""):
        assert SCREENS[""].main([*words.split(), "--help"], "rbc", standalone_mode=False) == 0
        return capsys.readouterr().out

    return show


def test_the_demo_comes_first_and_every_command_has_its_place(help_of):
    way_in, start, listing = help_of().partition("Start here:")
    assert re.findall(r"^ +rbc (\S+)", way_in, re.MULTILINE) == ["demo", "explain"]
    assert re.findall(r"^(\S.*):$", start + listing, re.MULTILINE) == [
        "Start here",
        "Question a result",
        "Real loans",
        "Get and prepare data",
        "One job, on files",
        "Operations",
        "Options",
    ]
    listed = re.findall(r"^  ([a-z][a-z-]*) ", listing, re.MULTILINE)
    assert listed[:3] == ["demo", "sample", "run"]
    assert listed == list(ORDER)


def test_flags_stand_bare_and_choices_are_listed(help_of):
    assert re.search(r"^  --strict +Refuse", help_of("stress"), re.MULTILINE)
    assert "--scenario down|up" in help_of("explain")
    assert "DATASET average_loan_size|hpi|aoltv|capital" in help_of("review show")
    assert "--arm-margin RATE" in help_of("import").partition("Where a public file does not say:")[2]


@pytest.mark.parametrize("words", SCREENS)
def test_a_screen_is_whole_fits_and_shows_no_python_type(help_of, words):
    text = help_of(words)
    assert re.findall(r"<[a-zA-Z][^<>\n]*>|\{\w+\}|\[\[|\w\.\.\.$", text, re.MULTILINE) == []
    assert max(map(len, text.splitlines())) <= 80
    options = [name for each in SCREENS[words].params for name in each.opts if name.startswith("--")]
    assert [name for name in options if f"  {name} " not in text and f"  {name}\n" not in text] == []


@pytest.mark.parametrize("words", SCREENS)
def test_a_screen_spells_out_its_abbreviations(help_of, words):
    text = help_of(words)
    placeholders = {word for each in SCREENS[words].params for word in abbreviations(each.metavar or "")}
    known = {*glossary(), *placeholders, "OPTIONS", "COMMAND", "ARGS", "README"}
    assert abbreviations(text).keys() - known == set(), "add it to docs/glossary.md"
    assert not_spelled_out(text) == []


def test_the_short_flag_asks_for_help_too(rbc):
    assert rbc("explain", "-h").out == rbc("explain", "--help").out != ""


def test_ctrl_c_says_that_the_work_is_unfinished(rbc, monkeypatch):
    monkeypatch.setattr(
        "pipelines.airflow.demo.run_demo", lambda *_, **__: signal.raise_signal(signal.SIGINT)
    )
    stopped = rbc("demo")
    assert stopped.code == 130 and "Interrupted before the end" in stopped.err
