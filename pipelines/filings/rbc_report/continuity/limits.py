"""How far the distribution of a field of the loans may move. docs/validation.md says how these were set."""

from collections.abc import Sequence
from dataclasses import dataclass

from pipelines.core.readers.declaration import Field
from pipelines.filings.rbc_report.continuity.distributions import Distribution, Excess, excess
from pipelines.filings.rbc_report.continuity.pair import is_code
from pipelines.filings.rbc_report.continuity.rolled_book import BROAD, LoanClass, RolledBook

# Each is for one quarter.
SLACK = {"fixed": 0.005, "priced": 0.02, "resets": 0.02, "drifts": 0.05, "counts_down": 0.01}  # of a mean
_DEFERRED = 0.005  # of the balance, for other dollars
_ERRORS = 2.5  # standard errors of a mean, were all the groups drawn anew
_DEVIATIONS = 2  # from any earlier value, within which a group is no stranger
_GROWTH = 2  # of the balance around any one value
_STRANGERS = 0.01  # of loans that are all new may be unlike any before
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
        pair, all_new, spreads = book.pair, book.all_new, spreads[:-1]
        self.field, self.market, self.least_stake = field, market, pair.least_stake
        self.all_new = all_new
        self.time = max(pair.quarters, _CORRECTION) ** 0.5
        self.share = pair.thresholds.average_percent / 100 if all_new else SLACK.get(str(field.over_time), 0)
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
            chance += weight**2 * variance * (each.now.concentration + each.before.concentration)
        return total > self.least_stake and abs(shift) > slack + self.time * _ERRORS * chance**0.5

    def filled(self, each: Spread, among_all: bool = False) -> Excess | None:
        """One group may be a stranger to its class, and a few may share a code by chance."""
        now, before, near = each.now, each.before, 0.0
        if not is_code(self.field):
            deviation = max(self.variance, before.variance) ** 0.5
            near = self._slack(before) + self.time * max(_DEVIATIONS * deviation, before.span * among_all)
        most = excess(now, before, near, _GROWTH)
        chance = _STRANGERS * now.total * self.all_new if among_all else most.largest
        if is_code(self.field) or most.is_empty:
            chance = _ERRORS / 2 * float(now.weights @ now.weights) ** 0.5
        return most if most.unexplained > self.least_stake + self.time * chance else None

    def _slack(self, before: Distribution) -> float:
        return self.market + self.time * (
            self.share * abs(before.mean) + _DEFERRED * (self.field.kind == "money")
        )
