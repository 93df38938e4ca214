"""Generated house sales whose true index and dispersion are known."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

# Table 3-21's values, per quarter.
ALPHA, BETA = 0.002977, -0.000024322
FIRST_YEAR, QUARTERS = 1975, 85  # to 1996Q1, as in the notice
LONGEST_HOLDING = 60


def true_log_index(state_number: int) -> np.ndarray:
    """Steady growth and a cycle, both a little different in each state."""
    quarter = np.arange(QUARTERS)
    return (0.012 + 0.0001 * state_number) * quarter + 0.08 * np.sin(quarter / (6 + state_number % 5))


def simulate_sales(pairs: int, states: Sequence[str], seed: int = 1996) -> pd.DataFrame:
    """Two sales of each of `pairs` houses, shuffled."""
    random = np.random.default_rng(seed)
    state = random.integers(len(states), size=pairs)
    held = random.integers(1, LONGEST_HOLDING + 1, size=pairs)
    bought = random.integers(0, QUARTERS - held)
    market = np.array([true_log_index(number) for number in range(len(states))])
    quality = random.normal(11, 0.4, pairs)
    drift = random.normal(0, np.sqrt(ALPHA * held + BETA * held**2))

    log_price = np.concatenate(
        [quality + market[state, bought], quality + market[state, bought + held] + drift]
    )
    month = 12 * (FIRST_YEAR - 1970) + 3 * np.concatenate([bought, bought + held])
    sales = pd.DataFrame(
        {
            "property_id": np.tile(np.arange(pairs), 2),
            "sale_date": month.astype("datetime64[M]")
            + random.integers(90, size=2 * pairs).astype("timedelta64[D]"),
            "sale_price": np.exp(log_price).round().astype(int),
            "state": pd.Categorical.from_codes(np.tile(state, 2), states),
        }
    )
    return sales.iloc[random.permutation(len(sales))]
