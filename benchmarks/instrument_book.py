"""A seeded book of bonds, floaters and swaps, for the benchmark and for the comparison with QuantLib."""

import numpy as np
import pandas as pd

from pipelines.core.quarter import Quarter
from pipelines.core.readers.reader import empty_table, typed_table
from pipelines.filings.rbc_report.nonmortgage.tables import INSTRUMENTS, TABLES

QUARTER = Quarter(2003, 2)
_INDEXES = (("libor", 1), ("libor", 3), ("libor", 6), ("treasury", 3), ("treasury", 84), ("prime", 0))


def seeded_rows(legs: int, seed: int, *, options: bool = False) -> pd.DataFrame:
    """About that many legs: half of them swaps', a third fixed-rate debt, the rest floaters."""
    random = np.random.default_rng(seed)
    swaps, bonds = _terms(random, legs // 4, "S"), _terms(random, legs // 3, "B")
    floaters = _terms(random, legs - 2 * len(swaps) - len(bonds), "F")
    swaps = swaps.assign(
        instrument_type="swap", counterparty_id=random.integers(0, 20, len(swaps)).astype(str)
    )
    pays_fixed = random.random(len(swaps)) < 0.7
    fixed = pd.concat([bonds, swaps.assign(position=np.where(pays_fixed, "pay", "receive"))])
    floating = pd.concat([floaters, swaps.assign(position=np.where(pays_fixed, "receive", "pay"))])
    fixed, floating = _fixed(random, fixed), _floating(random, floating)
    rows = pd.concat([_callable(random, fixed) if options else fixed, floating], ignore_index=True)
    rows["first_coupon_date"] = _first_coupons(random, rows)
    return rows


def frames_of(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {table.name: empty_table(table) for table in TABLES} | {
        "instruments": typed_table(rows, INSTRUMENTS)
    }


def _terms(random: np.random.Generator, count: int, prefix: str) -> pd.DataFrame:
    """One in twenty starts in the future, and one in three ends with a short period."""
    years = random.choice([2, 3, 5, 7, 10, 15, 30], count, p=[0.15, 0.15, 0.25, 0.1, 0.25, 0.05, 0.05])
    age = np.where(
        random.random(count) < 0.05, -random.uniform(0.01, 1, count), random.random(count) * years / 2
    )
    issue = np.datetime64(QUARTER.end) - (365 * age).astype("timedelta64[D]")
    stub = np.where(random.random(count) < 0.33, random.integers(1, 25, count), 0)
    balance = random.integers(1_000, 200_000, count) * 1_000.0
    return pd.DataFrame(
        {
            "instrument_id": [f"{prefix}{number}" for number in range(count)],
            "instrument_type": "bond",
            "position": "pay",
            "rating": "cash",
            "principal_balance": balance,
            "unamortized_discount": (balance * random.uniform(-0.01, 0.005, count)).round(2),
            "issue_date": issue,
            "maturity_date": _months_later(issue, 12 * years) + stub.astype("timedelta64[D]"),
        }
    )


def _fixed(random: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(
        interest_type="fixed",
        current_coupon=random.uniform(0.015, 0.075, len(rows)).round(5),
        payment_frequency=random.choice([1, 3, 6, 12], len(rows), p=[0.05, 0.1, 0.75, 0.1]),
        day_count=random.choice(["30/360", "act/360", "act/365"], len(rows), p=[0.8, 0.1, 0.1]),
    )


def _floating(random: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    count = len(rows)
    names, terms = zip(*(_INDEXES[each] for each in random.integers(0, len(_INDEXES), count)), strict=True)
    collared = random.random(count) < 0.1
    return rows.assign(
        interest_type="floating",
        current_coupon=random.uniform(0.01, 0.03, count).round(5),
        payment_frequency=random.choice([1, 3, 6], count, p=[0.2, 0.7, 0.1]),
        day_count=random.choice(["30/360", "act/360", "act/365"], count, p=[0.1, 0.8, 0.1]),
        index=names,
        index_term=terms,
        look_back=random.choice([0, 1, 2], count, p=[0.8, 0.1, 0.1]),
        coefficient=random.choice([1, 0.75, 1.5], count, p=[0.9, 0.05, 0.05]),
        spread=random.uniform(0, 0.005, count).round(5),
        life_cap=np.where(collared, 0.06, np.nan),
        life_floor=np.where(collared, 0.015, np.nan),
    )


def _callable(random: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    chosen = random.random(len(rows)) < 0.4
    terms = {
        "option_type": random.choice(["call", "put"], len(rows), p=[0.9, 0.1]),
        "exercise_convention": random.choice(["american", "bermudan", "european"], len(rows)),
        "option_start_date": rows["issue_date"] + pd.DateOffset(years=1),
    }
    return rows.assign(**{name: pd.Series(v, rows.index).where(chosen) for name, v in terms.items()})


def _first_coupons(random: np.random.Generator, rows: pd.DataFrame) -> np.ndarray:
    """One first period in four is short or long."""
    regular = _months_later(
        rows["issue_date"].to_numpy("datetime64[D]"), rows["payment_frequency"].to_numpy()
    )
    odd = np.where(random.random(len(rows)) < 0.25, random.integers(-20, 20, len(rows)), 0)
    return regular + odd.astype("timedelta64[D]")


def _months_later(days: np.ndarray, months: np.ndarray) -> np.ndarray:
    month = days.astype("datetime64[M]")
    last_day = (month + months + 1).astype("datetime64[D]") - 1
    return np.minimum((month + months).astype("datetime64[D]") + (days - month), last_day)
