"""A sample Enterprise's debt, liquid investments and preferred stock."""

import numpy as np
import pandas as pd

from pipelines.sample.filer import Filer
from pipelines.sample.ladders import aged, fixed, floating, ladder, with_option, zero_coupon

_CALL_PREMIUM = 0.006  # of yield, that investors ask for a call option
_ISSUING_FEES = 0.001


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
    def issued(prefix: str, kind: str, share: float, legs: float, terms: dict[int, float]) -> pd.DataFrame:
        total = share * filer.profile.funding[kind] * filer.mortgage_portfolio
        rows = ladder(filer, prefix, total, legs, terms)
        fees = -(_ISSUING_FEES * rows["principal_balance"] * (1 - rows["age"] / rows["term"])).round(2)
        return rows.assign(instrument_type="bond", position="pay", unamortized_fees=fees)

    stepped = _callable(filer, issued("STEP", "structured", 0.35, 0.01, {84: 1, 120: 1}))
    # In its last year a note has no step left, and is reported as fixed.
    stepped["interest_type"] = np.where(stepped["term"] - stepped["age"] > 12, "step", "fixed")
    return pd.concat(
        [
            fixed(filer, issued("BUL", "bullet", 1, 0.15, {24: 8, 36: 12, 60: 28, 120: 43, 360: 9})),
            _callable(filer, issued("CALL", "callable", 1, 0.18, {36: 8, 60: 22, 84: 15, 120: 38, 180: 17})),
            floating(filer, issued("FLT", "floating", 1, 0.02, {12: 1, 24: 2}), -0.0005),
            stepped.assign(current_coupon=(0.9 * stepped["current_coupon"]).round(5)),
            zero_coupon(filer, issued("ZERO", "structured", 0.3, 0.01, {120: 1, 240: 1})),
            fixed(filer, issued("SINK", "structured", 0.2, 0.005, {120: 1})),
            fixed(filer, issued("FX", "structured", 0.15, 0.005, {60: 1})).assign(
                interest_currency="EUR",
                principal_currency="EUR",
                associated_instrument_id=lambda notes: "X" + notes["instrument_id"],
            ),
        ]
    )


def _callable(filer: Filer, rows: pd.DataFrame) -> pd.DataFrame:
    """Any that would have been called by now has been, and its replacement is still in its lock-out."""
    lock_out = np.clip(rows["term"] // 48 * 12, 12, 36)
    cheaper = filer.history.curve("agency", rows["term"] - rows["age"]) + 0.005
    called = (rows["age"] >= lock_out) & (fixed(filer, rows, _CALL_PREMIUM)["current_coupon"] > cheaper)
    rows = fixed(filer, aged(filer, rows, rows["age"].mask(called, rows["age"] % lock_out)), _CALL_PREMIUM)
    styles = np.resize(["american", "bermudan", "american", "european"], len(rows))
    return with_option(filer, rows, lock_out, np.where(rows["age"] < lock_out, styles, "american"))


def debt_schedules(filer: Filer, debt: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Step-up notes gain a tenth a year for three years; sinking funds and some floors lose a fifth."""

    def yearly(prefix: str, years: int) -> pd.DataFrame:
        rows = debt[debt["instrument_id"].str.startswith(prefix)].merge(
            pd.DataFrame({"year": range(1, years + 1)}), how="cross"
        )
        months = 12 * rows["year"] - rows["age"] % 12
        return rows.assign(date=filer.dates(months)).query("date < maturity_date")

    steps, sinking = yearly("STEP", 3), yearly("SINK", 4)
    steps = steps.assign(coupon=(steps["current_coupon"] * (1 + 0.1 * steps["year"])).round(5))
    sinking = sinking.assign(factor=(1 - 0.2 * sinking["year"]).round(2))
    return {
        "step_coupons": steps[["instrument_id", "date", "coupon"]],
        "principal_factors": sinking[["instrument_id", "date", "factor"]],
    }


def preferred_stock(filer: Filer, total: float) -> pd.DataFrame:
    """Perpetual and non-cumulative, at fixed and at floating rates."""
    series = [
        fixed(filer, ladder(filer, "PREF", 0.7 * total, 0.006, {360: 1}), -0.002).assign(payment_frequency=3),
        floating(filer, ladder(filer, "PREFV", 0.3 * total, 0.003, {360: 1}), 0.005),
    ]
    return pd.concat(series).drop(columns="maturity_date").assign(instrument_type="preferred", position="pay")


def discount_notes(filer: Filer, proceeds: float, count: int) -> pd.DataFrame:
    """Notes whose carrying value is `proceeds`: what the assets need beyond equity and longer debt."""
    rows = ladder(filer, "DN", proceeds, count / filer.size.legs, {1: 20, 3: 40, 6: 25, 12: 15})
    raised = rows["principal_balance"].to_numpy(copy=True)
    raised[-1] += proceeds - raised.sum()
    price = 1 + zero_coupon(filer, rows)["unamortized_discount"] / rows["principal_balance"]
    face = np.ceil(raised / price)
    return rows.assign(
        instrument_type="discount_note",
        position="pay",
        interest_type="zero",
        principal_balance=face,
        unamortized_discount=(raised - face).round(2),
    )
