"""One scenario's requirement, computed again on a tape, with an inlet for each kind of position."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from stress.accounting.inputs import Accounts
from stress.capital import CapitalRequirement, capital_requirement
from stress.contributions import inlets
from stress.contributions.inlets import Inlet, Weigh
from stress.purchases import paid_for, unreported_accruals, with_accruals_bought
from stress.rule import Rule
from stress.run import Flows, Outcome, Positions, statements_of
from stress.scenario import Scenario
from stress.securities.market import PoolMarket
from stress.securities.projection import pool_factors
from stress.tape import Tape, value_of
from stress.whole_loans.book import LoanBook

LoanBooks = Callable[[Scenario], Sequence[tuple[LoanBook, Scenario]]]


class Book(NamedTuple):
    """Positions, and what they are projected under."""

    positions: Positions
    scenarios: Mapping[str, Scenario]
    rule: Rule
    market: PoolMarket
    loan_books: LoanBooks | None = None  # the loans in parts, where each follows a path of its own

    def inlets(self, tape: Tape, name: str) -> list[Inlet]:
        held, scenario, rule = self.positions, self.scenarios[name], self.rule
        factors = pool_factors(
            held.securities, held.instruments.reference_pool_ids, scenario, rule, self.market
        )
        loans = self.loan_books(scenario) if self.loan_books else [(held.loans, scenario)]
        return [
            inlets.loan_inlet(tape, loans, rule),
            inlets.commitment_inlet(tape, held.commitments, scenario, rule),
            inlets.security_inlet(tape, held.securities, scenario, rule, self.market),
            inlets.instrument_inlet(tape, held.instruments, scenario, rule, factors),
        ]


class Tested(NamedTuple):
    accounts: Accounts
    outcome: Outcome
    rule: Rule


class Trace(NamedTuple):
    requirement: CapitalRequirement
    flows: Flows
    amounts: dict[str, dict[str, Any]]  # inputs of the tape: the "accounts", and the unreported "accruals"
    weigh_alternatives: Weigh


def trace(tape: Tape, test: Tested, name: str, books: Sequence[Inlet]) -> Trace:
    """Whatever grows is paid for as in `stress.purchases`, so the opening balance sheet always balances."""
    reported, outcome, rule = test
    scenario, flows = outcome.scenarios[name], outcome.flows[name]
    items, alternatives, weigh = inlets.alternative_inlet(tape, reported.alternative_items, scenario, rule)
    amounts = {item: tape.input(amount) for item, amount in reported.amounts.items()}
    accruals = {account: tape.input(gap) for account, gap in unreported_accruals(reported, flows).items()}
    flows = sum((book.flows for book in books), flows)

    accounts, sheet = with_accruals_bought(Accounts(amounts, items), flows, accruals)
    accounts = paid_for(accounts, sheet.difference - value_of(sheet.difference))
    statements = statements_of(accounts, flows, scenario, rule, alternatives)
    requirement = capital_requirement(accounts, {name: statements}, {name: scenario}, rule)
    return Trace(requirement, flows, {"accounts": amounts, "accruals": accruals}, weigh)
