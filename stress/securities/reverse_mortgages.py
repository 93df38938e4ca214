"""Reverse mortgages as proxy securities that accrete until they mature (3.6.3.3.1[c]7, added in 2006)."""

import numpy as np

from stress.counterparty import Rating, haircuts
from stress.flows import MONTHS, BookFlows, Floats, Integers, TraceColumn
from stress.rule import Rule
from stress.scenario import ALL_SERIES, Scenario
from stress.securities.book import ReverseMortgage

_SECTION = "3.6.3.3.1[c]7"
_MONTH = np.arange(MONTHS + 1)


def proxy_securities(rule: Rule) -> tuple[Integers, Floats]:
    """Each one's month of maturity and share of the balance: one for each year, and one for the rest."""
    years = np.arange(MONTHS // 12)
    payment_rate = rule.number("reverse_mortgages.annual_payment_rate")
    shares = payment_rate * (1 - payment_rate) ** years
    months = 12 * years + rule.integer("reverse_mortgages.month_of_year")
    last = MONTHS + rule.integer("reverse_mortgages.months_after_test")
    return np.append(months, last), np.append(shares, 1 - shares.sum())


def project_program(program: ReverseMortgage, scenario: Scenario, rule: Rule) -> BookFlows:
    """A deferred balance is shared among the securities, and amortized in a straight line over each."""
    maturities, shares = proxy_securities(rule)
    accreted = program.upb * np.cumprod(1 + np.append(0.0, _rates(program, scenario)[1:] / 12))
    balance = accreted * (shares @ (maturities[:, None] > _MONTH))
    due = accreted * (shares @ (maturities[:, None] == _MONTH))
    lost = due * _haircut(program, rule)
    deferred = program.deferred * (shares @ np.maximum(1 - _MONTH / maturities[:, None], 0.0))
    return BookFlows(
        balance=balance,
        principal=due - lost,
        capitalized=np.diff(balance, prepend=balance[0]) + due,
        amortization=np.diff(deferred, prepend=deferred[0]),
        other_loss=lost,
        opening_deferred=float(program.deferred),
    )


def trace_program(program: ReverseMortgage, scenario: Scenario, rule: Rule) -> list[TraceColumn]:
    flows = project_program(program, scenario, rule)
    rows = [
        ("rate", "The index plus the margin, within the life cap", _rates(program, scenario)),
        ("accretion", "Interest added to the proxy securities", flows.capitalized),
        ("due", "Accreted value of the security that matures", flows.principal + flows.other_loss),
        ("haircut", "Share of it that is lost", _haircut(program, rule)),
        ("principal_cash", "What is received", flows.principal),
        ("UPB", "Accreted value of the securities that are left", flows.balance),
        ("AE", "Amortization of the deferred balance", flows.amortization),
    ]
    return [TraceColumn(symbol, _SECTION, meaning, values) for symbol, meaning, values in rows]


def _rates(program: ReverseMortgage, scenario: Scenario) -> Floats:
    return np.clip(scenario.rate(ALL_SERIES[program.index]) + program.margin, 0.0, program.rate_max)


def _haircut(program: ReverseMortgage, rule: Rule) -> Floats:
    ratings = rule.table("reverse_mortgages.ratings")
    return haircuts(rule)[Rating[ratings["fha_insured" if program.fha_insured else "other"]]]
