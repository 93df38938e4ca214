"""The weights of Table 3-35 that one single family group takes, which add up to its two logits.

The kernels multiply factors that were worked out beforehand, so these are looked up afresh.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from stress.flows import Floats
from stress.rule import Rule
from stress.whole_loans.behaviour_trace import Line
from stress.whole_loans.book import LoanGroup
from stress.whole_loans.logit_terms import CONSTANT, DEFAULT, PREPAY, PRODUCT, TERMS, VARIABLES, Variable


def _has_classes(variable: Variable) -> bool:
    return variable in (CONSTANT, PRODUCT) or variable.bounds is not None


_IN_TRACE_ORDER = sorted(
    TERMS, key=lambda term: (not _has_classes(term.variable), (CONSTANT, *VARIABLES).index(term.variable))
)


def logit_weights(group: LoanGroup, chosen: int, traced: Mapping[str, Floats], rule: Rule) -> Iterator[Line]:
    """`traced` are the explanatory variables by symbol, and `chosen` the group's `Coefficients`."""
    live = np.where(np.isnan(traced["Aq"]), np.nan, 1.0)
    for outcome, letter, name in ((DEFAULT, "beta", "Default"), (PREPAY, "gamma", "Prepayment")):
        for term in _IN_TRACE_ORDER:
            weights, variable = term.weights(rule)[chosen, :, outcome], term.variable
            if not weights.any():
                continue
            values = getattr(group, variable.field) if variable.field else traced.get(variable.symbol, 0.0)
            if variable in (CONSTANT, PRODUCT):
                meaning, amounts = term.meaning, weights[chosen if variable is PRODUCT else 0]
            elif variable.bounds:
                meaning = term.meaning or f"weight of the class of {variable.symbol}"
                amounts = weights[variable.classes(live * values, rule)]
            else:
                meaning, amounts = f"{weights[0]:g} times {variable.symbol}", weights[0] * values
            yield f"{letter}_{term.symbol}", f"{name}: {meaning}", live * amounts
