"""3.6.3.8: level-yield amortization of a deferred balance."""

from stress.flows import MONTHS, Floats
from stress.jit import inlined, kernel

NO_YIELD = -1.0

# Newton's error is about the square of its last step, so a step this small leaves none in a double.
_LAST_STEP = 1e-9
_MAX_STEPS = 80


@kernel
def amortize_by_level_yield(
    balance: Floats, allocated: Floats, last: int, deferred: float, max_yield: float, expense: Floats
) -> float:
    """Write AE for months 1 to min(`last`, 120) into `expense`, and return the monthly IRR.

    `balance` is PUPB for months 0 to `last`, `allocated` is AI for months 1 to `last`, and a premium is
    positive. Where a condition of 3.6.3.8.3.1[a]3.a holds, nothing is written and NO_YIELD is returned:
    whole loans and securities part ways there.
    """
    irr = _solve_yield(balance, allocated, last, balance[0] + deferred, max_yield / 12)
    if irr == NO_YIELD:
        return NO_YIELD
    for month in range(1, min(last, MONTHS) + 1):
        expense[month] = (
            -deferred if month == last else (balance[month - 1] + deferred) * irr - allocated[month]
        )
        deferred += expense[month]
    return irr


@inlined
def _solve_yield(balance: Floats, allocated: Floats, last: int, book_value: float, ceiling: float) -> float:
    """Step 2, by Newton's method inside a shrinking bracket.

    It is applied to 1 / value, which for a pool that runs off at a steady rate is a straight line in
    the yield, so two or three passes are enough.
    """
    if book_value <= 0 or last < 1:
        return NO_YIELD
    low, high = 0.0, 2 * ceiling
    irr = min(max(allocated[1] / book_value, 0.0), ceiling)
    for _ in range(_MAX_STEPS):
        value, slope, undiscounted = _present_value(balance, allocated, last, irr)
        if book_value > undiscounted:
            return NO_YIELD
        if value > book_value:
            low = irr
        else:
            high = irr
        step = value * (1 - value / book_value) / slope if value > 0 and slope < 0 else ceiling + high
        if abs(step) < _LAST_STEP:
            irr = max(irr + step, 0.0)
            break
        irr = irr + step if low < irr + step < high else (low + high) / 2
    return irr if irr <= ceiling else NO_YIELD


@inlined
def _present_value(balance: Floats, allocated: Floats, last: int, irr: float) -> tuple[float, float, float]:
    """The value of ACF by Horner's rule, its derivative in the yield, and its plain sum."""
    discount = 1 / (1 + irr)
    value = derivative = undiscounted = 0.0
    for month in range(last, 0, -1):
        flow = allocated[month] + (balance[month - 1] - balance[month])
        derivative = derivative * discount + value
        value = value * discount + flow
        undiscounted += flow
    return value * discount, -(value + derivative * discount) * discount**2, undiscounted
