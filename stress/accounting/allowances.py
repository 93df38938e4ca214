"""Section 3.10.3.3[a]: allowances for loan losses, on the retained and sold portfolios."""

import numpy as np

from stress.accounting import chart
from stress.accounting.ledger import Ledger
from stress.flows import MONTHS
from stress.rule import Rule
from stress.tape import deciding, zeros


def provide_for_losses(ledger: Ledger, rule: Rule) -> None:
    """Top each allowance up to the month's annualized losses. Charge-offs must already be posted."""
    multiple = rule.number("allowances.months_of_losses")
    apart = rule.flag("allowances.tested_apart")
    for accounts in [[each] for each in chart.ALLOWANCES] if apart else [list(chart.ALLOWANCES)]:
        charge_offs = np.stack([ledger.changes(account) for account in accounts]).sum(axis=0).tolist()
        allowance = -sum(ledger.balance(account, 0) for account in accounts)
        provision = zeros()
        for month in range(1, MONTHS + 1):
            left = allowance - charge_offs[month]
            with deciding("allowance", month):
                allowance = max(multiple * charge_offs[month], left)
            provision[month] = allowance - left
        ledger.post("loss_provision", accounts[-1], provision)
