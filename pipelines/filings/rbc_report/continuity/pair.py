"""Two reports of one Enterprise, and their cells in a form that can be compared and shown."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipelines.core.quarter import Quarter
from pipelines.core.readers.declaration import Field
from pipelines.core.settings import Thresholds
from pipelines.core.templates import dollars
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.ratings import rating_codes
from stress.flows import Floats

MONTH = 365.25 / 12  # days
EMPTY = "empty"
_NAMED = 3


@dataclass(frozen=True)
class Pair:
    now: Frames  # every table of the catalogue
    before: Frames
    thresholds: Thresholds
    least_stake: float  # the dollars below which what may change is passed over

    @cached_property
    def today(self) -> pd.Timestamp:
        return self.now["declaration"]["reporting_date"].iloc[0]

    @cached_property
    def then(self) -> pd.Timestamp:
        return self.before["declaration"]["reporting_date"].iloc[0]

    @cached_property
    def quarters(self) -> int:
        """0 for a correction."""
        return Quarter.containing(self.today).since(Quarter.containing(self.then))

    @property
    def months(self) -> int:
        return 3 * self.quarters

    @property
    def market_move(self) -> float:
        """How far an interest rate may have gone. The setting is for an average, which moves half as far."""
        return 2 * self.thresholds.rate_basis_points / 10_000 * self.quarters**0.5


def is_code(field: Field) -> bool:
    return field.kind in ("text", "choice", "flag")


def as_numbers(field: Field, now: pd.Series, before: pd.Series) -> tuple[Floats, Floats]:
    """NaN where a cell is empty. Dates are in months, and equal codes get equal numbers."""
    if field.over_time == "rated":
        return rating_codes(now).astype(float), rating_codes(before).astype(float)
    if field.kind in ("text", "choice"):
        codes = pd.factorize(pd.concat([now, before], ignore_index=True))[0]
        numbers = np.where(codes < 0, np.nan, codes)
        return numbers[: len(now)], numbers[len(now) :]
    if field.kind == "date":
        return _in_months(now), _in_months(before)
    return floats(now), floats(before)


def floats(column: pd.Series) -> Floats:
    return column.to_numpy(dtype=np.float64, na_value=np.nan)


def _in_months(dates: pd.Series) -> Floats:
    days = dates.to_numpy(dtype="datetime64[D]")
    return np.where(np.isnat(days), np.nan, days.astype(np.int64) / MONTH)


def apart(now: Floats, before: Floats, slack: Floats | float) -> np.ndarray:
    """An empty cell is apart from any value."""
    return (np.abs(now - before) > slack) | (np.isnan(now) != np.isnan(before))


def shown(field: Field, value: object) -> str:
    """As it is filed, so that the reader can search for it."""
    if pd.isna(value):
        return EMPTY
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    if field.kind == "flag":
        return "Y" if value else "N"
    if isinstance(value, float):
        return dollars(value) if field.kind == "money" else f"{value:.6g}"
    return str(value)


def first_few(cases: Sequence[str], between: str = "; ") -> str:
    more = len(cases) - _NAMED
    return between.join([*cases[:_NAMED], *[f"and {more:,} more"] * (more > 0)])
