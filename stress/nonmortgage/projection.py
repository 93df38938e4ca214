"""Section 3.8 for a whole book: a contract at a time, summed as it goes."""

from typing import NamedTuple

import numpy as np

from stress.flows import MONTHS, BookFlows, Flags, Floats, InstrumentFlows, Integers
from stress.jit import kernel
from stress.nonmortgage.book import Account, Contract, InstrumentBook, Kind, Terms
from stress.nonmortgage.contract import project_contract
from stress.nonmortgage.futures import futures_totals
from stress.nonmortgage.haircuts import Shocks, haircut_swaps, netting_set_ends, shocks_for
from stress.nonmortgage.state import SUMMED_LINES, Line, Market, Workspace, market_for, workspace_for
from stress.nonmortgage.swaptions import exercise_swaptions, premium_totals
from stress.rule import Rule
from stress.scenario import Scenario
from stress.threads import BLOCK_SIZE, map_blocks

TOTALS_SHAPE = (len(Account), SUMMED_LINES, MONTHS + 1)
_NONE_APART = np.zeros((0, 0, 0))


def project_instruments(
    book: InstrumentBook, scenario: Scenario, rule: Rule, pool_factors: Floats
) -> InstrumentFlows:
    """The outputs of 3.8.4. `pool_factors` has a row for each of `book.reference_pool_ids`."""
    market, shocks = market_for(book, scenario, rule, pool_factors), shocks_for(scenario, rule)
    exercised = exercise_swaptions(book, market)
    set_ends = netting_set_ends(book.terms.contracts, rule)
    edges = _block_edges(set_ends)

    def project(block: int, _: int) -> Floats:
        rows = slice(edges[block], edges[block + 1])
        terms = exercised.terms._replace(contracts=book.terms.contracts[rows])
        return sum_contracts(terms, set_ends[rows], market, shocks).totals

    totals = sum(map_blocks(project, len(edges) - 1, block_size=1), np.zeros(TOTALS_SHAPE))
    totals += premium_totals(book, exercised) + futures_totals(book.futures, market, shocks)
    return instrument_flows(totals, book.currency_restatement)


def instrument_flows(totals: Floats, currency_restatement: float) -> InstrumentFlows:
    """From totals by [Account, Line, month], in which it is linear."""
    return InstrumentFlows(
        **{account.name.lower(): _book_flows(account, totals[account]) for account in Account},
        net_short_term_debt=0.0 - totals[:, Line.SHORT_TERM_DEBT].sum(axis=0),
        total_debt=0.0 - totals[:, Line.TOTAL_DEBT].sum(axis=0),
        currency_restatement=currency_restatement,
    )


class Summed(NamedTuple):
    totals: Floats  # [Account, Line, month]
    work: Workspace  # as the last contract left it
    end: int  # that contract's last date


def sum_contracts(
    terms: Terms, set_ends: Flags, market: Market, shocks: Shocks, apart: Floats = _NONE_APART
) -> Summed:
    """`terms.contracts` are consecutive ones of a book.

    Each one's own flows, short of the swap haircut, are added to `apart`, as [contract, Line, month].
    """
    spans = terms.contracts[Contract.legs]
    legs = terms.legs[spans[0, 0] : spans[-1, 1]] if len(spans) else terms.legs
    work = workspace_for(legs, market.assumptions.today)
    totals, swap_accruals = np.zeros(TOTALS_SHAPE), np.zeros((len(Account), MONTHS + 1))
    end = _project_block(terms, set_ends, market, shocks, work, swap_accruals, totals, apart)
    return Summed(totals, work, end)


def contracts_apart(terms: Terms, market: Market, shocks: Shocks, start: int, stop: int) -> Floats:
    """The own flows of a range of the contracts, short of the swap haircut, as [contract, Line, month]."""
    apart, some = np.zeros((stop - start, *TOTALS_SHAPE[1:])), terms.contracts[start:stop]
    sum_contracts(terms._replace(contracts=some), np.zeros(stop - start, bool), market, shocks, apart)
    return apart


def _block_edges(set_ends: Flags) -> Integers:
    """Blocks of about equal size that never divide a netting set."""
    stops = np.flatnonzero(set_ends) + 1
    wanted = np.arange(BLOCK_SIZE, len(set_ends), BLOCK_SIZE)
    return np.unique([0, *stops[np.searchsorted(stops, wanted)], len(set_ends)])


@kernel
def _project_block(
    terms: Terms,
    set_ends: Flags,
    market: Market,
    shocks: Shocks,
    work: Workspace,
    swap_accruals: Floats,
    totals: Floats,
    apart: Floats,
) -> int:
    months, end = work.months, 0
    rating = 0  # the lowest in the netting set so far
    for row in range(len(terms.contracts)):
        contract = terms.contracts[row]
        account = contract.account
        end = project_contract(contract, terms, market, shocks, work)
        for side in range(contract.legs[1] - contract.legs[0]):
            sign = terms.legs[contract.legs[0] + side].sign
            for line in range(SUMMED_LINES):
                for month in range(MONTHS + 1):
                    totals[account, line, month] += sign * months[side, line, month]
                if len(apart):
                    for month in range(MONTHS + 1):
                        apart[row, line, month] += sign * months[side, line, month]
            if contract.kind == Kind.SWAP:
                for month in range(MONTHS + 1):
                    swap_accruals[account, month] += sign * months[side, Line.ACCRUAL, month]
        if contract.kind == Kind.SWAP:
            rating = max(rating, contract.rating)
            if set_ends[row]:
                haircut_swaps(swap_accruals, shocks.derivative_haircuts[rating], totals)
                rating = 0
    return end


def _book_flows(account: Account, lines: Floats) -> BookFlows:
    during = lines.copy()
    during[:, 0] = 0.0
    return BookFlows(
        balance=lines[Line.BALANCE] if account < Account.DEBT_DERIVATIVES else np.zeros(MONTHS + 1),
        principal=during[Line.PRINCIPAL],
        interest=during[Line.INTEREST],
        accrual=during[Line.ACCRUAL],
        amortization=during[Line.AMORTIZATION],
        deferred_paid=during[Line.DEFERRED_PAID],
        other_loss=during[Line.OTHER_LOSS],
        opening_deferred=lines[Line.DEFERRED_PAID, 0].item(),
        opening_accrued=lines[Line.ACCRUAL, 0].item(),
    )
