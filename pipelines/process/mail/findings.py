"""Findings as mail and the review give them: each once, with its rule's id and the files that it names."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from pipelines.core.errors import file_name
from pipelines.core.grid import Grid
from pipelines.core.quality import Finding, read_findings
from pipelines.core.quality.verdict import counted_once
from pipelines.core.store import Version

UNREADABLE_SUMMARY = "403-17"

_KINDS_SHOWN = 12
_FILE_NAME = re.compile(r"\w+\.(?:csv|txt|json|html)\b")
_WITHHELD = "[withheld]"
# Text in quotes, or any word with a digit in it, may come from a record.
_FROM_A_RECORD = re.compile(r"""(?<!\w)(?:'.*'|".*")(?!\w)|\S*\d\S{3,}|\S{3,}\d\S*""")


def mailable_findings(result: Version, loan_level: bool) -> list[Finding]:
    return [
        fit_for_mail(each, loan_level, quoting=each.rule == UNREADABLE_SUMMARY)
        for each in counted_once(read_findings(result.path))
    ]


def fit_for_mail(finding: Finding, loan_level: bool, quoting: bool = False) -> Finding:
    """`quoting` is for a reader's message, which may repeat what it read; a suite's is fixed text."""
    finding = replace(finding, file=finding.file and file_name(finding.file))
    if not loan_level:
        return finding
    message = _FROM_A_RECORD.sub(_WITHHELD, finding.message) if quoting else finding.message
    field = finding.field and _FROM_A_RECORD.sub(_WITHHELD, finding.field)
    return replace(finding, message=message, field=field, value=finding.value and _WITHHELD)


def with_rule_ids(doubts: Sequence[str], findings: Sequence[Finding]) -> tuple[list[str], list[Finding]]:
    """The doubts, with the id and place of any finding that one repeats; and the findings that none does."""
    others, told = list(findings), []
    for doubt in doubts:
        if finding := next((each for each in others if each.message in doubt), None):
            others.remove(finding)
            place = f" First at {_place(replace(finding, field=None, value=None))}." * bool(finding.line)
            told.append(doubt if finding.rule in doubt else f"{doubt}{place} [{finding.rule}]")
        else:
            told.append(doubt)
    return told, others


def files_named(texts: Iterable[str], versions: Sequence[Version]) -> dict[str, Path]:
    """The results' own files that `texts` refer to. Filed records lie in a folder below, and never go."""
    names = dict.fromkeys(name for text in texts for name in _FILE_NAME.findall(text))
    return {
        name: each.file(name) for each in reversed(versions) for name in names if (each.path / name).is_file()
    }


def findings_grids(findings: Sequence[Finding]) -> list[Grid]:
    """One row for each kind of finding, with the first place where it was found."""
    kinds = [f"{finding.message} [{finding.rule}]" for finding in findings]
    first = dict(zip(kinds[::-1], findings[::-1], strict=True))
    rows = [[kind, _place(first[kind]), f"{count:,}"] for kind, count in Counter(kinds).items()]
    title = "Findings" if len(rows) <= _KINDS_SHOWN else f"The first {_KINDS_SHOWN} kinds of finding"
    header = ["Finding", "First at", "Listed"]
    return [Grid(title, header, rows[:_KINDS_SHOWN], numbers_from=2)] if rows else []


def _place(finding: Finding) -> str:
    line = f"line {finding.line}" if finding.line else None
    value = None if finding.value == _WITHHELD else finding.value and finding.value[:40]
    return ", ".join(filter(None, (finding.file, line, finding.field, value)))
