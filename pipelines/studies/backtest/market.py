"""The rates and regional house prices that followed any month, and the statutory stress as of that month."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipelines.core.errors import MissingInput
from pipelines.core.inbox import is_generated
from pipelines.core.quarter import Quarter
from pipelines.core.readers.options import ReadOptions
from pipelines.market.files import listed
from pipelines.market.hpi.published import load_hpi
from pipelines.market.hpi.settings import HousePrices
from pipelines.market.rates.checks import check_history
from pipelines.market.rates.history import read_all_months
from pipelines.market.rates.stand_ins import Filler, chains_with, read_replacements
from stress import property_valuation
from stress.economy import build_scenarios
from stress.flows import MONTHS, QUARTERS, Floats
from stress.interest_rates import SPREAD_MONTHS, RateHistory
from stress.rule import Rule
from stress.scenario import ALL_SERIES, HISTORY_MONTHS, INPUT_SERIES, LATER_SERIES, Scenario

_YIELDS = ("cmt_1y", "cmt_10y")
_COST_OF_FUNDS = "agency_6m"  # only discounts a loss
_YIELDS_CARRIED_BACK = 12  # months
_OBSERVED = (*INPUT_SERIES, *LATER_SERIES)


def _columns(names: Iterable[str]) -> list[int]:
    return [_OBSERVED.index(name) for name in names]


# The Enterprises really borrowed at agency yields, and no new loan follows the balloon rate.
_ACTUAL_COLUMNS = _columns(
    name.replace("enterprise", "agency").replace("balloon_7y", "30y") for name in ALL_SERIES
)


@dataclass(frozen=True)
class Market:
    """Months and quarters are counted from the start of 1970."""

    origin: str
    rates: pd.DataFrame  # a row a month and a column a series, as the files and stand-ins give them
    needed: list[str]  # the series that these loans depend on
    hpi: dict[str, dict[int, float]]  # by place and quarter
    stand_ins: list[str]
    findings: list[str]
    generated: bool
    house_prices: HousePrices = HousePrices.DIVISION

    @cached_property
    def _array(self) -> Floats:
        return self.rates.to_numpy()

    def _window(self, last: int, count: int) -> Floats:
        """[month, series] for so many months up to `last`, with NaN outside the files."""
        rows = np.arange(last - count + 1, last + 1) - self.rates.index[0]
        inside = (rows >= 0) & (rows < len(self._array))
        return np.where(inside[:, None], self._array[np.where(inside, rows, 0)], np.nan)

    @cached_property
    def first_yield_month(self) -> int:
        return int(self.rates[list(_YIELDS)].dropna().index[0])

    def months_after(self, start: int, places: Collection[str]) -> int:
        """How many months of the ten years after `start` the files cover without a gap, in whole quarters."""
        if missing := sorted(set(places) - set(self.hpi)):
            raise MissingInput(
                f"{self.origin}: has no HPI for {', '.join(missing)}; FHFA's file for the nation and census "
                "divisions has it"
            )
        rates = self._window(start + MONTHS, MONTHS)[:, _columns(self.needed)]
        early = self.first_yield_month - start - 1
        if 0 < early <= _YIELDS_CARRIED_BACK:
            rates[:early, : len(_YIELDS)] = 0
        known = np.isfinite(rates).reshape(QUARTERS, -1).all(axis=1)
        known &= np.isfinite([self._growth(start, place)[1:] for place in places]).all(axis=0)
        return 3 * int(np.argmin(np.append(known, False)))

    def house_price_growth(self, start: int, place: str) -> Floats:
        return np.nan_to_num(self._growth(start, place))

    def _growth(self, start: int, place: str) -> Floats:
        levels = [self.hpi[place].get(start // 3 + ahead, np.nan) for ahead in range(QUARTERS + 1)]
        return np.append(0.0, np.diff(np.log(levels)))

    def actual(self, start: int, rule: Rule) -> Scenario:
        """With flat house prices, for `in_region` to replace. It means nothing beyond `months_after`."""
        rates = pd.DataFrame(self._window(start + MONTHS, HISTORY_MONTHS + MONTHS)).ffill().bfill().to_numpy()
        rates = np.where(np.isnan(rates), rates[:, _columns(["cmt_1y"])], rates)
        return Scenario(
            name="actual",
            reporting_date=month(start).end_time.date(),
            rates=rates[:, _ACTUAL_COLUMNS].T.copy(),
            house_price_growth=np.zeros(QUARTERS + 1),
            rent_growth=np.zeros(MONTHS + 1),
            vacancy=property_valuation.vacancy(rule),
            is_up=False,  # no treatment of a single family loan depends on it
        )

    def statutory(self, start: int, rule: Rule) -> dict[str, Scenario]:
        """The two scenarios of the last quarter ended by `start`; none if the files lack its history."""
        end = start - (start + 1) % 3
        history = self._window(end, HISTORY_MONTHS)
        gaps = np.isnan(history[-SPREAD_MONTHS:].sum(axis=0))
        if np.isnan(history[:, _columns(["cmt_10y"])]).any() or gaps[_columns(self.needed)].any():
            return {}
        rates = np.where(gaps, history[:, _columns(["cmt_1y"])], history)  # for series that no loan reads
        later = {
            name: rates[-SPREAD_MONTHS:, _OBSERVED.index(name)]
            for name in self.needed
            if name in LATER_SERIES
        }
        observed = rates.T[: len(INPUT_SERIES)].copy()
        return build_scenarios(RateHistory(month(end).end_time.date(), observed, later), rule)

    def cautions(self, first_start: int) -> list[str]:
        """The first hole in each series, since no loan is followed across one."""
        rates = _first_holes(self.rates[self.needed], first_start + 1)
        prices = _first_holes(pd.DataFrame(self.hpi), first_start // 3)
        holes = [
            *(f"{name} for {month(at)}" for name, at in rates.items()),
            *(f"the HPI of {place} for {month(3 * at).asfreq('Q')}" for place, at in prices.items()),
        ]
        if not holes:
            return []
        return [f"The market files lack {', '.join(holes)}. No loan is followed past a gap in what it needs."]

    def notes(self, first_start: int) -> list[str]:
        region = "state" if self.house_prices == HousePrices.STATE else "census division"
        found = [
            f"House prices are those of the loan's {region}, from the month before its first "
            "payment; a territory takes the nation's. The index is the latest release, as since revised."
        ]
        if first_start + 1 < self.first_yield_month:
            found.append(
                f"Treasury yields begin in {month(self.first_yield_month)}, and those of that month stand "
                f"for up to {_YIELDS_CARRIED_BACK} months before it."
            )
        if self.rates[_COST_OF_FUNDS].isna().all():
            found.append("The files have no six-month yield, so losses are discounted at the one-year CMT.")
        return found + self.findings


def month(number: int) -> pd.Period:
    return pd.Period(ordinal=number, freq="M")


def first_month_of(quarter: Quarter) -> int:
    return pd.Period(quarter.start, freq="M").ordinal


def _first_holes(table: pd.DataFrame, first: int) -> dict[Any, int]:
    """By column, the first row from `first` on that is missing between two that are not."""
    table = table.reindex(range(table.index.min(), table.index.max() + 1))
    holes = (table.isna() & table.ffill(limit_area="inside").notna()).loc[first:]
    return {name: int(rows.idxmax()) for name, rows in holes.items() if rows.any()}


def load_market(
    paths: Sequence[Path],
    indexes: Sequence[str],
    first_start: int,
    stand_ins: Path | None,
    options: ReadOptions,
    house_prices: HousePrices = HousePrices.DIVISION,
) -> Market:
    """`indexes` are the series that ARMs follow."""
    monthly = read_all_months(paths, options, indexes)
    needed = list(dict.fromkeys([*_YIELDS, "mortgage_30y", *indexes]))
    filler = Filler(monthly.wide, chains_with(read_replacements(stand_ins)))
    rates = monthly.wide[list(_OBSERVED)].copy()
    for series in (*needed, _COST_OF_FUNDS):
        rates[series] = filler.fill(series, np.ones(len(rates), dtype=bool))
    if missing := [series for series in needed if rates[series].isna().all()]:
        raise MissingInput(f"{listed(paths)}: has no {' and no '.join(missing)}, which the loans' path needs")
    in_use = monthly.wide.loc[monthly.wide.index >= month(first_start - HISTORY_MONTHS), needed]
    findings = check_history(monthly, in_use).enforce().findings if len(in_use) else ()
    hpi = load_hpi(paths, None, options, house_prices)
    quarters = pd.PeriodIndex(hpi["period"], freq="Q").asi8
    levels = hpi.assign(quarter=quarters).pivot(index="quarter", columns="place", values="index").to_dict()
    by_number = rates.set_axis(rates.index.asi8)
    return Market(
        listed(paths),
        by_number,
        needed,
        levels,
        filler.sentences(),
        [str(each.as_fault()) for each in findings],
        is_generated(paths),
        house_prices,
    )
