"""Ladders of debt, investments and swap legs, priced off the curve of the month in which each was issued.

Each rung of a ladder holds one contract at a time. When that matures or is called, a new one takes its place.
Beside the fields of the instruments table, a ladder has `rung`, and in months `term`, `age`, and `dealt`:
how long ago its terms were agreed.
"""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipelines.sample.filer import Filer
from pipelines.sample.randomness import shares
from stress.flows import Integers

_STYLES = np.array(["american", "bermudan", "american", "european"])  # of calls, by rung
_SAVING_TO_CALL = 0.005

# From the rungs, their terms and how many months ago each was issued: how many months each lasts.
Lives = Callable[[Integers, Integers, Integers], Integers]


def ladder(
    filer: Filer,
    prefix: str,
    total: float,
    share_of_legs: float,
    terms: Mapping[int, float],
    lives: Lives | None = None,
) -> pd.DataFrame:
    """About `total` dollars in contracts of original `terms`, spread evenly through their lives."""
    count = max(round(filer.size.legs * share_of_legs), 1)
    rung = np.arange(count)
    kind = np.searchsorted(np.cumsum(shares(terms.values())), (rung + 0.5) / count)
    term, alike = np.array(list(terms))[kind], np.bincount(kind)[kind]
    phase = (filer.lots(prefix, kind).uniform("phase") + (rung - np.searchsorted(kind, kind))) / alike
    age = filer.month + (phase * term).astype(np.int64)  # of each rung's first contract
    if lives is None:
        age %= term
    else:
        while (ended := (life := lives(rung, term, age)) <= age).any():
            age = age - life * ended
    size = shares(np.exp(filer.lots(prefix, rung).bell("size", 0, 0.2)))
    # Each is sized for the Enterprise as it was half way through the contract's term, or will be.
    balance = total * size * filer.growth(age - np.minimum(term, 120) / (2 if lives is None else 4))
    rows = pd.DataFrame(
        {
            "instrument_id": contract_ids(filer, prefix, age),
            "principal_balance": np.maximum(balance.round(-3), 1000),
            "rung": rung,
            "term": term,
        }
    )
    return aged(filer, rows, age)


def contract_ids(filer: Filer, prefix: str, age: Integers) -> list[str]:
    """By rung and month of issue: PAY2-0306 is the second of its ladder, and of June 2003."""
    days = filer.dates(-age).astype(str)
    return [f"{prefix}{rung}-{day[2:4]}{day[5:7]}" for rung, day in enumerate(days, 1)]


def aged(filer: Filer, rows: pd.DataFrame, age: ArrayLike) -> pd.DataFrame:
    """The same instruments, started so many months ago; a negative age is a forward start."""
    months = np.asarray(age, dtype=np.int64)
    return rows.assign(
        age=months,
        dealt=months,
        issue_date=filer.dates(-months),
        maturity_date=filer.dates(rows["term"] - months),
    )


def _lock_out(term: ArrayLike) -> Integers:
    return np.clip(np.asarray(term) // 48 * 12, 12, 36)


def until_called(filer: Filer) -> Lives:
    """Called on the first option date on which rates have fallen, and a new issue would be cheaper."""

    def lives(rung: Integers, term: Integers, issued: Integers) -> Integers:
        style = rung % len(_STYLES)
        cases, case = np.unique((issued * 1000 + term) * 10 + style, return_inverse=True)
        issued, term, style = cases[:, None] // 10_000, cases[:, None] // 10 % 1000, _STYLES[cases % 10, None]
        age = np.arange(term.max())
        since = age - _lock_out(term)
        option_date = (since == 0) | (since > 0) & (
            (style == "american") | (style == "bermudan") & (age % 6 == 0)
        )
        then, now = (filer.history.curve("agency", term, ago) for ago in (issued, issued - age))
        for_the_rest = filer.history.curve("agency", term - age, issued - age)
        called = option_date & (age <= issued) & (now < then) & (for_the_rest < then - _SAVING_TO_CALL)
        return np.where(called, age, term).min(axis=1).clip(max=term[:, 0])[case]

    return lives


def fixed(filer: Filer, rows: pd.DataFrame, spread: float = 0.0) -> pd.DataFrame:
    """Semiannual coupons, at the agency yield of the day plus `spread`."""
    coupon = filer.history.curve("agency", rows["term"], rows["dealt"]) + spread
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
    rate = filer.history.curve("agency", rows["term"], rows["dealt"]) + spread
    value = (1 + rate) ** -((rows["term"] - rows["age"] - 0.5) / 12)
    discount = (rows["principal_balance"] * (value - 1)).round(2)
    return rows.assign(interest_type="zero", unamortized_discount=discount)


def with_option(
    filer: Filer, rows: pd.DataFrame, lock_out: ArrayLike, style: ArrayLike, option: str = "call"
) -> pd.DataFrame:
    first = filer.dates(lock_out - rows["age"])
    return rows.assign(option_type=option, exercise_convention=style, option_start_date=first)


def with_call(filer: Filer, rows: pd.DataFrame) -> pd.DataFrame:
    """The option of a ladder whose contracts last `until_called`."""
    return with_option(filer, rows, _lock_out(rows["term"]), _STYLES[rows["rung"] % len(_STYLES)])


def accrued_interest(rows: pd.DataFrame) -> pd.Series:
    """Since the last coupon, which fell on the 15th of a month."""
    since_coupon = (rows["age"] % rows["payment_frequency"].replace(0, np.inf) + 0.5).where(
        rows["age"] >= 0, 0
    )
    return (rows["principal_balance"] * rows["current_coupon"] * since_coupon / 12).fillna(0)
