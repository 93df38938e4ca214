"""A sample Enterprise's swaps, swaptions, caps and floors."""

import numpy as np
import pandas as pd

from pipelines.sample.filer import Filer
from pipelines.sample.funding import sinking
from pipelines.sample.ladders import (
    Lives,
    aged,
    fixed,
    floating,
    ladder,
    until_called,
    with_call,
    zero_coupon,
)

_DEALER_RATINGS = ["AAA", "AA", "AA", "Aa2", "AA-", "AA", "A+", "AAA", "AA", "Aa3;AA"]
_SWAP_SPREAD = 0.001  # over agency yields
_OUT_OF_THE_MONEY = 0.005
_SWAPTION_PREMIUM = 0.01  # of the notional, still unamortized
_SWAPTION_LIFE = 30  # months from its purchase to the start of its swap
_AMORTIZING_AFTER = 36  # months
_REDUCTIONS = {0.6: 0.3, 0.8: 0.15, 1.1: 0.05}  # by LIBOR, as a multiple of that at the start


def derivatives(filer: Filer, debt: pd.DataFrame, reference_pool: pd.Series) -> pd.DataFrame:
    def book(
        prefix: str,
        kind: str,
        legs: float,
        terms: dict[int, float],
        share: float = 1,
        lives: Lives | None = None,
    ) -> pd.DataFrame:
        notional = share * filer.profile.hedges[kind] * filer.mortgage_portfolio
        rows = ladder(filer, prefix, notional, legs, terms, lives)
        return _with_dealers(rows).assign(instrument_type="swap", linked_to="debt")

    def swaptions(prefix: str, kind: str, terms: tuple[int, ...], fixed_side: str) -> pd.DataFrame:
        rows = book(prefix, kind, 0.02, {_SWAPTION_LIFE: 1})
        return _swaptions(filer, rows.assign(term=np.resize(terms, len(rows))), fixed_side)

    basis = book("BASIS", "other", 0.005, {24: 1}, 0.5)
    cancellable = with_call(filer, book("CANCEL", "other", 0.005, {120: 1}, 0.25, until_called(filer)))
    amortizing = _amortized(filer, book("IAS", "other", 0.003, {60: 1}, 0.15))
    pool, age = reference_pool["pool_number"], reference_pool["age"]
    on_pool = aged(filer, book("POOLSWAP", "other", 0, {84: 1}), [age]).assign(
        instrument_id=f"SWAP{pool}", linked_to="mortgage", asset_id=pool,
        principal_balance=reference_pool["upb"],
    )  # fmt: skip
    return pd.concat(
        [
            _swaps(filer, book("PAY", "pay_fixed", 0.06, {36: 5, 60: 20, 84: 20, 120: 55}), "pay"),
            _swaps(filer, book("REC", "receive_fixed", 0.02, {24: 1, 36: 1, 60: 1}), "receive"),
            swaptions("PAYOPT", "payer_swaptions", (120, 60, 120, 120), "pay"),
            swaptions("RECOPT", "receiver_swaptions", (60, 84, 60, 60), "receive"),
            _swaps(filer, cancellable, "pay", _OUT_OF_THE_MONEY),
            _swaps(filer, amortizing, "receive", 0.002),
            _swaps(filer, on_pool, "pay"),
            floating(filer, basis).assign(position="receive"),
            floating(filer, basis, 0.002, "treasury").assign(position="pay"),
            _zero_coupon_swaps(filer, book("ZEROSWAP", "other", 0.002, {120: 1}, 0.1)),
            _strikes(filer, book("CAP", "caps", 0.04, {60: 2, 84: 1}), "cap", 1.25),
            _strikes(filer, book("FLOOR", "floors", 0.01, {60: 1}, 0.8), "floor", 0.6),
            _strikes(filer, sinking(book("SINKFLOOR", "floors", 0.004, {120: 1}, 0.3)), "floor", 0.6),
            _currency_swaps(filer, debt[debt["associated_instrument_id"].notna()]),
        ]
    )


def amortization_tables(filer: Filer, legs: pd.DataFrame) -> pd.DataFrame:
    """Indexed amortizing swaps pay down faster the further LIBOR falls."""
    swaps = legs[legs["amortization_start_date"].notna()].drop_duplicates("instrument_id")
    rows = swaps.merge(pd.DataFrame(_REDUCTIONS.items(), columns=["multiple", "reduction"]), how="cross")
    tops = rows["multiple"] * filer.history.rate("libor_3m", rows["age"])
    return rows[["instrument_id", "reduction"]].assign(index_up_to=tops.round(6))


def _amortized(filer: Filer, rows: pd.DataFrame) -> pd.DataFrame:
    """Less what their tables have retired, each half year since the lock-out."""
    age = rows["age"].to_numpy()[:, None]
    ago = age - np.arange(_AMORTIZING_AFTER, rows["term"].max(), 6)
    multiple = filer.history.rate("libor_3m", ago) / filer.history.rate("libor_3m", age)
    retired = np.take([*_REDUCTIONS.values(), 0], np.searchsorted(list(_REDUCTIONS), multiple)) * (ago >= 0)
    return rows.assign(
        principal_balance=(rows["principal_balance"] * (1 - retired).prod(axis=1)).round(),
        amortization_start_date=filer.dates(_AMORTIZING_AFTER - rows["age"]),
    )


def _with_dealers(rows: pd.DataFrame) -> pd.DataFrame:
    dealer = rows["rung"].to_numpy() % len(_DEALER_RATINGS)
    return rows.assign(
        counterparty_id=[f"DEALER{each + 1}" for each in dealer], rating=np.take(_DEALER_RATINGS, dealer)
    )


def _swaps(filer: Filer, rows: pd.DataFrame, fixed_side: str, spread: float = 0.0) -> pd.DataFrame:
    other_side = "receive" if fixed_side == "pay" else "pay"
    legs = [
        fixed(filer, rows, _SWAP_SPREAD + spread).assign(position=fixed_side),
        floating(filer, rows).assign(position=other_side),
    ]
    return pd.concat(legs)


def _zero_coupon_swaps(filer: Filer, rows: pd.DataFrame) -> pd.DataFrame:
    """Each receives a zero coupon bond's discount, and pays LIBOR on that bond's price at issue."""
    rate = filer.history.curve("agency", rows["term"], rows["age"])
    price = (rows["principal_balance"] * (1 + rate) ** -(rows["term"] / 12)).round()
    legs = [
        zero_coupon(filer, rows).assign(
            position="receive", original_discount=price - rows["principal_balance"]
        ),
        floating(filer, rows).assign(position="pay", principal_balance=price),
    ]
    return pd.concat(legs)


def _swaptions(filer: Filer, rows: pd.DataFrame, fixed_side: str) -> pd.DataFrame:
    """Bought, in all three styles, and settled in cash when the swap is due to start.

    An American runs until then, and a Bermudan would run two years more.
    """
    rows = aged(filer, rows, rows["age"] - _SWAPTION_LIFE).assign(dealt=rows["age"])
    legs = _swaps(filer, rows, fixed_side, _OUT_OF_THE_MONEY * (1 if fixed_side == "pay" else -1))
    legs = legs.assign(current_coupon=legs["current_coupon"].clip(lower=0.001))
    styles = ["european", "bermudan", "american"][:: 1 if fixed_side == "pay" else -1]
    style = np.take(styles, legs["rung"] % len(styles))
    premium = _SWAPTION_PREMIUM * legs["principal_balance"] * (legs["interest_type"] == "fixed")
    return legs.assign(
        instrument_type="swaption",
        option_type="call" if fixed_side == "pay" else "put",
        option_holder="enterprise",
        exercise_convention=style,
        option_start_date=filer.dates(-np.where(style == "american", legs["dealt"], legs["age"])),
        expiration_date=filer.dates(24 * (style == "bermudan") - legs["age"]),
        unamortized_discount=premium.round(2),
    )


def _strikes(filer: Filer, rows: pd.DataFrame, kind: str, moneyness: float) -> pd.DataFrame:
    """Bought caps or floors, struck at a multiple of the swap rate of the day, for a premium of 1.5%."""
    strike = (moneyness * fixed(filer, rows)["current_coupon"]).round(4)
    rows = floating(filer, rows).drop(columns="life_floor")
    paying = (rows["current_coupon"] - strike) * (1 if kind == "cap" else -1)
    return rows.assign(
        instrument_type=kind,
        position="receive",
        strike_rate=strike,
        current_coupon=paying.clip(lower=0).round(5),
        unamortized_discount=(0.015 * rows["principal_balance"] * (1 - rows["age"] / rows["term"])).round(2),
    )


def _currency_swaps(filer: Filer, notes: pd.DataFrame) -> pd.DataFrame:
    """Each receives what its foreign note pays, and pays a floating rate in dollars."""
    receive = _with_dealers(notes.drop(columns=["associated_instrument_id", "unamortized_fees"])).assign(
        instrument_id=notes["associated_instrument_id"], instrument_type="currency_swap", linked_to="debt"
    )
    pay = floating(filer, receive.drop(columns=["interest_currency", "principal_currency"]))
    return pd.concat([receive.assign(position="receive"), pay])
