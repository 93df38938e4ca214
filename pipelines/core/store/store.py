"""Finds and adds versions. A version appears whole, by one rename, or not at all."""

import json
import re
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import BaseFileLock

from pipelines.core.arrival import require_arrived
from pipelines.core.code_version import code_version
from pipelines.core.errors import Fault, InputRefused, MissingInput
from pipelines.core.full_disk import naming_full_disk
from pipelines.core.home import close_to_others
from pipelines.core.locks import file_lock
from pipelines.core.output import plain_value, sync
from pipelines.core.quarter import Quarter
from pipelines.core.readers.options import OPTIONS_FILE
from pipelines.core.store.journal import Actor, Entry, Journal, subject_of
from pipelines.core.store.version import (
    FILED,
    FORMAT_VERSION,
    MANIFEST,
    Details,
    Key,
    StoreDamaged,
    Version,
    file_hash,
    fingerprint,
    folder_hashes,
    json_hash,
)

# build(folder, key, inputs, parameters) writes a version's files and returns its details.
Builder = Callable[[Path, Key, Mapping[str, Version], Mapping[str, Any]], Mapping[str, Any]]

_BOTH_ENTERPRISES = "all"
_VERSION = re.compile(r"v\d+")


@dataclass(frozen=True)
class Store:
    home: Path
    backfill: bool = False
    """Marks the versions that it adds, since a standing approval covers no others."""
    actor: Actor = field(default=Actor(), compare=False)

    @property
    def root(self) -> Path:
        return self.home / "store"

    def lock(self, name: str) -> BaseFileLock:
        """Makes a check and the writes that rest on it one step. A thread may take it again."""
        return file_lock(self.home / f".{name}.lock", reentrant=True)

    def keys(self, dataset: str | None = None) -> list[Key]:
        """Every key that has a version, by dataset and then quarter."""
        folders = {path.parent for path in self.root.glob(f"{dataset or '[a-z]*'}/????Q?/*/v[0-9]*")}
        return [_key_at(folder) for folder in sorted(folders)]

    def every_version(self) -> list[Version]:
        paths = (path for path in self.root.glob("[a-z]*/????Q?/*/v*") if _VERSION.fullmatch(path.name))
        return [Version(_key_at(path.parent), int(path.name[1:]), path) for path in sorted(paths)]

    def entries(self) -> list[Entry]:
        """The journal, with the entries that its next writer will add."""
        journal = Journal(self.home)
        return [*journal.entries, *journal.owed(self.every_version())]

    def head_at(self, version: Version) -> str | None:
        """The hash of a version's entry in the journal, which stands for all that came before."""
        return next((each["hash"] for each in self.entries() if subject_of(each) == version.subject), None)

    def versions(self, key: Key[Details]) -> list[Version[Details]]:
        """Oldest first."""
        folders = (path for path in self._folder(key).glob("v*") if _VERSION.fullmatch(path.name))
        return sorted((Version(key, int(path.name[1:]), path) for path in folders), key=lambda v: v.number)

    def latest(self, key: Key[Details]) -> Version[Details] | None:
        return next(reversed(self.versions(key)), None)

    def require(self, key: Key[Details]) -> Version[Details]:
        if version := self.latest(key):
            return version
        no_home = "" if self.home.is_dir() else ", as there is no such folder; name another with --home"
        raise MissingInput(f"{self.home}: the store has no {key}{no_home}")

    def version(self, key: Key[Details], number: int) -> Version[Details]:
        path = self._folder(key) / f"v{number:04d}"
        if not path.is_dir():
            raise MissingInput(f"{self.home}: the store has no version {number} of {key}")
        return Version(key, number, path)

    def resolve(self, reference: Mapping[str, Any]) -> Version:
        """The inverse of `Version.reference`."""
        key: Key = Key(reference["dataset"], Quarter.parse(reference["quarter"]), reference["enterprise"])
        return self.version(key, reference["number"])

    def input_of(self, version: Version, name: str) -> Version:
        """The very version that another was built from."""
        return self.resolve(version.manifest["inputs"][name])

    def inputs_of(self, version: Version) -> dict[str, Version]:
        return {name: self.input_of(version, name) for name in version.manifest["inputs"]}

    def receive(self, key: Key, paths: Sequence[Path], details: Mapping[str, Any] | None = None) -> Version:
        """Keep filed bytes as they came. Receiving the latest version's files again changes nothing."""
        require_arrived(paths)
        sources = _sources(paths)
        described = {"details": _as_json(details or {}), "filed": _stored_names(paths)}
        with self._writing(key) as staging:
            latest = self._intact_latest(key)
            if latest and latest.details == described["details"] and _holds(latest, sources):
                return latest
            for name, source in sources.items():
                (staging / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, staging / name)
            return self._commit(key, staging, described)

    def holds_files(self, version: Version, paths: Sequence[Path]) -> bool:
        """Whether a received version has exactly the bytes of `paths`."""
        return _holds(version, _sources(paths))

    def current(
        self, key: Key, inputs: Mapping[str, Version], parameters: Mapping[str, Any]
    ) -> Version | None:
        """The latest version, if it is intact and came from these inputs and parameters."""
        latest = self._intact_latest(key)
        return (
            latest if latest and latest.manifest["fingerprint"] == fingerprint(inputs, parameters) else None
        )

    def derive(
        self,
        key: Key,
        build: Builder,
        inputs: Mapping[str, Version] | None = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> Version:
        """Build a new version, unless the latest came from the same inputs and parameters."""
        inputs, parameters = inputs or {}, _as_json(parameters or {})
        with self._writing(key) as staging:
            if current := self.current(key, inputs, parameters):
                return current
            for version in inputs.values():
                version.require_intact()
            described = {
                "details": _as_json(build(staging, key, inputs, parameters)),
                "inputs": {name: version.reference for name, version in inputs.items()},
                "parameters": parameters,
                "fingerprint": fingerprint(inputs, parameters),
            }
            return self._commit(key, staging, described)

    def _folder(self, key: Key) -> Path:
        return self.root / key.dataset / str(key.quarter) / (key.enterprise or _BOTH_ENTERPRISES)

    def _intact_latest(self, key: Key) -> Version | None:
        latest = self.latest(key)
        return None if latest is None or latest.damage() else latest

    @contextmanager
    def _writing(self, key: Key) -> Iterator[Path]:
        """Hold the key's lock, which the system frees if the process dies, and lend an empty folder."""
        folder = self._folder(key)
        staging = folder / ".staging"
        with naming_full_disk(self.home, "the home"):
            close_to_others(self.home, making=self.root.name)
        with naming_full_disk(self.home, "the home"), file_lock(folder / ".lock"):
            shutil.rmtree(staging, ignore_errors=True)  # left by a writer that was killed
            staging.mkdir()
            try:
                with naming_full_disk(self.home, "the home"):
                    yield staging
            finally:
                shutil.rmtree(staging, ignore_errors=True)

    def _commit(self, key: Key, staging: Path, described: Mapping[str, Any]) -> Version:
        files = folder_hashes(staging)
        for path in staging.rglob("*"):
            sync(path)
        with self.lock("journal"):
            journal, latest = Journal(self.home), self.latest(key)
            journal.enter(self.every_version())
            number = max(journal.last_number(key), latest.number if latest else 0) + 1
            described = {"files": files, "entry": journal.next_entry, **described}
            version = self._rename_into_place(key, number, staging, described)
            journal.enter([version])
        return version

    def _rename_into_place(
        self, key: Key, number: int, staging: Path, described: Mapping[str, Any]
    ) -> Version:
        manifest = {
            "format_version": FORMAT_VERSION,
            "dataset": key.dataset,
            "quarter": str(key.quarter),
            "enterprise": key.enterprise,
            "number": number,
            "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
            "code_version": code_version(),
            "backfilled": self.backfill,
            "actor": self.actor.recorded(),
            "filed": [],
            "inputs": {},
            "parameters": {},
            "fingerprint": None,
            **described,
        }
        text = json.dumps(manifest | {"checksum": json_hash(manifest)}, indent=1)
        (staging / MANIFEST).write_text(text + "\n", encoding="utf-8")
        sync(staging / MANIFEST)
        sync(staging)
        path = staging.rename(staging.with_name(f"v{number:04d}"))
        sync(path.parent)
        return Version(key, number, path)


def _key_at(folder: Path) -> Key:
    enterprise = None if folder.name == _BOTH_ENTERPRISES else folder.name
    return Key(folder.parent.parent.name, Quarter.parse(folder.parent.name), enterprise)


def _as_json(content: Mapping[str, Any]) -> dict[str, Any]:
    """As it will read back, so that comparing and hashing agree before and after it is stored."""
    return json.loads(json.dumps(dict(content), default=plain_value, allow_nan=False))


def digest_of_files(paths: Sequence[Path]) -> str:
    """Tells one state of files that have not been received from another."""
    return json_hash({name: file_hash(source) for name, source in _sources(paths).items()})


def _stored_names(paths: Sequence[Path]) -> list[str]:
    return [f"{FILED}/{position}/{path.absolute().name}" for position, path in enumerate(paths, 1)]


def _sources(paths: Sequence[Path]) -> dict[str, Path]:
    """Each file to keep, by its name within the version."""
    sources: dict[str, Path] = {}
    for stored, path in zip(_stored_names(paths), paths, strict=True):
        if path.is_dir():
            inside = (file.relative_to(path) for file in sorted(path.rglob("*")) if file.is_file())
            visible = [name for name in inside if not any(part.startswith(".") for part in name.parts)]
            if not visible:
                raise InputRefused(Fault(str(path), "is an empty folder", rule="read-02"))
            sources |= {f"{stored}/{name.as_posix()}": path / name for name in visible}
        elif path.is_file():
            sources[stored] = path
            # It says how the file beside it is to be read.
            if (sidecar := path.with_name(OPTIONS_FILE)).is_file():
                sources[f"{stored.rpartition('/')[0]}/{OPTIONS_FILE}"] = sidecar
        else:
            raise InputRefused(Fault(str(path), "no such file or folder", rule="read-01"))
    return sources


def _holds(version: Version, sources: Mapping[str, Path]) -> bool:
    try:
        stored = version.manifest["files"]
    except StoreDamaged:
        return False
    return stored.keys() == sources.keys() and all(
        stored[name] == file_hash(sources[name]) for name in stored
    )
