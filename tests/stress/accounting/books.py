"""Hand-made rates and flows, simple enough that the ledger's results can be worked out on paper."""

from datetime import date

import numpy as np

from pipelines.core.rulebook import load_rule
from stress.accounting.inputs import Accounts
from stress.accounting.opening import carrying_values, opening_position
from stress.accounting.projection import project_statements
from stress.flows import BookFlows, GuaranteeFlows, InstrumentFlows, LoanFlows, SecurityFlows
from stress.scenario import SERIES, ZERO, Scenario

JUNE, DECEMBER = date(2003, 6, 30), date(2003, 12, 31)


def by_month(amounts):
    """{month: amount} as an array for months 0 to 120."""
    values = np.zeros(121)
    values[list(amounts)] = list(amounts.values())
    return values


def nonzero(values):
    """The reverse, rounded so that it can be compared with figures written by hand."""
    return {month: round(float(value), 6) for month, value in enumerate(values) if abs(value) > 1e-7}


def flat(rate=0.0, name="down", reporting_date=DECEMBER, **paths):
    """Every rate constant, but for families given as a number or a path: `enterprise=0.06`."""
    rates = np.full((len(SERIES), ZERO + 121), rate)
    for family, path in paths.items():
        for row, series in enumerate(SERIES):
            if series.startswith(family):
                rates[row, ZERO:] = path
    return Scenario(name, reporting_date, rates, np.zeros(41), np.zeros(121), np.zeros(121))


def constant(balance):
    return BookFlows(balance=np.full(121, float(balance)))


def earning(income):
    """A sold portfolio whose only effect is this income (or loss) in cash, by month."""
    return LoanFlows(sold=GuaranteeFlows(guarantee_fee=by_month(income)))


def balanced(amounts, loans, securities, instruments, items=(), through="paid_in_capital"):
    """Accounts in which one equity line is whatever the rest of the balance sheet implies."""
    partial = Accounts(amounts, tuple(items))
    missing = opening_position(partial, carrying_values(loans, securities, instruments)).difference
    return Accounts({**amounts, through: partial[through] + missing}, tuple(items))


def project(loans=None, securities=None, instruments=None, scenario=None, items=(), rule=None, **amounts):
    """Statements at zero interest rates from a December reporting date, unless a scenario is given."""
    flows = (loans or LoanFlows(), securities or SecurityFlows(), instruments or InstrumentFlows())
    accounts = balanced(amounts, *flows, items)
    return project_statements(accounts, *flows, scenario or flat(), rule or load_rule())
