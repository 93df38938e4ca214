"""Section 3.3: the statutory paths of the ten-year CMT, and every other rate from them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from stress.flows import MONTHS, Floats
from stress.rule import Rule
from stress.scenario import (
    ALL_SERIES,
    CURVES,
    HISTORY_MONTHS,
    INPUT_SERIES,
    SERIES,
    SERIES_ROW,
    ZERO,
    is_up_rate,
)

# Table 3-18 asks for two years of every series but the ten-year CMT.
SPREAD_MONTHS = 24


@dataclass(frozen=True)
class RateHistory:
    """Monthly averages as decimals, [INPUT_SERIES, months -35..0]."""

    reporting_date: date
    rates: Floats
    later: Mapping[str, Floats] = field(default_factory=dict)  # any of LATER_SERIES, months -23..0

    def __post_init__(self) -> None:
        if self.rates.shape != (len(INPUT_SERIES), HISTORY_MONTHS):
            raise ValueError(f"a rate history is {len(INPUT_SERIES)} series by {HISTORY_MONTHS} months")
        if not (np.isfinite(self.rates[:, -SPREAD_MONTHS:]).all() and np.isfinite(self.ten_year).all()):
            raise ValueError("a rate history may have no gap in the months that 3.1.3.1[c] requires")

    @property
    def ten_year(self) -> Floats:
        return self.rates[SERIES_ROW["cmt_10y"]]

    def ten_year_average(self, months: int) -> float:
        return float(self.ten_year[-months:].mean())

    def two_years(self, series: str) -> Floats:
        return self.later[series] if series in self.later else self.rates[SERIES_ROW[series], -SPREAD_MONTHS:]


def ten_year_level(history: RateHistory, scenario: str, rule: Rule) -> float:
    """3.3.3[a]1: the ten-year CMT of the last 108 months."""
    recent = history.ten_year_average(rule.integer("interest_rates.recent_months"))
    three_year = history.ten_year_average(rule.integer("interest_rates.long_months"))
    shock = rule.number("interest_rates.shock")
    if is_up_rate(scenario):
        level = max(recent + shock, rule.number("interest_rates.up_multiple") * three_year)
        return min(level, rule.number("interest_rates.up_limit") * recent)
    level = min(recent - shock, rule.number("interest_rates.down_multiple") * three_year)
    return max(level, rule.number("interest_rates.down_limit") * recent)


def treasury_paths(history: RateHistory, scenario: str, rule: Rule) -> dict[str, Floats]:
    """3.3.3[a]1 and 2: each Treasury yield for months 1..120, in equal steps to its new level."""
    level = ten_year_level(history, scenario, rule)
    ratios = rule.table("interest_rates.down_ratios")
    steps = rule.integer("interest_rates.transition_months")
    paths = {}
    for series in CURVES["treasury"]:
        target = level if is_up_rate(scenario) or series == "cmt_10y" else level * ratios[series]
        # np.interp returns the target itself from the last step on, so a flat curve is exactly flat.
        paths[series] = np.interp(
            np.arange(1, MONTHS + 1), [0, steps], [history.two_years(series)[-1], target]
        )
    return paths


def rates_from_treasuries(history: RateHistory, paths: dict[str, Floats], rule: Rule) -> Floats:
    """3.3.3[a]3: all of `Scenario.rates`. A series that `paths` gives beside the Treasuries is kept."""
    rates = np.full((len(ALL_SERIES if history.later else SERIES), HISTORY_MONTHS + MONTHS), np.nan)
    rates[: len(INPUT_SERIES), :HISTORY_MONTHS] = history.rates
    for series, observed in history.later.items():
        rates[SERIES_ROW[series], HISTORY_MONTHS - SPREAD_MONTHS : HISTORY_MONTHS] = observed
    for series, path in (_spread_paths(history, paths, rule) | paths).items():
        rates[SERIES_ROW[series], HISTORY_MONTHS:] = path

    balloon_discount = rule.number("interest_rates.balloon_discount")
    rates[SERIES_ROW["mortgage_balloon_7y"]] = rates[SERIES_ROW["mortgage_30y"]] - balloon_discount

    month = np.arange(rates.shape[1]) - ZERO
    downgraded = month > rule.integer("interest_rates.enterprise_spread_after")
    credit_spread = rule.number("interest_rates.enterprise_spread") * downgraded
    for enterprise, agency in zip(CURVES["enterprise"], CURVES["agency"], strict=True):
        rates[SERIES_ROW[enterprise]] = rates[SERIES_ROW[agency]] + credit_spread
    return rates


def _spread_bases(later: Collection[str], rule: Rule) -> dict[str, str]:
    added = rule.table("interest_rates.later_spread_bases")
    return rule.table("interest_rates.spread_bases") | {name: added[name] for name in added if name in later}


def _spread_paths(history: RateHistory, treasuries: dict[str, Floats], rule: Rule) -> dict[str, Floats]:
    paths = {}
    for series, base in _spread_bases(history.later, rule).items():
        spread = _observed(history, series, rule) - _observed(history, base, rule)
        if _near_zero(history, base, rule):
            paths[series] = np.maximum(treasuries[base] + _to_average(spread, rule), 0.0)
        else:
            paths[series] = treasuries[base] * (
                1 + _to_average(spread / _observed(history, base, rule), rule)
            )
    for series in ("mortgage_30y", "mortgage_15y", *({"cmm"} & history.later.keys())):
        spread = _observed(history, series, rule) - _observed(history, "cmt_10y", rule)
        paths[series] = treasuries["cmt_10y"] + _to_average(spread, rule)
    return paths


def _to_average(spread: Floats, rule: Rule) -> Floats:
    """Months 1..120 of a spread, from its observed months."""
    steps = rule.integer("interest_rates.spread_transition_months")
    return np.interp(np.arange(1, MONTHS + 1), [0, steps], [spread[-1], spread.mean()])


def _observed(history: RateHistory, series: str, rule: Rule) -> Floats:
    """The months over which a spread is averaged."""
    return history.two_years(series)[-rule.integer("interest_rates.spread_months") :]


def _near_zero(history: RateHistory, base: str, rule: Rule) -> bool:
    lowest = _observed(history, base, rule).min()
    return bool(lowest <= 0 or lowest < rule.number("interest_rates.near_zero_yield"))


def spread_treatments(history: RateHistory, rule: Rule, later: Collection[str] = ()) -> list[str]:
    """A sentence for each Treasury yield too near zero to divide by, as 3.3.3[a]3.a would."""
    bases = _spread_bases(later, rule)
    return [
        f"{base} fell to {history.two_years(base).min():.2%} in the last two years, too near zero for a "
        f"proportional spread: {', '.join(series for series in bases if bases[series] == base)} "
        "used the average additive spread instead, as mortgage rates do"
        for base in dict.fromkeys(bases.values())
        if _near_zero(history, base, rule)
    ]
