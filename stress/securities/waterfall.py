"""Divides a deal's collateral among its classes (3.7.3.2[a]3), by the rules of docs/deals.md.

`classes` is always one deal's, in order of priority, and `flows` is [class, row, month].
"""

import math

from stress.flows import Floats
from stress.jit import inlined, kernel
from stress.records import Records
from stress.securities.book import COLLATERAL, DealClass, Interest, Principal
from stress.securities.coupons import reset_coupon
from stress.securities.ledger import BALANCE, CAPITALIZED, INTEREST, PRINCIPAL
from stress.whole_loans.amortization import Indexes
from stress.whole_loans.classes import TOLERANCE

_SEQUENTIAL, _PAC = Principal.SEQUENTIAL.value, Principal.PAC.value
# PACs down to their planned balances, then the other classes, then PACs ahead of plan.
_ORDER_OF_PAYMENT = ((_PAC, True), (_SEQUENTIAL, False), (_PAC, False))


@kernel
def run_waterfall(
    classes: Records[DealClass], collateral: Floats, planned: Floats, indexes: Indexes, flows: Floats
) -> None:
    """Fill the zeroed `flows`. `planned` is each PAC's scheduled balance, by [class, month]."""
    for each in range(len(classes)):
        flows[each, BALANCE, 0] = classes[each].balance
    for month in range(1, collateral.shape[1]):
        if collateral[BALANCE, month - 1] <= 0:
            break
        _pay_interest(classes, collateral, indexes, flows, month)
        accretion = _accrete(classes, flows, month)
        cash = _share_pro_rata(classes, collateral, flows, month) + accretion
        for kind, to_plan in _ORDER_OF_PAYMENT:
            cash = _pay_down(classes, flows, month, cash, kind, planned, to_plan)
        _close_month(classes, collateral, flows, month)


@inlined
def _pay_interest(
    classes: Records[DealClass], collateral: Floats, indexes: Indexes, flows: Floats, month: int
) -> None:
    """Coupons first, cut in proportion if the collateral earns too little; the rest is excess.

    The collateral's negative amortization is added to the classes' balances, in place of cash interest.
    """
    deferred_rate = collateral[CAPITALIZED, month] / collateral[BALANCE, month - 1]
    due = 0.0
    excess_balance = 0.0
    for each in range(len(classes)):
        balance = flows[each, BALANCE, month - 1]
        if classes[each].principal_type != Principal.NOTIONAL.value:
            flows[each, CAPITALIZED, month] = balance * deferred_rate
        if classes[each].interest_type == Interest.EXCESS.value:
            excess_balance += balance
        else:
            coupon = balance * reset_coupon(classes[each], indexes, month) / 12
            flows[each, INTEREST, month] = max(coupon - flows[each, CAPITALIZED, month], 0.0)
            due += flows[each, INTEREST, month]
    left = collateral[INTEREST, month] - due
    if abs(left) < TOLERANCE * due:  # rounding error is no cash flow, and must not extend a class's life
        return
    for each in range(len(classes)):
        if left < 0 < due:
            flows[each, INTEREST, month] *= collateral[INTEREST, month] / due
        elif classes[each].interest_type == Interest.EXCESS.value and excess_balance > 0:
            flows[each, INTEREST, month] = left * flows[each, BALANCE, month - 1] / excess_balance


@inlined
def _accrete(classes: Records[DealClass], flows: Floats, month: int) -> float:
    """While a class ahead of it is outstanding, an accrual class's interest is paid out as principal."""
    accretion = 0.0
    first_outstanding = math.inf
    for each in range(len(classes)):
        terms = classes[each]
        if terms.principal_type in (_SEQUENTIAL, _PAC) and flows[each, BALANCE, month - 1] > 0:
            first_outstanding = min(first_outstanding, terms.priority)
            if terms.interest_type == Interest.ACCRUAL.value and terms.priority > first_outstanding:
                accretion += flows[each, INTEREST, month]
                flows[each, CAPITALIZED, month] += flows[each, INTEREST, month]
                flows[each, INTEREST, month] = 0.0
    return accretion


@inlined
def _share_pro_rata(classes: Records[DealClass], collateral: Floats, flows: Floats, month: int) -> float:
    """Pay the pro rata classes and carry every balance into the month; return the principal left."""
    cash = collateral[PRINCIPAL, month]
    for each in range(len(classes)):
        if classes[each].principal_type != Principal.NOTIONAL.value:
            opening = flows[each, BALANCE, month - 1]
            if classes[each].principal_type == Principal.PRO_RATA.value:
                flows[each, PRINCIPAL, month] = collateral[PRINCIPAL, month] * (
                    opening / collateral[BALANCE, month - 1]
                )
                cash -= flows[each, PRINCIPAL, month]
            flows[each, BALANCE, month] = (
                opening + flows[each, CAPITALIZED, month] - flows[each, PRINCIPAL, month]
            )
    return cash


@inlined
def _pay_down(
    classes: Records[DealClass],
    flows: Floats,
    month: int,
    cash: float,
    kind: int,
    planned: Floats,
    to_plan: bool,
) -> float:
    """Pay the classes of one kind by priority, to their planned balance or to zero; return what is left."""
    start, room = 0, 0.0
    for each in range(len(classes)):
        if cash <= 0:
            break
        if classes[each].principal_type == kind:
            room += max(flows[each, BALANCE, month] - to_plan * planned[each, month], 0.0)
        if each + 1 < len(classes) and classes[each + 1].priority == classes[each].priority:
            continue
        for peer in range(start, each + 1):
            due = flows[peer, BALANCE, month] - to_plan * planned[peer, month]
            if classes[peer].principal_type == kind and due > 0:
                paid = due * min(cash / room, 1.0)
                flows[peer, PRINCIPAL, month] += paid
                flows[peer, BALANCE, month] -= paid
        start, cash, room = each + 1, cash - room, 0.0
    return cash


@inlined
def _close_month(classes: Records[DealClass], collateral: Floats, flows: Floats, month: int) -> None:
    if collateral[BALANCE, month] == 0:
        for each in range(len(classes)):  # only rounding error is left
            flows[each, PRINCIPAL, month] += flows[each, BALANCE, month]
            flows[each, BALANCE, month] = 0.0
    for each in range(len(classes)):
        terms = classes[each]
        if terms.principal_type == Principal.NOTIONAL.value and terms.balance > 0:
            if terms.notional_of == COLLATERAL:
                factor = collateral[BALANCE, month] / collateral[BALANCE, 0]
            else:
                factor = flows[terms.notional_of, BALANCE, month] / flows[terms.notional_of, BALANCE, 0]
            flows[each, BALANCE, month] = terms.balance * factor
