"""One line for each stored version, in the order of storing, each with the hash of the line before.

An entry follows from its version's manifest alone. So one that a kill left unwritten is written by the next
writer, with the same hash, and so are those of a home from before the journal.
"""

import json
import os
import pwd
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pipelines.core.errors import ProcessError
from pipelines.core.output import sync
from pipelines.core.store.version import Key, Version, json_hash

JOURNAL_FILE = "journal.jsonl"
_NAMES = ("reviewer", "director", "by")  # of the person, in a record's details
_REASONS = ("reason", "determination")

Entry = Mapping[str, Any]


@dataclass(frozen=True)
class Actor:
    way: Literal["airflow", "command", "program"] = "program"
    """Only Airflow has signed anyone in. A name that is given to a command is taken on trust."""
    who: str | None = None

    def recorded(self) -> dict[str, str | None]:
        account = str(os.getuid())
        with suppress(KeyError):  # a container's user may have no name
            account = pwd.getpwuid(os.getuid()).pw_name
        return {"way": self.way, "who": self.who, "account": account}


class Journal:
    """As it is on disk now. A writer must hold the store's lock on it."""

    def __init__(self, home: Path) -> None:
        self.file = home / JOURNAL_FILE
        content = self.file.read_bytes() if self.file.exists() else b""
        self._length = content.rfind(b"\n") + 1  # a kill or a full disk may have cut the last line short
        self._lines = [_parsed(line) for line in content[: self._length].splitlines()]
        self.entries = [each for each in self._lines if each]

    def owed(self, stored: Sequence[Version]) -> list[Entry]:
        """The entries that follow the last, for the versions that have none. Damaged ones must wait."""
        entered, manifests = {subject_of(each) for each in self.entries}, []
        for version in stored:
            if version.subject not in entered:
                with suppress(ProcessError):
                    manifests.append(version.manifest)
        # Those of an earlier release have only their time, to the second.
        manifests.sort(key=lambda each: (each.get("entry", 0), each["created_at"]))
        chain = self.entries[-1:]
        for manifest in manifests:
            chain.append(_entry(manifest, chain[-1] if chain else None))
        return chain[len(chain) - len(manifests) :]

    @property
    def next_entry(self) -> int:
        return self.entries[-1]["entry"] + 1 if self.entries else 1

    def last_number(self, key: Key) -> int:
        """Of a key's versions, lost ones included, so that no number is given twice."""
        own = (key.dataset, str(key.quarter), key.enterprise)
        return max((each["number"] for each in self.entries if subject_of(each)[:3] == own), default=0)

    def enter(self, stored: Sequence[Version]) -> None:
        if not (owed := self.owed(stored)):
            return
        lines = "".join(json.dumps(each) + "\n" for each in owed).encode()
        with open(self.file, "ab", opener=lambda path, flags: os.open(path, flags, 0o660)) as file:
            file.truncate(self._length)
            file.write(lines)
        sync(self.file)
        self._length += len(lines)
        self.entries += owed

    def breaks(self) -> Iterator[str]:
        """A sentence for each line that was changed, or that does not follow the one before."""
        previous: str | None = ""
        for line, entry in enumerate(self._lines, 1):
            if not entry:
                yield f"{self.file}, line {line}: has changed since it was written"
            elif previous is not None and entry["previous"] != previous:
                yield f"{self.file}, line {line}: does not follow the line before, so entries are missing"
            previous = entry["hash"] if entry else None


def subject_of(entry: Entry) -> tuple[str, str, str | None, int]:
    """As `Version.subject`."""
    return entry["dataset"], entry["quarter"], entry["enterprise"], entry["number"]


def lost_versions(journal: Journal, stored: Sequence[Version]) -> list[str]:
    """Read the journal first, or a version that is stored in between would seem lost."""
    held = {each.subject for each in stored}
    lost = (subject for subject in map(subject_of, journal.entries) if subject not in held)
    return [f"{' '.join(filter(None, subject[:3]))} version {subject[3]}" for subject in lost]


def done_by(version: Version) -> str | None:
    """The end of a sentence. None for a version of an earlier release."""
    if not (actor := version.manifest.get("actor")):
        return None
    if actor["way"] == "airflow":
        return f"by {actor['who']}, through Airflow" if actor["who"] else "by Airflow's schedule"
    return f"by a {actor['way']} of the system account {actor['account']}"


def _parsed(line: bytes) -> Entry | None:
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        entry = json.loads(line)
        if entry["hash"] == json_hash({name: value for name, value in entry.items() if name != "hash"}):
            return dict(entry)
    return None


def _entry(manifest: Entry, last: Entry | None) -> Entry:
    actor, details = manifest.get("actor", {}), manifest["details"]
    details = details.get("amendment") or details

    def first(names: Sequence[str]) -> str | None:
        return next((details[name] for name in names if isinstance(details.get(name), str)), None)

    entry = {
        "entry": last["entry"] + 1 if last else 1,
        "stored_at": manifest["created_at"],
        **{name: manifest[name] for name in ("dataset", "quarter", "enterprise", "number")},
        "who": first(_NAMES) or actor.get("who"),
        "way": actor.get("way"),
        "account": actor.get("account"),
        "why": first(_REASONS),
        "manifest": json_hash(manifest),
        "previous": last["hash"] if last else "",
    }
    return entry | {"hash": json_hash(entry)}
