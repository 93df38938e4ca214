"""A made-up market: every series of Table 3-18 by month, and the HPI by quarter, from 1975 on.

Each path wanders about a slow trend. It depends on the seed alone, so all quarters share one history,
and a longer market begins with the shorter one.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from pipelines.core.geography import DIVISION_NAMES
from pipelines.market.hpi.places import NATION, division_place
from pipelines.sample.randomness import stream
from stress.flows import Floats
from stress.scenario import CURVES, INPUT_SERIES

RATES_FILE = "rate_history.csv"
_FIRST_YEAR, SHORTEST_THROUGH = 1975, 2024

# Percent, by year.
_TEN_YEAR_TREND = {1975: 7.5, 1982: 11.5, 1990: 8.0, 2000: 5.6, 2004: 4.6, 2008: 4.6, 2016: 3.6, 2025: 4.2}
_LOWEST_YIELD = 0.6
_CURVE_BEND_MONTHS = 40

# Spread over the Treasury yield of the same term, as a share of that yield.
_SPREAD_SHARE = {"fed_funds": 0.04, "libor": 0.10, "agency": 0.065}


def write_market(folder: Path, seed: int, last_year: int = SHORTEST_THROUGH) -> None:
    """Write `rate_history.csv`, in percent, and the HPI in the layout of FHFA's file."""
    months = pd.period_range(f"{_FIRST_YEAR}-01", f"{max(last_year, SHORTEST_THROUGH)}-12", freq="M")
    _rates(seed, months).to_csv(folder / RATES_FILE, float_format="%.3f", lineterminator="\n")
    _house_prices(seed, pd.period_range(months[0], months[-1], freq="Q")).to_csv(
        folder / "hpi_at_us_and_census.csv",
        header=False,
        index=False,
        float_format="%.2f",
        lineterminator="\n",
    )


def _wanderer(random: np.random.Generator, periods: pd.PeriodIndex) -> Callable[[float, float], Floats]:
    """Each call gives a first-order autoregression about zero, with that long-run standard deviation."""
    length, early = len(periods), int((periods.year <= SHORTEST_THROUGH).sum())

    def wander(deviation: float, persistence: float) -> Floats:
        scale = deviation * np.sqrt(1 - persistence**2)
        # Later years draw on a stream of their own, so that their number moves no other path.
        later = random.spawn(1)[0].normal(0, scale, length - early)
        shocks = np.concatenate([random.normal(0, scale, early), later])
        return np.convolve(shocks, persistence ** np.arange(length))[:length]

    return wander


def _rates(seed: int, months: pd.PeriodIndex) -> pd.DataFrame:
    wander = _wanderer(stream(seed, "rates"), months)
    trend = np.interp(months.year + months.month / 12, list(_TEN_YEAR_TREND), list(_TEN_YEAR_TREND.values()))
    ten_year = trend * np.exp(wander(0.11, 0.96))
    shortest = ten_year * np.clip(0.68 + wander(0.16, 0.98), 0.25, 1.05)

    def treasury(term: float) -> Floats:
        along = np.expm1(-term / _CURVE_BEND_MONTHS) / np.expm1(-120 / _CURVE_BEND_MONTHS)
        return np.maximum(shortest + (ten_year - shortest) * along, _LOWEST_YIELD)

    rates = {name: treasury(term) for name, term in CURVES["treasury"].items()}
    for curve, share in _SPREAD_SHARE.items():
        spread = share * np.exp(wander(0.25, 0.9))
        rates |= {name: treasury(term) * (1 + spread) for name, term in CURVES[curve].items()}
    rates["prime"] = np.round(4 * rates["fed_funds_on"]) / 4 + 3
    rates["cofi"] = pd.Series(rates["cmt_1y"]).ewm(halflife=6).mean().to_numpy() + 0.15
    rates["mortgage_30y"] = ten_year + 1.7 + wander(0.18, 0.9)
    rates["mortgage_15y"] = rates["mortgage_30y"] - 0.55 + wander(0.06, 0.9)
    return pd.DataFrame(rates, index=months.rename("month"))[list(INPUT_SERIES)]


def _house_prices(seed: int, quarters: pd.PeriodIndex) -> pd.DataFrame:
    wander = _wanderer(stream(seed, "house prices"), quarters)
    common = 0.012 + wander(0.006, 0.9)
    growth = {division_place(division): common + wander(0.005, 0.85) for division in DIVISION_NAMES}
    growth[NATION] = np.mean(list(growth.values()), axis=0)
    base = quarters.get_loc("1980Q1")
    return pd.concat(
        pd.DataFrame(
            {
                "place": place,
                "year": quarters.year,
                "quarter": quarters.quarter,
                "index": 100 * np.exp(np.cumsum(rates) - np.cumsum(rates)[base]),
            }
        )
        for place, rates in growth.items()
    )
