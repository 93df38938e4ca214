"""The coupon of a revenue bond or a deal class."""

from stress.flows import MONTHS
from stress.jit import inlined
from stress.scenario import ZERO
from stress.securities.book import CouponTerms
from stress.whole_loans.amortization import Indexes
from stress.whole_loans.book import FIXED_RATE


@inlined
def reset_coupon(terms: CouponTerms, indexes: Indexes, month: int) -> float:
    """The rate of the payment in `month`, if that is a reset month. As for ARMs it follows INDEX[m-1]."""
    if terms.index == FIXED_RATE:
        return terms.rate
    index = indexes.rates[terms.index, ZERO + min(month - 1, MONTHS)]
    return max(min(terms.index_coefficient * index + terms.index_spread, terms.rate_max), terms.rate_min)
