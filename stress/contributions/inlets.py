"""Where each kind of position enters the statements, and what it puts in there.

A projection adds its positions into totals, and turns those into flows by a linear function. Here that
function is given traced zeros, so that the tape learns how its results respond to every month of the totals.
Each position's own flows are then projected again, a block at a time, and weighed by that response.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from stress.alternative import AlternativeFlows, AlternativeItem, project_alternative_items
from stress.commitments import deliveries, from_delivery
from stress.contributions.netting import SwapHaircuts
from stress.contributions.weighing import NO_PAGE, weighed
from stress.flows import Additive, BookFlows, Floats, GuaranteeFlows, SecurityFlows
from stress.nonmortgage import projection as nonmortgage
from stress.nonmortgage.book import Contract, InstrumentBook, Swaption
from stress.nonmortgage.futures import futures_totals
from stress.nonmortgage.haircuts import shocks_for
from stress.nonmortgage.state import market_for
from stress.nonmortgage.swaptions import exercise_swaptions, own_premium
from stress.rule import Rule
from stress.run import NO_FLOWS, Flows
from stress.scenario import Scenario
from stress.securities import projection as securities
from stress.securities.book import Holding, SecurityBook
from stress.securities.ledger import after_haircuts, new_ledger
from stress.securities.market import PoolMarket
from stress.securities.reverse_mortgages import project_program
from stress.tape import Tape
from stress.threads import map_blocks
from stress.whole_loans import projection as loans
from stress.whole_loans.book import Commitments, LoanBook, LoanGroup
from stress.whole_loans.group import conditions_in, new_workings

_BLOCK = 256

Response = Callable[[Any], Floats]  # of an input of the tape: the derivative of each result, on a last axis


class Weighed(NamedTuple):
    ids: Sequence[Any]
    effects: Floats  # [position, result]: its size times the result's derivative with respect to its size


Weigh = Callable[[Response], dict[str, Weighed]]  # by what the ids name


@dataclass(frozen=True)
class Inlet:
    flows: Flows  # traced zeros
    weigh: Weigh


def loan_inlet(tape: Tape, books: Sequence[tuple[LoanBook, Scenario]], rule: Rule) -> Inlet:
    totals, deferred = tape.input(np.zeros(loans.TOTALS_SHAPE)), tape.input(np.zeros(3))

    def weigh(response: Response) -> dict[str, Weighed]:
        effects = [_weigh_groups(*each, rule, response(totals), response(deferred)) for each in books]
        ids = [name for book, _ in books for name in book.ids]
        return {"loan_groups": Weighed(ids, np.concatenate(effects))}

    return Inlet(replace(NO_FLOWS, loans=loans.loan_flows(totals, deferred)), weigh)


def commitment_inlet(tape: Tape, commitments: Commitments, scenario: Scenario, rule: Rule) -> Inlet:
    flows, delivered = GuaranteeFlows(), []
    for month, groups, later in deliveries(commitments, scenario, rule):
        totals, deferred = tape.input(np.zeros(loans.TOTALS_SHAPE)), tape.input(np.zeros(3))
        flows += from_delivery(loans.loan_flows(totals, deferred).sold, month)
        delivered.append((groups, later, totals, deferred))

    def weigh(response: Response) -> dict[str, Weighed]:
        effects = [
            _weigh_groups(groups, later, rule, response(totals), response(deferred))
            for groups, later, totals, deferred in delivered
        ]
        ids = list(commitments.categories.ids)
        return {"commitments": Weighed(ids, np.sum(effects, axis=0))} if effects else {}

    return Inlet(replace(NO_FLOWS, commitments=flows), weigh)


def _weigh_groups(book: LoanBook, scenario: Scenario, rule: Rule, totals: Floats, deferred: Floats) -> Floats:
    conditions = conditions_in(scenario, rule)
    effects = np.zeros((len(book), totals.shape[-1]))

    def weigh_block(start: int, stop: int) -> None:
        groups, apart = book.groups[start:stop], np.zeros((stop - start, *loans.TOTALS_SHAPE[1:]))
        loans.sum_groups(book, start, stop, conditions, new_workings(), apart=apart)
        sold, held = groups[LoanGroup.sold], groups[LoanGroup.fraction_repurchased]
        own = np.where(sold, loans.SOLD, loans.RETAINED)
        repurchased = weighed(apart, totals, np.where(sold & (held > 0), loans.REPURCHASED, NO_PAGE))
        effects[start:stop] = (
            weighed(apart, totals, own)
            + held[:, None] * repurchased
            + groups[LoanGroup.unamortized_balance][:, None] * deferred[own]
            + np.outer(sold * groups[LoanGroup.security_unamortized_balance], deferred[loans.REPURCHASED])
        )

    list(map_blocks(weigh_block, len(book), _BLOCK))
    return effects


def security_inlet(
    tape: Tape, book: SecurityBook, scenario: Scenario, rule: Rule, market: PoolMarket
) -> Inlet:
    own, bonds = ((tape.input(new_ledger()), tape.input(0.0)) for _ in range(2))
    proxies = _traced(tape, BookFlows())

    def weigh(response: Response) -> dict[str, Weighed]:
        conditions = securities.checked_conditions(book, scenario, rule, market)

        def weigh_kind(held: securities.Held, ledger: Any, deferred: Any) -> Weighed:
            by_rating = response(ledger)
            effects = np.outer(held.holdings[Holding.deferred], response(deferred))

            def weigh_block(start: int, stop: int) -> None:
                # A ledger has a page for each rating. Given a rating of its own, a holding is posted apart.
                rows = slice(start, stop)
                holdings, apart = (
                    held.holdings[rows].copy(),
                    np.zeros((stop - start, *new_ledger().shape[1:])),
                )
                holdings[Holding.rating] = np.arange(stop - start)
                held.post(book, conditions, rows, holdings, apart)
                effects[rows] += weighed(apart, by_rating, held.holdings[rows][Holding.rating])

            list(map_blocks(weigh_block, len(effects), securities.HOLDINGS_PER_BLOCK))
            return Weighed(list(held.ids), effects)

        names = ("pools", "deal_classes", "supplied", "revenue_bonds")
        kinds = zip(names, securities.holdings_of(book), (own, own, own, bonds), strict=True)
        found = {name: weigh_kind(held, *inputs) for name, held, inputs in kinds}
        programs = book.reverse_mortgages
        if effects := [
            _dot(project_program(each, scenario, rule), proxies, response) for each in programs.programs
        ]:
            found["reverse_mortgages"] = Weighed(programs.ids, np.array(effects))
        return found

    flows = SecurityFlows(after_haircuts(*own, rule) + proxies, after_haircuts(*bonds, rule))
    return Inlet(replace(NO_FLOWS, securities=flows), weigh)


def instrument_inlet(
    tape: Tape, book: InstrumentBook, scenario: Scenario, rule: Rule, pool_factors: Floats
) -> Inlet:
    totals, restatement = tape.input(np.zeros(nonmortgage.TOTALS_SHAPE)), tape.input(0.0)

    def weigh(response: Response) -> dict[str, Weighed]:
        market, shocks = market_for(book, scenario, rule, pool_factors), shocks_for(scenario, rule)
        exercised, contracts, weights = (
            exercise_swaptions(book, market),
            book.terms.contracts,
            response(totals),
        )
        flows_apart = partial(nonmortgage.contracts_apart, exercised.terms, market, shocks)
        haircuts = SwapHaircuts(contracts, rule, shocks, flows_apart)
        effects = np.outer([book.restated.get(name, 0.0) for name in book.ids], response(restatement))

        def weigh_block(start: int, stop: int) -> None:
            apart = flows_apart(start, stop)
            effects[start:stop] += weighed(apart, weights, contracts[start:stop][Contract.account])
            effects[start:stop] += haircuts.weigh(start, apart, weights)

        list(map_blocks(weigh_block, len(contracts), _BLOCK))
        for row, contract in enumerate(book.swaptions[Swaption.contract]):
            effects[contract] += weighed(own_premium(book, exercised, row)[None], weights)[0]
        futures = np.zeros((len(book.futures), weights.shape[-1]))
        for row in range(len(futures)):
            settled = futures_totals(book.futures[row : row + 1], market, shocks)
            futures[row] = weighed(settled[None], weights)[0]
        return {"instruments": Weighed(book.ids, effects), "futures": Weighed(book.futures_ids, futures)}

    return Inlet(replace(NO_FLOWS, instruments=nonmortgage.instrument_flows(totals, restatement)), weigh)


def alternative_inlet(
    tape: Tape, items: Sequence[AlternativeItem], scenario: Scenario, rule: Rule
) -> tuple[tuple[AlternativeItem, ...], AlternativeFlows, Weigh]:
    """The items with traced values, as the accounts read them, and their traced flows. An id is a place."""
    flows = _traced(tape, project_alternative_items(items, scenario, rule))
    sizes = [tape.input(1.0) for _ in items]

    def weigh(response: Response) -> dict[str, Weighed]:
        effects = [
            response(size) + _dot(project_alternative_items([item], scenario, rule), flows, response)
            for item, size in zip(items, sizes, strict=True)
        ]
        return {"alternative_items": Weighed(range(len(items)), np.array(effects))} if items else {}

    sized = tuple(
        replace(item, face_value=item.face_value * size, book_value=item.book_value * size)
        for item, size in zip(items, sizes, strict=True)
    )
    return sized, flows, weigh


def _traced(tape: Tape, flows: Any) -> Any:
    if isinstance(flows, Additive):
        return type(flows)(**{each.name: _traced(tape, getattr(flows, each.name)) for each in fields(flows)})
    return tape.input(flows)


def amounts_in(flows: Any) -> list[Any]:
    """Every array and number, however deep."""
    if isinstance(flows, Additive):
        return [amount for each in fields(flows) for amount in amounts_in(getattr(flows, each.name))]
    return [flows]


def _dot(own: Additive, traced: Additive, response: Response) -> Floats:
    pairs = zip(amounts_in(own), amounts_in(traced), strict=True)
    return np.sum([np.dot(amount, response(inlet)) for amount, inlet in pairs], axis=0)
