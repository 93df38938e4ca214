"""The classes of instrument. What a row of each must hold is in `expectations/rows/instruments.json`."""

import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.quality.rows import row_faults
from pipelines.filings.rbc_report.ratings import rating_faults
from stress.scenario import CURVES

RATE_SWAPS = ("swap", "swaption")
SWAPS = (*RATE_SWAPS, "currency_swap")
CAPS_AND_FLOORS = ("cap", "floor")
DERIVATIVES = (*SWAPS, *CAPS_AND_FLOORS)
DEFERRED_BALANCES = ["unamortized_discount", "unamortized_fees", "unamortized_hedge", "unamortized_other"]
NOT_MODELLED = "section 3.8 cannot model it: report it under the alternative modeling treatments of 3.9"


def instrument_faults(rows: pd.DataFrame) -> list[Fault]:
    ratings = rating_faults(rows, "rating") + rating_faults(rows, "instrument_rating")
    return row_faults("instruments", rows, curves=list(CURVES)) + ratings


def futures_faults(rows: pd.DataFrame) -> list[Fault]:
    return row_faults("futures", rows) + rating_faults(rows, "rating")


def is_foreign(rows: pd.DataFrame, part: str) -> pd.Series:
    """Whether the "interest" or the "principal" is paid in another currency."""
    return rows[f"{part}_currency"].str.upper() != "USD"


def has_foreign_part(rows: pd.DataFrame) -> pd.Series:
    return is_foreign(rows, "interest") | is_foreign(rows, "principal")
