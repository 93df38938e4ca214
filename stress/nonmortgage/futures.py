"""Futures, and options on them (3.8.3.6.2[d], added in 2006). The rule gives no pricing formula."""

from typing import NamedTuple

import numpy as np

from stress.flows import MONTHS, Floats
from stress.nonmortgage.book import Account, Future
from stress.nonmortgage.haircuts import Shocks
from stress.nonmortgage.state import SUMMED_LINES, Line, Market
from stress.nonmortgage.swaptions import premium_amortization
from stress.records import Records


class Settled(NamedTuple):
    """One contract by month, signed from the Enterprise's side."""

    price: Floats  # in the month of expiration, else NaN
    settlement: Floats  # before the haircut
    lost: Floats
    settlement_amortization: Floats
    premium_amortization: Floats


def final_price(future: Future, rate: float) -> float:
    """Par is 1. A deposit is quoted as one less its rate; a note is its semiannual flows at that yield."""
    if np.isnan(future.coupon):
        return 1 - rate
    discounts = (1 + rate / 2) ** -np.arange(1.0, future.underlying_months // 6 + 1)
    return float(future.coupon / 2 * discounts.sum() + discounts[-1])


def settle(future: Future, market: Market, shocks: Shocks) -> Settled:
    """In cash at expiration, and into income in a straight line over the life of the underlying."""
    month, expiry = np.arange(MONTHS + 1), int(future.expiry // 32 - market.assumptions.today // 32)
    price = final_price(future, market.index_rates[future.index, min(expiry, MONTHS)])
    change = price - future.agreed_price
    if future.option:
        change = max(future.option * change, 0.0)
    by_term = np.isnan(future.coupon) and market.assumptions.deposit_futures_by_term
    years = future.underlying_months / 12 if by_term else 1.0
    amount = future.sign * future.notional * change * years
    due = month == expiry
    running = (month > expiry) & (month <= expiry + future.underlying_months)
    ends = np.array([expiry])
    return Settled(
        price=np.where(due, price, np.nan),
        settlement=amount * due,
        lost=max(amount, 0.0) * due * shocks.derivative_haircuts[future.rating],
        settlement_amortization=np.multiply(amount / future.underlying_months, running),
        premium_amortization=premium_amortization(np.array([future.premium]), ends, ends)[0],
    )


def futures_totals(futures: Records[Future], market: Market, shocks: Shocks) -> Floats:
    """[Account, Line, month]. A settlement received is a deferred gain until it has been amortized."""
    totals = np.zeros((len(Account), SUMMED_LINES, MONTHS + 1))
    for future in futures:
        settled, lines = settle(future, market, shocks), totals[future.account]
        lines[Line.DEFERRED_PAID] -= settled.settlement
        lines[Line.DEFERRED_PAID, 0] += future.premium
        lines[Line.AMORTIZATION] += settled.settlement_amortization + settled.premium_amortization
        lines[Line.PRINCIPAL] -= settled.lost
        lines[Line.OTHER_LOSS] += settled.lost
    return totals
