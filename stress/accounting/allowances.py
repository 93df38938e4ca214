"""Section 3.10.3.3[a]: allowances for loan losses, kept apart for the retained and sold portfolios."""

from stress.accounting import chart
from stress.accounting.ledger import Ledger
from stress.flows import MONTHS, monthly_zeros
from stress.rule import Rule


def provide_for_losses(ledger: Ledger, rule: Rule) -> None:
    """Top each allowance up to the month's annualized losses. Charge-offs must already be posted."""
    multiple = rule.number("allowances.months_of_losses")
    for account in chart.ALLOWANCES:
        charge_offs = ledger.changes(account).tolist()
        allowance = -ledger.balance(account, 0)
        provision = monthly_zeros()
        for month in range(1, MONTHS + 1):
            left = allowance - charge_offs[month]
            allowance = max(multiple * charge_offs[month], left)
            provision[month] = allowance - left
        ledger.post("loss_provision", account, provision)
