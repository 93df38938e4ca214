"""Is a filing believable? It is set beside the Enterprise's last accepted one.

The outcome depends on what else the store holds, so it is worked out when it is shown and never stored:
a backfill must give the same bytes in any order. It refuses nothing.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from pipelines.core.calendar import hpi_quarter
from pipelines.core.errors import ProcessError
from pipelines.core.grid import Grid
from pipelines.core.quality import Finding, read_findings
from pipelines.core.readers.notices import UNREAD_COLUMNS
from pipelines.core.settings import Thresholds
from pipelines.core.store import Store, Version
from pipelines.core.store.version import StoreDamaged
from pipelines.core.templates import dollars
from pipelines.filings.loan_size.steps import LOAN_TOTALS
from pipelines.filings.measures import Doubt, Kind, Measure, Profile, Undo
from pipelines.filings.rbc_report.steps import RBC_REPORT, stored_report
from pipelines.market.hpi.steps import HPI
from pipelines.market.rates.steps import RATE_HISTORY
from pipelines.process.prices import ranked_by_price

if TYPE_CHECKING:
    from pipelines.filings.rbc_report.frames import Frames

_CHANGES_SHOWN = 10
_DOUBTS_SHOWN = 8
# Where few rows make up a figure, their turnover moves it. So many standard errors are put down to that.
_CHANCE = 4
_BEYOND_CHANCE = 30  # times as large or as small: that is a matter of units
_RESTLESS = 3  # times as large or as small
_RESTATED = 0.02  # of a closed year's tax, as when its return is filed
_DOLLARS = ("balance", "account")
_ROUNDING = 1e-9
# The minimum capital decides the class, and a missing table has no earlier values to be priced on.
MINIMUM_CAPITAL = "agree-71"
_GRAVEST = (MINIMUM_CAPITAL, "missing-")
# Rules on how a report was filed, which cast no doubt on its figures.
_REMARKS = ("report-", "3.11-", "3.8-07", "3.8-08", "3.10-31")


@dataclass(frozen=True)
class Change:
    name: str
    kind: Kind
    before: float
    now: float
    size: float
    """As a multiple of the move that is allowed: above 1 is doubtful."""
    undo: Undo | None = None

    def cells(self) -> list[str]:
        return [self.name, self._shown(self.before), self._shown(self.now), self._move()]

    def __str__(self) -> str:
        return "{} went from {} to {} ({}).".format(*self.cells())

    def _shown(self, value: float) -> str:
        is_amount = self.name.startswith("Account ") and "shares" not in self.name and abs(value) >= 1000
        if self.kind in (*_DOLLARS, "settled") or is_amount:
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
    """Of two filings."""

    tables: Sequence[str]  # a sentence for each that has appeared, vanished, or not moved at all
    changes: Sequence[Change]  # of the profiles' figures, largest first
    fields: Sequence[Doubt] = ()  # of an RBC Report's rows, the most dollars first

    @property
    def doubts(self) -> list[Doubt]:
        tables = (Doubt(each, about=frozenset([("table", each.split()[0])])) for each in self.tables)
        beyond = (
            Doubt(str(each), undo=each.undo, about=frozenset([("figure", each.name)]))
            for each in self.changes
            if each.size > 1
        )
        return [*tables, *self.fields, *beyond]


@dataclass(frozen=True)
class Assessment:
    """What the intake mail and the review say of one accepted filing."""

    doubts: Sequence[str] = ()  # gravest first
    notes: Sequence[str] = ()
    grids: Sequence[Grid] = ()
    particulars: Sequence[str] = ()  # each doubt, and under it all the cases of which it names a few

    @property
    def first_doubts(self) -> list[str]:
        more = len(self.doubts) - _DOUBTS_SHOWN
        return [*self.doubts[:_DOUBTS_SHOWN], *[f"And {more:,} more doubts."] * (more > 0)]


def assess(
    store: Store, accepted: Version, thresholds: Thresholds, result: Version | None = None
) -> Assessment:
    """Empty for a dataset that is no Enterprise's filing. `result` is a stress test to price doubts on."""
    if accepted.key.dataset not in _COMPARERS:
        return Assessment()
    earlier = {
        f"version {each.number}" if each.key == accepted.key else str(each.key.quarter): each
        for each in _accepted_before(store, accepted)
        if not _is_empty(each)
    }
    rules = _rules_in_doubt(accepted)
    gravest = [Doubt(message) for message, rule in rules.items() if rule.startswith(_GRAVEST)]
    doubts = [Doubt(message) for message, rule in rules.items() if not rule.startswith(_GRAVEST)]
    notes, grids = ["No earlier one has been accepted, so it is compared with none."] * (not earlier), []
    if accepted.key.dataset == RBC_REPORT.name:
        doubts += map(Doubt, _newly_unread(accepted, list(earlier.values())))
        doubts += _against_market(store, accepted)
        if not accepted.details.get("control_totals"):
            notes.append("Its declaration gives no control totals, so rows may be missing unnoticed.")
    against: dict[str, list[Doubt]] = {}
    for name, other in earlier.items():
        try:
            comparison = _COMPARERS[accepted.key.dataset](accepted, other, thresholds)
        except StoreDamaged:
            damaged = f"It cannot be compared with {name}, as the store is damaged: run `rbc verify`."
            doubts.append(Doubt(damaged))
            continue
        against[name] = [
            each
            for each in comparison.doubts
            if not (MINIMUM_CAPITAL in rules.values() and ("figure", "Account minimum_capital") in each.about)
        ]
        if rows := [change.cells() for change in comparison.changes[:_CHANGES_SHOWN]]:
            grids.append(Grid(f"Largest changes since {name}", ["", "Before", "Now", "Change"], rows, 1))
        if not comparison.doubts:
            notes.append(f"No change since {name} is beyond its threshold.")
    if len(against) == 2 and any(against.values()):
        against, remedies = _of_a_correction(against, earlier, thresholds)
        notes += [f"It settles a doubt about {next(iter(against))}: {each.text}" for each in remedies]
    doubts += _said_once(against)
    if any(each.undo for each in doubts):
        doubts, remarks = ranked_by_price(doubts, store, accepted, result)
        notes += remarks
    doubts = gravest + [
        replace(each, text=f"{each.text} [{each.rule}]") if each.rule else each for each in doubts
    ]
    particulars = [line for each in doubts for line in (each.text, *(f"  {case}" for case in each.cases))]
    return Assessment([each.text for each in doubts], notes, grids, particulars)


def _of_a_correction(
    against: Mapping[str, list[Doubt]], earlier: Mapping[str, Version], thresholds: Thresholds
) -> tuple[dict[str, list[Doubt]], list[Doubt]]:
    """The doubts that stand, and the changes that only put right what the corrected version was doubted for.

    What a correction has itself brought in is told against that version, whose values are exact.
    """
    from pipelines.filings.rbc_report.continuity.pair import first_few

    (version, changes), (quarter, departures) = against.items()
    comparer = _COMPARERS[earlier[version].key.dataset]
    doubted = _subjects(comparer(earlier[version], earlier[quarter], thresholds).doubts)
    settled, brought_in = doubted - _subjects(departures), _subjects(changes) - doubted
    remedies = [each for each in changes if len(each.about & settled) > len(each.about) / 2]
    left = [each for each in changes if each not in remedies]
    if unconfirmed := sorted(subject[-1] for subject in _subjects(remedies) - settled):
        text = f"the correction also reaches positions that {quarter} cannot confirm"
        left.append(Doubt(f"{text}: {first_few(unconfirmed)}.", cases=unconfirmed))
    told = {each.text for each in left}
    stand = [
        each for each in departures if each.text in told or not (each.about and each.about <= brought_in)
    ]
    return {version: left, quarter: stand}, remedies


def _subjects(doubts: Sequence[Doubt]) -> set[tuple[str, ...]]:
    return {subject for each in doubts for subject in each.about}


def _said_once(against: Mapping[str, Sequence[Doubt]]) -> list[Doubt]:
    """Two earlier filings may show the same."""
    alike: dict[tuple[str, ...], tuple[Doubt, list[str]]] = {}
    for name, doubts in against.items():
        for each in doubts:
            alike.setdefault((each.text, *each.cases), (each, []))[1].append(name)
    return [
        replace(each, text=f"Against {' and '.join(names)}, {each.text[0].lower()}{each.text[1:]}")
        for each, names in alike.values()
    ]


def _rules_in_doubt(filing: Version) -> dict[str, str]:
    """By their findings' messages."""
    found = read_findings(filing.path) if filing.key.dataset == RBC_REPORT.name else []
    return {each.message: each.rule for each in found if casts_doubt(each)}


def _against_market(store: Store, report: Version) -> list[Doubt]:
    """None until the quarter's rates and HPI have come. A stress test's review always has them."""
    from pipelines.filings.rbc_report.against_market import market_doubts
    from pipelines.market.rates.stored import stored_history

    quarter = report.key.quarter
    with suppress(ProcessError):
        rates, hpi = store.require(RATE_HISTORY.key(quarter)), store.require(HPI.key(hpi_quarter(quarter)))
        last = store.latest(RBC_REPORT.key(quarter - 1, report.key.enterprise))
        market = (stored_history(rates), hpi.frame("hpi"))
        return market_doubts(
            stored_report(report).frames, *market, stored_report(last).frames if last else None
        )
    return []


def casts_doubt(finding: Finding) -> bool:
    """Of a finding on an RBC Report."""
    return not finding.rule.startswith(_REMARKS)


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
    changes = _changes(now, before, quarters, thresholds, _least_stake(now, before, thresholds))
    return Comparison(tables, sorted(changes, key=lambda change: (-change.size, change.name)))


def compare_reports(
    now: "Frames", before: "Frames", thresholds: Thresholds, tables: Collection[str] = ()
) -> Comparison:
    """Their totals, and each field of `tables` or of all. Both hold every table, if only an empty one."""
    from pipelines.filings.rbc_report.continuity.doubts import discontinuities
    from pipelines.filings.rbc_report.continuity.pair import Pair
    from pipelines.filings.rbc_report.profile import report_profile

    new, old = (
        report_profile({name: rows for name, rows in each.items() if len(rows)}) for each in (now, before)
    )
    pair = Pair(now, before, thresholds, _least_stake(new, old, thresholds))
    fields = sorted(discontinuities(pair, tables or now), key=lambda each: -each.stake)
    return replace(compare(new, old, pair.quarters, thresholds), fields=fields)


def _least_stake(now: Profile, before: Profile, thresholds: Thresholds) -> float:
    """Of the larger yardstick where the smaller is in other units."""
    smaller, larger = sorted((now.yardstick, before.yardstick))
    return thresholds.material_percent / 100 * (smaller if smaller * _BEYOND_CHANCE > larger else larger)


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
            undo = new.refile and partial(new.refile, old.value)
            yield Change(
                name, known.kind, old.value, new.value, move / max(allowed, _ROUNDING * larger), undo
            )


def _allowed_move(old: Measure, new: Measure, quarters: int, thresholds: Thresholds) -> float:
    # Of the smaller, so that a figure in thousands ranks with one a thousand times too large.
    base = max(min(abs(old.value), abs(new.value)), max(abs(old.value), abs(new.value)) / 1000)
    allowed = {
        "count": thresholds.count_percent / 100 * base,
        "balance": thresholds.balance_percent / 100 * base,
        "account": thresholds.account_percent / 100 * base,
        "average": thresholds.average_percent / 100 * base,
        "settled": _RESTATED * base,
        "restless": (_RESTLESS - 1) * base,
        "rate": thresholds.rate_basis_points / 10_000,
        "ltv": thresholds.ltv_points / 100,
        "share": thresholds.share_points / 100,
    }[old.kind]
    if not quarters:
        return allowed
    chance = _CHANCE * math.hypot(old.error, new.error)
    return max(allowed * math.sqrt(quarters), chance)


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


def _compare_stored_reports(now: Version, before: Version, thresholds: Thresholds) -> Comparison:
    return compare_reports(stored_report(now).frames, stored_report(before).frames, thresholds)


def _compare_loan_files(now: Version, before: Version, thresholds: Thresholds) -> Comparison:
    from pipelines.filings.loan_size.profile import loan_profile

    new, old = (
        loan_profile(each.frame("totals"), each.details["rows_in"], each.details["rows_excluded"])
        for each in (now, before)
    )
    return compare(new, old, now.key.quarter.since(before.key.quarter), thresholds)


_COMPARERS = {RBC_REPORT.name: _compare_stored_reports, LOAN_TOTALS.name: _compare_loan_files}
