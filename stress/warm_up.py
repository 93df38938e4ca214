"""Calls each kernel that a stress test enters, on nothing, so that it is compiled before a book is read."""

import numpy as np

from stress.contributions.weighing import weighed
from stress.flows import MONTHS
from stress.nonmortgage import book as instruments
from stress.nonmortgage.exercise import is_called
from stress.nonmortgage.haircuts import haircut_swaps, shocks_for
from stress.nonmortgage.projection import sum_contracts
from stress.nonmortgage.state import market_for
from stress.nonmortgage.swaptions import exercise_dates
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
from stress.tape import sweep
from stress.whole_loans.amortization import level_payment
from stress.whole_loans.book import Combination, LoanBook, LoanGroup
from stress.whole_loans.credit_enhancement import apply_combination
from stress.whole_loans.group import conditions_in, new_workings
from stress.whole_loans.projection import sum_groups


def _loans(scenario: Scenario, rule: Rule) -> None:
    book = LoanBook(np.zeros(0, object), LoanGroup.zeros(0), Combination.zeros(0), np.zeros(1, int))
    conditions, work = conditions_in(scenario, rule), new_workings()
    sum_groups(book, 0, 0, conditions, work)
    level_payment(1.0, 0.0, 1)
    # A trace runs each DCC again, and a newcomer's first question is about a loan group.
    apply_combination(
        Combination.blank(),
        LoanGroup.blank(),
        work.schedule,
        conditions.enhancement,
        work.claims,
        work.losses,
    )


def _securities(scenario: Scenario, rule: Rule) -> None:
    each_class = np.ones(pool.LTV_CLASSES)
    conditions = pool.conditions_in(scenario, rule, PoolMarket(each_class, each_class, np.ones(1)))
    loans, pools, holdings = LoanGroup.zeros(0), securities.Pool.zeros(0), securities.Holding.zeros(0)
    deals = securities.DealTables(
        securities.DealStart.zeros(1),
        securities.DealClass.zeros(0),
        securities.PoolPledged.zeros(0),
        securities.UnderlyingClass.zeros(0),
        securities.PlannedBalance.zeros(0),
        loans,
        pools,
    )
    workings, totals = pool.new_workings(), (new_flows(), new_ledger())
    post_pass_throughs(loans, pools, holdings, conditions, workings, *totals)
    post_classes(
        deals, securities.ClassHeld.zeros(0), holdings, conditions, workings, new_deal_work(deals), *totals
    )
    post_supplied(
        securities.SuppliedFlow.zeros(0), np.zeros(0, int), holdings, np.zeros(0, float), 0, 0.0, *totals
    )
    post_bonds(securities.Bond.zeros(0), holdings, conditions.indexes, 0, 0.0, *totals)


def _instruments(scenario: Scenario, rule: Rule) -> None:
    dated = instruments.DatedValue.zeros(0)
    terms = instruments.Terms(
        instruments.Contract.zeros(0),
        instruments.Leg.zeros(0),
        dated,
        dated,
        dated,
        instruments.RateRange.zeros(0),
    )
    book = instruments.InstrumentBook((), terms, (), (), {}, 0.0)
    market = market_for(book, scenario, rule, np.zeros(0, float))
    sum_contracts(terms, np.zeros(0, bool), market, shocks_for(scenario, rule))
    exercise_dates(book, market)
    is_called(0.0, 0.0, 0.0)
    haircut_swaps(np.zeros((0, MONTHS + 1)), np.zeros(MONTHS + 1), np.zeros((0, 0, 0)))


def call_kernels(scenario: Scenario, rule: Rule) -> None:
    _loans(scenario, rule)
    _securities(scenario, rule)
    _instruments(scenario, rule)
    sweep(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros((1, 1)))
    weighed(np.zeros((1, 1)), np.zeros((1, 1)))
