"""Payment periods and principal factors (3.8.3.2, 3.8.3.3 and 3.8.3.5).

Principal changes only on coupon dates, a swap's on those of its fixed leg (3.8.3.1[a]2.b).
"""

from stress.flows import MONTHS, Floats
from stress.jit import inlined, kernel
from stress.nonmortgage.book import NONE, Contract, Interest, Kind, Leg, RateRange, Terms
from stress.nonmortgage.dates import month_of, payment_after, period_start
from stress.nonmortgage.state import Market, Period
from stress.records import Records

_RANGE_TOLERANCE = 1e-12  # floating point must not move an index across the edge of a range


@kernel
def lay_out_periods(leg: Leg, today: int, until: int, periods: Records[Period]) -> int:
    """3.8.3.2: the periods from the one now running, the last cut off at `until`. Returns their number."""
    count = 0
    start = period_start(leg, today)
    while start < until:
        period = periods[count]
        period.start = start
        period.end = start = min(payment_after(leg, start), until)
        count += 1
    return count


@kernel
def project_factors(
    contract: Contract, leg: Leg, terms: Terms, market: Market, periods: Records[Period]
) -> int:
    """3.8.3.3: the factor after each payment date. Returns the date on which it reaches zero."""
    month_zero = month_of(market.assumptions.today)
    row, scheduled, indexed = contract.factors[0], 1.0, 1.0
    for period in periods:
        while row < contract.factors[1] and terms.factors[row].date <= period.end:
            scheduled = terms.factors[row].value
            row += 1
        month = month_of(period.end) - month_zero
        if contract.ranges[0] < contract.ranges[1] and period.end >= contract.amortization_start:
            rate = market.index_rates[contract.amortization_index, min(month, MONTHS)]
            indexed *= 1 - _indexed_reduction(contract, terms.ranges, rate)
        period.factor = scheduled * indexed * _not_prepaid(contract, leg, market, month)
        if period.factor <= 0 or period.end == leg.maturity:
            period.factor = 0.0
            return period.end
    return leg.maturity


@inlined
def _indexed_reduction(contract: Contract, ranges: Records[RateRange], rate: float) -> float:
    """3.8.3.6.2[b]. A rate on the edge of two ranges is in the lower."""
    for row in range(contract.ranges[0], contract.ranges[1]):
        if rate <= ranges[row].up_to + _RANGE_TOLERANCE:
            return ranges[row].reduction
    return 0.0


@inlined
def _not_prepaid(contract: Contract, leg: Leg, market: Market, month: int) -> float:
    """3.8.3.3[c] for asset-backed securities, and [d] for a notional that follows a mortgage pool."""
    assumed = market.assumptions
    start = max(month_of(leg.issue) - month_of(assumed.today), 0)  # when the reported balance stands
    if contract.kind == Kind.ASSET_BACKED:
        floating = leg.interest == Interest.FLOATING
        rate = assumed.floating_abs_prepayment if floating else assumed.fixed_abs_prepayment
        return (1 - rate) ** (month - start)
    if contract.pool != NONE:
        last = market.pool_factors.shape[1] - 1
        at_start = market.pool_factors[contract.pool, min(start, last)]
        return market.pool_factors[contract.pool, min(month, last)] / at_start if at_start > 0 else 0.0
    return 1.0


@kernel
def set_balances(leg: Leg, pace: Records[Period], periods: Records[Period]) -> None:
    """3.8.3.5: each period bears interest on what is outstanding at its start, by the factors of `pace`."""
    paid, factor = 0, 1.0
    for period in periods:
        while paid < len(pace) and pace[paid].end <= period.start:
            factor = pace[paid].factor
            paid += 1
        # A zero coupon leg's notional is what it accretes to; only the other leg's follows a schedule.
        period.balance = leg.balance * (1.0 if leg.interest == Interest.ZERO else factor)


@kernel
def month_end_factors(periods: Records[Period], month_zero: int, factors: Floats) -> None:
    """EOMPB of Table 3-69 as a share of the opening balance, up to the month in which it is zero."""
    month, factor = 0, 1.0
    for period in periods:
        while month < month_of(period.end) - month_zero:
            factors[month] = factor
            month += 1
        factor = period.factor
    factors[month] = 0.0
