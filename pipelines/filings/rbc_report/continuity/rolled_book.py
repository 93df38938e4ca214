"""Loan groups have no lasting ids, so the earlier book is rolled forward, class by class.

The earlier groups are aged, and weighted anew so that each year's loans of a class have the balance that they
have now. That takes out run-off and new lending, and what is left of a change in a field is the field's own.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.completeness import CHARTER_LTV
from pipelines.filings.rbc_report.continuity.pair import Pair, floats
from pipelines.filings.rbc_report.frames import Frames
from stress.flows import Floats, Integers

# Each table, and the one that holds its loans.
BOOKS = {
    "loan_groups": "loan_groups",
    "credit_enhancements": "loan_groups",
    "commitments": "commitments",
    "commitment_insurance": "commitments",
}
YEAR = 12  # Table 3-2 classes loans by years of age, so a group of the first year may hold new ones
BROAD = 8  # a class that counts for fewer groups is judged only together with the others
_GAIN = 2  # times the earlier balance


@dataclass(frozen=True)
class Rows:
    """One table of one report, with what each row takes from its loans."""

    frame: pd.DataFrame
    kind: Integers
    age: Floats  # at its own reporting date
    upb: Floats
    weight: Floats
    adjustable: np.ndarray


@dataclass(frozen=True, eq=False)
class LoanClass:
    title: str
    now: Integers  # its rows
    before: Integers
    rolled: Floats  # the weights of the earlier rows
    is_seasoned: bool = False  # it holds no loan that can have been made since


class RolledBook:
    def __init__(
        self, pair: Pair, name: str, by_group: bool = False, classed: pd.DataFrame | None = None
    ) -> None:
        """`by_group` adds up the `share` of each group's cover, in a row for each group with cover or not.

        `classed` are the loans with the classes to judge them in, if not those filed.
        """
        self.pair, self.name = pair, name
        self.all_new = BOOKS[name] == "commitments"  # no loan outlasts the quarter
        loans = (pair.now[BOOKS[name]] if classed is None else classed, pair.before[BOOKS[name]])
        titles = [_titles(each, name != BOOKS[name]) for each in loans]
        kinds, self.titles = pd.factorize(pd.concat(titles))
        self.now = _rows(pair.now, name, kinds[: len(titles[0])], by_group)
        self.before = _rows(pair.before, name, kinds[len(titles[0]) :], by_group)
        self.is_seasoned = (self.now.age > max(YEAR, pair.months)) | (pair.quarters == 0)
        self.classes = list(self._classes(self.now.age >= 0))
        self.seasoned_classes = list(self._classes(self.is_seasoned))
        self.vintages = list(self._vintages())

    def _classes(self, chosen: np.ndarray) -> Iterator[LoanClass]:
        for kind, title in enumerate(self.titles):
            yield from self._rolled(title, chosen & (self.now.kind == kind), self.before.kind == kind)

    def _vintages(self) -> Iterator[LoanClass]:
        """Across the broad classes: each year's loans, and all that could have aged into it."""
        years, earlier = np.maximum(np.ceil(self.now.age / YEAR), 1), self.before.age + self.pair.months
        broad = [each for each in self.classes if each.rolled.sum() ** 2 > BROAD * each.rolled @ each.rolled]
        kinds = [self.now.kind[each.now[0]] for each in broad]
        among = np.isin(self.now.kind, kinds)
        # A new contract of cover has terms of its own.
        for year in np.unique(years if self.name == BOOKS[self.name] else years[years > 1]):
            near = (earlier >= (year - 1.5) * YEAR) & (self.before.age <= year * YEAR)
            if not self.pair.quarters:  # a correction has the same loans
                near = (np.maximum(np.ceil(earlier / YEAR), 1) == year) & np.isin(self.before.kind, kinds)
            yield from self._rolled(f"loans in year {year:.0f} of their life", among & (years == year), near)

    def _rolled(self, title: str, rows: np.ndarray, earlier: np.ndarray) -> Iterator[LoanClass]:
        now, before = self.now, self.before
        new, old = np.flatnonzero(rows & (now.weight > 0)), np.flatnonzero(earlier & (before.weight > 0))
        if len(new) and len(old):
            wanted = (now.age[new] - self.pair.months, now.weight[new])
            rolled = reweighted(before.age[old], before.weight[old], *wanted)
            yield LoanClass(title, new, old, rolled, bool(self.is_seasoned[new].all()))


def reweighted(ages: Floats, weights: Floats, wanted_ages: Floats, wanted: Floats) -> Floats:
    """`weights`, scaled so that their total and their spread over age are those `wanted`.

    A row is shared between the two years of age whose means are nearest its own.
    """
    years = np.unique(np.ceil(ages / YEAR), return_inverse=True)[1]
    means = np.bincount(years, ages * weights) / np.bincount(years, weights)

    def shared_out(at: Floats, amounts: Floats) -> Floats:
        place = np.interp(at, means, np.arange(len(means)))
        lower, upper_share, size = place.astype(np.int64), place % 1, len(means) + 1
        parts = np.bincount(lower, amounts * (1 - upper_share), size)
        return (parts + np.bincount(lower + 1, amounts * upper_share, size))[:-1].astype(float)

    scaled = weights * np.interp(ages, means, shared_out(wanted_ages, wanted) / shared_out(ages, weights))
    return scaled * wanted.sum() / scaled.sum()


def with_usual_products(now: pd.DataFrame, before: pd.DataFrame) -> pd.DataFrame:
    """Where a product has gained loans of some terms, they take the product that those terms mostly had."""

    def marks(groups: pd.DataFrame) -> list[pd.Series]:
        years = ((groups["age"] + groups["remaining_term"]) / YEAR).round()
        amortizing = (groups["amortizing_term"] / YEAR).round()
        return [groups["business"], groups["index"].notna(), amortizing, years, groups["product"]]

    new, old = (each["upb"].groupby(marks(each)).sum().sort_values().to_dict() for each in (now, before))
    usual = {key[:-1]: key[-1] for key in old}  # the largest comes last
    gained = {key: usual.get(key[:-1], key[-1]) for key in new if new[key] > _GAIN * old.get(key, 0)}
    products = [gained.get(key, key[-1]) for key in zip(*marks(now), strict=True)]
    return now.assign(product=pd.Series(products, now.index, now["product"].dtype))


def _titles(loans: pd.DataFrame, by_ltv: bool) -> pd.Series:
    """Each group's class, in words. Cover is required above the charters' LTV, and rare below it."""
    titles = loans["product"] + " loans"
    titles = titles.mask(loans["government"], "government " + titles)
    if "business" in loans:
        titles = loans["portfolio"] + " " + loans["business"].str.replace("_", " ") + " " + titles
    if by_ltv:
        titles += np.where(loans["ltv_orig"] > CHARTER_LTV, " above 80% LTV", " up to 80% LTV")
    return titles


def _rows(frames: Frames, name: str, kinds: Integers, by_group: bool) -> Rows:
    frame, loans = frames[name], frames[BOOKS[name]]
    (key,) = TABLES[BOOKS[name]].key
    owners = np.arange(len(loans)) if name == BOOKS[name] else pd.Index(loans[key]).get_indexer(frame[key])
    share = floats(frame["share"]) if "share" in frame else np.ones(len(frame))
    if by_group:
        frame = loans[[key]].assign(share=np.bincount(owners, share, len(loans)))
        owners, share = np.arange(len(loans)), np.ones(len(loans))
    upb = floats(loans["upb"])[owners] * share
    age = floats(loans["age"]) if "age" in loans else np.zeros(len(loans))
    adjustable = (loans["product"].str.contains("arm") | loans["rate_reset_period"].notna()).to_numpy()
    weight = upb * floats(loans["upb_scale_factor"])[owners]
    return Rows(frame, kinds[owners], age[owners], upb, weight, adjustable[owners])
