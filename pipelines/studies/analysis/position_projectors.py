"""The stress test's own projections, given one position at a time. Their flows add up to the book's."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from pipelines.capital.inputs import StressInputs
from stress.alternative import project_alternative_items
from stress.commitments import project_commitments
from stress.contributions.netting import SwapHaircuts
from stress.flows import Additive
from stress.nonmortgage.book import Swaption
from stress.nonmortgage.futures import futures_totals
from stress.nonmortgage.haircuts import shocks_for
from stress.nonmortgage.projection import contracts_apart, instrument_flows
from stress.nonmortgage.state import market_for
from stress.nonmortgage.swaptions import exercise_swaptions, own_premium
from stress.scenario import Scenario
from stress.securities.book import Holding
from stress.securities.ledger import after_haircuts, new_ledger
from stress.securities.projection import Held, checked_conditions, holdings_of, pool_factors
from stress.securities.reverse_mortgages import project_program
from stress.whole_loans.book import Commitments
from stress.whole_loans.group import conditions_in, new_workings
from stress.whole_loans.projection import loan_flows, sum_groups


class Projector(NamedTuple):
    source: str  # as in `capital.owners`
    ids: Sequence[Any]
    project: Callable[[int], Additive]  # the position in that place of `ids`


def position_projectors(inputs: StressInputs, scenario: Scenario) -> Iterator[Projector]:
    for book in (_loans, _securities, _instruments):
        yield from book(inputs, scenario)
    items = inputs.positions.accounts.alternative_items
    yield Projector(
        "alternative_items",
        range(len(items)),
        lambda row: project_alternative_items([items[row]], scenario, inputs.rule),
    )


def _loans(inputs: StressInputs, scenario: Scenario) -> Iterator[Projector]:
    book, categories, rule = inputs.positions.loans, inputs.positions.commitments.categories, inputs.rule
    conditions, workings = conditions_in(scenario, rule), new_workings()
    yield Projector(
        "loan_groups",
        list(book.ids),
        lambda row: loan_flows(*sum_groups(book, row, row + 1, conditions, workings)),
    )
    yield Projector(
        "commitments",
        list(categories.ids),
        lambda row: project_commitments(Commitments(categories.part(row, row + 1)), scenario, rule),
    )


def _securities(inputs: StressInputs, scenario: Scenario) -> Iterator[Projector]:
    book, rule = inputs.positions.securities, inputs.rule
    conditions = checked_conditions(book, scenario, rule, inputs.pool_market)

    def project(held: Held, row: int) -> Additive:
        one, ledger = slice(row, row + 1), new_ledger()
        held.post(book, conditions, one, held.holdings[one], ledger)
        return after_haircuts(ledger, held.holdings[Holding.deferred][row], rule)

    sources = ("pools", "deal_classes", "supplied", "revenue_bonds")
    for source, held in zip(sources, holdings_of(book), strict=True):
        yield Projector(source, list(held.ids), partial(project, held))
    reverse = book.reverse_mortgages
    yield Projector(
        "reverse_mortgages", reverse.ids, lambda row: project_program(reverse.programs[row], scenario, rule)
    )


def _instruments(inputs: StressInputs, scenario: Scenario) -> Iterator[Projector]:
    book, securities, rule = inputs.positions.instruments, inputs.positions.securities, inputs.rule
    factors = pool_factors(securities, book.reference_pool_ids, scenario, rule, inputs.pool_market)
    market, shocks = market_for(book, scenario, rule, factors), shocks_for(scenario, rule)
    exercised, contracts = exercise_swaptions(book, market), book.terms.contracts
    flows_apart = partial(contracts_apart, exercised.terms, market, shocks)
    haircuts = SwapHaircuts(contracts, rule, shocks, flows_apart)
    options = {contract: row for row, contract in enumerate(book.swaptions[Swaption.contract])}

    def project(row: int) -> Additive:
        (own,) = flows_apart(row, row + 1)
        totals = haircuts.part_of(row, own)
        totals[contracts[row].account] += own
        if row in options:
            totals += own_premium(book, exercised, options[row])
        return instrument_flows(totals, 0.0)

    yield Projector("instruments", book.ids, project)
    yield Projector(
        "futures",
        book.futures_ids,
        lambda row: instrument_flows(futures_totals(book.futures[row : row + 1], market, shocks), 0.0),
    )
