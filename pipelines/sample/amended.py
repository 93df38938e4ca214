"""A sample Enterprise's positions whose treatment the amendment of December 2006 wrote down."""

import numpy as np
import pandas as pd

from pipelines.sample.filer import Filer
from pipelines.sample.ladders import aged, contract_ids, fixed, floating, ladder

_NOTE_COUPON = 0.06  # of the standard note behind a futures contract
# Basis points of the mortgage portfolio, and the standard that measures each.
FAIR_VALUES = {"other_assets_fair_value": (4, "FAS 140"), "other_liabilities_fair_value": (2, "FIN 45")}


def cpi_linked_debt(filer: Filer) -> pd.DataFrame:
    """Swapped to LIBOR, and so reported as floaters."""
    notes = floating(filer, ladder(filer, "CPI", filer.billion, 0.003, {120: 1}), -0.001)
    return notes.assign(instrument_type="bond", position="pay", cpi_linked=True)


def prerefunded_bonds(filer: Filer) -> pd.DataFrame:
    """Bought at two years old, and called at ten."""
    rows = ladder(filer, "MUNI", 0.5 * filer.billion, 0.003, {96: 1})
    age = rows["age"] + 24
    bonds = fixed(filer, aged(filer, rows.assign(term=360), age), -0.005)
    return bonds.assign(
        instrument_type="bond",
        position="receive",
        rating="AAA",
        prerefunded_date=filer.dates(120 - bonds["age"]),
    )


def _futures(filer: Filer) -> pd.DataFrame:
    """Each is traded in the last month of a quarter, and replaced when it expires."""
    life = np.array([12, 3, 6])
    age = (filer.month + 1) % life
    deposit_price = 1 - filer.history.rate("libor_3m", age)
    ten_year = filer.history.rate("cmt_10y", age)
    note_price = 1 + (_NOTE_COUPON / ten_year - 1) * (1 - (1 + ten_year / 2) ** -20)
    note = {"index": "treasury", "underlying_term": 120, "underlying_coupon": _NOTE_COUPON}
    deposit = {"index": "libor", "underlying_term": 3}
    notionals = (np.array([8, 1, 1]) * filer.billion * filer.growth(age)).round(-5)
    futures = [
        {"position": "short", **deposit, "trade_price": round(deposit_price[0], 4)},
        {"position": "short", **note, "trade_price": round(note_price[1], 4)},
        {"position": "long", **note, "option_type": "call", "strike_price": round(note_price[2] + 0.01, 2),
         "unamortized_premium": 0.005 * notionals[2]},
    ]  # fmt: skip
    return pd.DataFrame(futures).assign(
        instrument_id=contract_ids(filer, "FUT", age),
        notional=notionals,
        expiration_date=filer.dates(life - age),
    )


def position_tables(filer: Filer) -> dict[str, pd.DataFrame]:
    programs = {
        "program_id": ["HECM", "PROPRIETARY"],
        "upb": [round(billions * filer.billion, -5) for billions in (0.35, 0.05)],
        "fha_insured": [True, False],
        "index": ["cmt_1y", "mta"],
        "margin": [0.012, 0.025],
    }
    return {"futures": _futures(filer), "reverse_mortgages": pd.DataFrame(programs)}


def fair_values(filer: Filer) -> dict[str, float]:
    return {
        name: round(points / 1e4 * filer.mortgage_portfolio, -3) for name, (points, _) in FAIR_VALUES.items()
    }


def with_split_rate_arms(groups: pd.DataFrame) -> pd.DataFrame:
    """The multifamily balloon ARMs that are sold."""
    chosen = (groups["product"] == "balloon_arm") & (groups["portfolio"] == "sold")
    return groups.assign(product=groups["product"].astype("str").mask(chosen, "Split-Rate ARM"))
