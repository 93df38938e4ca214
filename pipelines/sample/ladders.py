"""Ladders of debt, investments and swap legs, priced off the curve of the month in which each was issued.

Beside the fields of the instruments table, a ladder has `term` and `age`, in months.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipelines.sample.filer import Filer
from pipelines.sample.randomness import numbered, shares, split

_GOLDEN_RATIO = (5**0.5 - 1) / 2
_OLDEST_ISSUE = 96  # months


def ladder(
    filer: Filer, prefix: str, total: float, share_of_legs: float, terms: Mapping[int, float]
) -> pd.DataFrame:
    """`total` dollars over original `terms`, spread evenly through their lives even when there are few."""
    random = filer.random("ladder", prefix)
    count = max(round(filer.size.legs * share_of_legs), 1)
    rungs = np.searchsorted(np.cumsum(shares(terms.values())), (np.arange(count) + 0.5) / count)
    term = np.array(list(terms))[rungs]
    lived = (random.random() + _GOLDEN_RATIO * np.arange(count)) % 1
    rows = pd.DataFrame(
        {
            "instrument_id": numbered(prefix, count),
            "principal_balance": split(random, total, count),
            "term": term,
        }
    )
    return aged(filer, rows, lived * np.minimum(term, _OLDEST_ISSUE))


def aged(filer: Filer, rows: pd.DataFrame, age: ArrayLike) -> pd.DataFrame:
    """The same instruments, issued so many months ago; a negative age is a forward start."""
    months = np.floor(age).astype(np.int64)
    return rows.assign(
        age=months, issue_date=filer.dates(-months), maturity_date=filer.dates(rows["term"] - months)
    )


def fixed(filer: Filer, rows: pd.DataFrame, spread: float = 0.0) -> pd.DataFrame:
    """Semiannual coupons, at the agency yield of the day plus `spread`."""
    coupon = filer.history.curve("agency", rows["term"], rows["age"]) + spread
    return rows.assign(
        interest_type="fixed", payment_frequency=6, day_count="30/360", current_coupon=coupon.round(5)
    )


def floating(
    filer: Filer, rows: pd.DataFrame, spread: float = 0.0, index: str = "libor", months: int = 3
) -> pd.DataFrame:
    """Paying and resetting every `months`, on the index of that term."""
    last_reset = np.maximum(rows["age"], 0) % months
    return rows.assign(
        interest_type="floating", payment_frequency=months, day_count="act/360", index=index,
        index_term=months, spread=spread, life_floor=0.0,
        current_coupon=np.maximum(filer.history.curve(index, months, last_reset) + spread, 0).round(5),
    )  # fmt: skip


def zero_coupon(filer: Filer, rows: pd.DataFrame, spread: float = 0.0) -> pd.DataFrame:
    """Carried at the value to which it has accreted."""
    rate = filer.history.curve("agency", rows["term"], rows["age"]) + spread
    value = (1 + rate) ** -((rows["term"] - rows["age"] - 0.5) / 12)
    discount = (rows["principal_balance"] * (value - 1)).round(2)
    return rows.assign(interest_type="zero", unamortized_discount=discount)


def with_option(
    filer: Filer, rows: pd.DataFrame, lock_out: ArrayLike, style: ArrayLike, option: str = "call"
) -> pd.DataFrame:
    first = filer.dates(lock_out - rows["age"])
    return rows.assign(option_type=option, exercise_convention=style, option_start_date=first)


def accrued_interest(rows: pd.DataFrame) -> pd.Series:
    """Since the last coupon, which fell on the 15th of a month."""
    since_coupon = (rows["age"] % rows["payment_frequency"].replace(0, np.inf) + 0.5).where(
        rows["age"] >= 0, 0
    )
    return (rows["principal_balance"] * rows["current_coupon"] * since_coupon / 12).fillna(0)
