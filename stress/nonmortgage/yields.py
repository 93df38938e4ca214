"""The yields that the option rule (3.8.3.7) and the amortization of deferred balances (3.8.3.9) need."""

import math

from stress.flows import Floats
from stress.jit import inlined, kernel
from stress.nonmortgage.book import Contract, Kind, Leg
from stress.nonmortgage.dates import day_number

_MAX_ITERATIONS = 100
# Newton's error is about the square of its last step.
_LAST_STEP = 1e-8


@kernel
def continuous_yield(amounts: Floats, gaps: Floats, price: float, guess: float) -> float:
    """The continuously compounded rate at which `amounts`, `gaps` apart, are worth `price`.

    The logarithm of their value is convex in the rate, so Newton's method on it converges from any guess.
    """
    rate = guess
    for _ in range(_MAX_ITERATIONS):
        value, time_weighted, gap, discount = 0.0, 0.0, 0.0, 1.0
        for flow in range(len(amounts) - 1, -1, -1):
            if gaps[flow] != gap:
                gap = gaps[flow]
                discount = math.exp(-rate * gap)
            value = (value + amounts[flow]) * discount
            time_weighted = time_weighted * discount + gap * value
        step = math.log(value / price) * value / time_weighted
        rate += step
        if abs(step) < _LAST_STEP:
            break
    return rate


@inlined
def bond_equivalent(continuous: float) -> float:
    return 2 * math.expm1(continuous / 2)


@inlined
def zero_coupon_yield(leg: Leg, today: int) -> float:
    """3.8.3.1[a]3.b: the bond-equivalent yield at which the face less its discount grows to the face."""
    years = (day_number(leg.maturity) - day_number(max(today, leg.issue))) / 365
    return bond_equivalent(-math.log1p(leg.discount / leg.balance) / years)


@inlined
def unaccreted(contract: Contract, leg: Leg, opening: float, today: int, day: int) -> float:
    """What is left on day number `day` of a deferred balance that stood at `opening`.

    3.8.3.9[a]4 for a discount note: a straight line by days. [a]5 for a zero coupon: a constant yield.
    """
    start, maturity = day_number(max(today, leg.issue)), day_number(leg.maturity)
    if day <= start:
        return opening
    share_left = (maturity - day) / (maturity - start)
    if contract.kind == Kind.DISCOUNT_NOTE:
        return opening * share_left
    return leg.balance * math.expm1(share_left * math.log1p(opening / leg.balance))
