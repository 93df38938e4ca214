"""The two axes of a sweep, and the scenario at any point of them.

A rate shock is the move of the ten-year CMT from its nine-month average to its new level (3.3.3[a]1). A fall
is that of house prices from peak to trough, before the inflation adjustment (3.4.3).
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Decimal, DecimalException
from typing import Final

import numpy as np

from pipelines.core.errors import ProcessError
from stress.economy import build_scenarios
from stress.interest_rates import RateHistory, ten_year_level
from stress.parameter_names import ParameterName
from stress.rule import Rule
from stress.scenario import SCENARIOS, Scenario, is_up_rate

Values = str | float | Iterable[str | float]  # decimals, or text such as "-150bp,0.01" or "20%"

DEFAULT_FALLS = (0.0, 0.05, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6)
DEEPEST_FALL = 0.95
_DEFAULT_MULTIPLES = (1 / 3, 2 / 3, 4 / 3, 5 / 3)  # of the rule's own shock
_LARGEST_SHOCK = 0.2
_LOWEST_LEVEL = 0.0001  # exchange rates and the yield curve's slope divide by it
_LEAST_TO_SCALE = 0.01
_MOST_VALUES = 50
_AS_PRINTED = 0.00005  # half of the last digit of 13.49% or 600bp
_UNITS = {"%": 100, "bp": 10_000, "bps": 10_000, "": 1}
_GROWTH: Final = "property_valuation.house_price_growth"


def checked_shocks(given: Values) -> list[float]:
    """Raises ValueError, with the cause."""

    def objection(shock: float) -> str | None:
        if abs(shock) > _LARGEST_SHOCK:
            return f"is a move of more than {_LARGEST_SHOCK * 1e4:,.0f}bp: write 200bp, 2% or 0.02"
        return None

    return _checked(given, "shock", "-150bp, -1.5% or -0.015", objection)


def checked_falls(given: Values) -> list[float]:
    """Raises ValueError, with the cause."""

    def objection(fall: float) -> str | None:
        if fall < 0:
            return "is negative: write a fall of a fifth as 20% or 0.2"
        if fall > DEEPEST_FALL:
            return f"is a fall of more than {DEEPEST_FALL:.0%}: write a fifth as 20% or 0.2"
        return None

    return _checked(given, "fall", "20% or 0.2", objection)


def _checked(given: Values, noun: str, example: str, objection: Callable[[float], str | None]) -> list[float]:
    entries = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    words = [word.strip() for entry in entries for word in str(entry).split(",")]
    if not 0 < len(words) <= _MOST_VALUES:
        raise ValueError(f"give 1 to {_MOST_VALUES} {noun}s, not {len(words):,}")
    seen: dict[float, str] = {}
    for word in words:
        value = _number(word)
        if not math.isfinite(value):
            raise ValueError(f"{word!r} is not a {noun}: write {example}, with commas between {noun}s")
        if cause := objection(value):
            raise ValueError(f"{word!r} {cause}")
        if value in seen:
            raise ValueError(f"{word!r} repeats {seen[value]!r}")
        seen[value] = word
    return sorted(seen)


def _number(word: str) -> float:
    """NaN if it is none. Rounded, so that 0.1 + 0.2 is the same point as 30%."""
    text = word.lower().replace("\N{MINUS SIGN}", "-")
    unit = next(unit for unit in _UNITS if text.endswith(unit))
    try:
        return round(float(Decimal(text.removesuffix(unit)) / _UNITS[unit]), 12) + 0.0
    except DecimalException:
        return math.nan


class Space:
    """Every pair of a shock and a fall, for one rate history. The rule's own scenarios are two of them."""

    def __init__(self, history: RateHistory, rule: Rule) -> None:
        self._history, self._rule = history, rule
        self.average = history.ten_year_average(rule.integer("interest_rates.recent_months"))
        self.own_shocks = {name: ten_year_level(history, name, rule) - self.average for name in SCENARIOS}

        prices = np.append(0.0, rule.array(_GROWTH).cumsum())  # logarithms, by quarter
        below_peak = prices - np.maximum.accumulate(prices)
        trough = int(below_peak.argmin())
        self.own_fall = -math.expm1(below_peak[trough])
        self.peak_month, self.trough_month = 3 * int(prices[: trough + 1].argmax()), 3 * trough
        if self.own_fall < _LEAST_TO_SCALE:
            raise ProcessError(
                f"{_GROWTH} is overridden by a path that falls less than {_LEAST_TO_SCALE:.0%}, "
                "too little for a sweep to scale"
            )

    def shocks(self, chosen: list[float] | None) -> dict[str, list[float]]:
        """By scenario, with its own. A cut is the down-rate's, a rise the up-rate's, and 0 is run in both."""
        for shock in chosen or ():
            if self.average + shock < _LOWEST_LEVEL:
                raise ProcessError(
                    f"a shock of {shock * 1e4:+g}bp takes the ten-year CMT from its nine-month average of "
                    f"{self.average:.2%} to {self.average + shock:z.2%}; it must stay at {_LOWEST_LEVEL:.2%} "
                    "or more"
                )
        by_scenario = {}
        for name, own in self.own_shocks.items():
            if chosen is None:
                others = [round(multiple * own, 4) + 0.0 for multiple in _DEFAULT_MULTIPLES]
                others = [shock for shock in others if self.average + shock >= _LOWEST_LEVEL]
            else:
                others = [shock for shock in chosen if (shock >= 0 if is_up_rate(name) else shock <= 0)]
            by_scenario[name] = _with_own(others, own)
        return by_scenario

    def falls(self, chosen: list[float] | None) -> list[float]:
        return _with_own(DEFAULT_FALLS if chosen is None else chosen, self.own_fall)

    def scenario(self, name: str, shock: float, fall: float) -> Scenario:
        """Sections 3.3 and 3.4 as they stand, from another level and a scaled Table 3-19."""
        scale = math.log1p(-fall) / math.log1p(-self.own_fall)
        changes: dict[ParameterName, object] = {_GROWTH: scale * self._rule.array(_GROWTH)}
        if shock != self.own_shocks[name]:
            # No move is then large enough, so the scenario's limit sets the level.
            changes["interest_rates.shock"] = math.inf
            changes["interest_rates.up_limit" if name == "up" else "interest_rates.down_limit"] = (
                1 + shock / self.average
            )
        rule = replace(self._rule, values={**self._rule.values, **changes})
        return build_scenarios(self._history, rule)[name]


def _with_own(values: Iterable[float], own: float) -> list[float]:
    """The rule's own value, copied from an earlier result, is not a second point."""
    return sorted({own, *(value for value in values if not math.isclose(value, own, abs_tol=_AS_PRINTED))})
