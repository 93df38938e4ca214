"""The choices in estimating and applying an index. The defaults are those of the published HPI."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum


class Period(StrEnum):
    QUARTER = "quarter"
    MONTH = "month"

    @property
    def months(self) -> int:
        return 3 if self is Period.QUARTER else 1

    def label(self, number: int) -> str:
        """`2003Q2` or `2003-06`, for a period counted from the year 0."""
        year, index = divmod(number, 12 // self.months)
        return f"{year}Q{index + 1}" if self is Period.QUARTER else f"{year}-{index + 1:02d}"


class Method(StrEnum):
    WEIGHTED = "weighted"
    OLS = "ols"


class Pairs(StrEnum):
    CONSECUTIVE = "consecutive"
    ALL = "all"


class HousePrices(StrEnum):
    """Whose index a loan follows. The rule takes that of its census division."""

    DIVISION = "division"
    STATE = "state"


@dataclass(frozen=True)
class Settings:
    period: Period = Period.QUARTER
    method: Method = Method.WEIGHTED
    pairs: Pairs = Pairs.CONSECUTIVE
    min_gap: int = 1  # periods between the two sales of a pair
    last_day: date = date.max  # later sales are set aside
