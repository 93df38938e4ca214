"""Calls each kernel that a stress test enters, on nothing, so that it is compiled before a book is read."""

import numpy as np

from stress.nonmortgage import book as instruments
from stress.nonmortgage.exercise import is_called
from stress.nonmortgage.haircuts import shocks_for
from stress.nonmortgage.projection import sum_contracts
from stress.nonmortgage.state import market_for
from stress.nonmortgage.swaptions import exercise_dates
from stress.records import record
from stress.rule import Rule
from stress.scenario import Scenario
from stress.securities import book as securities
from stress.securities import conditions as pool
from stress.securities.bonds import post_bonds
from stress.securities.deals import new_deal_work, post_classes
from stress.securities.ledger import new_flows, new_ledger
from stress.securities.market import PoolMarket
from stress.securities.pools import post_pass_throughs
from stress.securities.supplied import post_supplied
from stress.whole_loans.amortization import level_payment
from stress.whole_loans.book import COMBINATION, LOAN_GROUP, LoanBook
from stress.whole_loans.credit_enhancement import apply_combination
from stress.whole_loans.group import conditions_in, new_workings
from stress.whole_loans.projection import sum_groups


def _none(kind: np.dtype | type) -> np.ndarray:
    return np.zeros(0, kind)


def _loans(scenario: Scenario, rule: Rule) -> None:
    book = LoanBook(_none(object), _none(LOAN_GROUP), _none(COMBINATION), np.zeros(1, int))
    conditions, work = conditions_in(scenario, rule), new_workings()
    sum_groups(book, 0, 0, conditions, work)
    level_payment(1.0, 0.0, 1)
    # A trace runs each DCC again, and a newcomer's first question is about a loan group.
    apply_combination(
        record(COMBINATION),
        record(LOAN_GROUP),
        work.schedule,
        conditions.enhancement,
        work.claims,
        work.losses,
    )


def _securities(scenario: Scenario, rule: Rule) -> None:
    each_class = np.ones(pool.LTV_CLASSES)
    conditions = pool.conditions_in(scenario, rule, PoolMarket(each_class, each_class, np.ones(1)))
    loans, pools, holdings = _none(LOAN_GROUP), _none(securities.POOL), _none(securities.HOLDING)
    deals = securities.DealTables(
        np.zeros(1, securities.DEAL_START),
        _none(securities.DEAL_CLASS),
        _none(securities.POOL_PLEDGED),
        _none(securities.UNDERLYING_CLASS),
        _none(securities.PLANNED_BALANCE),
        loans,
        pools,
    )
    workings, totals = pool.new_workings(), (new_flows(), new_ledger())
    post_pass_throughs(loans, pools, holdings, conditions, workings, *totals)
    post_classes(
        deals, _none(securities.CLASS_HELD), holdings, conditions, workings, new_deal_work(deals), *totals
    )
    post_supplied(_none(securities.SUPPLIED_FLOW), _none(int), holdings, _none(float), 0, 0.0, *totals)
    post_bonds(_none(securities.BOND), holdings, conditions.indexes, 0, 0.0, *totals)


def _instruments(scenario: Scenario, rule: Rule) -> None:
    schedules = *[instruments.DATED] * 3, instruments.RATE_RANGE
    terms = instruments.Terms(*map(_none, (instruments.CONTRACT, instruments.LEG, *schedules)))
    book = instruments.InstrumentBook((), terms, (), (), {}, 0.0)
    market = market_for(book, scenario, rule, _none(float))
    sum_contracts(terms, _none(bool), market, shocks_for(scenario, rule))
    exercise_dates(book, market)
    is_called(0.0, 0.0, 0.0)


def call_kernels(scenario: Scenario, rule: Rule) -> None:
    _loans(scenario, rule)
    _securities(scenario, rule)
    _instruments(scenario, rule)
