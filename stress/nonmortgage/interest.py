"""Interest and dividend payments (3.8.3.6), with the simplifications of 3.8.3.1[a]2."""

import numpy as np

from stress.flows import MONTHS, Floats
from stress.jit import inlined, kernel
from stress.nonmortgage.book import Contract, DatedValue, Interest, Kind, Leg
from stress.nonmortgage.dates import NEVER, anniversary_after, month_of, payment_after, year_fraction
from stress.nonmortgage.state import Assumptions, Period
from stress.records import Records


@kernel
def project_interest(
    contract: Contract,
    leg: Leg,
    steps: Records[DatedValue],
    index_rates: Floats,
    assumptions: Assumptions,
    periods: Records[Period],
) -> None:
    """Each period's coupon. A period is worked in pieces, between its rate changes and compoundings."""
    today, look_back = assumptions.today, leg.look_back + assumptions.added_look_back
    rate, step = leg.coupon, contract.steps[0]
    change = reset_after(leg, today)
    if leg.interest == Interest.STEP:
        change = _step_date(contract, steps, step)
    for period in periods:
        since, earned, compounded = period.start, 0.0, 0.0
        while since < period.end:
            while change <= since:
                if leg.interest == Interest.STEP:
                    rate, step = steps[step].value, step + 1
                    change = _step_date(contract, steps, step)
                else:
                    month = month_of(change) - month_of(today) - look_back
                    rate = _rate_at_reset(contract, leg, index_rates, month, rate)
                    change = reset_after(leg, change)
            if since == period.start:
                period.rate = rate
            compounding = _compounding_after(leg, since)
            until = min(period.end, change, compounding)
            earned += (1 + compounded) * rate * year_fraction(leg.day_count, leg.roll_day, since, until)
            if until == compounding:
                compounded = earned
            since = until
        period.coupon_factor = year_fraction(leg.day_count, leg.roll_day, period.start, period.end)
        period.interest = _coupon_payment(leg, period, earned)


@inlined
def reset_after(leg: Leg, after: int) -> int:
    """The next index reset. The first is on the first coupon date (3.8.3.1[a]2)."""
    if leg.interest < Interest.FLOATING:
        return NEVER
    reset = leg.first_coupon if after < leg.first_coupon else anniversary_after(leg, leg.reset_months, after)
    return reset if reset <= leg.last_reset else NEVER


@inlined
def _step_date(contract: Contract, steps: Records[DatedValue], step: int) -> int:
    return steps[step].date if step < contract.steps[1] else NEVER


@inlined
def _compounding_after(leg: Leg, after: int) -> int:
    return anniversary_after(leg, leg.compounding_months, after) if leg.compounding_months else NEVER


@inlined
def _rate_at_reset(contract: Contract, leg: Leg, index_rates: Floats, month: int, previous: float) -> float:
    """3.8.3.6.1[d] and Table 3-68: the rate set at a reset that reads the index of `month`."""
    if month < 1:
        return leg.coupon  # 3.8.3.1[a]2: the index would be read before the test starts
    index = index_rates[leg.index, min(month, MONTHS)]
    rate = leg.coefficient * min(max(index, leg.index_floor), leg.index_cap) + leg.spread
    if leg.interest == Interest.CAP:
        rate = max(rate - leg.strike, 0.0)
    elif leg.interest == Interest.FLOOR:
        rate = max(leg.strike - rate, 0.0)
    rate = min(max(rate, previous - leg.periodic_limit), previous + leg.periodic_limit)
    rate = min(max(rate, leg.life_floor), leg.life_cap)
    # The holder of a security never pays interest to its issuer.
    return rate if contract.kind == Kind.SWAP else max(rate, 0.0)


@inlined
def _coupon_payment(leg: Leg, period: Period, earned: float) -> float:
    if not np.isnan(leg.payment):
        due = payment_after(leg, period.start)
        if period.end == due:
            return leg.payment
        whole = year_fraction(leg.day_count, leg.roll_day, period.start, due)
        return leg.payment * period.coupon_factor / whole if whole > 0 else leg.payment
    if leg.interest >= Interest.FLOATING:
        return period.balance * earned
    return np.rint(period.balance * earned * 100) / 100  # 3.8.3.6.1[a]: to even hundredths of a dollar
