"""The rate history of one quarter (section 3.1.3.1), from any mix of market files."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.inbox import is_generated
from pipelines.core.quality import Finding, Verdict
from pipelines.core.quarter import Quarter
from pipelines.core.readers.options import DEFAULT_OPTIONS, ReadOptions
from pipelines.market.files import listed
from pipelines.market.rates.checks import check_history
from pipelines.market.rates.faults import gap_faults, unit_faults
from pipelines.market.rates.later_indexes import LaterIndex, later_indexes
from pipelines.market.rates.monthly import Monthly, monthly_means
from pipelines.market.rates.sources import read_sources
from pipelines.market.rates.stand_ins import Chains, Filler, chains_with, read_replacements
from pipelines.market.receiving import StopsShort
from stress.interest_rates import SPREAD_MONTHS, RateHistory
from stress.scenario import HISTORY_MONTHS, INPUT_SERIES, LATER_SERIES


@dataclass(frozen=True)
class MarketRates:
    quarter: Quarter
    frame: pd.DataFrame  # decimals; a row for each of the 36 months and a column for each series
    stand_ins: list[str]  # a sentence for each one used
    findings: list[Finding]
    generated: bool
    later: Mapping[str, LaterIndex] = field(default_factory=dict)  # the indexes of 2006
    used: tuple[str, ...] = ()  # those of them that `stand_ins` and `findings` cover

    @property
    def history(self) -> RateHistory:
        rates = self.frame[list(INPUT_SERIES)].to_numpy(dtype=float).T.copy()
        later = {series: np.array(each.rates) for series, each in self.later.items() if each.rates}
        return RateHistory(self.quarter.end, rates, later)

    def using(self, indexes: Collection[str]) -> "MarketRates":
        """For positions on these indexes: refuses one that cannot be had, and lists what stands in."""
        rates = self
        for series in LATER_SERIES:
            if series in indexes and series not in rates.used:
                index = self.later.get(series, LaterIndex([], [], []))
                Verdict.of(index.findings).enforce()
                if not index.rates:
                    cause = f"a position uses {series}, which neither the market files nor a stand-in give"
                    raise InputRefused(Fault(f"rate history of {self.quarter}", cause, rule="rates-12"))
                rates = replace(
                    rates,
                    stand_ins=list(dict.fromkeys([*rates.stand_ins, *index.stand_ins])),
                    findings=[*rates.findings, *index.findings],
                    used=tuple(each for each in LATER_SERIES if each in (series, *rates.used)),
                )
        return rates

    def with_published(self) -> "MarketRates":
        """Using each index of 2006 that the files give in full."""
        whole = {series: each for series, each in self.later.items() if each.rates and not each.stand_ins}
        return self.using([series for series, each in whole.items() if each.published])

    def refuse_stand_ins(self) -> "MarketRates":
        """What `--strict` asks for."""
        if self.stand_ins:
            place = f"rate history of {self.quarter}"
            raise InputRefused(
                Fault(place, f"--strict refuses the stand-in for {use}", rule="rates-14")
                for use in self.stand_ins
            )
        return self


def load_history(
    paths: Sequence[Path],
    quarter: Quarter,
    stand_ins: Path | None = None,
    options: ReadOptions = DEFAULT_OPTIONS,
) -> MarketRates:
    """Read files and folders, and judge what they give. `stand_ins` replaces entries of the table."""
    chains = chains_with(read_replacements(stand_ins))
    monthly = monthly_means(read_sources(paths, options))
    frame, used = complete_history(monthly, quarter, chains, listed(paths))
    verdict = check_history(monthly, frame).enforce()
    later = later_indexes(monthly, frame, chains, listed(paths))
    return MarketRates(quarter, frame, used, list(verdict.findings), is_generated(paths), later)


def read_all_months(paths: Sequence[Path], options: ReadOptions, indexes: Collection[str] = ()) -> Monthly:
    """Refuses a wrong unit in any month. An index of 2006 is looked at only if it is among `indexes`."""
    monthly = monthly_means(read_sources(paths, options))
    faults = unit_faults(monthly, monthly.wide.index)
    if later := set(indexes) & set(LATER_SERIES):
        faults += unit_faults(monthly, monthly.wide.index, later)
    if faults:
        raise InputRefused(faults)
    return monthly


def monthly_series(
    paths: Sequence[Path],
    stand_ins: Path | None = None,
    options: ReadOptions = DEFAULT_OPTIONS,
    judged: pd.PeriodIndex | None = None,
) -> pd.DataFrame:
    """Every month that the files reach, as decimals: NaN where neither they nor a stand-in give a rate.

    The months `judged` go through the checks of a quarter's history.
    """
    monthly = read_all_months(paths, options)
    months = monthly.wide.index
    if judged is not None:
        check_history(monthly, monthly.wide.reindex(judged)).enforce()
    filler = Filler(monthly.wide, chains_with(read_replacements(stand_ins)))
    every_month = np.ones(len(months), dtype=bool)
    return pd.DataFrame({series: filler.fill(series, every_month) for series in INPUT_SERIES}, index=months)


def complete_history(
    monthly: Monthly, quarter: Quarter, chains: Chains, origin: str
) -> tuple[pd.DataFrame, list[str]]:
    """The 36 months with none missing that 3.1.3.1[c] requires, and the stand-ins that took."""
    months = pd.period_range(end=quarter.end, periods=HISTORY_MONTHS, freq="M", name="month")
    supplied = {*monthly.within(months[-SPREAD_MONTHS:])["series"], "cmt_10y"}
    filler = Filler(monthly.wide.reindex(months), chains, supplied)
    two_years = months >= months[-SPREAD_MONTHS]
    rates, unfilled = {}, {}
    for series in INPUT_SERIES:
        required = two_years | (series == "cmt_10y")
        rates[series] = filler.fill(series, required)
        if (missing := required & np.isnan(rates[series])).any():
            unfilled[series] = months[missing]

    # A stand-in fails when its source does: name the source, and the rest only if that explains nothing.
    causes = filler.holes() | {series: gaps for series, gaps in unfilled.items() if not chains.get(series)}
    wrong_units = unit_faults(monthly, months)
    if gaps := gap_faults(monthly, causes or unfilled, origin):
        ends = {series: monthly.wide[series].last_valid_index() for series in causes}
        short = bool(ends) and all(end is not None and end < min(causes[name]) for name, end in ends.items())
        raise (StopsShort if short and not wrong_units else InputRefused)(wrong_units + gaps)
    if wrong_units:
        raise InputRefused(wrong_units)
    return pd.DataFrame(rates, index=months), filler.sentences()
