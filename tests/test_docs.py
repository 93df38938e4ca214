"""The manual's commands run, its links lead somewhere, and its abbreviations are explained."""

import re
import shlex

import pytest
import typer

from pipelines.cli.main import build_app
from pipelines.core.rulebook import load_rule
from tests.conftest import ROOT
from tests.files import abbreviations, blocks, glossary, not_spelled_out

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GENERATED = ("formats.md", "rules.md")
# Capitals that abbreviate nothing: names, placeholders and the guidelines' section numbers.
NAMES = {"AMD", "EPYC", "GNU", "NAME", "README", "IV", "VII"}


def prose(page):
    return re.sub(r"```.*?```|`[^`]*`|\]\([^)]*\)", " ", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_walkthroughs_run_in_an_empty_folder(rbc, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pages = ("first-quarter.md", "your-own-data.md", "loan-tape.md")
    commands = "".join(block for page in pages for block in blocks(page, "sh")).splitlines()
    for command in commands:
        program, *arguments = shlex.split(command)
        outcome = rbc(*arguments)
        assert (program, outcome.code) == ("rbc", 0), f"{command}\n{outcome.err}"
    filed = tmp_path / "inbox" / "2003Q2" / "FNM" / "rbc_report" / "loan_groups.csv"
    assert (tmp_path / "groups" / "loan_groups.csv").read_text().count("\n") == filed.read_text().count("\n")
    assert (tmp_path / "single" / "grouping_effect.csv").exists()


def test_the_example_overrides_load(tmp_path):
    (tmp_path / "overrides.toml").write_text(*blocks("your-own-data.md", "toml"))
    assert len(load_rule(tmp_path / "overrides.toml").overrides) == 2


def test_the_formats_page_is_current(rbc):
    assert (ROOT / "docs" / "formats.md").read_text() == rbc("formats").out, "rbc formats > docs/formats.md"


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\]\(docs/([\w-]+\.md)", PAGES[0].read_text()))
    assert linked == {page.name for page in PAGES[1:]}


def test_the_readme_spells_out_its_abbreviations():
    assert not_spelled_out(PAGES[0].read_text()) == []


def test_every_abbreviation_is_in_the_glossary():
    known = {*glossary(), *NAMES}
    used = {page.name: abbreviations(prose(page)) for page in PAGES if page.name not in GENERATED}
    assert [(name, short) for name in used for short in used[name] if short not in known] == []


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md"], ids=lambda page: page.name
)
def test_links_paths_commands_and_options_exist(page):
    text = page.read_text()
    links = [page.parent / link for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", text)]
    folders = "tests|stress|pipelines|sql|include|dags|expectations|benchmarks"
    paths = [ROOT / path for path in re.findall(rf"`((?:{folders})/[\w./-]+)(?:::\w+)?`", text)]
    assert [path for path in links + paths if not path.exists()] == []

    sections = re.findall(r"\]\(([\w./-]*)#([^)]+)\)", text)
    assert [
        (file, part) for file, part in sections if part not in anchors(page.parent / (file or page))
    ] == []

    tests = re.findall(r"`(tests/[\w./-]+)::(\w+)`", text)
    assert [name for file, name in tests if f"def {name}(" not in (ROOT / file).read_text()] == []

    commands = typer.main.get_command(build_app()).commands
    for name, rest in re.findall(r"(?:^|`)rbc ([a-z][a-z-]*)([^`\n]*)", text, re.MULTILINE):
        command = commands[name]
        command = getattr(command, "commands", {}).get(next(iter(rest.split()), None), command)
        known = {
            option for parameter in command.params for option in parameter.opts + parameter.secondary_opts
        }
        assert set(re.findall(r"(?<!\S)--[a-z-]+", rest)) <= known | {"--help"}, f"rbc {name}{rest}"
