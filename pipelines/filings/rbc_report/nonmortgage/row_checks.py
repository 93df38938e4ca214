"""What each row of the instruments table must hold, given its class."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipelines.core.errors import Fault
from pipelines.filings.rbc_report.frames import Breach, faults_of
from pipelines.filings.rbc_report.ratings import rating_faults
from stress.scenario import CURVES

SWAPS = ("swap", "currency_swap")
CAPS_AND_FLOORS = ("cap", "floor")
DERIVATIVES = (*SWAPS, *CAPS_AND_FLOORS)
DEFERRED_BALANCES = ["unamortized_discount", "unamortized_fees", "unamortized_hedge", "unamortized_other"]
NOT_MODELLED = "section 3.8 cannot model it: report it under the alternative modeling treatments of 3.9"


_INTEREST_TYPES = {
    "abs": ("fixed", "floating"),
    "short_term": ("fixed",),
    "discount_note": ("zero",),
    "preferred": ("fixed", "floating", "step"),
    "currency_swap": ("fixed", "floating", "step"),
    "cap": ("floating",),
    "floor": ("floating",),
}


def instrument_faults(rows: pd.DataFrame) -> list[Fault]:
    breaches = (*_classes(rows), *_dates(rows), *_coupons(rows), *_amounts(rows), *_currencies(rows))
    return (
        faults_of(rows, breaches) + rating_faults(rows, "rating") + rating_faults(rows, "instrument_rating")
    )


def is_foreign(rows: pd.DataFrame, part: str) -> pd.Series:
    """Whether the "interest" or the "principal" is paid in another currency."""
    return rows[f"{part}_currency"].str.upper() != "USD"


def has_foreign_part(rows: pd.DataFrame) -> pd.Series:
    return is_foreign(rows, "interest") | is_foreign(rows, "principal")


def _classes(rows: pd.DataFrame) -> Iterator[Breach]:
    kind = rows["instrument_type"]
    for name, allowed in _INTEREST_TYPES.items():
        cause = f"must be {' or '.join(allowed)} where the type is {name}; otherwise {NOT_MODELLED}"
        yield (kind == name) & ~rows["interest_type"].isin(allowed), "interest_type", cause
    capped = kind.isin(CAPS_AND_FLOORS)
    yield capped & rows["strike_rate"].isna(), "strike_rate", "a cap or floor needs its strike rate"
    yield capped & rows["option_type"].notna(), "option_type", f"an option on a cap or floor: {NOT_MODELLED}"
    yield (kind == "abs") & (rows["position"] == "pay"), "position", "an ABS is an investment: write receive"
    yield ~kind.isin(DERIVATIVES) & rows["notional"], "notional", "must be N: a security repays its principal"
    cause = "must be Y: the amount of a swap, cap or floor never changes hands"
    yield (capped | (kind == "swap")) & ~rows["notional"], "notional", cause
    for name in ("linked_to", "asset_id"):
        yield ~kind.isin(DERIVATIVES) & rows[name].notna(), name, "applies to derivatives only"


def _dates(rows: pd.DataFrame) -> Iterator[Breach]:
    issue, first, maturity = rows["issue_date"], rows["first_coupon_date"], rows["maturity_date"]
    perpetual = (rows["instrument_type"] == "preferred") & (rows["payment_frequency"] > 0).fillna(False)
    yield maturity.isna() & ~perpetual, "maturity_date", "only preferred stock with dividends is perpetual"
    yield maturity <= issue, "maturity_date", "must be after the issue date"
    yield first <= issue, "first_coupon_date", "must be after the issue date"
    yield first > maturity, "first_coupon_date", "must not be after the maturity date"


def _coupons(rows: pd.DataFrame) -> Iterator[Breach]:
    kind, interest, frequency = rows["instrument_type"], rows["interest_type"], rows["payment_frequency"]
    coupon = rows["current_coupon"]
    zero, floating = interest == "zero", interest == "floating"
    at_maturity = zero | (kind == "short_term")
    needed = "is needed for an instrument that bears interest"
    yield ~at_maturity & frequency.isna(), "payment_frequency", needed
    yield ~zero & rows["day_count"].isna(), "day_count", needed
    yield ~zero & ~kind.isin(CAPS_AND_FLOORS) & coupon.isna(), "current_coupon", needed
    yield at_maturity & (frequency > 0), "payment_frequency", "this class pays only at maturity: write 0"
    yield zero & (coupon.fillna(0) != 0), "current_coupon", "a zero coupon instrument has no coupon"
    yield (kind != "swap") & (coupon < 0), "current_coupon", "only a swap leg can have a negative coupon"
    yield (interest != "fixed") & rows["payment_amount"].notna(), "payment_amount", "needs a fixed coupon"
    cause = "must be Y exactly where compounding_frequency is above zero"
    yield rows["compounded"] != (rows["compounding_frequency"].fillna(0) > 0), "compounded", cause
    yield floating & rows["index"].isna(), "index", "a floating rate needs its index"
    yield rows["index"].isin(CURVES) & rows["index_term"].isna(), "index_term", "is needed for this index"
    for limit in ("index", "life"):
        cap, floor = rows[f"{limit}_cap"], rows[f"{limit}_floor"]
        yield (cap > 0) & (floor <= 1) & (floor > cap), f"{limit}_floor", f"is above {limit}_cap"


def _amounts(rows: pd.DataFrame) -> Iterator[Breach]:
    scale = rows["unamortized_scale_factor"]
    principal = rows["principal_balance"] * rows["upb_scale_factor"]
    deferred = rows[DEFERRED_BALANCES].sum(axis="columns") * scale
    yield principal == 0, "principal_balance", "must be above zero: leave out what has been repaid"
    yield rows["original_face"] == 0, "original_face", "must be above zero, or empty"
    security = ~rows["instrument_type"].isin(DERIVATIVES)
    largest = np.maximum(deferred.abs(), rows["unamortized_discount"].abs() * scale)
    cause = "alone and with the other deferred balances, it must be smaller than the principal balance"
    yield security & (principal > 0) & (largest >= principal), "unamortized_discount", cause

    zero_leg = (rows["instrument_type"] == "swap") & (rows["interest_type"] == "zero")
    discount, original = rows["unamortized_discount"], rows["original_discount"]
    yield zero_leg & original.isna(), "original_discount", "a zero coupon swap leg needs it"
    yield zero_leg & (-original * scale >= principal), "original_discount", "exceeds the notional amount"
    cause = "on a zero coupon swap leg it must lie between original_discount and zero"
    yield zero_leg & ((discount > 0) | (discount < original)), "unamortized_discount", cause


def _currencies(rows: pd.DataFrame) -> Iterator[Breach]:
    kind, pays = rows["instrument_type"], rows["position"] == "pay"
    debt = pays & ~kind.isin((*DERIVATIVES, "preferred"))
    foreign_leg = (kind == "currency_swap") & ~pays
    for part in ("interest", "principal"):
        name = f"{part}_currency"
        coded = rows[name].str.fullmatch("[A-Za-z]{3}")
        yield ~coded, name, "must be a three-letter currency code, such as USD or JPY"
        cause = f"only debt and a currency swap's receive leg can be in another currency; {NOT_MODELLED}"
        yield coded & is_foreign(rows, part) & ~debt & ~foreign_leg, name, cause
    foreign = has_foreign_part(rows)
    yield foreign_leg & ~foreign, "principal_currency", "a currency swap receives a foreign currency"
    hedged = rows["associated_instrument_id"].notna()
    yield hedged & ~(debt & foreign), "associated_instrument_id", "applies to foreign currency debt only"
