"""Checks the store against its manifests, and recomputes a stored result from its own."""

import json
import logging
import math
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email import message_from_bytes, policy
from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.core.errors import ProcessError
from pipelines.core.store import Builder, Key, Store, Version
from pipelines.core.store.journal import Journal, lost_versions, subject_of
from pipelines.core.store.version import file_hash, json_hash
from pipelines.process.datasets import DATASETS

# Another processor or library release may differ in the last digits.
_RELATIVE_TOLERANCE = 1e-9
_ABSOLUTE_TOLERANCE = {"monthly.csv": 0.01, "annual.csv": 0.01, "contributions.parquet": 0.01}

# These hold wording, which a later release may improve without changing any result.
_PRESENTATION = ("findings.csv", "validations.json", ".html", ".txt", ".xlsx")
_UNCOMPARED = ("code_version", "rule_notes")
_WORDED_COLUMNS = ["caution"]

# Release 1.0, whose stress tests name no text of the rule, left commitments out of this memo line.
# Where that moved a dividend, the statements' other lines differ too.
_CORRECTED_MEMOS = ["estimated_minimum_capital"]


def stored_damage(store: Store, key: Key) -> Iterator[str]:
    """A sentence for each missing version, changed file or broken link to an input."""
    versions = store.versions(key)
    for number in sorted(set(range(1, versions[-1].number)) - {version.number for version in versions}):
        yield f"{key} version {number}: is missing"
    for version in versions:
        try:
            yield from version.damage() or _broken_links(store, version)
        except ProcessError as error:
            yield f"{version}: {error}"


def journal_damage(store: Store) -> Iterator[str]:
    """A sentence for each break in the journal, and for each way in which the store departs from it."""
    # In this order, so that a version which is stored meanwhile is neither lost nor overdue.
    before, stored, journal = Journal(store.home), store.every_version(), Journal(store.home)
    yield from journal.breaks()
    yield from (f"{each}: is missing" for each in lost_versions(before, stored))
    entries = {subject_of(each): each for each in journal.entries}
    for version in stored:
        with suppress(ProcessError):  # `stored_damage` names it
            entry, number = entries.get(version.subject), version.manifest.get("entry")
            if entry and entry["manifest"] != json_hash(version.manifest):
                yield f"{version}: is not the one that entry {entry['entry']} of the journal records"
            elif entry and number not in (None, entry["entry"]):
                yield f"{journal.file}: was written anew without some of its earlier entries"
            elif not entry and number not in (None, journal.next_entry):  # the next may be owed to a kill
                yield f"{journal.file}: lacks entries of versions that are stored. Restore it"


def notices_beyond_the_journal(store: Store) -> Iterator[str]:
    """The home's own copies of the final notices show a store that was put back with its journal."""
    mailed = {path: _head_in(path) for path in sorted(store.home.glob("mail/*/final-*.eml"))}
    heads = {each["hash"] for each in store.entries()}
    for path, head in mailed.items():
        if head and head not in heads:
            yield f"{path}: is the notice of a decision that the journal lacks. Restore a later backup"


def _head_in(mail: Path) -> str | None:
    with suppress(FileNotFoundError):  # delivered in the meantime
        body = message_from_bytes(mail.read_bytes(), policy=policy.default).get_body(("plain",))
        text = " ".join(body.get_content().split()) if body else ""
        if found := re.search(r"head at this decision: (\w{64})", text):
            return found[1]
    return None


def _broken_links(store: Store, version: Version) -> Iterator[str]:
    recorded = version.manifest
    if any(recorded[name] != value for name, value in version.reference.items() if name != "digest"):
        yield f"{version.path}: holds a version that belongs elsewhere in the store"
    for name, source in store.inputs_of(version).items():
        if source.digest != recorded["inputs"][name]["digest"]:
            yield f"{version}: was built from another {source} than the one now stored"


def computed_lineage(store: Store, version: Version) -> list[Version]:
    """A version and all that it was computed from, back to the filed bytes, inputs first."""
    earlier = [
        each for source in store.inputs_of(version).values() for each in computed_lineage(store, source)
    ]
    return list(dict.fromkeys([*earlier, version])) if _builder(version) else earlier


def recomputed_differences(store: Store, version: Version) -> list[str]:
    """Build a version again from its manifest's inputs and parameters, and name each file that differs."""
    build, release = _builder(version), version.manifest["code_version"]
    if build is None:
        return []
    corrected = [] if "text" in version.parameters else _CORRECTED_MEMOS
    with tempfile.TemporaryDirectory(prefix="rbc-verify-") as scratch, _unwarned():
        build(Path(scratch), version.key, store.inputs_of(version), version.parameters)
        return [
            f"{version.path / name}: recomputing gives another result (stored by release {release})"
            for name in version.manifest["files"]
            if not name.endswith(_PRESENTATION)
            and not _agrees(version.path / name, Path(scratch, name), corrected)
        ]


@contextmanager
def _unwarned() -> Iterator[None]:
    """A filing's advisory findings were told when it was taken in, and are stored with it."""
    logger = logging.getLogger("pipelines")
    earlier = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(earlier)


def _builder(version: Version) -> Builder | None:
    dataset = DATASETS.get(version.key.dataset)
    return dataset.build if dataset else None


def _agrees(stored: Path, fresh: Path, corrected: list[str]) -> bool:
    """A later release may add columns and entries; every stored one must come out the same."""
    if not fresh.exists():
        return False
    if file_hash(stored) == file_hash(fresh):
        return True
    if stored.suffix == ".json":
        return _same_json(json.loads(stored.read_bytes()), json.loads(fresh.read_bytes()))
    read = pd.read_parquet if stored.suffix == ".parquet" else pd.read_csv
    before, after = read(stored).drop(columns=corrected + _WORDED_COLUMNS, errors="ignore"), read(fresh)
    try:
        pd.testing.assert_frame_equal(
            before,
            after.reindex(columns=before.columns),
            check_dtype=False,
            check_exact=False,
            rtol=_RELATIVE_TOLERANCE,
            atol=_ABSOLUTE_TOLERANCE.get(stored.name, 1e-12),
        )
    except AssertionError:
        return False
    return True


def _same_json(stored: Any, fresh: Any) -> bool:
    if isinstance(stored, dict) and isinstance(fresh, dict):
        if stored.get("cautions") == [] and "estimated_minimum_capital" not in stored:
            fresh = fresh | {"cautions": []}  # its release did not check the minimum capital
        return all(
            _same_json(value, fresh.get(name)) for name, value in stored.items() if name not in _UNCOMPARED
        )
    if isinstance(stored, float) and isinstance(fresh, float):
        return math.isclose(stored, fresh, rel_tol=_RELATIVE_TOLERANCE, abs_tol=0.01)
    return bool(stored == fresh)
