"""The planned balances of a deal's PAC classes: as supplied, or as a PSA band implies."""

from functools import cache

import numpy as np

from stress.flows import Floats
from stress.jit import kernel
from stress.securities.book import Deals, Principal
from stress.securities.conditions import Conditions, Workings
from stress.securities.pools import schedule_pool
from stress.whole_loans.book import MAX_TERM
from stress.whole_loans.records import Record, Records


def planned_balances(deals: Deals, deal: int, conditions: Conditions, workings: Workings) -> Floats:
    """By [class, month]. Only the rows of PAC classes mean anything."""
    classes = deals.classes[deal]
    planned = np.empty((len(classes), MAX_TERM + 1))
    _fill_supplied(classes, deals.schedules[deal], planned)

    @cache
    def principal_at(speed: float) -> Floats:
        principal = np.zeros(MAX_TERM + 1)
        for pool, balance in deals.collateral[deal].tolist():
            schedule_pool(deals.pools.loans.groups[pool], deals.pools.terms[pool], conditions, workings)
            _add_at_speed(balance, speed, conditions.assumptions, workings, principal)
        return principal

    for position, (slow, fast) in enumerate(zip(classes["psa_low"], classes["psa_high"], strict=True)):
        if not np.isnan(slow):
            _fill_from_band(classes, position, principal_at(slow), principal_at(fast), planned)
    return planned


@kernel
def _fill_supplied(classes: Records, schedule: Records, planned: Floats) -> None:
    for position in range(len(classes)):
        planned[position, :] = classes[position].balance
    for position in range(len(schedule)):
        row = schedule[position]
        planned[row.deal_class, row.month :] = row.balance


@kernel
def _add_at_speed(
    balance: float, speed: float, assumptions: Record, workings: Workings, principal: Floats
) -> None:
    """Add the principal of the pool last scheduled, at a constant percent of PSA and with no defaults."""
    schedule, age = workings.schedule, workings.group[0].age
    yearly, staying = 0.0, 1.0
    for month in range(1, schedule.last + 1):
        rate = min(speed / 100 * assumptions.psa_rate[min(age + month, MAX_TERM)], 1.0)
        if rate != yearly:
            yearly, staying = rate, (1 - rate) ** (1 / 12)
        principal[month] += balance * (schedule.upb[month - 1] - schedule.upb[month] * staying)
        balance *= staying


@kernel
def _fill_from_band(classes: Records, position: int, slow: Floats, fast: Floats, planned: Floats) -> None:
    """The lesser of the two speeds' principal, less the pro rata share, retires the PACs in order."""
    own = classes[position]
    total = pro_rata = ahead = alongside = 0.0
    for each in range(len(classes)):
        other = classes[each]
        total += other.balance * (other.principal_type != Principal.NOTIONAL.value)
        pro_rata += other.balance * (other.principal_type == Principal.PRO_RATA.value)
        if other.principal_type == Principal.PAC.value:
            ahead += other.balance * (other.priority < own.priority)
            alongside += other.balance * (other.priority == own.priority)
    unpaid = ahead + alongside
    for month in range(1, planned.shape[1]):
        unpaid -= max(min(slow[month], fast[month]), 0.0) * (1 - pro_rata / total)
        planned[position, month] = (
            own.balance * min(unpaid / alongside, 1.0) if unpaid > 0 < own.balance else 0.0
        )
