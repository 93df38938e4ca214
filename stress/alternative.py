"""Section 3.9: conservative treatments for items that no other section can model."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from stress.counterparty import Rating, haircuts
from stress.flows import MONTHS, Additive, BookFlows, Floats
from stress.rule import Rule
from stress.scenario import Scenario

_MONTH = np.arange(MONTHS + 1)


class ItemType(Enum):
    ASSET = "asset"
    LIABILITY = "liability"
    OFF_BALANCE_SHEET = "off_balance_sheet"


@dataclass(frozen=True, kw_only=True)
class AlternativeItem:
    """A row of Table 3-70. Amounts are positive on either side, and None means not provided."""

    type: ItemType
    face_value: float
    book_value: float = 0.0
    maturity: int | None = None  # REMATUR, at least 1
    rate: float | None = None
    index: str | None = None  # a series of `stress.scenario.ALL_SERIES`
    margin: float = 0.0
    rating: Rating = Rating.UNRATED
    trading: bool = False  # FAS115
    earning: bool = True
    reconciling: bool = False
    housing_guarantee: bool = False  # of the kinds that 3.9.3.1[a] lists
    fha: bool = False


@dataclass(frozen=True)
class AlternativeFlows(Additive):
    """Section 3.9.4."""

    assets: BookFlows = field(default_factory=BookFlows)
    liabilities: BookFlows = field(default_factory=BookFlows)


def off_balance_sheet_charge(
    items: Iterable[AlternativeItem], rule: Rule, *, guarantees: float = 0.0, others: float = 0.0
) -> float:
    """3.9.3.1, on the listed items and on the two totals that Table 3-71 reports."""
    for item in items:
        if item.type is ItemType.OFF_BALANCE_SHEET and not item.fha:
            if item.housing_guarantee:
                guarantees += item.face_value
            else:
                others += item.face_value
    on_guarantees = rule.number("alternative_treatments.guarantee_charge")
    return on_guarantees * guarantees + rule.number("alternative_treatments.other_charge") * others


def project_alternative_items(
    items: Iterable[AlternativeItem], scenario: Scenario, rule: Rule
) -> AlternativeFlows:
    """3.9.3.2 and 3.9.3.3."""
    assets, liabilities = BookFlows(), BookFlows()
    for item in items:
        if item.type is ItemType.ASSET:
            assets += _asset_flows(item, scenario, rule)
        elif item.type is ItemType.LIABILITY:
            liabilities += _liability_flows(item, scenario, rule)
    return AlternativeFlows(assets, liabilities)


def _asset_flows(item: AlternativeItem, scenario: Scenario, rule: Rule) -> BookFlows:
    """[a] to [c]: an earning asset compounds monthly, and pays at maturity less that month's haircut."""
    if item.trading or item.reconciling:
        return _settled_at_once(item.book_value)
    if not item.earning:
        return BookFlows(balance=np.full(MONTHS + 1, item.book_value))
    maturity, face = _maturity(item, rule), item.face_value
    rate = _contract_rate(item, scenario)
    if rate is None:
        cost = _cost_of_funds(scenario, maturity, floating=not scenario.is_up)
        rate = np.maximum(cost - rule.number("alternative_treatments.asset_spread"), 0)
    haircut = haircuts(rule)[item.rating, min(maturity, MONTHS)]
    due = _only_in_month(maturity)
    earned = (1 - haircut) * face * (np.cumprod(1 + _outstanding(maturity) * rate / 12) - 1)
    return BookFlows(
        balance=face * (1 - due.cumsum()),
        principal=face * (1 - haircut) * due,
        other_loss=face * haircut * due,
        interest=earned * due,
        accrual=np.diff(earned, prepend=0),
        amortization=(face - item.book_value) / maturity * _outstanding(maturity),  # [e]
        opening_deferred=item.book_value - face,
    )


def _liability_flows(item: AlternativeItem, scenario: Scenario, rule: Rule) -> BookFlows:
    """[d]: a coupon every month, and the face at maturity."""
    if item.trading or item.reconciling:
        return _settled_at_once(-item.book_value)
    maturity, face = _maturity(item, rule), item.face_value
    rate = _contract_rate(item, scenario)
    if rate is None:
        cost = _cost_of_funds(scenario, maturity, floating=scenario.is_up)
        rate = cost + rule.number("alternative_treatments.liability_spread")
    coupons = -face * rate / 12 * _outstanding(maturity)
    return BookFlows(
        balance=-face * (1 - _only_in_month(maturity).cumsum()),
        principal=-face * _only_in_month(maturity),
        interest=coupons,
        accrual=coupons,
        amortization=(item.book_value - face) / maturity * _outstanding(maturity),  # [e]
        opening_deferred=face - item.book_value,
    )


def _settled_at_once(book_value: float) -> BookFlows:
    return BookFlows(balance=book_value * _only_in_month(0), principal=book_value * _only_in_month(1))


def _maturity(item: AlternativeItem, rule: Rule) -> int:
    return item.maturity or rule.integer("alternative_treatments.default_maturity")


def _contract_rate(item: AlternativeItem, scenario: Scenario) -> Floats | None:
    """[f]: an adjustable rate resets monthly, with no cap and a floor of zero."""
    if item.index is not None:
        return np.maximum(scenario.rate(item.index) + item.margin, 0)
    return None if item.rate is None else np.full(MONTHS + 1, item.rate)


def _cost_of_funds(scenario: Scenario, maturity: int, *, floating: bool) -> Floats:
    """The one-month rate as it moves, or the initial rate for the item's term."""
    if floating:
        return scenario.rate("enterprise_1m")
    return np.full(MONTHS + 1, scenario.curve_rate("enterprise", maturity)[0])


def _only_in_month(month: int) -> Floats:
    return np.where(month == _MONTH, 1.0, 0.0)


def _outstanding(maturity: int) -> Floats:
    return np.where((_MONTH >= 1) & (maturity >= _MONTH), 1.0, 0.0)
