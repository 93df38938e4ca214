"""From checked frames to the engine's records. Signs and scale factors are applied here, once."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.filings.rbc_report.loans.convert import loan_book
from pipelines.filings.rbc_report.ratings import rating_codes
from pipelines.filings.rbc_report.securities.fields import POOL_TERMS
from pipelines.filings.rbc_report.securities.row_checks import steps_to_set_rate
from stress.counterparty import Rating
from stress.flows import Integers
from stress.records import Column, Record, Records
from stress.scenario import ALL_SERIES, SCENARIOS
from stress.securities.book import (
    Bond,
    Bonds,
    DealClass,
    Holding,
    Pool,
    Pools,
    ReverseMortgage,
    ReverseMortgages,
)
from stress.whole_loans.book import NEVER

_IF_EMPTY: dict[str, float] = {
    Bond.rate_max: np.inf,
    Bond.rate_reset_period: NEVER,
    DealClass.psa_low: np.nan,
    DealClass.psa_high: np.nan,
}


_Kind = TypeVar("_Kind", bound=Record)


def records_of(
    kind: type[_Kind], frame: pd.DataFrame, given: Mapping[Column[_Kind], ArrayLike]
) -> Records[_Kind]:
    """Each field from `given`, or else from the column of its name."""
    records = kind.zeros(len(frame))
    for name in kind.columns():
        if name in given:
            records[name] = given[name]
        elif name == "index":
            records[name] = places(frame[name], ALL_SERIES)
        else:
            values = frame[name].to_numpy(dtype=np.float64, na_value=np.nan)
            records[name] = np.where(np.isnan(values), _IF_EMPTY.get(name, 0), values)
    return records


def places(column: pd.Series, names: Sequence[str] | pd.Series) -> Integers:
    """Each cell's place in `names`, or -1 where it is empty."""
    return pd.Index(names, dtype="str").get_indexer(column)


def holdings(frame: pd.DataFrame, enterprise: str) -> Records[Holding]:
    """The frame needs a `balance` column. Tables 3-56 to 3-58 file a premium as negative."""
    return records_of(
        Holding,
        frame,
        {
            Holding.balance: frame["balance"] * frame["upb_scale_factor"],
            Holding.deferred: -frame["unamortized_balance"] * frame["unamortized_scale_factor"],
            Holding.rating: ratings(frame, enterprise),
        },
    )


def ratings(frame: pd.DataFrame, enterprise: str) -> Integers:
    """3.7.2.4 and 3.5.3[a]2: no haircut on its own or Ginnie Mae's, and AAA for another GSE's if unrated."""
    senior_gse = frame["issuer"].isin([*ENTERPRISES, "other_gse"]) & ~frame["subordinated"].astype(bool)
    codes = np.where(senior_gse, rating_codes(frame["rating"], Rating.AAA), rating_codes(frame["rating"]))
    return np.where(frame["issuer"].isin([enterprise, "GNMA"]), Rating.CASH, codes)


def pools(frame: pd.DataFrame) -> Pools:
    # The gap between the margins is the fees. A pool that steps to a set rate and gives none keeps today's.
    unstated = steps_to_set_rate(frame) & ~(frame["margin"] > frame["net_margin"])
    frame = frame.assign(
        margin=frame["margin"].mask(unstated, frame["rate"]),
        net_margin=frame["net_margin"].mask(unstated, frame["pass_through_rate"]),
    )
    original = (frame["upb_orig"] / frame["upb"]).where((frame["upb_orig"] > 0) & (frame["upb"] > 0), 1.0)
    loans = frame[[field.name for field in POOL_TERMS]].assign(
        loan_group_id=frame["pool_number"],
        portfolio="sold",
        upb=1.0,
        upb_orig=original,
    )
    return Pools(
        loan_book(loans, pd.DataFrame()),
        records_of(Pool, frame, {Pool.ginnie_mae: frame["issuer"] == "GNMA"}),
    )


def bonds(frame: pd.DataFrame, quarter: Quarter, enterprise: str) -> Bonds:
    terms = records_of(
        Bond,
        frame,
        {
            Bond.age: -months_until(frame["issue_date"], quarter),
            Bond.window_start: frame[[f"window_start_{name}" for name in SCENARIOS]].to_numpy(dtype=np.int64),
            Bond.window_end: frame[[f"window_end_{name}" for name in SCENARIOS]].to_numpy(dtype=np.int64),
        },
    )
    return Bonds(frame["cusip"].to_numpy(), terms, holdings(frame, enterprise))


def reverse_mortgages(frame: pd.DataFrame) -> ReverseMortgages:
    frame = frame.sort_values("program_id")
    programs = records_of(
        ReverseMortgage,
        frame,
        {
            ReverseMortgage.upb: frame["upb"] * frame["upb_scale_factor"],
            ReverseMortgage.deferred: frame["unamortized_balance"] * frame["unamortized_scale_factor"],
        },
    )
    return ReverseMortgages(tuple(frame["program_id"]), programs)


def months_until(dates: pd.Series, quarter: Quarter) -> pd.Series:
    """The month of the stress test in which each date falls."""
    return 12 * (dates.dt.year - quarter.year) + dates.dt.month - quarter.end.month
