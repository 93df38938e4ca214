"""3.7.4: a book of mortgage-related securities, summed into the flows that the accounts record."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from stress.flows import Floats, SecurityFlows
from stress.records import Records
from stress.rule import Rule
from stress.scenario import Scenario
from stress.securities.bonds import post_bonds
from stress.securities.book import Holding, Names, Pool, SecurityBook, one_dollar
from stress.securities.conditions import Conditions, conditions_in, ginnie_mae_class, new_workings
from stress.securities.deals import new_deal_work, post_classes
from stress.securities.ledger import BALANCE, after_haircuts, new_flows, new_ledger
from stress.securities.market import PoolMarket, UnusableMarket
from stress.securities.pools import post_pass_throughs, project_pool
from stress.securities.reverse_mortgages import project_program
from stress.securities.supplied import post_supplied
from stress.threads import map_blocks

FACTOR_MONTHS = 480
HOLDINGS_PER_BLOCK = 256


class Held(NamedTuple):
    """The securities of one kind, and the function that posts some rows of them to a ledger."""

    ids: Names
    holdings: Records[Holding]
    post: Callable[[SecurityBook, Conditions, slice, Records[Holding], Floats], None]


def holdings_of(book: SecurityBook) -> list[Held]:
    """Revenue bonds, which have an account of their own, come last."""
    return [
        Held(book.pass_throughs.pools.loans.ids, book.pass_throughs.holdings, _post_pass_throughs),
        Held(book.classes_held.ids, book.classes_held.holdings, _post_classes),
        Held(book.supplied.ids, book.supplied.holdings, _post_supplied),
        Held(book.bonds.ids, book.bonds.holdings, _post_bonds),
    ]


def project_securities(
    book: SecurityBook, scenario: Scenario, rule: Rule, market: PoolMarket
) -> SecurityFlows:
    """Raises `UnusableMarket` if the AOLTV table lacks a class that the book needs."""
    conditions = checked_conditions(book, scenario, rule, market)

    def total(part: Held) -> Floats:
        def block_ledger(start: int, stop: int) -> Floats:
            ledger, rows = new_ledger(), slice(start, stop)
            part.post(book, conditions, rows, part.holdings[rows], ledger)
            return ledger

        return sum(map_blocks(block_ledger, len(part.holdings), HOLDINGS_PER_BLOCK), new_ledger())

    *parts, bonds = holdings_of(book)
    ledger = sum(map(total, parts), new_ledger())
    deferred = sum(part.holdings[Holding.deferred].sum() for part in parts)
    proxies = (project_program(each, scenario, rule) for each in book.reverse_mortgages.programs)
    return SecurityFlows(
        securities=sum(proxies, after_haircuts(ledger, float(deferred), rule)),
        revenue_bonds=after_haircuts(total(bonds), float(bonds.holdings[Holding.deferred].sum()), rule),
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


def _post_pass_throughs(
    book: SecurityBook, conditions: Conditions, rows: slice, holdings: Records[Holding], ledger: Floats
) -> None:
    pools, flows = book.pass_throughs.pools, new_flows()
    post_pass_throughs(
        pools.loans.groups[rows], pools.terms[rows], holdings, conditions, new_workings(), flows, ledger
    )


def _post_classes(
    book: SecurityBook, conditions: Conditions, rows: slice, holdings: Records[Holding], ledger: Floats
) -> None:
    deals, held = book.deals.tables, book.classes_held
    work, flows = new_deal_work(deals), new_flows()
    post_classes(deals, held.classes[rows], holdings, conditions, new_workings(), work, flows, ledger)


def _post_supplied(
    book: SecurityBook, conditions: Conditions, rows: slice, holdings: Records[Holding], ledger: Floats
) -> None:
    supplied, max_yield = book.supplied, conditions.assumptions.max_yield
    by_security = supplied.flows.records, supplied.flows.offsets[rows.start :]
    flows, rates = new_flows(), np.array(supplied.rates[rows], float)
    post_supplied(*by_security, holdings, rates, conditions.up, max_yield, flows, ledger)


def _post_bonds(
    book: SecurityBook, conditions: Conditions, rows: slice, holdings: Records[Holding], ledger: Floats
) -> None:
    bonds, max_yield = book.bonds, conditions.assumptions.max_yield
    post_bonds(bonds.terms[rows], holdings, conditions.indexes, conditions.up, max_yield, new_flows(), ledger)
