"""Where filings arrive: `<inbox>/<quarter>/<Enterprise>/`, with market files in `<inbox>/market/`."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pipelines.core.arrival import is_unfinished
from pipelines.core.errors import Fault, InputRefused
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.readers.options import OPTIONS_FILE

GENERATED_MARKER = "GENERATED.txt"
DERIVED_MARKER = "DERIVED.txt"  # beside the filings that `rbc import` made

_BACKUPS = (".bak", "~")


@dataclass(frozen=True)
class Inbox:
    root: Path

    @property
    def generated(self) -> bool:
        return (self.root / GENERATED_MARKER).exists()

    @property
    def derived(self) -> bool:
        return any(self.root.glob(f"*/*/{DERIVED_MARKER}"))

    def filers(self, quarter: Quarter, *, reports_only: bool = False) -> tuple[str, ...]:
        """Both Enterprises must file. Derived filings are owed by no one, so one's may go ahead alone."""
        present = tuple(
            each
            for each in ENTERPRISES
            if self.loan_files(quarter, each) or (reports_only and self.reports(quarter, each))
        )
        derived = present and all((self.folder(quarter, each) / DERIVED_MARKER).exists() for each in present)
        return present if derived else ENTERPRISES

    def folder(self, quarter: Quarter, enterprise: str) -> Path:
        return self.root / str(quarter) / enterprise

    def loan_files(self, quarter: Quarter, enterprise: str) -> list[Path]:
        return _starting_with(self.folder(quarter, enterprise), "loans")

    def summary_files(self, quarter: Quarter, enterprise: str) -> list[Path]:
        return _starting_with(self.folder(quarter, enterprise), "summary")

    def reports(self, quarter: Quarter, enterprise: str) -> list[Path]:
        return _starting_with(self.folder(quarter, enterprise), "rbc_report")

    def report(self, quarter: Quarter, enterprise: str) -> Path | None:
        found = self.reports(quarter, enterprise)
        if len(found) > 1:
            raise InputRefused(
                Fault(
                    str(found[1]),
                    f"is a second RBC Report beside {found[0].name}; keep one",
                    rule="report-17",
                )
            )
        return found[0] if found else None

    def sales(self, quarter: Quarter) -> list[Path]:
        return _starting_with(self.root / str(quarter), "sales")

    def benchmark_files(self, quarter: Quarter, prefix: str) -> list[Path]:
        return _starting_with(self.root / str(quarter) / "benchmark", prefix)

    def market(self) -> list[Path]:
        folder = self.root / "market"
        return [folder] if folder.is_dir() else []


def is_generated(paths: Sequence[Path]) -> bool:
    """Whether a marker lies beside a file, or within a folder.

    One further up does not count, because a generated inbox may hold a copy of the real market.
    """
    return any(
        any(path.rglob(GENERATED_MARKER)) if path.is_dir() else (path.parent / GENERATED_MARKER).exists()
        for path in paths
    )


def in_generated_inbox(paths: Sequence[Path]) -> bool:
    """A filing's marker is at the top of its inbox, above where `is_generated` looks."""
    return any((folder / GENERATED_MARKER).exists() for path in paths for folder in path.resolve().parents)


def are_derived(paths: Sequence[Path]) -> bool:
    return any(path.with_name(DERIVED_MARKER).exists() for path in paths)


def copy_market(paths: Sequence[Path], folder: Path) -> None:
    """Files from different folders stay apart, each with the notes that lay beside it."""
    origins = list(dict.fromkeys(path if path.is_dir() else path.parent for path in paths))
    for path in paths:
        origin = path if path.is_dir() else path.parent
        target = folder / str(origins.index(origin) + 1) if len(origins) > 1 else folder
        files = path.rglob("*") if path.is_dir() else [path, origin / OPTIONS_FILE, origin / GENERATED_MARKER]
        for file in [each for each in files if each.is_file() and not each.is_relative_to(folder.parent)]:
            copy = target / file.relative_to(origin)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)


def _starting_with(folder: Path, prefix: str) -> list[Path]:
    return sorted(
        path
        for path in folder.glob("*")
        if path.name.lower().startswith(prefix)
        and not (path.name.lower().endswith(_BACKUPS) or is_unfinished(path.name))
    )
