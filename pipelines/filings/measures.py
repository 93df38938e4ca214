"""The figures that sum up a filing, so that it can be set beside another."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pandas as pd

Kind = Literal[
    "count",  # of rows
    "balance",  # dollars of positions
    "account",  # dollars on a line of the accounts
    "average",  # a term, fee, factor or price, which is compared in proportion
    "settled",  # dollars of a year that is closed
    "restless",  # dollars that swing with a quarter's earnings, or a ratio of them
    "rate",  # an interest rate, as a decimal
    "ltv",  # as a decimal
    "share",  # of a balance or a count
]
# Gives the tables that a doubt is about, as they would be with the earlier values.
Undo = Callable[[], Mapping[str, "pd.DataFrame"]]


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
    refile: Callable[[float], Mapping[str, "pd.DataFrame"]] | None = None
    """Where it is one cell: its table, with that cell giving another value."""


@dataclass(frozen=True)
class Doubt:
    text: str  # a sentence, less its capital
    stake: float = 0.0  # the dollars of the positions in doubt
    cases: Sequence[str] = ()  # all of those of which `text` gives the first few
    undo: Undo | None = None
    rough: bool = False  # `undo` can only estimate the earlier values
    undone_on: str = "the earlier values"
    rule: str | None = None
    about: frozenset[tuple[str, ...]] = frozenset()  # names each position, field or figure in doubt
    is_spelling: bool = False  # cells were filled or emptied, which may only write out a default

    def undone_by(self, undo: Undo, roughly: bool = False) -> "Doubt":
        return replace(self, undo=undo, rough=roughly)


@dataclass(frozen=True)
class Profile:
    measures: Mapping[str, Measure]  # by what a reader would call each
    parts: Mapping[str, str | None]
    """Each table that has rows, and a digest of it if no quarter leaves it unchanged."""
    yardstick: float = 0.0
    """The dollars against which a stake is small or large."""


def digest_of(frame: "pd.DataFrame") -> str:
    """The same for the same rows in any order, whatever empty columns are declared beside them."""
    from pandas.util import hash_pandas_object

    return f"{hash_pandas_object(frame.dropna(axis='columns', how='all'), index=False).sum():x}"
