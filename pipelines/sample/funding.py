"""A sample Enterprise's debt, liquid investments and preferred stock."""

import numpy as np
import pandas as pd

from pipelines.sample.filer import Filer
from pipelines.sample.ladders import (
    Lives,
    fixed,
    floating,
    ladder,
    until_called,
    with_call,
    zero_coupon,
)

_CALL_PREMIUM = 0.006  # of yield, that investors ask for a call option
_ISSUING_FEES = 0.001
_STEP_A_YEAR = 0.03  # of the first coupon
_SINKING_EVERY, _SINKING_BY = 24, 0.2  # months, and a share of the original face


def investments(filer: Filer) -> pd.DataFrame:
    def held(prefix: str, share: float, terms: dict[int, float], kind: str, rating: str) -> pd.DataFrame:
        rows = ladder(filer, prefix, share * filer.holding("investments"), 0.08 * share, terms)
        return rows.assign(instrument_type=kind, position="receive", rating=rating)

    overnight = fixed(filer, held("FF", 0.35, {1: 2, 3: 1}, "short_term", "A-1+"), 0.001)
    return pd.concat(
        [
            overnight.assign(payment_frequency=0, day_count="act/360"),
            zero_coupon(filer, held("CP", 0.15, {3: 1, 6: 1}, "discount_note", "P-1"), 0.001),
            floating(filer, held("FRN", 0.2, {24: 1, 36: 1}, "bond", "AA"), 0.002),
            fixed(filer, held("CORP", 0.05, {24: 1, 36: 1}, "bond", "AA;A1"), 0.005),
            floating(filer, held("ABSF", 0.15, {36: 1, 60: 1}, "abs", "AAA"), 0.002, months=1),
            fixed(filer, held("ABSX", 0.05, {36: 1}, "abs", "AAA"), 0.003).assign(payment_frequency=1),
            fixed(filer, held("TSY", 0.05, {24: 1}, "bond", "government"), -0.002),
        ]
    )


def long_term_debt(filer: Filer) -> pd.DataFrame:
    def issued(
        prefix: str, kind: str, share: float, legs: float, terms: dict[int, float], lives: Lives | None = None
    ) -> pd.DataFrame:
        total = share * filer.profile.funding[kind] * filer.mortgage_portfolio
        rows = ladder(filer, prefix, total, legs, terms, lives)
        fees = -(_ISSUING_FEES * rows["principal_balance"] * (1 - rows["age"] / rows["term"])).round(2)
        return rows.assign(instrument_type="bond", position="pay", unamortized_fees=fees)

    def callable_notes(
        prefix: str, kind: str, share: float, legs: float, terms: dict[int, float]
    ) -> pd.DataFrame:
        rows = issued(prefix, kind, share, legs, terms, until_called(filer))
        return with_call(filer, fixed(filer, rows, _CALL_PREMIUM))

    stepped = callable_notes("STEP", "structured", 0.35, 0.01, {84: 1, 120: 1})
    stepped = stepped.assign(interest_type="step", first_coupon=0.9 * stepped["current_coupon"])
    return pd.concat(
        [
            fixed(filer, issued("BUL", "bullet", 1, 0.15, {24: 8, 36: 12, 60: 28, 120: 43, 360: 9})),
            callable_notes("CALL", "callable", 1, 0.18, {36: 8, 60: 22, 84: 15, 120: 38, 180: 17}),
            floating(filer, issued("FLT", "floating", 1, 0.02, {12: 1, 24: 2}), -0.0005),
            stepped.assign(current_coupon=_step_coupon(stepped, stepped["age"])),
            zero_coupon(filer, issued("ZERO", "structured", 0.3, 0.01, {120: 1, 240: 1})),
            sinking(fixed(filer, issued("SINK", "structured", 0.3, 0.005, {120: 1}))),
            fixed(filer, issued("FX", "structured", 0.15, 0.005, {60: 1})).assign(
                interest_currency="EUR",
                principal_currency="EUR",
                associated_instrument_id=lambda notes: "X" + notes["instrument_id"],
            ),
        ]
    )


def _step_coupon(notes: pd.DataFrame, age: pd.Series) -> pd.Series:
    return (notes["first_coupon"] * (1 + _STEP_A_YEAR * (age // 12))).round(5)


def _sinking_factor(age: pd.Series) -> pd.Series:
    return (1 - _SINKING_BY * (age // _SINKING_EVERY)).round(2)


def sinking(rows: pd.DataFrame) -> pd.DataFrame:
    face = rows["principal_balance"]
    return rows.assign(original_face=face, principal_balance=(face * _sinking_factor(rows["age"])).round())


def debt_schedules(filer: Filer, debt: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each contract's whole schedule, from its issue: of step-up notes, sinking funds and some floors."""

    def every(months: int, prefix: str) -> pd.DataFrame:
        rows = debt[debt["instrument_id"].str.startswith(prefix)].merge(
            pd.DataFrame({"at": range(months, 120, months)}), how="cross"
        )
        return rows.assign(date=filer.dates(rows["at"] - rows["age"])).query("at < term")

    steps, sunk = every(12, "STEP"), every(_SINKING_EVERY, "SINK")
    return {
        "step_coupons": steps[["instrument_id", "date"]].assign(coupon=_step_coupon(steps, steps["at"])),
        "principal_factors": sunk[["instrument_id", "date"]].assign(factor=_sinking_factor(sunk["at"])),
    }


def preferred_stock(filer: Filer, total: float) -> pd.DataFrame:
    """Perpetual and non-cumulative, at fixed and at floating rates. Each is redeemed after ten years."""
    stock = [
        fixed(filer, ladder(filer, "PREF", 0.7 * total, 0.006, {120: 1}), -0.002).assign(payment_frequency=3),
        floating(filer, ladder(filer, "PREFV", 0.3 * total, 0.003, {120: 1}), 0.005),
    ]
    return pd.concat(stock).drop(columns="maturity_date").assign(instrument_type="preferred", position="pay")


def discount_notes(filer: Filer, proceeds: float, count: int) -> pd.DataFrame:
    """Notes whose carrying value is `proceeds`: what the assets need beyond equity and longer debt.

    Those that outlast a quarter are issued to a plan. The shorter ones are all new, and raise the rest.
    """
    usual = (1 - sum(filer.profile.funding.values())) * filer.mortgage_portfolio
    longer = zero_coupon(
        filer, ladder(filer, "DNL", 0.4 * usual, 0.4 * count / filer.size.legs, {6: 25, 12: 15})
    )
    proceeds -= (longer["principal_balance"] + longer["unamortized_discount"]).sum()
    rows = ladder(filer, "DN", proceeds, (count - len(longer)) / filer.size.legs, {1: 20, 3: 40})
    raised = proceeds * rows["principal_balance"] / rows["principal_balance"].sum()
    price = 1 + zero_coupon(filer, rows)["unamortized_discount"] / rows["principal_balance"]
    face = np.ceil(raised / price)
    shorter = rows.assign(principal_balance=face, unamortized_discount=(raised - face).round(2))
    return pd.concat([shorter, longer]).assign(
        instrument_type="discount_note", position="pay", interest_type="zero"
    )
