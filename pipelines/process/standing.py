"""A reviewer's approval, given in advance, of whatever a backfill builds for a range of quarters."""

from dataclasses import asdict, dataclass

from pipelines.core.errors import ProcessError
from pipelines.core.quarter import Quarter
from pipelines.core.store import Key, Store

_DATASET = "standing_approval"


@dataclass(frozen=True)
class StandingApproval:
    reviewer: str
    reason: str
    backfills_only: bool = True
    """False only in the demo, where nobody is there to review."""

    @property
    def wording(self) -> str:
        return f"Standing approval: {self.reason}"


def give_standing_approval(store: Store, first: Quarter, last: Quarter, approval: StandingApproval) -> None:
    if last < first:
        raise ProcessError(f"The range {first} to {last} ends before it starts.")
    if not approval.reason.strip():
        raise ProcessError("A standing approval needs a reason.")
    for offset in range(last.since(first) + 1):
        store.receive(Key(_DATASET, first + offset), [], asdict(approval))


def standing_approval(store: Store, quarter: Quarter, *, backfill: bool) -> StandingApproval | None:
    record = store.latest(Key(_DATASET, quarter))
    approval = StandingApproval(**record.details) if record else None
    return approval if approval and (backfill or not approval.backfills_only) else None
