"""From monthly default and prepayment rates to fractions of the group, for either business."""

from typing import Annotated

from stress.flows import MONTHS
from stress.jit import kernel
from stress.records import ByMonth, FloatArray, Record
from stress.whole_loans.book import MAX_TERM


class Performance(Record):
    """Tables 3-37 and 3-40. Entries after the schedule's last month are left over from an earlier group."""

    default_rate: ByMonth  # MDR
    prepayment_rate: ByMonth  # MPR
    defaulting: Annotated[FloatArray, MAX_TERM + 1]  # DEF
    prepaying: Annotated[FloatArray, MAX_TERM + 1]  # PRE
    performing: Annotated[FloatArray, MAX_TERM + 1]  # PERF


@kernel
def set_fractions(performance: Performance, last: int) -> None:
    """3.6.3.4.3.2[a]5 and 3.6.3.5.3.2[a]4, to month `last`. Month 120's rates hold from then on."""
    performing = performance.performing[0] = 1.0
    default_rate = prepayment_rate = 0.0
    for month in range(1, last + 1):
        if month <= MONTHS:
            default_rate, prepayment_rate = (
                performance.default_rate[month],
                performance.prepayment_rate[month],
            )
        performance.defaulting[month] = performing * default_rate
        performance.prepaying[month] = performing * prepayment_rate
        performing *= 1 - prepayment_rate - default_rate
        performance.performing[month] = performing
