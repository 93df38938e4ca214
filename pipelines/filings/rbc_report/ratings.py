"""Rating columns of an RBC Report, as the categories of Table 3-30."""

import re

import numpy as np
import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.quality.rows import row_faults
from pipelines.core.readers.row_rules import RowRule, blocking
from stress.counterparty import Rating, rating_category
from stress.flows import Integers

_LONG_TERM = re.compile(r"(AAA|AA|BBB|BAA)[123+-]?|A[+-]?", re.IGNORECASE)
_SHORT_TERM = re.compile(r"(SP|F|P|PRIME|V?MIG) ?-? ?[123]\+?|A1\+", re.IGNORECASE)
_BANK = re.compile(r"[A-E][+-]?(/[A-E])?", re.IGNORECASE)


def rating_rule(name: str) -> RowRule:
    def unknown(frame: pd.DataFrame) -> pd.Series:
        return frame[name].isin([text for text in frame[name].dropna().unique() if not _is_rating(text)])

    cause = "is not a rating of Table 3-30; write cash, AAA, AA, A, BBB, unrated, or an agency's own symbol"
    return blocking("report-11", name, unknown, cause)


def rating_faults(frame: pd.DataFrame, name: str) -> list[Fault]:
    return row_faults([rating_rule(name)], frame)


def on_its_scale(rating: str, scale: str, of_bank: bool) -> str | None:
    """The rating as `rating_category` must see it, given Table 3-66's rating type; None if they disagree.

    A3 is Moody's long-term A, but Standard & Poor's short-term A-3, a BBB.
    """
    symbols = [each.strip() for each in re.split("[;,|]", rating)]
    if of_bank:
        return ";".join(f"bank:{each}" if _BANK.fullmatch(each) else each for each in symbols)
    if scale:
        written = r"A-\1" if scale == "short" else r"A\1"
        symbols = [re.sub(r"(?i)^A ?-? ?([123]\+?)$", written, each) for each in symbols]
        other = _LONG_TERM if scale == "short" else _SHORT_TERM
        return None if any(other.fullmatch(each) for each in symbols) else ";".join(symbols)
    return rating


def _is_rating(text: str) -> bool:
    try:
        rating_category(text)
    except ValueError:
        return False
    return True


def rating_codes(ratings: pd.Series, unrated: Rating = Rating.UNRATED) -> Integers:
    positions, distinct = pd.factorize(ratings)
    # An empty cell has position -1, which picks the last entry.
    categories = [*(rating_category(text, unrated) for text in distinct), unrated]
    return np.array(categories, dtype=np.int64)[positions]
