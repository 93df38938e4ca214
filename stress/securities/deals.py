"""3.7.3.2: REMICs and strips, from the collateral through the waterfall to the Enterprise's share."""

from typing import NamedTuple

from stress.flows import Floats
from stress.jit import kernel
from stress.securities.book import HOLDING, Deals, Interest, Principal
from stress.securities.conditions import Conditions, Workings
from stress.securities.deferred import allocate_interest, amortize_deferred, last_cash_month
from stress.securities.ledger import BALANCE, CAPITALIZED, INTEREST, new_flows, post
from stress.securities.pac import planned_balances
from stress.securities.pools import add_pool
from stress.securities.waterfall import run_waterfall
from stress.whole_loans.records import Record, Records, record


class DealFlows(NamedTuple):
    collateral: Floats
    planned: Floats  # by [class, month]
    classes: Floats  # by [class, row, month], each class in full


def project_deal(deals: Deals, deal: int, conditions: Conditions, workings: Workings) -> DealFlows:
    """Steps [a]2 and [a]3."""
    classes = deals.classes[deal]
    collateral = _collateral(deals, deal, conditions, workings)
    # Intake lets the two sides differ by rounding. The classes are what is held, so they govern.
    issued = classes["balance"][classes["principal_type"] != Principal.NOTIONAL].sum()
    collateral *= issued / collateral[BALANCE, 0]
    flows = DealFlows(
        collateral, planned_balances(deals, deal, conditions, workings), new_flows(len(classes))
    )
    run_waterfall(classes, collateral, flows.planned, conditions.indexes, flows.classes)
    return flows


def _collateral(deals: Deals, deal: int, conditions: Conditions, workings: Workings) -> Floats:
    collateral, pledged = new_flows(), record(HOLDING)
    for pool, balance in deals.collateral[deal].tolist():
        pledged["balance"] = balance
        add_pool(
            deals.pools.loans.groups[pool], deals.pools.terms[pool], pledged, conditions, workings, collateral
        )
    for other, position, balance in deals.underlying[deal].tolist():  # 3.7.2.1.2[c]
        if balance > 0:
            terms = deals.classes[other][position]
            flows = project_deal(deals, other, conditions, workings).classes[position]
            if terms["principal_type"] == Principal.NOTIONAL:
                flows[BALANCE] = 0.0
            collateral += flows * (balance / terms["balance"])
    return collateral


@kernel
def take_share(terms: Record, whole: Floats, holding: Record, max_yield: float, flows: Floats) -> float:
    """Step [a]4, and the holding's deferred balance. Return the monthly IRR."""
    share = holding.balance / terms.balance if holding.balance > 0 else 0.0
    flows[:] = 0.0
    for row in range(CAPITALIZED + 1):
        for month in range(flows.shape[1]):
            flows[row, month] = share * whole[row, month]
    flows[BALANCE, 0] = holding.balance
    rate, last = terms.rate, last_cash_month(flows)
    if terms.interest_type == Interest.EXCESS.value and share > 0:  # it has no coupon but its first payment
        rate = 12 * flows[INTEREST, 1] / holding.balance
    allocate_interest(flows, rate, last)
    return amortize_deferred(flows, last, holding.deferred, holding.notional, max_yield)


@kernel
def post_shares(
    classes: Records,
    whole: Floats,
    held: Records,
    holdings: Records,
    max_yield: float,
    flows: Floats,
    ledger: Floats,
) -> None:
    """Post the holdings in one deal."""
    for row in range(len(held)):
        position = held[row].deal_class
        take_share(classes[position], whole[position], holdings[row], max_yield, flows)
        post(flows, holdings[row], ledger)
