"""Section 3.10 from end to end: cash flows in, pro forma statements out."""

import numpy as np

from stress.accounting import non_cash, positions
from stress.accounting.allowances import provide_for_losses
from stress.accounting.distributions import Distributions
from stress.accounting.expenses import operating_expenses
from stress.accounting.funding import Funding
from stress.accounting.inputs import Accounts
from stress.accounting.opening import earnings_ratio, open_books, other_obligations
from stress.accounting.statements import Statements, draw_up
from stress.accounting.taxes import Taxes
from stress.alternative import AlternativeFlows, project_alternative_items
from stress.flows import MONTHS, InstrumentFlows, LoanFlows, SecurityFlows
from stress.rule import Rule
from stress.scenario import Scenario
from stress.tape import deciding, is_recording


def project_statements(
    accounts: Accounts,
    loans: LoanFlows,
    securities: SecurityFlows,
    instruments: InstrumentFlows,
    scenario: Scenario,
    rule: Rule,
    alternatives: AlternativeFlows | None = None,
) -> Statements:
    """One scenario's statements. Raises `UnbalancedOpening` if the reported position does not balance.

    `alternatives` are given where the items of 3.9 were projected apart.
    """
    ledger, opening = open_books(accounts, loans, securities, instruments)

    # What does not depend on the Enterprise's cash or capital is posted for all months at once.
    books = positions.books_of(loans, securities, instruments)
    alternatives = alternatives or project_alternative_items(accounts.alternative_items, scenario, rule)
    positions.post_books(ledger, books + positions.alternative_books(alternatives))
    positions.post_sold_portfolio(ledger, loans.sold)
    positions.reconcile_accruals(ledger, accounts, books)
    provide_for_losses(ledger, rule)

    # Repurchased MBS are counted once, with the retained portfolio.
    sold = loans.sold.balance - loans.repurchased.balance
    held = [loans.retained, loans.repurchased]
    if rule.flag("operating_expenses.follow_securities"):
        held += [securities.securities, securities.revenue_bonds]
    retained = np.stack([book.balance for book in held]).sum(axis=0)
    expenses = operating_expenses(accounts["operating_expenses"], retained + sold, rule)
    ledger.pay("operating_expenses_paid", "operating_expenses", expenses)
    non_cash.run_off_other_balances(ledger, accounts, rule)
    non_cash.amortize_deferred_gains(ledger, accounts, instruments.debt.balance)

    ratio = earnings_ratio(accounts)
    distributions = Distributions(
        ledger,
        accounts,
        rule,
        preferred=instruments.preferred,
        off_balance_sheet=sold + other_obligations(accounts),
        earnings_ratio=ratio,
    )
    funding = Funding(ledger, instruments, scenario, rule)
    taxes = Taxes(ledger, accounts, rule, reporting_date=scenario.reporting_date, earnings_ratio=ratio)
    for month in range(1, MONTHS + 1):
        with deciding("dividend", month):
            distributions.distribute(month)
        with deciding("funding", month):
            funding.settle(month)
        with deciding("tax", month):
            taxes.provide(month)  # moves no cash before the next month

    # Nothing reads this memo, which would be a tenth of a tape.
    minimums = [
        0.0 if is_recording() else distributions.minimum_capital(month) for month in range(MONTHS + 1)
    ]
    memos = {
        "valuation_adjustment": taxes.valuation_adjustment,
        "tax_loss_carryforward": taxes.carryforward,
        "estimated_minimum_capital": np.array(minimums),
        "sold_portfolio": sold,
    }
    lines = draw_up(ledger, accounts["specific_allowance"], memos)
    return Statements(scenario.name, scenario.reporting_date, opening, lines)
