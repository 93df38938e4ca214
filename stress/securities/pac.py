"""The planned balances of a deal's PAC classes: as supplied, or as a PSA band implies."""

import numpy as np

from stress.flows import Floats
from stress.jit import kernel, merged
from stress.records import Records
from stress.securities.book import DealClass, Deals, DealTables, PlannedBalance, Principal
from stress.securities.conditions import Conditions, PoolAssumptions, Workings
from stress.securities.ledger import clear
from stress.securities.pools import schedule_pool
from stress.whole_loans.book import MAX_TERM


def planned_balances(deals: Deals, deal: int, conditions: Conditions, workings: Workings) -> Floats:
    """By [class, month]. Only the rows of PAC classes mean anything."""
    planned = np.empty((len(deals.classes[deal]), MAX_TERM + 1))
    set_plans(deals.tables, deal, conditions, workings, np.empty((2, MAX_TERM + 1)), planned)
    return planned


@merged
def set_plans(
    deals: DealTables, deal: int, conditions: Conditions, workings: Workings, band: Floats, planned: Floats
) -> None:
    """`band` is room for the collateral's principal at the slow and the fast speed."""
    start, stop = deals.starts[deal], deals.starts[deal + 1]
    classes = deals.classes[start.classes : stop.classes]
    _fill_supplied(classes, deals.schedules[start.schedules : stop.schedules], planned)
    slow = fast = np.nan
    for position in range(len(classes)):
        terms = classes[position]
        if np.isnan(terms.psa_low):
            continue
        if terms.psa_low != slow or terms.psa_high != fast:  # a deal's PACs mostly share one band
            slow, fast = terms.psa_low, terms.psa_high
            clear(band)
            for row in range(start.collateral, stop.collateral):
                pledged = deals.collateral[row]
                schedule_pool(deals.loans[pledged.pool], deals.pools[pledged.pool], conditions, workings)
                _add_at_speed(pledged.balance, slow, conditions.assumptions, workings, band[0])
                _add_at_speed(pledged.balance, fast, conditions.assumptions, workings, band[1])
        _fill_from_band(classes, position, band[0], band[1], planned)


@kernel
def _fill_supplied(classes: Records[DealClass], schedule: Records[PlannedBalance], planned: Floats) -> None:
    for position in range(len(classes)):
        planned[position, :] = classes[position].balance
    for position in range(len(schedule)):
        row = schedule[position]
        planned[row.deal_class, row.month :] = row.balance


@kernel
def _add_at_speed(
    balance: float, speed: float, assumptions: PoolAssumptions, workings: Workings, principal: Floats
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
def _fill_from_band(
    classes: Records[DealClass], position: int, slow: Floats, fast: Floats, planned: Floats
) -> None:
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
