"""Figures of a report that the market gives too. No earlier filing can check those of a new position."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pipelines.core.quality import Finding
from pipelines.core.quarter import Quarter
from pipelines.core.templates import dollars
from pipelines.filings.measures import Doubt
from pipelines.filings.rbc_report.accounts.convert import ENTERPRISE_SIZE
from pipelines.filings.rbc_report.continuity.pair import MONTH, first_few, floats
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.report import Report
from pipelines.market.hpi.model_ready import national_levels
from pipelines.market.rates.history import MarketRates
from stress.flows import Floats
from stress.scenario import CURVES

_SPREADS = (-0.01, 0.025)  # over Treasuries; the upper one pays for a call option
_YOUNG = (12, 36)  # months: old enough to have grown, and too young for regions to have drifted far apart
_GROWTH_GAP, _GROWTH_STEP = 0.045, 0.013  # from the nation's, and of that gap in a quarter
_AT_PAR = 0.01  # of the balance, in discount or premium


def market_doubts(
    frames: Frames, rates: MarketRates, hpi: pd.DataFrame, last: Frames | None = None
) -> list[Doubt]:
    """`last` is the report of the quarter before."""
    coupons = _new_coupons(frames["instruments"], rates)
    found = (
        *coupons,
        *_price_growth(frames["loan_groups"], last["loan_groups"] if last else None, rates.quarter, hpi),
    )
    return [replace(each, rough=True, undone_on="the market's values") for each in found]


def market_findings(report: Report, rates: MarketRates, hpi: pd.DataFrame) -> list[Finding]:
    doubts = market_doubts(report.frames, rates, hpi)
    return [Finding(str(each.rule), "advisory", each.text, report.enterprise) for each in doubts]


def _new_coupons(legs: pd.DataFrame, rates: MarketRates) -> Iterator[Doubt]:
    """A bond or swap that was made at par in the quarter pays about the yield of its term."""
    quarter, deferred = rates.quarter, legs[["unamortized_discount", "unamortized_fees"]].sum(axis="columns")
    new = legs[
        legs["instrument_type"].isin(["bond", "swap"])
        & (legs["interest_type"] == "fixed")
        & (legs["interest_currency"] == "USD")
        & legs["issue_date"].between(pd.Timestamp(quarter.start), pd.Timestamp(quarter.end))
        & (
            deferred.abs().groupby(legs["instrument_id"]).transform("sum")
            <= _AT_PAR * legs["principal_balance"]
        )
        # A swap that hedges a bond or a pool takes that one's coupon.
        & legs[["associated_instrument_id", "asset_id"]].isna().all(axis="columns")
    ]
    curve = CURVES["treasury"]
    yields = rates.frame[list(curve)].to_numpy(float)[-3:]
    terms = floats((new["maturity_date"] - new["issue_date"]).dt.days) / MONTH
    months = (new["issue_date"].dt.month - 1) % 3
    usual = np.array(
        [
            np.interp(term, list(curve.values()), yields[month])
            for term, month in zip(terms, months, strict=True)
        ]
    )
    spread = floats(new["current_coupon"]) - usual
    if not (odd := (spread < _SPREADS[0]) | (spread > _SPREADS[1])).any():
        return
    rows = new.assign(usual=usual)[odd].sort_values("principal_balance", ascending=False)
    stake = float(rows["principal_balance"].sum())
    cases = [
        f"{row['instrument_id']} pays {row['current_coupon']:.2%} where Treasuries gave {row['usual']:.2%}"
        for row in rows.to_dict("records")
    ]
    text = (
        f"current_coupon of {dollars(stake)} of new instruments is far from the market: {first_few(cases)}."
    )
    typical = rows["usual"] + (np.median(spread[~odd]) if not odd.all() else 0)
    undone = {
        "instruments": legs.assign(current_coupon=typical.reindex(legs.index).fillna(legs["current_coupon"]))
    }
    yield Doubt(text, stake, cases, lambda: undone, rule="agree-72")


def _price_growth(
    groups: pd.DataFrame, before: pd.DataFrame | None, quarter: Quarter, hpi: pd.DataFrame
) -> Iterator[Doubt]:
    """Only a book of an Enterprise's size is spread over the nation as the index is."""
    levels = national_levels(hpi)  # they end with the quarter before
    homes, upb = _homes(groups), floats(groups["upb"] * groups["upb_scale_factor"])
    if upb[homes].sum() < ENTERPRISE_SIZE or not (means := _mean_growth(groups, levels)):
        return
    (filed, expected), allowed, basis = means, _GROWTH_GAP, "gives"
    if before is not None and (earlier := _mean_growth(before, levels[:-1])):
        # A book's own regions lead or lag the nation, and that changes slowly.
        expected, allowed, basis = (
            expected * earlier[0] / earlier[1],
            _GROWTH_STEP,
            "and the last report give",
        )
    if abs(np.log(filed / expected)) <= allowed:
        return
    text = (
        f"house_price_growth of the loans aged {_YOUNG[0]} to {_YOUNG[1]} months averages {filed:.3f}, where "
        f"the national index through {quarter - 1} {basis} {expected:.3f}. Check which index was used."
    )
    factors = (expected / filed) ** (np.minimum(floats(groups["age"]) / _YOUNG[0], 1) * homes)
    undone = {"loan_groups": groups.assign(house_price_growth=groups["house_price_growth"] * factors)}
    yield Doubt(text, float(upb[homes].sum()), (), lambda: undone, rule="agree-73")


def _homes(groups: pd.DataFrame) -> np.ndarray:
    return (groups["business"] == "single_family").to_numpy() & (floats(groups["house_price_growth"]) > 0)


def _mean_growth(groups: pd.DataFrame, levels: Floats) -> tuple[float, float] | None:
    """Of the young loans: as filed, and on the nation's index."""
    young = groups[_homes(groups) & groups["age"].between(*_YOUNG) & (groups["upb"] > 0)]
    if young.empty:
        return None
    made = len(levels) - (floats(young["age"]) - 1) / 3
    growths = (
        floats(young["house_price_growth"]),
        levels[-1] / np.interp(made, np.arange(len(levels)), levels),
    )
    filed, national = np.exp(np.average(np.log(growths), 1, floats(young["upb"] * young["upb_scale_factor"])))
    return float(filed), float(national)
