"""The exercise rule of 3.8.3.7, which new five-year debt follows too (3.10.3.1[b]2)."""

from stress.jit import inlined

# A gap of exactly the margin falls where the rule says, whatever floating point does to it.
_TOLERANCE = 1e-9


@inlined
def is_called(bond_yield: float, cost_of_funds: float, margin: float) -> bool:
    """3.8.3.7[b]4: the like-maturity cost of funds is more than the margin below the yield."""
    return bond_yield - cost_of_funds > margin + _TOLERANCE


@inlined
def is_put(bond_yield: float, cost_of_funds: float, margin: float) -> bool:
    """3.8.3.7[b]4: the like-maturity cost of funds is more than the margin above the yield."""
    return cost_of_funds - bond_yield > margin + _TOLERANCE


@inlined
def is_cancelled(rate_paid: float, rate_received: float, margin: float) -> bool:
    """3.8.3.7[c]2: the option's holder is out of the money by at least the margin."""
    return rate_paid - rate_received >= margin - _TOLERANCE
