"""Is a filing believable? It is set beside the Enterprise's last accepted one.

The outcome depends on what else the store holds, so it is worked out when it is shown and never stored:
a backfill must give the same bytes in any order. It refuses nothing.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

from pipelines.core.grid import Grid
from pipelines.core.quality import read_findings
from pipelines.core.readers.notices import UNREAD_COLUMNS
from pipelines.core.settings import Thresholds
from pipelines.core.store import Store, Version
from pipelines.core.store.version import StoreDamaged
from pipelines.core.templates import dollars
from pipelines.filings.loan_size.steps import LOAN_TOTALS
from pipelines.filings.measures import Kind, Measure, Profile
from pipelines.filings.rbc_report.steps import RBC_REPORT

_CHANGES_SHOWN = 10
_DOUBTS_SHOWN = 8
_CONTRACTS_SHOWN = 3
# Where few rows make up a figure, their turnover moves it. So many standard errors are put down to that.
_CHANCE = 4
_BEYOND_CHANCE = 30  # times as large or as small: that is a matter of units
_OTHER_UNITS = 100  # times as large or as small, of a single contract
_DOLLARS = ("balance", "account")
_ROUNDING = 1e-9
_REMARKS_ON_WHAT_IS_MISSING = "missing-"


@dataclass(frozen=True)
class Change:
    name: str
    kind: Kind
    before: float
    now: float
    size: float
    """As a multiple of the move that is allowed: above 1 is doubtful."""

    def cells(self) -> list[str]:
        return [self.name, self._shown(self.before), self._shown(self.now), self._move()]

    def __str__(self) -> str:
        return "{} went from {} to {} ({}).".format(*self.cells())

    def _shown(self, value: float) -> str:
        if self.kind in _DOLLARS:
            return dollars(value)
        if self.kind in ("rate", "ltv", "share"):
            return f"{value:.2%}" if self.kind == "rate" else f"{value:.1%}"
        return f"{value:,.0f}" if self.kind == "count" or abs(value) >= 1000 else f"{value:.4g}"

    def _move(self) -> str:
        if self.kind in ("rate", "ltv", "share"):
            return f"{100 * (self.now - self.before):+.{2 if self.kind == 'rate' else 1}f} points"
        return f"{(self.now - self.before) / abs(self.before):+,.1%}" if self.before else "new"


@dataclass(frozen=True)
class Comparison:
    """Of two profiles."""

    tables: Sequence[str]  # a sentence for each that has appeared, vanished, or not moved at all
    contracts: Sequence[str]  # a sentence each for derivatives gone early, in other units, and filed twice
    changes: Sequence[Change]  # largest first

    @property
    def doubts(self) -> list[str]:
        return [*self.tables, *self.contracts, *(str(change) for change in self.changes if change.size > 1)]


@dataclass(frozen=True)
class Assessment:
    """What the intake mail and the review say of one accepted filing."""

    doubts: Sequence[str] = ()  # gravest first
    notes: Sequence[str] = ()
    grids: Sequence[Grid] = ()

    @property
    def first_doubts(self) -> list[str]:
        more = len(self.doubts) - _DOUBTS_SHOWN
        return [*self.doubts[:_DOUBTS_SHOWN], *[f"And {more:,} smaller changes."] * (more > 0)]


def assess(store: Store, accepted: Version, thresholds: Thresholds) -> Assessment:
    """Empty for a dataset that is no Enterprise's filing."""
    profile_of = _PROFILES.get(accepted.key.dataset)
    if profile_of is None:
        return Assessment()
    profile_of = cache(profile_of)  # `accepted` may be set beside two others
    findings = read_findings(accepted.path)
    doubts = [each.message for each in findings if each.rule.startswith(_REMARKS_ON_WHAT_IS_MISSING)]
    notes, grids = [], []
    earlier = [each for each in _accepted_before(store, accepted) if not _is_empty(each)]
    if accepted.key.dataset == RBC_REPORT.name:
        doubts += _newly_unread(accepted, earlier)
        if not accepted.details.get("control_totals"):
            notes.append("Its declaration gives no control totals, so rows may be missing unnoticed.")
    for other in earlier:
        quarters = accepted.key.quarter.since(other.key.quarter)
        name = str(other.key.quarter) if quarters else f"version {other.number}"
        try:
            comparison = compare(profile_of(accepted), profile_of(other), quarters, thresholds)
        except StoreDamaged:
            doubts.append(f"It cannot be compared with {name}, as the store is damaged: run `rbc verify`.")
            continue
        doubts += [f"Against {name}, {doubt[0].lower()}{doubt[1:]}" for doubt in comparison.doubts]
        if rows := [change.cells() for change in comparison.changes[:_CHANGES_SHOWN]]:
            grids.append(Grid(f"Largest changes since {name}", ["", "Before", "Now", "Change"], rows, 1))
        if not comparison.doubts:
            notes.append(f"No change since {name} is beyond its threshold.")
    if not earlier:
        notes.append("No earlier one has been accepted, so it is compared with none.")
    return Assessment(doubts, notes, grids)


def _newly_unread(report: Version, earlier: Sequence[Version]) -> list[str]:
    """It may be a field under another name. One that came in an earlier quarter too is the filer's own."""

    def unread(version: Version) -> list[str]:
        findings = read_findings(version.path)
        return [f"{each.file}: {each.message}" for each in findings if UNREAD_COLUMNS in each.message]

    usual = [told for each in earlier if each.key != report.key for told in unread(each)]
    return [
        f"{told}. If that is a field under another name, the test lacks it."
        for told in unread(report)
        if told not in usual
    ]


def compare(now: Profile, before: Profile, quarters: int, thresholds: Thresholds) -> Comparison:
    """`quarters` is the time between them: 0 for a correction."""
    tables = [f"{name} had rows, and now has none." for name in before.parts if name not in now.parts]
    tables += [f"{name} had no rows, and now has some." for name in now.parts if name not in before.parts]
    tables += [
        f"{name} is unchanged to the last digit, so it may be that quarter's."
        for name, digest in now.parts.items()
        if quarters and digest and digest == before.parts.get(name)
    ]
    least_stake = thresholds.material_percent / 100 * min(now.yardstick, before.yardstick)
    changes = _changes(now, before, quarters, thresholds, least_stake)
    return Comparison(
        tables,
        list(_odd_contracts(now, before, quarters, least_stake)),
        sorted(changes, key=lambda change: (-change.size, change.name)),
    )


def _odd_contracts(now: Profile, before: Profile, quarters: int, least_stake: float) -> Iterator[str]:
    """A notional amount is on no balance sheet, and one swap is lost in the totals of a book."""
    gone = "is gone before it could mature or be called" if quarters else "is gone"
    resized = f"is in contracts that are now over {_OTHER_UNITS} times as large or as small"
    odd: dict[str, dict[str, float]] = {}
    for name, old in before.contracts.items():
        new, may_have_ended = now.contracts.get(name), quarters and old.earliest_end <= now.as_of
        smaller, larger = sorted((old.notional, new.notional if new else 0.0))
        if larger > _OTHER_UNITS * smaller and not (may_have_ended and larger == old.notional):
            odd.setdefault(resized if new else gone, {})[name] = larger
    alike = Counter(each.terms for each in now.contracts.values())
    for name, new in now.contracts.items():
        if name not in before.contracts and alike[new.terms] > 1:
            odd.setdefault("is new, and has every term of another", {})[name] = new.notional
    for what, balances in sorted(odd.items(), key=lambda each: -sum(each[1].values())):
        if (total := sum(balances.values())) >= least_stake:
            names = sorted(balances, key=lambda name: (-balances[name], name))
            more = f" and {len(names) - _CONTRACTS_SHOWN:,} more" * (len(names) > _CONTRACTS_SHOWN)
            yield f"{dollars(total)} of derivatives {what}: {', '.join(names[:_CONTRACTS_SHOWN])}{more}."


def _changes(
    now: Profile, before: Profile, quarters: int, thresholds: Thresholds, least_stake: float
) -> Iterator[Change]:
    for name in now.measures.keys() | before.measures.keys():
        old, new = before.measures.get(name), now.measures.get(name)
        known = old or now.measures[name]
        if not (old and new) and not known.zero_if_absent:
            continue
        nothing = replace(known, value=0.0, error=0.0)
        old, new = old or nothing, new or nothing
        move, larger = abs(new.value - old.value), max(abs(old.value), abs(new.value))
        stake = move if known.kind in _DOLLARS and known.stake is not None else known.stake
        if move > _ROUNDING * larger and (stake is None or stake >= least_stake):
            allowed = _allowed_move(old, new, quarters, thresholds)
            yield Change(name, known.kind, old.value, new.value, move / max(allowed, _ROUNDING * larger))


def _allowed_move(old: Measure, new: Measure, quarters: int, thresholds: Thresholds) -> float:
    # Of the smaller, so that a figure in thousands ranks with one a thousand times too large.
    base = max(min(abs(old.value), abs(new.value)), max(abs(old.value), abs(new.value)) / 1000)
    allowed = {
        "count": thresholds.count_percent / 100 * base,
        "balance": thresholds.balance_percent / 100 * base,
        "account": thresholds.account_percent / 100 * base,
        "average": thresholds.average_percent / 100 * base,
        "age": thresholds.average_percent / 100 * base,
        "rate": thresholds.rate_basis_points / 10_000,
        "ltv": thresholds.ltv_points / 100,
        "share": thresholds.share_points / 100,
    }[old.kind]
    if not quarters:
        return allowed
    chance = _CHANCE * math.hypot(old.error, new.error)
    if old.kind in ("average", "age"):
        chance = min(chance, _BEYOND_CHANCE * base)
    ageing = 3 * quarters if old.kind == "age" and new.value > old.value else 0
    return max(allowed * math.sqrt(quarters), chance) + ageing


def _is_empty(version: Version) -> bool:
    """A derived report from before the first of its loans, beside which everything would be new."""
    with suppress(StoreDamaged):  # the comparison reports that
        details = version.details
        return bool(details.get("derived")) and "rows" in details and "loan_groups" not in details["rows"]
    return False


def _accepted_before(store: Store, accepted: Version) -> list[Version]:
    """The one that it corrects, and the nearest quarter's before, since a correction may leave a fault in."""
    key = accepted.key
    own = [each for each in store.versions(key) if each.number < accepted.number]
    quarters = [
        each
        for each in store.keys(key.dataset)
        if each.enterprise == key.enterprise and each.quarter < key.quarter
    ]
    return own[-1:] + [store.require(each) for each in quarters[-1:]]


def _report_profile(report: Version) -> Profile:
    from pipelines.filings.rbc_report.profile import report_profile
    from pipelines.filings.rbc_report.steps import stored_frames

    return report_profile(stored_frames(report))


def _loan_profile(totals: Version) -> Profile:
    from pipelines.filings.loan_size.profile import loan_profile

    return loan_profile(totals.frame("totals"), totals.details["rows_in"], totals.details["rows_excluded"])


_PROFILES: dict[str, Callable[[Version], Profile]] = {
    RBC_REPORT.name: _report_profile,
    LOAN_TOTALS.name: _loan_profile,
}
