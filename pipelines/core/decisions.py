"""Who approved or rejected a version, when and why. `process.review` says who may."""

from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TypedDict

from pipelines.core.errors import ProcessError
from pipelines.core.output import write_json
from pipelines.core.store import Dataset, Inputs, Key, Parameters, Store, Version

# Held while anything is decided, published or made final, so that none rests on a decision that has changed.
DECIDING = "review"
STANDING_PREFIX = "Standing approval: "


class ReviewDetails(TypedDict):
    approved: bool
    reviewer: str
    reason: str
    decided_at: str  # ISO 8601


REVIEW = Dataset("review", "Decision", ReviewDetails)


@dataclass(frozen=True)
class Decision:
    approved: bool
    reviewer: str
    reason: str
    decided_at: str

    @property
    def is_standing(self) -> bool:
        """Given in advance for backfills, by a reviewer who has not seen the version."""
        return self.approved and self.reason.startswith(STANDING_PREFIX)

    def __str__(self) -> str:
        verb = "Approved" if self.approved else "Rejected"
        return f"{verb} by {self.reviewer} at {self.decided_at}: {self.reason}"


def record_decision(
    store: Store,
    version: Version,
    approved: bool,
    reviewer: str,
    reason: str,
    decided_at: datetime | str | None = None,
) -> Decision:
    """Recording the decision in force again, as a retry does, changes nothing."""
    if not reviewer.strip():
        raise ProcessError("a review needs the reviewer's name")
    when = decided_at or datetime.now(UTC)
    decision = Decision(
        approved, reviewer, reason, when if isinstance(when, str) else when.isoformat("T", "seconds")
    )
    with store.lock(DECIDING):
        in_force = decision_on(store, version)
        if in_force and replace(in_force, decided_at=decision.decided_at) == decision:
            return in_force
        store.derive(REVIEW.about(version.key), build_review, {"reviewed": version}, asdict(decision))
    return decision


def build_review(folder: Path, key: Key, inputs: Inputs, parameters: Parameters) -> Parameters:
    write_json(dict(parameters), folder / "decision.json")
    return parameters


def decisions_of(store: Store, key: Key) -> list[tuple[Version, Decision]]:
    """Every decision on any version, oldest first."""
    reviews = store.versions(REVIEW.about(key))
    return [(store.input_of(review, "reviewed"), Decision(**review.details)) for review in reviews]


def decision_on(store: Store, version: Version) -> Decision | None:
    """The last decision on exactly these contents."""
    for review in reversed(store.versions(REVIEW.about(version.key))):
        if review.manifest["inputs"]["reviewed"]["digest"] == version.digest:
            return Decision(**review.details)
    return None


def lack_of_approval(store: Store, version: Version) -> str | None:
    """The end of a sentence about a version that does not stand approved."""
    decision = decision_on(store, version)
    if decision is None:
        return "awaits review"
    return None if decision.approved else f"was rejected by {decision.reviewer}: {decision.reason}"


def approved_version(store: Store, key: Key) -> Version | None:
    """The newest version that stands approved."""
    return next((each for each in reversed(store.versions(key)) if not lack_of_approval(store, each)), None)
