"""The weights of Table 3-35 that one single family group takes, which add up to its two logits.

The kernels multiply factors that were worked out beforehand, so these are looked up afresh.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from stress.flows import Floats
from stress.records import Record
from stress.rule import Rule
from stress.whole_loans.behaviour_trace import Line
from stress.whole_loans.classes import TOLERANCE
from stress.whole_loans.single_family_model import DEFAULT, PREPAY, weights_of


def logit_weights(group: Record, chosen: int, variables: Mapping[str, Floats], rule: Rule) -> Iterator[Line]:
    """`variables` are the traced explanatory variables, and `chosen` the group's `Coefficients`."""

    def row(values: Floats | float, bounds: str, shift: float = TOLERANCE) -> np.ndarray:
        return np.searchsorted(rule.array(f"single_family_coefficients.{bounds}") + shift, values)

    ltv, spread = row(group.ltv_orig, "ltv_bounds"), row(variables["RS"], "spread_bounds")
    size = row(group.relative_loan_size, "loan_size_bounds")
    by_class: list[tuple[str, str, str, np.ndarray | int]] = [
        ("0", "intercept", "intercept", 0),
        ("Prod", "weight of the product", "product", chosen),
        ("Aq", "weight of the class of Aq", "age", row(variables["Aq"], "age_bounds")),
        ("LTV", "weight of the class of ltv_orig", "ltv", ltv),
        ("Cal", "calibration for that class", "calibration", ltv),
        (
            "PNEQ",
            "weight of the class of PNEQ",
            "negative_equity",
            row(variables["PNEQ"], "negative_equity_bounds"),
        ),
        ("RLS", "weight of the class of relative_loan_size", "loan_size", size),
        ("RS", "weight of the class of RS", "relative_spread", spread),
        ("PS", "weight of the class of PS", "payment_shock", spread),
        ("YCS", "weight of the class of YCS", "slope", row(variables["YCS"], "slope_bounds", -TOLERANCE)),
    ]
    by_value = [
        ("Bq", "burnout", variables["Bq"]),
        ("IF", "investor", group.investor_fraction),
        ("IREF", "initial_rate_effect", variables.get("IREF", 0.0)),
    ]
    live = np.where(np.isnan(variables["Aq"]), np.nan, 1.0)
    for outcome, letter, name in ((DEFAULT, "beta", "Default"), (PREPAY, "gamma", "Prepayment")):
        for symbol, meaning, parameter, rows in by_class:
            if (weights := _weights(rule, parameter)[chosen, :, outcome]).any():
                yield f"{letter}_{symbol}", f"{name}: {meaning}", live * weights[rows]
        for symbol, parameter, values in by_value:
            if weight := _weights(rule, parameter)[chosen, 0, outcome]:
                yield f"{letter}_{symbol}", f"{name}: {weight:g} times {symbol}", live * weight * values


def _weights(rule: Rule, parameter: str) -> Floats:
    return weights_of(rule, f"single_family_coefficients.{parameter}")
