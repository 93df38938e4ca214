"""The figures that sum up a filing, so that it can be set beside another."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pandas as pd

Kind = Literal[
    "count",  # of rows
    "balance",  # dollars of positions
    "account",  # dollars on a line of the accounts
    "average",  # a term, fee, factor or price, which is compared in proportion
    "age",  # an average in months, which may also grow with the calendar
    "rate",  # an interest rate, as a decimal
    "ltv",  # as a decimal
    "share",  # of a balance or a count
]


@dataclass(frozen=True)
class Measure:
    kind: Kind
    value: float
    stake: float | None = None
    """The dollars that it describes, where they may be too few to matter."""
    error: float = 0.0
    """Its standard error, were its rows drawn anew: large where a few rows make it up."""
    zero_if_absent: bool = True
    """False for an average, which is not there at all when its rows are not."""


@dataclass(frozen=True)
class Contract:
    """A derivative."""

    notional: float
    earliest_end: date
    """The first day on which its own terms could end it."""
    terms: int  # a digest of all but its id


@dataclass(frozen=True)
class Profile:
    measures: Mapping[str, Measure]  # by what a reader would call each
    parts: Mapping[str, str | None]
    """Each table that has rows, and a digest of it if no quarter leaves it unchanged."""
    yardstick: float = 0.0
    """The dollars against which a stake is small or large."""
    contracts: Mapping[str, Contract] = field(default_factory=dict)  # by id
    as_of: date = date.min


def digest_of(frame: "pd.DataFrame") -> str:
    """The same for the same rows in any order, whatever empty columns are declared beside them."""
    from pandas.util import hash_pandas_object

    return f"{hash_pandas_object(frame.dropna(axis='columns', how='all'), index=False).sum():x}"
