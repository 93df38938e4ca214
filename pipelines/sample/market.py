"""A made-up market: every series of Table 3-18 by month, and the HPI by quarter, from 1975 to 2024.

Each path wanders about a slow trend. It depends on the seed alone, so all quarters share one history.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from pipelines.core.geography import DIVISION_NAMES
from pipelines.market.hpi.places import NATION, division_place
from pipelines.sample.randomness import stream
from stress.flows import Floats
from stress.scenario import CURVES, INPUT_SERIES

_MONTHS = pd.period_range("1975-01", "2024-12", freq="M")
_QUARTERS = pd.period_range("1975Q1", "2024Q4", freq="Q")

# Percent, by year.
_TEN_YEAR_TREND = {1975: 7.5, 1982: 11.5, 1990: 8.0, 2000: 5.6, 2004: 4.6, 2008: 4.6, 2016: 3.6, 2025: 4.2}
_LOWEST_YIELD = 0.6
_CURVE_BEND_MONTHS = 40

# Spread over the Treasury yield of the same term, as a share of that yield.
_SPREAD_SHARE = {"fed_funds": 0.04, "libor": 0.10, "agency": 0.065}


def write_market(folder: Path, seed: int) -> None:
    """Write `rate_history.csv`, in percent, and the HPI in the layout of FHFA's file."""
    _rates(seed).to_csv(folder / "rate_history.csv", float_format="%.3f", lineterminator="\n")
    _house_prices(seed).to_csv(
        folder / "hpi_at_us_and_census.csv",
        header=False,
        index=False,
        float_format="%.2f",
        lineterminator="\n",
    )


def _wander(random: np.random.Generator, length: int, deviation: float, persistence: float) -> Floats:
    """A first-order autoregression about zero, with the given long-run standard deviation."""
    shocks = random.normal(0, deviation * np.sqrt(1 - persistence**2), length)
    return np.convolve(shocks, persistence ** np.arange(length))[:length]


def _rates(seed: int) -> pd.DataFrame:
    random = stream(seed, "rates")
    months = len(_MONTHS)
    trend = np.interp(
        _MONTHS.year + _MONTHS.month / 12, list(_TEN_YEAR_TREND), list(_TEN_YEAR_TREND.values())
    )
    ten_year = trend * np.exp(_wander(random, months, 0.11, 0.96))
    shortest = ten_year * np.clip(0.68 + _wander(random, months, 0.16, 0.98), 0.25, 1.05)

    def treasury(term: float) -> Floats:
        along = np.expm1(-term / _CURVE_BEND_MONTHS) / np.expm1(-120 / _CURVE_BEND_MONTHS)
        return np.maximum(shortest + (ten_year - shortest) * along, _LOWEST_YIELD)

    rates = {name: treasury(term) for name, term in CURVES["treasury"].items()}
    for curve, share in _SPREAD_SHARE.items():
        spread = share * np.exp(_wander(random, months, 0.25, 0.9))
        rates |= {name: treasury(term) * (1 + spread) for name, term in CURVES[curve].items()}
    rates["prime"] = np.round(4 * rates["fed_funds_on"]) / 4 + 3
    rates["cofi"] = pd.Series(rates["cmt_1y"]).ewm(halflife=6).mean().to_numpy() + 0.15
    rates["mortgage_30y"] = ten_year + 1.7 + _wander(random, months, 0.18, 0.9)
    rates["mortgage_15y"] = rates["mortgage_30y"] - 0.55 + _wander(random, months, 0.06, 0.9)
    return pd.DataFrame(rates, index=_MONTHS.rename("month"))[list(INPUT_SERIES)]


def _house_prices(seed: int) -> pd.DataFrame:
    random = stream(seed, "house prices")
    quarters = len(_QUARTERS)
    common = 0.012 + _wander(random, quarters, 0.006, 0.9)
    growth = {
        division_place(division): common + _wander(random, quarters, 0.005, 0.85)
        for division in DIVISION_NAMES
    }
    growth[NATION] = np.mean(list(growth.values()), axis=0)
    base = _QUARTERS.get_loc("1980Q1")
    return pd.concat(
        pd.DataFrame(
            {
                "place": place,
                "year": _QUARTERS.year,
                "quarter": _QUARTERS.quarter,
                "index": 100 * np.exp(np.cumsum(rates) - np.cumsum(rates)[base]),
            }
        )
        for place, rates in growth.items()
    )
