"""The failures a user can act on. The command line prints them without a traceback and exits 1."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

MAX_FAULTS_SHOWN = 100
_MAX_VALUE_SHOWN = 60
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


class InputRefused(ProcessError):
    """Input is malformed or fails a blocking check. `total` counts faults beyond those kept."""

    verdict: Any = None  # the `Verdict` that refused it, where one did

    record: Any = None  # the stored `Version` of its findings and their page, where they were kept

    mailed = False  # whether the staff have had its faults by mail

    def __init__(self, faults: Fault | Iterable[Fault], total: int | None = None) -> None:
        found = [faults] if isinstance(faults, Fault) else list(faults)
        self.faults = found[:MAX_FAULTS_SHOWN]
        self.total = max(total or 0, len(found))
        super().__init__(self.faults, self.total)

    @property
    def advice(self) -> list[str]:
        """The readers name a flag, which a filing, an amendment and a DAG's form do not have."""
        if not any("--read-as" in fault.cause for fault in self.faults):
            return []
        return ["Where --read-as cannot be given, put its word in a read-as.txt in the file's folder or zip."]

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults]
        if self.total > len(self.faults):
            lines.append(f"... and {self.total - len(self.faults):,} more")
        return "\n".join(lines + self.advice)
