"""A reviewer's approval, given in advance, of whatever a backfill builds for a range of quarters."""

from dataclasses import asdict, dataclass

from pipelines.core.decisions import STANDING_PREFIX
from pipelines.core.errors import ProcessError
from pipelines.core.quarter import Quarter
from pipelines.core.store import Store
from pipelines.process.datasets import STANDING_APPROVAL


@dataclass(frozen=True)
class StandingApproval:
    reviewer: str
    reason: str
    backfills_only: bool = True
    """False only in the demo, where nobody is there to review."""

    @property
    def wording(self) -> str:
        return f"{STANDING_PREFIX if self.backfills_only else 'Approved in advance: '}{self.reason}"


def give_standing_approval(store: Store, first: Quarter, last: Quarter, approval: StandingApproval) -> None:
    if last < first:
        raise ProcessError(f"The range {first} to {last} ends before it starts.")
    if not approval.reason.strip():
        raise ProcessError("A standing approval needs a reason.")
    for quarter in first.through(last):
        store.receive(STANDING_APPROVAL.key(quarter), [], asdict(approval))


def standing_approval(
    store: Store, quarter: Quarter, *, backfill: bool, by: tuple[str, ...] | None = None
) -> StandingApproval | None:
    """The newest that one of `by` gave, if it covers this kind of run."""
    given = (
        StandingApproval(**each.details) for each in reversed(store.versions(STANDING_APPROVAL.key(quarter)))
    )
    approval = next((each for each in given if by is None or each.reviewer in by), None)
    return approval if approval and (backfill or not approval.backfills_only) else None
