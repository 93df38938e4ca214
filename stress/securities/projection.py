"""3.7.4: a book of mortgage-related securities, summed into the flows that the accounts record."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from stress.flows import Floats, SecurityFlows
from stress.records import Records
from stress.rule import Rule
from stress.scenario import Scenario
from stress.securities.bonds import post_bonds
from stress.securities.book import Holding, Pool, SecurityBook, one_dollar
from stress.securities.conditions import Conditions, conditions_in, ginnie_mae_class, new_workings
from stress.securities.deals import new_deal_work, post_classes
from stress.securities.ledger import BALANCE, after_haircuts, new_flows, new_ledger
from stress.securities.market import PoolMarket, UnusableMarket
from stress.securities.pools import post_pass_throughs, project_pool
from stress.securities.reverse_mortgages import project_program
from stress.securities.supplied import post_supplied
from stress.threads import map_blocks

FACTOR_MONTHS = 480
_HOLDINGS_PER_BLOCK = 256


def project_securities(
    book: SecurityBook, scenario: Scenario, rule: Rule, market: PoolMarket
) -> SecurityFlows:
    """Raises `UnusableMarket` if the AOLTV table lacks a class that the book needs."""
    conditions = checked_conditions(book, scenario, rule, market)

    def total(post_block: Callable[..., None], holdings: Records[Holding]) -> Floats:
        work = partial(_block_ledger, partial(post_block, book, conditions))
        return sum(map_blocks(work, len(holdings), _HOLDINGS_PER_BLOCK), new_ledger())

    parts = [
        (_post_pass_throughs, book.pass_throughs.holdings),
        (_post_classes, book.classes_held.holdings),
        (_post_supplied, book.supplied.holdings),
    ]
    ledger = sum((total(*part) for part in parts), new_ledger())
    deferred = sum(holdings[Holding.deferred].sum() for _, holdings in parts)
    bonds = book.bonds.holdings
    proxies = (project_program(each, scenario, rule) for each in book.reverse_mortgages.programs)
    return SecurityFlows(
        securities=sum(proxies, after_haircuts(ledger, float(deferred), rule)),
        revenue_bonds=after_haircuts(total(_post_bonds, bonds), float(bonds[Holding.deferred].sum()), rule),
    )


def pool_factors(
    book: SecurityBook, pool_ids: Sequence[str], scenario: Scenario, rule: Rule, market: PoolMarket
) -> Floats:
    """Each pool's balance over its opening balance, months 0 to 480, for mortgage-linked swaps."""
    conditions, workings = checked_conditions(book, scenario, rule, market), new_workings()
    pools, dollar = book.pass_throughs.pools, one_dollar()
    rows = {pool_id: row for row, pool_id in enumerate(pools.loans.ids)}
    factors = np.zeros((len(pool_ids), FACTOR_MONTHS + 1))
    for position, pool_id in enumerate(pool_ids):
        flows = project_pool(pools, rows[pool_id], dollar, conditions, workings)
        factors[position] = flows[BALANCE, : FACTOR_MONTHS + 1]
    return factors


def checked_conditions(book: SecurityBook, scenario: Scenario, rule: Rule, market: PoolMarket) -> Conditions:
    if not market.upb_share.sum() > 0:
        raise UnusableMarket("the AOLTV table gives no class a share of the UPB")
    needed = market.upb_share > 0
    if any(pools.terms[Pool.ginnie_mae].any() for pools in (book.pass_throughs.pools, book.deals.pools)):
        needed[ginnie_mae_class(rule)] = True
    for position in np.flatnonzero(needed & ~(market.aoltv > 0)):
        user = (
            "which has a share of the UPB" if market.upb_share[position] > 0 else "which Ginnie Mae pools use"
        )
        raise UnusableMarket(f"the AOLTV table has no aoltv for class {position + 1} of Table 3-59, {user}")
    return conditions_in(scenario, rule, market)


def _block_ledger(post_block: Callable[[slice, Floats, Floats], None], start: int, stop: int) -> Floats:
    ledger = new_ledger()
    post_block(slice(start, stop), new_flows(), ledger)
    return ledger


def _post_pass_throughs(
    book: SecurityBook, conditions: Conditions, rows: slice, flows: Floats, ledger: Floats
) -> None:
    pools, holdings = book.pass_throughs.pools, book.pass_throughs.holdings[rows]
    post_pass_throughs(
        pools.loans.groups[rows], pools.terms[rows], holdings, conditions, new_workings(), flows, ledger
    )


def _post_classes(
    book: SecurityBook, conditions: Conditions, rows: slice, flows: Floats, ledger: Floats
) -> None:
    deals, held = book.deals.tables, book.classes_held
    work = new_deal_work(deals)
    post_classes(
        deals, held.classes[rows], held.holdings[rows], conditions, new_workings(), work, flows, ledger
    )


def _post_supplied(
    book: SecurityBook, conditions: Conditions, rows: slice, flows: Floats, ledger: Floats
) -> None:
    supplied, max_yield = book.supplied, conditions.assumptions.max_yield
    by_security = supplied.flows.records, supplied.flows.offsets[rows.start :]
    holdings, rates = supplied.holdings[rows], np.array(supplied.rates[rows], float)
    post_supplied(*by_security, holdings, rates, conditions.up, max_yield, flows, ledger)


def _post_bonds(
    book: SecurityBook, conditions: Conditions, rows: slice, flows: Floats, ledger: Floats
) -> None:
    bonds, max_yield = book.bonds, conditions.assumptions.max_yield
    post_bonds(
        bonds.terms[rows], bonds.holdings[rows], conditions.indexes, conditions.up, max_yield, flows, ledger
    )
