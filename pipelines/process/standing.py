"""A reviewer's approval, given in advance, of whatever a backfill builds for a range of quarters."""

from dataclasses import asdict, dataclass

from pipelines.core.decisions import STANDING_PREFIX
from pipelines.core.errors import ProcessError
from pipelines.core.quarter import Quarter
from pipelines.core.store import Store, Version
from pipelines.process.datasets import REVOCATION, STANDING_APPROVAL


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
        # The same words again are a new approval once the old one is revoked.
        revocation = store.latest(REVOCATION.key(quarter))
        after = {"after_revocation": revocation.number} if revocation else {}
        store.receive(STANDING_APPROVAL.key(quarter), [], asdict(approval) | after)


def revoke_standing_approval(
    store: Store, first: Quarter, last: Quarter, reviewer: str, reason: str, given_by: list[str]
) -> None:
    covered = [q for q in first.through(last) if standing_approval(store, q, backfill=True, by=(*given_by,))]
    if not covered:
        raise ProcessError(f"No standing approval of {' or '.join(given_by)} covers {first} to {last}.")
    if not reason.strip():
        raise ProcessError("A revocation needs a reason.")
    for quarter in covered:
        REVOCATION.receive(
            store,
            quarter,
            None,
            [],
            {
                "reviewer": reviewer,
                "reason": reason,
                "revokes": [
                    each.number for each in _given(store, quarter) if each.details["reviewer"] in given_by
                ],
            },
        )


def _given(store: Store, quarter: Quarter) -> list[Version]:
    """Those that have not been revoked, oldest first."""
    revoked = {
        number for each in store.versions(REVOCATION.key(quarter)) for number in each.details["revokes"]
    }
    return [each for each in store.versions(STANDING_APPROVAL.key(quarter)) if each.number not in revoked]


def standing_approval(
    store: Store, quarter: Quarter, *, backfill: bool, by: tuple[str, ...] | None = None
) -> StandingApproval | None:
    """The newest that one of `by` gave, if it covers this kind of run."""
    given = (
        StandingApproval(each.details["reviewer"], each.details["reason"], each.details["backfills_only"])
        for each in reversed(_given(store, quarter))
    )
    approval = next((each for each in given if by is None or each.reviewer in by), None)
    return approval if approval and (backfill or not approval.backfills_only) else None
