"""Reads the manual's examples, and folders of results."""

import re

from tests.conftest import ROOT


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def contents(folder):
    return {str(file.relative_to(folder)): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def abbreviations(text):
    """Each run of capitals that stands as a word, alone or in the plural, with the place of its first use.

    Postal codes are left out, but for those that are also the field's own.
    """
    states = re.findall(r"\b[A-Z]{2}\b", (ROOT / "include" / "states.csv").read_text())
    postal = {*states, "US"} - glossary().keys()
    found = re.finditer(r"(?<![\w-])[A-Z]{2,}(?=s?\b)", text)
    return {each[0]: each.start() for each in reversed(list(found)) if each[0] not in postal}


def glossary(through="Computing"):
    """What each abbreviation stands for, in the glossary's sections up to and including that one."""
    before, _, rest = (ROOT / "docs" / "glossary.md").read_text().partition(f"## {through}\n")
    tables = before[before.index("## Offices") :] + rest.partition("## ")[0]
    rows = re.findall(r"^\| ([^|]+) \| ([^|]+) \|", tables, re.MULTILINE)
    return {short: meaning for names, meaning in rows for short in names.split(", ")}


def not_spelled_out(text):
    """The field's abbreviations whose words neither come before their first use nor just after it."""
    text = " ".join(text.split())
    meanings = glossary(through="Rates and prices")
    return [
        short
        for short, place in abbreviations(text).items()
        if short in meanings
        and meanings[short] != "Credit ratings"
        and meanings[short].lower() not in text[: place + 80].lower()
    ]
