"""3.7.3.2: REMICs and strips, from the collateral through the waterfall to the Enterprise's share."""

from typing import NamedTuple

import numpy as np

from stress.flows import Floats
from stress.jit import kernel, merged
from stress.records import Int, Record, Records
from stress.securities.book import (
    ClassHeld,
    DealClass,
    Deals,
    DealStart,
    DealTables,
    Holding,
    Interest,
    Principal,
)
from stress.securities.conditions import Conditions, Workings
from stress.securities.deferred import allocate_interest, amortize_deferred, last_cash_month
from stress.securities.ledger import BALANCE, CAPITALIZED, INTEREST, clear, new_flows, new_ledger, post
from stress.securities.pac import set_plans
from stress.securities.pools import add_pool
from stress.securities.waterfall import run_waterfall


class DealFlows(NamedTuple):
    collateral: Floats
    planned: Floats  # by [class, month]
    classes: Floats  # by [class, row, month], each class in full


class _Pending(Record):
    """A deal under way: the next of its underlying classes to project, or _STARTING."""

    deal: Int
    row: Int


_STARTING = -1


class DealWork(NamedTuple):
    """Room for any one deal of a book. A deal waits at its depth for the deals behind it."""

    pending: Records[_Pending]  # by depth
    collateral: Floats  # by [depth, row, month]
    pledged: Holding
    band: Floats
    planned: Floats
    classes: Floats


def new_deal_work(deals: DealTables) -> DealWork:
    depth = int(np.count_nonzero(np.diff(deals.starts[DealStart.underlying]))) + 1
    classes = int(np.diff(deals.starts[DealStart.classes]).max(initial=0))
    months = new_flows().shape[1]
    return DealWork(
        _Pending.zeros(depth),
        new_flows(depth),
        Holding.blank(),
        np.zeros((2, months)),
        np.zeros((classes, months)),
        new_flows(classes),
    )


def project_deal(deals: Deals, deal: int, conditions: Conditions, workings: Workings) -> DealFlows:
    """Steps [a]2 and [a]3."""
    work, count = new_deal_work(deals.tables), len(deals.classes[deal])
    held, nothing = ClassHeld.zeros(1), Holding.zeros(1)
    held[0].deal = deal
    post_classes(deals.tables, held, nothing, conditions, workings, work, new_flows(), new_ledger())
    return DealFlows(work.collateral[0], work.planned[:count], work.classes[:count])


@kernel
def post_classes(
    deals: DealTables,
    held: Records[ClassHeld],
    holdings: Records[Holding],
    conditions: Conditions,
    workings: Workings,
    work: DealWork,
    flows: Floats,
    ledger: Floats,
) -> None:
    """Post the holdings of classes, which come deal by deal. `work` is left with the last deal."""
    start, max_yield = 0, conditions.assumptions.max_yield
    for stop in range(1, len(held) + 1):
        deal = held[start].deal
        if stop == len(held) or held[stop].deal != deal:
            _run_deal(deals, deal, conditions, workings, work)
            classes = deals.classes[deals.starts[deal].classes :]
            post_shares(
                classes, work.classes, held[start:stop], holdings[start:stop], max_yield, flows, ledger
            )
            start = stop


@merged
def _run_deal(
    deals: DealTables, deal: int, conditions: Conditions, workings: Workings, work: DealWork
) -> None:
    """Its pools, then each deal behind it in the same way (3.7.2.1.2[c]), then its own waterfall."""
    depth = 0
    work.pending[0].deal, work.pending[0].row = deal, _STARTING
    while depth >= 0:
        pending, collateral = work.pending[depth], work.collateral[depth]
        start, stop = deals.starts[pending.deal], deals.starts[pending.deal + 1]
        if pending.row == _STARTING:
            clear(collateral)
            for row in range(start.collateral, stop.collateral):
                pool, work.pledged.balance = deals.collateral[row].pool, deals.collateral[row].balance
                add_pool(deals.loans[pool], deals.pools[pool], work.pledged, conditions, workings, collateral)
            pending.row = start.underlying
        elif pending.row == stop.underlying:
            classes = deals.classes[start.classes : stop.classes]
            _scale_to_classes(classes, collateral)
            set_plans(deals, pending.deal, conditions, workings, work.band, work.planned)
            for position in range(len(classes)):
                clear(work.classes[position])
            run_waterfall(classes, collateral, work.planned, conditions.indexes, work.classes)
            depth -= 1
            if depth >= 0:
                behind = deals.underlying[work.pending[depth].row - 1]
                whole = work.classes[behind.deal_class]
                _add_class(classes[behind.deal_class], whole, behind.balance, work.collateral[depth])
        else:
            behind = deals.underlying[pending.row]
            pending.row += 1
            if behind.balance > 0:
                depth += 1
                if depth == len(work.pending):
                    raise RecursionError("a deal is its own collateral")
                work.pending[depth].deal, work.pending[depth].row = behind.deal, _STARTING


@kernel
def _scale_to_classes(classes: Records[DealClass], collateral: Floats) -> None:
    """Intake lets the two sides differ by rounding. The classes are what is held, so they govern."""
    issued = 0.0
    for position in range(len(classes)):
        if classes[position].principal_type != Principal.NOTIONAL.value:
            issued += classes[position].balance
    scale = issued / collateral[BALANCE, 0]
    for row in range(collateral.shape[0]):
        for month in range(collateral.shape[1]):
            collateral[row, month] *= scale


@kernel
def _add_class(terms: DealClass, whole: Floats, balance: float, collateral: Floats) -> None:
    share = balance / terms.balance
    for row in range(collateral.shape[0]):
        if row != BALANCE or terms.principal_type != Principal.NOTIONAL.value:
            for month in range(collateral.shape[1]):
                collateral[row, month] += whole[row, month] * share


@merged
def take_share(terms: DealClass, whole: Floats, holding: Holding, max_yield: float, flows: Floats) -> float:
    """Step [a]4, and the holding's deferred balance. Return the monthly IRR."""
    share = holding.balance / terms.balance if holding.balance > 0 else 0.0
    clear(flows)
    for row in range(CAPITALIZED + 1):
        for month in range(flows.shape[1]):
            flows[row, month] = share * whole[row, month]
    flows[BALANCE, 0] = holding.balance
    rate, last = terms.rate, last_cash_month(flows)
    if terms.interest_type == Interest.EXCESS.value and share > 0:  # it has no coupon but its first payment
        rate = 12 * flows[INTEREST, 1] / holding.balance
    allocate_interest(flows, rate, last)
    return amortize_deferred(flows, last, holding.deferred, holding.notional, max_yield)


@merged
def post_shares(
    classes: Records[DealClass],
    whole: Floats,
    held: Records[ClassHeld],
    holdings: Records[Holding],
    max_yield: float,
    flows: Floats,
    ledger: Floats,
) -> None:
    """Post the holdings in one deal."""
    for row in range(len(held)):
        position = held[row].deal_class
        take_share(classes[position], whole[position], holdings[row], max_yield, flows)
        post(flows, holdings[row], ledger)
