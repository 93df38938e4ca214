"""Section 3.10.3.4: operating expenses."""

import numpy as np

from stress.flows import MONTHS, Floats
from stress.rule import Rule


def operating_expenses(base: float, portfolio: Floats, rule: Rule) -> Floats:
    """Expenses by month, from last quarter's monthly average and the retained plus sold portfolio."""
    fixed = rule.number("operating_expenses.fixed_share")
    remaining = portfolio / portfolio[0] if portfolio[0] > 0 else np.ones(MONTHS + 1)
    months_of_cuts = np.minimum(np.arange(MONTHS + 1), rule.integer("operating_expenses.decline_months"))
    kept = np.maximum(1 - months_of_cuts * rule.number("operating_expenses.monthly_decline"), 0)
    expenses = base * (fixed + (1 - fixed) * remaining) * kept
    expenses[0] = 0
    return expenses
