"""How far the distribution of a field of the loans may move. docs/validation.md says how these were set."""

from collections.abc import Sequence
from dataclasses import dataclass

from pipelines.core.readers.declaration import Field
from pipelines.filings.rbc_report.continuity.distributions import Distribution, Excess, excess
from pipelines.filings.rbc_report.continuity.pair import is_code
from pipelines.filings.rbc_report.continuity.rolled_book import BOOKS, BROAD, YEAR, LoanClass, RolledBook

# Each is for one quarter.
SLACK = {"fixed": 0.005, "priced": 0.02, "resets": 0.02, "drifts": 0.05, "counts_down": 0.01}  # of a mean
_DEFERRED = 0.005  # of the balance, for other dollars
_ERRORS = 2.5  # standard errors of a mean, were all the groups drawn anew
_MOST_GROUPS = 500  # more make a mean no steadier, since some kinds of loan prepay faster than others
_DEVIATIONS = 2  # from any earlier value, within which a group is no stranger
_GROWTH = 2  # of the balance around any one value
_STRANGERS = 0.02  # of the new loans may be unlike any before
_REGROUPED = 0.002  # of a class may come to light as its groups divide
_LASTING = 0.5  # of the chance in a mean of seasoned loans, most of which are the same loans as before
_RESHAPED = 0.1  # of the balance may move by over a quarter of a deviation, beyond chance
_CORRECTION = 0.1  # of a quarter


@dataclass(frozen=True)
class Spread:
    """Of one field in one class."""

    rows: LoanClass
    now: Distribution
    before: Distribution

    @property
    def is_broad(self) -> bool:
        return self.before.concentration < 1 / BROAD


class Limits:
    def __init__(self, book: RolledBook, field: Field, spreads: Sequence[Spread], market: float) -> None:
        """`spreads` end with that of all classes. `market` is a move that interest rates explain."""
        pair, spreads = book.pair, spreads[:-1]
        self.field, self.market, self.least_stake = field, market, pair.least_stake
        self.lent = book.now.weight * ~book.is_seasoned * book.now.frame[field.name].notna().to_numpy()
        # A contract ends on one day for loans of a year of ages, which are grouped anew each quarter.
        self.blur = (
            YEAR
            / 2
            * (field.over_time == "counts_down" and book.name != BOOKS[book.name] and pair.quarters > 0)
        )
        self.time = max(pair.quarters, _CORRECTION) ** 0.5
        self.share = SLACK.get(str(field.over_time), 0)
        if field.over_time == "drifts":  # a drift keeps its direction, so it grows with time and not its root
            self.share *= max(self.time, 1)
        if book.all_new:
            self.share = pair.thresholds.average_percent / 100
        # Within all classes, since a thin one may show none by chance.
        total = sum(each.before.given_total for each in spreads)
        self.variance = sum(each.before.given_total * each.before.variance for each in spreads) / (total or 1)

    def shifted(self, spreads: Sequence[Spread]) -> bool:
        total = shift = slack = chance = 0.0
        for each in spreads:
            weight = min(each.now.given_total, each.before.given_total)
            total += weight
            shift += weight * (each.now.mean - each.before.mean)
            slack += weight * self._slack(each.before)
            variance = max(self.variance, each.before.variance)
            chance += (
                weight**2
                * variance
                * max(each.now.concentration + each.before.concentration, 2 / _MOST_GROUPS)
            )
        errors = _ERRORS * (_LASTING if all(each.rows.is_seasoned for each in spreads) else 1)
        return total > self.least_stake and abs(shift) > slack + self.time * errors * chance**0.5

    def reshaped(self, each: Spread) -> Excess | None:
        """Values that have moved about within their usual range, and may have left the mean where it was."""
        now, before = each.now, each.before
        most = excess(now, before, self.blur + self._slack(before) + self.time * before.variance**0.5 / 4, 1)
        chance = _ERRORS / 2 * (now.concentration + before.concentration) ** 0.5
        allowed = self.least_stake + self.time * (_RESHAPED + chance) * now.given_total
        return most if not most.is_empty and most.unexplained > allowed else None

    def filled(self, each: Spread, among_all: bool = False) -> Excess | None:
        """One group may be a stranger to its class, and a few may share a code by chance."""
        now, before, near = each.now, each.before, 0.0
        if not is_code(self.field):
            deviation = max(self.variance, before.variance) ** 0.5
            near = self._slack(before) + self.time * max(_DEVIATIONS * deviation, before.span * among_all)
        if self.field.kind == "number" and min(before.values[0], before.mean) > 0:  # its long tail is upward
            most = excess(now, before, 0, _GROWTH, times=1 + near / before.mean)
        else:
            most = excess(now, before, near, _GROWTH)
        novel = min(self.lent[each.rows.now[most.rows]].sum(), _STRANGERS * self.lent.sum())
        chance = novel if among_all else max(novel, most.largest, _REGROUPED * now.given_total)
        if is_code(self.field) or most.is_empty:
            chance = _ERRORS / 2 * float(now.weights @ now.weights) ** 0.5
        return most if most.unexplained > self.least_stake + self.time * chance else None

    def _slack(self, before: Distribution) -> float:
        return self.market + self.time * (
            self.share * abs(before.mean) + _DEFERRED * (self.field.kind == "money")
        )
