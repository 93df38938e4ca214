"""Divides a deal's collateral among its classes (3.7.3.2[a]3), by the rules of docs/deals.md.

`classes` is always one deal's, in order of priority, and `flows` is [class, row, month].
"""

import math

from stress.flows import Floats
from stress.jit import inlined, kernel
from stress.securities.book import COLLATERAL, Interest, Principal
from stress.securities.coupons import reset_coupon
from stress.securities.ledger import BALANCE, CAPITALIZED, INTEREST, PRINCIPAL
from stress.whole_loans.records import Record, Records

_SEQUENTIAL, _PAC = Principal.SEQUENTIAL.value, Principal.PAC.value


@kernel
def run_waterfall(
    classes: Records, collateral: Floats, planned: Floats, indexes: Record, flows: Floats
) -> None:
    """Fill the zeroed `flows`. `planned` is each PAC's scheduled balance, by [class, month]."""
    for each in range(len(classes)):
        flows[each, BALANCE, 0] = classes[each].balance
    month = 1
    while month < collateral.shape[1] and collateral[BALANCE, month - 1] > 0:
        _pay_interest(classes, collateral, indexes, flows, month)
        accretion = _accrete(classes, flows, month)
        cash = _share_pro_rata(classes, collateral, flows, month) + accretion
        cash = _pay_down(classes, flows, month, cash, _PAC, planned, True)
        cash = _pay_down(classes, flows, month, cash, _SEQUENTIAL, planned, False)
        _pay_down(classes, flows, month, cash, _PAC, planned, False)
        _close_month(classes, collateral, flows, month)
        month += 1


@inlined
def _pay_interest(classes: Records, collateral: Floats, indexes: Record, flows: Floats, month: int) -> None:
    """Coupons first, cut in proportion if the collateral earns too little; the rest is excess."""
    due = 0.0
    excess_balance = 0.0
    for each in range(len(classes)):
        balance = flows[each, BALANCE, month - 1]
        if classes[each].interest_type == Interest.EXCESS.value:
            excess_balance += balance
        else:
            flows[each, INTEREST, month] = balance * reset_coupon(classes[each], indexes, month) / 12
            due += flows[each, INTEREST, month]
    left = collateral[INTEREST, month] - due
    for each in range(len(classes)):
        if left < 0 < due:
            flows[each, INTEREST, month] *= collateral[INTEREST, month] / due
        elif classes[each].interest_type == Interest.EXCESS.value and excess_balance > 0:
            flows[each, INTEREST, month] = left * flows[each, BALANCE, month - 1] / excess_balance


@inlined
def _accrete(classes: Records, flows: Floats, month: int) -> float:
    """While a class ahead of it is outstanding, an accrual class's interest is paid out as principal."""
    accretion = 0.0
    first_outstanding = math.inf
    for each in range(len(classes)):
        terms = classes[each]
        if terms.principal_type in (_SEQUENTIAL, _PAC) and flows[each, BALANCE, month - 1] > 0:
            first_outstanding = min(first_outstanding, terms.priority)
            if terms.interest_type == Interest.ACCRUAL.value and terms.priority > first_outstanding:
                flows[each, CAPITALIZED, month] = flows[each, INTEREST, month]
                flows[each, INTEREST, month] = 0.0
                accretion += flows[each, CAPITALIZED, month]
    return accretion


@inlined
def _share_pro_rata(classes: Records, collateral: Floats, flows: Floats, month: int) -> float:
    """Share out negative amortization and pay the pro rata classes; return the principal left."""
    cash = collateral[PRINCIPAL, month]
    for each in range(len(classes)):
        if classes[each].principal_type != Principal.NOTIONAL.value:
            opening = flows[each, BALANCE, month - 1]
            share = opening / collateral[BALANCE, month - 1]
            flows[each, CAPITALIZED, month] += share * collateral[CAPITALIZED, month]
            if classes[each].principal_type == Principal.PRO_RATA.value:
                flows[each, PRINCIPAL, month] = share * collateral[PRINCIPAL, month]
                cash -= flows[each, PRINCIPAL, month]
            flows[each, BALANCE, month] = (
                opening + flows[each, CAPITALIZED, month] - flows[each, PRINCIPAL, month]
            )
    return cash


@inlined
def _pay_down(
    classes: Records, flows: Floats, month: int, cash: float, kind: int, planned: Floats, to_plan: bool
) -> float:
    """Pay the classes of one kind by priority, to their planned balance or to zero; return what is left."""
    start = 0
    while start < len(classes) and cash > 0:
        stop = start
        room = 0.0
        while stop < len(classes) and classes[stop].priority == classes[start].priority:
            if classes[stop].principal_type == kind:
                room += _room(flows, planned, to_plan, stop, month)
            stop += 1
        if room > 0:
            for each in range(start, stop):
                if classes[each].principal_type == kind:
                    paid = _room(flows, planned, to_plan, each, month) * min(cash / room, 1.0)
                    flows[each, PRINCIPAL, month] += paid
                    flows[each, BALANCE, month] -= paid
            cash -= room
        start = stop
    return cash


@inlined
def _room(flows: Floats, planned: Floats, to_plan: bool, each: int, month: int) -> float:
    return max(flows[each, BALANCE, month] - (planned[each, month] if to_plan else 0.0), 0.0)


@inlined
def _close_month(classes: Records, collateral: Floats, flows: Floats, month: int) -> None:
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
