"""A sample Enterprise's swaps, swaptions, caps and floors."""

import numpy as np
import pandas as pd

from pipelines.sample.filer import Filer
from pipelines.sample.ladders import aged, fixed, floating, ladder, with_option, zero_coupon

_DEALER_RATINGS = ["AAA", "AA", "AA", "Aa2", "AA-", "AA", "A+", "AAA", "AA", "Aa3;AA"]
_SWAP_SPREAD = 0.001  # over agency yields
_OUT_OF_THE_MONEY = 0.005
_SWAPTION_PREMIUM = 0.01  # of the notional, still unamortized


def derivatives(filer: Filer, debt: pd.DataFrame, reference_pool: pd.Series) -> pd.DataFrame:
    def book(prefix: str, kind: str, legs: float, terms: dict[int, float], share: float = 1) -> pd.DataFrame:
        notional = share * filer.profile.hedges[kind] * filer.mortgage_portfolio
        rows = ladder(filer, prefix, notional, legs, terms).assign(instrument_type="swap", linked_to="debt")
        return _with_dealers(rows)

    basis = book("BASIS", "other", 0.005, {24: 1}, 0.5)
    cancellable = book("CANCEL", "other", 0.005, {120: 1}, 0.25)
    cancellable = with_option(filer, aged(filer, cancellable, cancellable["age"] % 24), 24, "bermudan")
    amortizing = book("IAS", "other", 0.003, {60: 1}, 0.15).assign(
        amortization_start_date=filer.dates([6])[0]
    )
    on_pool = book("POOLSWAP", "other", 0, {60: 1}).assign(
        linked_to="mortgage", asset_id=reference_pool["pool_number"], principal_balance=reference_pool["upb"]
    )
    return pd.concat(
        [
            _swaps(filer, book("PAY", "pay_fixed", 0.06, {36: 5, 60: 20, 84: 20, 120: 55}), "pay"),
            _swaps(filer, book("REC", "receive_fixed", 0.02, {24: 1, 36: 1, 60: 1}), "receive"),
            _swaptions(filer, book("PAYOPT", "payer_swaptions", 0.02, {60: 1, 120: 2}), "pay"),
            _swaptions(filer, book("RECOPT", "receiver_swaptions", 0.02, {60: 2, 84: 1}), "receive"),
            _swaps(filer, cancellable, "pay", _OUT_OF_THE_MONEY),
            _swaps(filer, amortizing, "receive", 0.002),
            _swaps(filer, on_pool, "pay"),
            floating(filer, basis).assign(position="receive"),
            floating(filer, basis, 0.002, "treasury").assign(position="pay"),
            _zero_coupon_swaps(filer, book("ZEROSWAP", "other", 0.002, {120: 1}, 0.1)),
            _strikes(filer, book("CAP", "caps", 0.04, {60: 2, 84: 1}), "cap", 1.25),
            _strikes(filer, book("FLOOR", "floors", 0.01, {60: 1}, 0.8), "floor", 0.6),
            _strikes(filer, book("SINKFLOOR", "floors", 0.004, {120: 1}, 0.2), "floor", 0.6),
            _currency_swaps(filer, debt[debt["associated_instrument_id"].notna()]),
        ]
    )


def amortization_tables(filer: Filer, legs: pd.DataFrame) -> pd.DataFrame:
    """Indexed amortizing swaps pay down faster the further LIBOR falls."""
    swaps = legs.loc[legs["amortization_start_date"].notna(), ["instrument_id"]].drop_duplicates()
    tops = (filer.history.rate("libor_3m") * np.array([0.6, 0.8, 1.1])).round(6)
    return swaps.merge(pd.DataFrame({"index_up_to": tops, "reduction": [0.3, 0.15, 0.05]}), how="cross")


def _with_dealers(rows: pd.DataFrame) -> pd.DataFrame:
    dealer = np.arange(len(rows)) % len(_DEALER_RATINGS)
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
    # They have lines of their own in the accounts, which so few would swing if their ages were drawn.
    rows = aged(filer, rows, np.linspace(24, 96, len(rows)))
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
    """Bought, in all three styles. An American runs until its swap starts, and a Bermudan two years more."""
    rows = aged(filer, rows, -(6 + rows["age"] % 24))
    legs = _swaps(filer, rows, fixed_side, _OUT_OF_THE_MONEY * (1 if fixed_side == "pay" else -1))
    legs = legs.assign(current_coupon=legs["current_coupon"].clip(lower=0.001))
    styles = ["european", "bermudan", "american"][:: 1 if fixed_side == "pay" else -1]
    style = np.take(styles, pd.factorize(legs["instrument_id"])[0] % len(styles))
    premium = _SWAPTION_PREMIUM * legs["principal_balance"] * (legs["interest_type"] == "fixed")
    return legs.assign(
        instrument_type="swaption",
        option_type="call" if fixed_side == "pay" else "put",
        option_holder="enterprise",
        exercise_convention=style,
        option_start_date=filer.dates(np.where(style == "american", 1, -legs["age"])),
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
