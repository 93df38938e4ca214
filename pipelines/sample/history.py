"""The market as the sample's Enterprises met it, looking back from a reporting date."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipelines.core.errors import MissingInput
from pipelines.core.quarter import Quarter
from pipelines.core.readers.options import DEFAULT_OPTIONS
from pipelines.market.hpi.places import NATION
from pipelines.market.hpi.published import choose_release, load_hpi
from pipelines.market.hpi.releases import COLUMNS, read_releases
from pipelines.market.rates.history import monthly_series
from stress.flows import Floats
from stress.scenario import CURVES

# Every quarter looks back to the same month, and so sees the same past.
_FIRST_MONTH = "1970-01"
_LOWEST_RATE = 0.0005


@dataclass(frozen=True)
class Market:
    rates: pd.DataFrame  # by month, in decimals
    hpi: pd.DataFrame

    @classmethod
    def read(cls, paths: Sequence[Path]) -> "Market":
        return cls(monthly_series(paths), load_hpi(paths))

    @classmethod
    def generated(cls, folder: Path) -> "Market":
        """Its index is left for intake to judge, which spares the sample the import of Great Expectations."""
        hpi, _ = choose_release(read_releases([folder], DEFAULT_OPTIONS), None, str(folder))
        return cls(monthly_series([folder]), hpi[COLUMNS])


class History:
    """Nothing after the reporting date is seen."""

    def __init__(self, market: Market, quarter: Quarter) -> None:
        months = pd.period_range(_FIRST_MONTH, quarter.end, freq="M")
        rates = market.rates.reindex(months).interpolate(limit_area="inside")
        if missing := list(rates.columns[rates.iloc[-1].isna()]):
            raise MissingInput(
                f"the market files give no {', '.join(missing[:3])}{' ...' if missing[3:] else ''} for "
                f"{months[-1]}, and the sample needs its rates to price the filings for {quarter}; "
                "give later files, or leave out --market"
            )
        # Before a series begins, it moves with the mortgage rate, which usually has the longest record.
        mortgage = rates["mortgage_30y"].bfill()
        spreads = rates.sub(mortgage, axis="index").bfill()
        filled = spreads.add(mortgage, axis="index").clip(lower=_LOWEST_RATE)
        self._rates = {series: column.to_numpy()[::-1] for series, column in filled.items()}
        national = market.hpi[(market.hpi["place"] == NATION) & (market.hpi["period"] < str(quarter))]
        self._prices = national.groupby(national["period"].str[:4].astype(int) + 1)["index"].mean()
        self.hpi = market.hpi

    def rate(self, series: str, months_ago: ArrayLike = 0) -> Floats:
        return self._rates[series].take(np.asarray(months_ago, dtype=np.int64), mode="clip")

    def curve(self, name: str, term: ArrayLike, months_ago: ArrayLike = 0) -> Floats:
        """The yield at any term, between the curve's points."""
        terms = list(CURVES[name].values())
        weights = (np.interp(term, terms, unit) for unit in np.eye(len(terms)))  # type: ignore[arg-type]
        parts = [
            share * self.rate(series, months_ago) for series, share in zip(CURVES[name], weights, strict=True)
        ]
        return np.sum(np.broadcast_arrays(*parts), axis=0)

    def house_prices(self, years: ArrayLike) -> Floats:
        """National prices as each year began, over those of 2001."""
        known, levels = self._prices.index, self._prices.to_numpy()
        return np.interp(years, known, levels) / np.interp(2001, known, levels)  # type: ignore[arg-type]
