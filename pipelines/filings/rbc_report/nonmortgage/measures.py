"""What the advisory rules on instruments name beside the reported fields."""

import numpy as np
import pandas as pd

from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.nonmortgage.checks import first_option_dates, listed, with_shared_terms
from pipelines.filings.rbc_report.nonmortgage.restatement import enterprise_holds, option_starts_at_issue
from pipelines.filings.rbc_report.nonmortgage.row_checks import CAPS_AND_FLOORS, RATE_SWAPS

_LIMITS = ["index_cap", "index_floor", "life_cap", "life_floor", "periodic_adjustment"]
_FAR_FROM_VALUE = 0.2  # of face


def instrument_measures(frames: Frames) -> pd.DataFrame:
    rows = with_shared_terms(frames["instruments"])
    limits, is_swap = rows[_LIMITS], rows["instrument_type"].isin(RATE_SWAPS)
    notionals = rows["principal_balance"].where(is_swap & (rows["interest_type"] != "zero"))
    smaller = notionals.groupby(rows["instrument_id"]).transform("min")
    unsaid = (
        (rows["instrument_type"] == "swaption") & rows["option_holder"].isna() & (rows["position"] == "pay")
    )
    return rows.assign(
        exposure_rating=rows["rating"].where(rows["position"] == "receive", "not exposed"),
        limit_in_percent=limits.where((limits > 1) & (limits < 99)).max(axis="columns"),
        notional_ratio=notionals / smaller,
        largest_scaling=(rows[["upb_scale_factor", "unamortized_scale_factor"]] - 1).abs().max(axis=1),
        unused_term=_unused_term(rows, frames),
        taken_as_written=rows["option_type"].where(unsaid & ~enterprise_holds(rows)),
        no_lock_out=rows["start_date"].where(option_starts_at_issue(rows)).dt.strftime("%Y-%m-%d"),
        price_under_issue=_price_under_issue(rows, frames),
        price_far_from_value=_price_far_from_value(rows, frames),
        unhedged_coupon=_unhedged_coupon(rows),
    )


def _unused_term(rows: pd.DataFrame, frames: Frames) -> pd.Series:
    """The first field of each row that has no effect on it. A zero, or 999.99 for a limit, says nothing."""
    fixed, indexed = rows["interest_type"] != "floating", listed(rows, frames["indexed_amortization"])
    unused = {
        "index": (fixed | (rows["coefficient"] == 0)) & ~indexed & rows["index"].notna(),
        "spread": fixed & (rows["spread"] != 0),
        "coefficient": fixed & ~rows["coefficient"].isin((0, 1)),
        **{name: fixed & rows[name].between(0, 1, inclusive="right") for name in _LIMITS},
        "strike_rate": ~rows["instrument_type"].isin((*CAPS_AND_FLOORS, "swaption"))
        & (rows["strike_rate"].abs() > 0),
        "exercise_convention": rows["option_type"].isna() & rows["exercise_convention"].notna(),
        "principal_payment_date": (rows["principal_payment_date"] < rows["maturity_date"])
        & ~listed(rows, frames["principal_factors"]),
        "amortization_start_date": ~indexed & rows["amortization_start_date"].notna(),
    }
    flags = pd.DataFrame(unused)
    return flags.idxmax(axis="columns").where(flags.any(axis="columns"))


def _unhedged_coupon(rows: pd.DataFrame) -> pd.Series:
    """On a currency swap's receive leg: the mean coupon of the debt that it stands for, less its own."""
    coupon, hedge = rows["current_coupon"].fillna(0.0), rows["associated_instrument_id"]
    balance = rows["principal_balance"]
    owed = (balance * coupon).groupby(hedge).sum() / balance.groupby(hedge).sum()
    gap = owed.reindex(rows["instrument_id"]).set_axis(rows.index) - coupon
    return gap.where(rows["position"] == "receive").round(10)


def _price_under_issue(rows: pd.DataFrame, frames: Frames) -> pd.Series:
    """The lowest exercise price of a zero coupon swap leg, where that is less than its value at issue."""
    listed_prices = frames["option_dates"].groupby("instrument_id")["exercise_price"].min()
    lowest = np.fmin(rows["exercise_price"], rows["instrument_id"].map(listed_prices).astype(float))
    at_issue = 1 + rows["original_discount"] / rows["principal_balance"]
    accreting = (rows["instrument_type"] == "swap") & (rows["interest_type"] == "zero")
    return lowest.where(accreting & (lowest < at_issue))


def _price_far_from_value(rows: pd.DataFrame, frames: Frames) -> pd.Series:
    """An exercise price of a zero coupon instrument that is far from its accreted value on that date."""
    if "declaration" not in frames:  # these tables alone have no date
        return pd.Series(np.nan, rows.index)
    today, zeros = frames["declaration"]["reporting_date"].iloc[0], rows[rows["interest_type"] == "zero"]
    is_swap = zeros["instrument_type"] == "swap"
    discount = zeros["original_discount"].where(is_swap, zeros["unamortized_discount"])
    known = zeros[["instrument_id", "maturity_date"]].assign(
        value=1 + discount / zeros["principal_balance"], on=zeros["issue_date"].where(is_swap, today)
    )
    own = zeros[["instrument_id", "exercise_price"]].assign(date=first_option_dates(zeros, frames, today))
    prices = pd.concat([own, frames["option_dates"][own.columns]])
    each = known.join(prices[prices["date"] > today].set_index("instrument_id"), "instrument_id", how="inner")
    left = (each["maturity_date"] - each["date"]) / (each["maturity_date"] - each["on"])
    far = (each["exercise_price"] - each["value"] ** left).abs() > _FAR_FROM_VALUE
    return each["exercise_price"][far].groupby(level=0).first()
