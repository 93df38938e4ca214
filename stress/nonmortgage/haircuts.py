"""Counterparty haircuts (3.8.3.10), and the exchange rate on debt that is not hedged (3.8.3.6.2[c])."""

from typing import NamedTuple

import numpy as np

from stress.counterparty import haircuts
from stress.flows import MONTHS, Flags, Floats
from stress.jit import inlined, kernel
from stress.nonmortgage.book import NONE, Account, Contract, Kind, Leg
from stress.nonmortgage.state import Line
from stress.records import Records
from stress.rule import Rule
from stress.scenario import Scenario

_FIRST_DERIVATIVES = int(Account.DEBT_DERIVATIVES)


class Shocks(NamedTuple):
    """The shares by which payments differ from what the contracts say."""

    security_haircuts: Floats  # [rating, month]
    derivative_haircuts: Floats
    exchange_rise: Floats  # in the dollar cost of a foreign payment, by month


def shocks_for(scenario: Scenario, rule: Rule) -> Shocks:
    # Up, dollars per foreign unit rise with the ten-year CMT. Down, foreign units per dollar fall with it.
    ten_year = scenario.rate("cmt_10y")
    exchange = ten_year / ten_year[0] if scenario.is_up else ten_year[0] / ten_year
    netted = rule.flag("nonmortgage.net_swaps")
    derivative = haircuts(rule, kind="derivative_netted" if netted else "derivative_gross")
    return Shocks(haircuts(rule, kind="non_derivative"), derivative, exchange - 1)


def netting_set_ends(contracts: Records[Contract], rule: Rule) -> Flags:
    """True at the last of each run of contracts that are netted together. Before netting, each is alone."""
    ends = np.ones(len(contracts), dtype=np.bool_)
    if rule.flag("nonmortgage.net_swaps"):
        party = contracts[
            Contract.parent if rule.flag("nonmortgage.net_by_parent") else Contract.counterparty
        ]
        ends[:-1] = (party[:-1] == NONE) | (party[:-1] != party[1:])
    return ends


@kernel
def shock_payments(contract: Contract, leg: Leg, shocks: Shocks, months: Floats) -> None:
    """3.8.3.10[a] and [b]. What is lost is booked when it falls due (3.10.3.3[b])."""
    if contract.kind == Kind.SWAP:
        return
    if contract.kind == Kind.CURRENCY_SWAP:
        _change_payments(shocks.derivative_haircuts[contract.rating], 1.0, 1.0, months)
    elif leg.sign > 0:
        table = shocks.derivative_haircuts if contract.kind == Kind.CAP_OR_FLOOR else shocks.security_haircuts
        _change_payments(table[contract.rating], -1.0, -1.0, months)
    elif contract.foreign_interest or contract.foreign_principal:
        on_interest, on_principal = 1.0 * contract.foreign_interest, 1.0 * contract.foreign_principal
        _change_payments(shocks.exchange_rise, on_interest, on_principal, months)


@inlined
def _change_payments(shares: Floats, on_interest: float, on_principal: float, months: Floats) -> None:
    for month in range(1, MONTHS + 1):
        interest = on_interest * shares[month] * months[Line.INTEREST, month]
        months[Line.INTEREST, month] += interest
        months[Line.ACCRUAL, month] += interest
        due = months[Line.PRINCIPAL, month] - months[Line.DEFERRED_PAID, month]
        months[Line.PRINCIPAL, month] += on_principal * shares[month] * due
        months[Line.OTHER_LOSS, month] -= on_principal * shares[month] * due


@kernel
def haircut_swaps(accruals: Floats, haircut: Floats, totals: Floats) -> None:
    """3.8.3.10[c]: take the haircut from a netting set's net accrual, where that is positive.

    `accruals` is by account and month, and is cleared. The accounts that are owed share the loss.
    """
    for month in range(1, MONTHS + 1):
        net, owed = 0.0, 0.0
        for account in range(_FIRST_DERIVATIVES, len(accruals)):
            net += accruals[account, month]
            owed += max(accruals[account, month], 0.0)
        for account in range(_FIRST_DERIVATIVES, len(accruals)):
            if net > 0 and accruals[account, month] > 0:
                lost = haircut[month] * net * accruals[account, month] / owed
                totals[account, Line.ACCRUAL, month] -= lost
                totals[account, Line.INTEREST, month] -= lost
            accruals[account, month] = 0.0
