"""Swaptions and futures (3.8.3.6.2[d] and [e]): their rules that span rows, and the engine's records."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipelines.filings.rbc_report.frames import Breach, Frames
from pipelines.filings.rbc_report.nonmortgage.legs import stamps
from pipelines.filings.rbc_report.nonmortgage.row_checks import NOT_MODELLED
from pipelines.filings.rbc_report.ratings import rating_codes
from stress.flows import Integers
from stress.nonmortgage.book import Account, Future, Swaption
from stress.records import Records

_ACCOUNTS = {"investment": Account.INVESTMENT_DERIVATIVES, "mortgage": Account.MORTGAGE_DERIVATIVES}


def expiry_dates(swaptions: pd.DataFrame, frames: Frames) -> pd.Series:
    """As filed, or else the last option date. `swaptions` have their shared terms."""
    listed = frames["option_dates"].groupby("instrument_id")["date"].max()
    last = listed.reindex(swaptions["instrument_id"]).set_axis(swaptions.index)
    dates = pd.concat([last, swaptions["option_start_date"]], axis="columns")
    return swaptions["expiration_date"].fillna(dates.max(axis="columns"))


def swaption_breaches(rows: pd.DataFrame, frames: Frames, today: pd.Timestamp) -> Iterator[Breach]:
    own = rows[rows["instrument_type"] == "swaption"]
    if own.empty:
        return
    alike = own.duplicated(["instrument_id", "interest_type"], keep=False)
    yield alike, "interest_type", f"a swaption has one fixed and one floating leg; {NOT_MODELLED}", "3.8-78"
    cause = "a swaption needs call or put here, or its option_holder"
    yield ~own["option_type"].isin(("call", "put")), "option_type", cause, "3.8-79"
    european = own["exercise_convention"] == "european"
    expiry = expiry_dates(own, frames)
    first = frames["option_dates"].groupby("instrument_id")["date"].min()
    first = own["option_start_date"].fillna(first.reindex(own["instrument_id"]).set_axis(own.index))
    undated = own["exercise_convention"].notna() & ~european & own["expiration_date"].isna()
    cause = "an American or Bermudan swaption needs its last date, here or in option_dates"
    yield undated & ~(expiry > first), "expiration_date", cause, "3.8-80"

    last_test = expiry.mask(
        european, expiry_dates(own.assign(expiration_date=expiry.where(expiry.isna())), frames)
    )
    cause = (
        f"is not after {today:%Y-%m-%d}: leave out what has expired, and report what was exercised as a swap"
    )
    yield (
        (expiry <= today) | (last_test <= today),
        "expiration_date",
        f"the last option date {cause}",
        "3.8-81",
    )
    outside = (expiry < own["option_start_date"]) | (expiry < last_test) | (expiry > own["maturity_date"])
    yield outside, "expiration_date", "must lie between the option's dates and the maturity date", "3.8-82"


def futures_breaches(frames: Frames, today: pd.Timestamp) -> Iterator[Breach]:
    futures = frames["futures"]
    cause = f"is not after the reporting date, {today:%Y-%m-%d}: leave out what has expired"
    yield futures["expiration_date"] <= today, "expiration_date", cause, "3.8-42"
    taken = futures["instrument_id"].isin(frames["instruments"]["instrument_id"]) if len(futures) else False
    yield pd.Series(taken, futures.index), "instrument_id", "is also in instruments", "3.8-44"


def swaption_records(legs: pd.DataFrame, ids: pd.Series, frames: Frames) -> Records[Swaption]:
    """`legs` are the book's, a swap's fixed leg first, and `ids` name its contracts."""
    own = legs[legs["instrument_type"] == "swaption"]
    fixed, floating = own.iloc[::2], own.iloc[1::2]
    premiums = own["deferred"].where(own["position"] == "receive", -own["deferred"]).to_numpy()
    records = Swaption.zeros(len(fixed))
    if len(fixed):
        records[Swaption.contract] = pd.Index(ids).get_indexer(fixed["instrument_id"])
        records[Swaption.expiry] = stamps(expiry_dates(fixed, frames))
        records[Swaption.strike] = fixed["current_coupon"].to_numpy() - floating["spread"].to_numpy()
        records[Swaption.premium] = premiums[::2] + premiums[1::2]
        records[Swaption.holder_pays_fixed] = fixed["option_type"] == "call"
    return records


def futures_premiums(futures: pd.DataFrame) -> pd.Series:
    """An asset where the Enterprise bought the option, and negative where it wrote it."""
    premium = futures["unamortized_premium"] * futures["unamortized_scale_factor"]
    return premium.where(futures["position"] == "long", -premium)


def futures_records(futures: pd.DataFrame, index_rows: Integers) -> Records[Future]:
    records = Future.zeros(len(futures))
    records[Future.account] = [_ACCOUNTS.get(each, Account.DEBT_DERIVATIVES) for each in futures["linked_to"]]
    records[Future.sign] = np.where(futures["position"] == "long", 1.0, -1.0)
    records[Future.notional] = futures["notional"] * futures["upb_scale_factor"]
    records[Future.expiry], records[Future.index] = stamps(futures["expiration_date"]), index_rows
    records[Future.underlying_months], records[Future.coupon] = (
        futures["underlying_term"],
        futures["underlying_coupon"],
    )
    records[Future.option] = 1 * (futures["option_type"] == "call") - 1 * (futures["option_type"] == "put")
    records[Future.agreed_price] = futures["strike_price"].fillna(futures["trade_price"])
    records[Future.premium], records[Future.rating] = (
        futures_premiums(futures),
        rating_codes(futures["rating"]),
    )
    return records
