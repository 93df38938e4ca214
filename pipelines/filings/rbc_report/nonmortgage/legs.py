"""Rows of the instruments table as the engine's legs, with the simplifications of 3.8.3.1[a]2.a."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipelines.core.quarter import Quarter
from pipelines.filings.rbc_report.nonmortgage.restatement import enterprise_holds
from pipelines.filings.rbc_report.nonmortgage.row_checks import DEFERRED_BALANCES, has_foreign_part
from stress.flows import Floats, Integers
from stress.nonmortgage.book import DayCount, Interest, Leg
from stress.nonmortgage.dates import LONGEST_LIFE_YEARS, coupon_grid, to_stamp, to_stamps
from stress.records import Records

_DAY_COUNTS = {"30/360": DayCount.THIRTY_360, "act/360": DayCount.ACTUAL_360, "act/365": DayCount.ACTUAL_365}


def modelled_legs(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that have cash flows of their own, with `balance` and `deferred` scaled.

    Hedged foreign currency debt and its swap's receive leg cancel. The pay leg stands for both, takes the
    debt's deferred balances, and has the debt's principal as `recorded` (3.10.3.6.2[a]9.a).
    """
    scale = rows["unamortized_scale_factor"]
    balance, discount = rows["principal_balance"] * rows["upb_scale_factor"], rows["unamortized_discount"]
    # A zero coupon leg's discount is interest yet to be earned, and is accrued as that.
    accreting = (rows["instrument_type"] == "swap") & (rows["interest_type"] == "zero")
    deferred = (rows[DEFERRED_BALANCES].sum(axis="columns") - discount.where(accreting, 0.0)) * scale
    if (swaption := rows["instrument_type"] == "swaption").any():
        # Its premium is an asset to the holder, on whichever leg it was filed.
        deferred = deferred.mask(
            swaption & (enterprise_holds(rows) != (rows["position"] == "receive")), -deferred
        )
    payment = rows["payment_amount"] * rows["upb_scale_factor"]
    legs = rows.assign(
        balance=balance,
        deferred=deferred,
        discount=discount * scale,
        fees=(rows["unamortized_fees"] * scale).mask(swaption, 0.0),  # a swaption's are part of its premium
        payment=payment.where(~accreting, -rows["original_discount"] * scale),
    )
    hedged = legs.groupby("associated_instrument_id")[["balance", "deferred", "fees"]].sum()
    foreign_leg = (rows["instrument_type"] == "currency_swap") & has_foreign_part(rows)
    legs = legs[rows["associated_instrument_id"].isna() & ~foreign_leg]
    taken_over = hedged.reindex(legs["instrument_id"]).set_axis(legs.index)
    return legs.assign(
        deferred=legs["deferred"] + taken_over["deferred"].fillna(0.0),
        fees=legs["fees"] + taken_over["fees"].fillna(0.0),
        recorded=taken_over["balance"].fillna(legs["balance"]),
    )


def leg_records(rows: pd.DataFrame, quarter: Quarter) -> Records[Leg]:
    """`rows` are from `modelled_legs`, with each one's `index_row`."""
    legs = Leg.zeros(len(rows))
    legs[Leg.sign] = np.where(rows["position"] == "receive", 1.0, -1.0)
    for name in (Leg.balance, Leg.deferred, Leg.fees, Leg.discount, Leg.payment, Leg.coefficient, Leg.spread):
        legs[name] = rows[name]
    legs[Leg.original_face] = (rows["original_face"] * rows["upb_scale_factor"]).fillna(rows["balance"])
    kind = rows["instrument_type"]
    interest = kind.where(kind.isin(("cap", "floor")), rows["interest_type"])
    legs[Leg.interest] = codes(interest, {each.name.lower(): each for each in Interest})
    legs[Leg.day_count] = codes(rows["day_count"], _DAY_COUNTS)
    legs[Leg.coupon] = rows["current_coupon"].fillna(0.0)
    legs[Leg.compounding_months] = rows["compounding_frequency"].fillna(0)

    legs[Leg.payment_months] = rows["payment_frequency"].fillna(0)
    legs[Leg.issue] = stamps(rows["issue_date"])
    far_future = to_stamp(quarter.end) + 32 * 12 * LONGEST_LIFE_YEARS
    legs[Leg.maturity] = np.minimum(
        stamps(rows["prerefunded_date"].fillna(rows["maturity_date"])), far_future
    )
    legs[Leg.first_coupon], legs[Leg.roll_day] = coupon_grid(
        legs[Leg.issue], stamps(rows["first_coupon_date"]), legs[Leg.maturity], legs[Leg.payment_months]
    )

    legs[Leg.index] = rows["index_row"]
    # Rates are monthly, so nothing can reset more often.
    legs[Leg.reset_months] = rows["reset_frequency"].fillna(rows["payment_frequency"]).fillna(1).clip(lower=1)
    legs[Leg.look_back] = rows["look_back"]
    legs[Leg.last_reset] = stamps(rows["last_reset_date"])
    legs[Leg.index_cap], legs[Leg.index_floor] = _cap(rows["index_cap"]), _floor(rows["index_floor"])
    legs[Leg.life_cap], legs[Leg.life_floor] = _cap(rows["life_cap"]), _floor(rows["life_floor"])
    legs[Leg.periodic_limit] = _cap(rows["periodic_adjustment"])
    legs[Leg.strike] = rows["strike_rate"].fillna(0.0)
    return legs


def stamps(dates: pd.Series) -> Integers:
    return to_stamps(dates.to_numpy(dtype="datetime64[D]"))


def codes(choices: pd.Series, code_by_choice: Mapping[str, int]) -> Integers:
    """An empty cell is 0."""
    positions, distinct = pd.factorize(choices)
    return np.array([*(code_by_choice[choice] for choice in distinct), 0], dtype=np.int64)[positions]


def _cap(limits: pd.Series) -> Floats:
    return np.where(limits > 0, limits, np.inf)


def _floor(limits: pd.Series) -> Floats:
    return np.where(limits > 1, 0.0, limits.fillna(-np.inf))
