"""A sample Enterprise's positions whose treatment the amendment of December 2006 wrote down."""

import pandas as pd

from pipelines.sample.filer import Filer
from pipelines.sample.ladders import aged, fixed, floating, ladder

_NOTE_COUPON = 0.06  # of the standard note behind a futures contract
# Basis points of the mortgage portfolio, and the standard that measures each.
FAIR_VALUES = {"other_assets_fair_value": (4, "FAS 140"), "other_liabilities_fair_value": (2, "FIN 45")}


def cpi_linked_debt(filer: Filer) -> pd.DataFrame:
    """Swapped to LIBOR, and so reported as floaters."""
    notes = floating(filer, ladder(filer, "CPI", filer.billion, 0.003, {120: 1}), -0.001)
    return notes.assign(instrument_type="bond", position="pay", cpi_linked=True)


def prerefunded_bonds(filer: Filer) -> pd.DataFrame:
    rows = ladder(filer, "MUNI", 0.5 * filer.billion, 0.003, {360: 1})
    bonds = fixed(filer, aged(filer, rows, 24 + rows["age"] % 72), -0.005)
    return bonds.assign(
        instrument_type="bond",
        position="receive",
        rating="AAA",
        prerefunded_date=filer.dates(120 - bonds["age"]),
    )


def position_tables(filer: Filer) -> dict[str, pd.DataFrame]:
    def billions(*amounts: float) -> list[float]:
        return [round(amount * filer.billion, -5) for amount in amounts]

    deposit_price = round(1 - float(filer.history.rate("libor_3m")), 4)
    ten_year = float(filer.history.rate("cmt_10y"))
    note_price = round(1 + (_NOTE_COUPON / ten_year - 1) * (1 - (1 + ten_year / 2) ** -20), 4)
    note = {"index": "treasury", "underlying_term": 120, "underlying_coupon": _NOTE_COUPON}
    deposit = {"index": "libor", "underlying_term": 3}
    notionals = billions(8, 1, 1)
    futures = [
        {"instrument_id": "FUT1", "position": "short", **deposit, "trade_price": deposit_price},
        {"instrument_id": "FUT2", "position": "short", **note, "trade_price": note_price},
        {"instrument_id": "FUT3", "position": "long", **note, "option_type": "call",
         "strike_price": round(note_price + 0.01, 2), "unamortized_premium": 0.005 * notionals[2]},
    ]  # fmt: skip
    programs = {
        "program_id": ["HECM", "PROPRIETARY"],
        "upb": billions(0.35, 0.05),
        "fha_insured": [True, False],
        "index": ["cmt_1y", "mta"],
        "margin": [0.012, 0.025],
    }
    return {
        "futures": pd.DataFrame(futures).assign(notional=notionals, expiration_date=filer.dates([12, 3, 6])),
        "reverse_mortgages": pd.DataFrame(programs),
    }


def fair_values(filer: Filer) -> dict[str, float]:
    return {
        name: round(points / 1e4 * filer.mortgage_portfolio, -3) for name, (points, _) in FAIR_VALUES.items()
    }


def with_split_rate_arms(groups: pd.DataFrame) -> pd.DataFrame:
    """Every third group of multifamily balloon ARMs."""
    balloon_arm = groups["product"] == "balloon_arm"
    chosen = balloon_arm & (balloon_arm.cumsum() % 3 == 1)
    return groups.assign(product=groups["product"].astype("str").mask(chosen, "Split-Rate ARM"))
