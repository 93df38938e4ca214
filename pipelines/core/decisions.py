"""Who approved or rejected a version, when and why. Decisions are versions of the store themselves."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock

from pipelines.core.errors import ProcessError
from pipelines.core.output import write_json
from pipelines.core.store import Key, Store, Version


@dataclass(frozen=True)
class Decision:
    approved: bool
    reviewer: str
    reason: str
    decided_at: str  # ISO 8601


def _review_key(key: Key) -> Key:
    return Key(f"review_{key.dataset}", key.quarter, key.enterprise)


def record_decision(
    store: Store,
    version: Version,
    approved: bool,
    reviewer: str,
    reason: str,
    decided_at: datetime | str | None = None,
) -> Decision:
    """Recording the standing decision again, as a retry does, changes nothing."""
    if not reviewer.strip():
        raise ProcessError("a review needs the reviewer's name")
    when = decided_at or datetime.now(UTC)
    decision = Decision(
        approved, reviewer, reason, when if isinstance(when, str) else when.isoformat("T", "seconds")
    )
    with FileLock(store.home / ".review.lock"):
        standing = decision_on(store, version)
        if standing and replace(standing, decided_at=decision.decided_at) == decision:
            return standing
        store.derive(_review_key(version.key), build_review, {"reviewed": version}, asdict(decision))
    return decision


def build_review(
    folder: Path, key: Key, inputs: Mapping[str, Version], parameters: Mapping[str, Any]
) -> Mapping[str, Any]:
    write_json(dict(parameters), folder / "decision.json")
    return parameters


def decision_on(store: Store, version: Version) -> Decision | None:
    """The last decision on exactly these contents."""
    for review in reversed(store.versions(_review_key(version.key))):
        if review.manifest["inputs"]["reviewed"]["digest"] == version.digest:
            return Decision(**review.details)
    return None


def approved_version(store: Store, key: Key) -> Version | None:
    """The newest version that stands approved."""
    for version in reversed(store.versions(key)):
        if (decision := decision_on(store, version)) and decision.approved:
            return version
    return None
