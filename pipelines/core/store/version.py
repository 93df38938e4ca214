"""One stored version: a folder of files, and the manifest that says what they are and where from."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from pipelines.core.errors import ProcessError
from pipelines.core.quarter import ENTERPRISES, Quarter

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
FILED = "filed"

Details = TypeVar("Details", bound=Mapping[str, Any], covariant=True)


class StoreDamaged(ProcessError):
    """A stored file is not what its manifest says."""


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def json_hash(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def folder_hashes(folder: Path) -> dict[str, str]:
    files = sorted(path for path in folder.rglob("*") if path.is_file() and path != folder / MANIFEST)
    return {path.relative_to(folder).as_posix(): file_hash(path) for path in files}


@dataclass(frozen=True)
class Key(Generic[Details]):
    dataset: str
    quarter: Quarter
    enterprise: str | None = None

    def __post_init__(self) -> None:
        # Both become folder names.
        if not re.fullmatch(r"[a-z][a-z0-9_]*", self.dataset) or self.enterprise not in (None, *ENTERPRISES):
            raise ValueError(f"not a key of the store: {self.dataset!r}, {self.enterprise!r}")

    def __str__(self) -> str:
        return " ".join(filter(None, (self.dataset, str(self.quarter), self.enterprise)))


@dataclass(frozen=True)
class Version(Generic[Details]):
    key: Key[Details]
    number: int
    path: Path

    def __str__(self) -> str:
        return f"{self.key} version {self.number}"

    @cached_property
    def manifest(self) -> dict[str, Any]:
        file = self.path / MANIFEST
        try:
            manifest: dict[str, Any] = json.loads(file.read_bytes())
            format_version = int(manifest["format_version"])
            checksum = manifest.pop("checksum", None)
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise StoreDamaged(f"{file}: cannot be read as a manifest ({error})") from None
        if format_version > FORMAT_VERSION:
            raise ProcessError(f"{file}: has store format {format_version}; upgrade ofheo-rbc to read it")
        if checksum != json_hash(manifest):
            raise StoreDamaged(f"{file}: has changed since it was written")
        return manifest

    @property
    def details(self) -> Details:
        """What the step that made this version said about it."""
        return self.manifest["details"]

    @property
    def parameters(self) -> dict[str, Any]:
        return self.manifest["parameters"]

    @property
    def backfilled(self) -> bool:
        """Whether a backfill made it. Release 1.0 did not say."""
        return bool(self.manifest.get("backfilled"))

    @property
    def digest(self) -> str:
        """A hash of the contents alone: the same in any home, whenever it was made."""
        return json_hash([self.manifest["files"], self.details])

    @property
    def subject(self) -> tuple[str, str, str | None, int]:
        return self.key.dataset, str(self.key.quarter), self.key.enterprise, self.number

    @property
    def reference(self) -> dict[str, Any]:
        """How another manifest names this version."""
        return {
            "dataset": self.key.dataset,
            "quarter": str(self.key.quarter),
            "enterprise": self.key.enterprise,
            "number": self.number,
            "digest": self.digest,
        }

    @property
    def filed(self) -> list[Path]:
        """The stored copy of each file or folder that was received, in the order given."""
        return [self.path / name for name in self.manifest["filed"]]

    def file(self, name: str) -> Path:
        """The path of a stored file, once its hash has been confirmed."""
        if name not in self.manifest["files"]:
            raise ProcessError(f"{self} holds no {name}")
        if problem := self._problem_with(name):
            raise StoreDamaged(problem)
        return self.path / name

    def frame(self, name: str) -> "pd.DataFrame":
        from pyarrow.parquet import ParquetFile

        # On small tables, pandas' own reader takes twice as long.
        with ParquetFile(self.file(f"{name}.parquet")) as file:
            return file.read().to_pandas()

    def damage(self) -> list[str]:
        """A sentence for each file that is missing, changed, or not in the manifest."""
        try:
            listed = self.manifest["files"]
        except StoreDamaged as error:
            return [str(error)]
        known = {self.path / name for name in (*listed, MANIFEST)}
        added = sorted(path for path in self.path.rglob("*") if path.is_file() and path not in known)
        problems = [problem for name in listed if (problem := self._problem_with(name))]
        return problems + [f"{path}: is not in the manifest" for path in added]

    def require_intact(self) -> "Version":
        if problems := self.damage():
            raise StoreDamaged("\n".join([*problems, f"Restore {self} or rerun the step that made it."]))
        return self

    def _problem_with(self, name: str) -> str | None:
        path = self.path / name
        if not path.is_file():
            return f"{path}: is missing"
        return (
            f"{path}: has changed since it was stored"
            if file_hash(path) != self.manifest["files"][name]
            else None
        )


def fingerprint(inputs: Mapping[str, Version], parameters: Mapping[str, Any]) -> str:
    """Two builds with the same fingerprint have the same inputs and parameters."""
    return json_hash([{name: version.digest for name, version in inputs.items()}, parameters])
