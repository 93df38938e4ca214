"""Confidence intervals for what was observed. Each takes the loans as independent."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

from stress.flows import Floats

CONFIDENCE = 0.95
TAIL = (1 - CONFIDENCE) / 2


def rate_interval(rate: ArrayLike, loans: ArrayLike) -> tuple[Floats, Floats]:
    """The exact binomial interval, of Clopper and Pearson."""
    rates, count = np.clip(np.asarray(rate, float), 0, 1), np.asarray(loans, float)
    events = rates * count
    return (
        np.where(rates == 0, 0, betaincinv(events, count - events + 1, TAIL)),
        np.where(rates == 1, 1, betaincinv(events + 1, count - events, 1 - TAIL)),
    )


def with_interval(table: pd.DataFrame, name: str, loans: ArrayLike) -> pd.DataFrame:
    low, high = rate_interval(table[name], loans)
    return table.assign(**{f"{name}_low": low, f"{name}_high": high})


def severity_margin(severity: pd.Series, sums: pd.DataFrame) -> pd.Series:
    """Half of Student's interval for a ratio of sums. One loss gives none."""
    count = sums["losses"].where(sums["losses"] > 1)
    squares = (
        sums["loss_squared"] - 2 * severity * sums["loss_by_balance"] + severity**2 * sums["balance_squared"]
    )
    error = np.sqrt(squares.clip(lower=0) * count / (count - 1)) / sums["actual_defaulted_principal"]
    return stdtrit(count - 1, 1 - TAIL) * error
