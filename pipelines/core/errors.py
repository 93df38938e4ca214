"""The failures a user can act on. The command line prints them without a traceback and exits 1."""

import dataclasses
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

MAX_FAULTS_SHOWN = 100
MAX_FAULTS_COUNTED = 10_000  # reading stops soon after so many
_MAX_VALUE_SHOWN = 60
_LINES_NAMED = 5  # a fault on more lines than this is one message
_PARTICULARS = re.compile(r"(?<!\w)'[^']*'|\w*\d[\w,.]*")
# For the reader's rules whose causes give none.
_REMEDIES = {
    "read-20": "Check the delimiter, and that cells which hold it are quoted.",
    "read-31": "Fill the column, or leave those rows out.",
    "read-32": "Check that the column holds what its header says.",
    "read-33": "Check the column's unit.",
    "read-34": "Remove the repeats, or give each row its own key.",
}
_FOLDERS = re.compile(r"^.*/(?![^\[]*\]|$)")  # up to the last slash that is not inside an archive's brackets


def file_name(file: str) -> str:
    """A file without its folders. A member keeps its archive, as in report.zip[FNM/accounts.csv]."""
    return _FOLDERS.sub("", file)


class ProcessError(Exception):
    """A step cannot go on, for a reason that its message states in full."""


class MissingInput(ProcessError):
    """Something that a step needs has not been filed, built or approved."""


@dataclass(frozen=True)
class Fault:
    """One reason for refusing a file. `rule` is its stable id, as listed in docs/rules.md."""

    file: str
    cause: str
    line: int | None = None
    field: str | None = None
    value: str | None = None
    rule: str = ""
    alike: int = dataclasses.field(default=0, compare=False, repr=False)  # others of its kind, not kept

    @property
    def kind(self) -> tuple[object, ...]:
        """What the faults that differ only in their lines and values have in common."""
        return self.file, self.field, self.rule, _in_general(self.cause) if self.line else self.cause

    def __str__(self) -> str:
        place = [self.file]
        if self.line is not None:
            place.append(f"line {self.line}")
        if self.field is not None:
            place.append(f"field {self.field}")
        if self.value is not None:
            cut = "..." if len(self.value) > _MAX_VALUE_SHOWN else ""
            place.append(f"value {self.value[:_MAX_VALUE_SHOWN]!r}{cut}")
        return f"{', '.join(place)}: {self.cause}" + (f" [{self.rule}]" if self.rule else "")


@lru_cache(maxsize=1024)
def _in_general(cause: str) -> str:
    return _PARTICULARS.sub("", cause)


def standing_for(faults: Iterable[Fault], total: int) -> list[Fault]:
    """The first faults of one check that found `total`. If they are alike, so are the rest taken to be."""
    found = list(faults)
    rest = total - sum(1 + each.alike for each in found)
    if rest > 0 and len({each.kind for each in found}) == 1:
        found[-1] = replace(found[-1], alike=found[-1].alike + rest)
    return found


def worth_showing(faults: Sequence[Fault]) -> list[Fault]:
    """The first faults, with room for a few of each kind. The last of a kind counts those left out."""
    if len(faults) <= MAX_FAULTS_SHOWN:
        return list(faults)
    kinds, seen, ranks = [each.kind for each in faults], Counter[object](), []
    for kind in kinds:
        ranks.append(min(seen[kind], _LINES_NAMED))
        seen[kind] += 1
    chosen = sorted(sorted(range(len(faults)), key=ranks.__getitem__)[:MAX_FAULTS_SHOWN])
    kept, last = set(chosen), {kinds[at]: at for at in chosen}
    rest = Counter[int | None]()
    for at, fault in enumerate(faults):
        rest[at if at in kept else last.get(kinds[at])] += fault.alike + (at not in kept)
    return [replace(faults[at], alike=rest[at]) for at in chosen]


def _messages(faults: Sequence[Fault], at_least: bool) -> Iterator[str]:
    kinds = defaultdict(list)
    for fault in faults:
        kinds[fault.kind].append(fault)
    for fault in faults:
        like = kinds[fault.kind]
        count = sum(1 + each.alike for each in like)
        if not fault.line or count == len(like) <= _LINES_NAMED:
            yield str(fault)
        elif fault is like[0]:
            lines = ", ".join(str(each.line) for each in like[:_LINES_NAMED])
            remedy = "" if ": " in fault.cause else _REMEDIES.get(fault.rule, "")
            how_many = f"{'At least ' * at_least}{count:,} lines have this fault"
            yield f"{fault}\n  {how_many}, starting with {lines}. {remedy}".rstrip()


class InputRefused(ProcessError):
    """Input is malformed or fails a blocking check. `total` counts faults beyond those kept."""

    verdict: Any = None  # the `Verdict` that refused it, where one did

    record: Any = None  # the stored `Version` of its findings and their page, where they were kept

    mailed = False  # whether the staff have had its faults by mail

    def __init__(self, faults: Fault | Iterable[Fault], total: int | None = None) -> None:
        found = [faults] if isinstance(faults, Fault) else list(faults)
        self.faults = worth_showing(found)
        self.total = max(total or 0, sum(1 + each.alike for each in found))
        super().__init__(self.faults, self.total)

    @property
    def advice(self) -> list[str]:
        """The readers name a flag, which a filing, an amendment and a DAG's form do not have."""
        if not any("--read-as" in fault.cause for fault in self.faults):
            return []
        return ["Where --read-as cannot be given, put its word in a read-as.txt in the file's folder or zip."]

    def __str__(self) -> str:
        lines = list(_messages(self.faults, self.total > MAX_FAULTS_COUNTED))
        if rest := self.total - sum(1 + (each.alike if each.line else 0) for each in self.faults):
            lines.append(f"... and {rest:,} more")
        return "\n".join(lines + self.advice)
