"""Rules that span the fields of one row. Those that span tables are in `deal_checks`."""

import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.readers.declaration import faults_where
from pipelines.filings.rbc_report.frames import needed
from pipelines.filings.rbc_report.loans.checks import ADJUSTABLE_PRODUCTS, PRODUCTS
from pipelines.filings.rbc_report.ratings import rating_faults
from stress.scenario import SCENARIOS


def steps_to_set_rate(frame: pd.DataFrame) -> pd.Series:
    """3.7.3.1[b]4 and 3.6.3.3.1[e]: such a pool has its cap and floor at that rate, and needs no margin."""
    return frame["rate_min"] == frame["rate_max"]


def pool_faults(frame: pd.DataFrame) -> list[Fault]:
    adjustable = frame["index"].notna()
    follows_index = adjustable & ~steps_to_set_rate(frame)
    single_family = frame["business"] == "single_family"
    multifamily_product = single_family & ~frame["product"].isin(PRODUCTS["single_family"])
    capped = frame["neg_am_cap"].notna() & (frame["upb"] > 0)
    outlived = (frame["amortizing_term"] + 0.5) // 1 <= (frame["age"] + 0.5) // 1
    return [
        *needed(frame, frame["product"].isin(ADJUSTABLE_PRODUCTS), "an adjustable-rate product", "index"),
        *needed(
            frame, adjustable, "a pool with an index", "rate_reset_period", "initial_rate_period", "rate_orig"
        ),
        *needed(frame, follows_index, "a pool that follows an index", "margin", "net_margin", "lookback"),
        *faults_where(frame, capped & ~(frame["upb_orig"] > 0), "upb_orig", "is needed for the neg_am_cap"),
        *faults_where(frame, multifamily_product, "product", "is not a single family product"),
        *faults_where(frame, outlived, "age", "leaves no months of the amortizing_term to run"),
        *_not_above(frame, "pass_through_rate", "rate"),
        *_not_above(frame, "net_margin", "margin"),
        *_not_above(frame, "rate_min", "rate_max"),
    ]  # fmt: skip


def single_class_faults(frame: pd.DataFrame) -> list[Fault]:
    return pool_faults(frame) + rating_faults(frame, "rating")


def multi_class_faults(frame: pd.DataFrame) -> list[Fault]:
    in_deal = frame["deal_id"].notna()
    supplied = ~in_deal & frame["class_id"].isna()
    return [
        *rating_faults(frame, "rating"),
        *needed(frame, in_deal, "a security with a deal_id", "class_id"),
        *needed(frame, frame["class_id"].notna(), "a security with a class_id", "deal_id"),
        *needed(frame, supplied & ~frame["notional"], "a security with no deal_id", "rate"),
    ]


def class_faults(frame: pd.DataFrame) -> list[Fault]:
    principal, interest = frame["principal_type"], frame["interest_type"]
    floating = interest.isin(["floater", "inverse"])
    queued = principal.isin(["sequential", "support", "pac"])
    wrong_sign = floating & ((interest == "inverse") != (frame["index_coefficient"] < 0))
    return [
        *needed(frame, queued, "a sequential, support or PAC class", "priority"),
        *needed(frame, ~interest.isin(["none", "excess"]), "a class with a coupon", "rate"),
        *needed(frame, floating, "a floater or inverse floater", "index"),
        *needed(frame, frame["psa_high"].notna(), "a band", "psa_low"),
        *needed(frame, frame["psa_low"].notna(), "a band", "psa_high"),
        *_only_for(frame, floating, "a floater or inverse floater", "index"),
        *_only_for(frame, principal == "pac", "a PAC class", "psa_low"),
        *_only_for(frame, principal == "notional", "a notional class", "notional_of"),
        *_not_above(frame, "psa_low", "psa_high"),
        *_not_above(frame, "rate_min", "rate_max"),
        *faults_where(frame, wrong_sign, "index_coefficient", "is negative for an inverse, and only then"),
        *faults_where(
            frame, (interest == "none") & (frame["rate"] > 0), "rate", "a principal-only class has no coupon"
        ),
        *faults_where(
            frame, (interest == "accrual") & ~queued, "interest_type",
            "an accrual class must be sequential, support or pac",
        ),
        *faults_where(
            frame, (interest == "none") & (principal == "notional"), "interest_type",
            "a notional class with no interest would receive nothing",
        ),
    ]  # fmt: skip


def bond_faults(frame: pd.DataFrame) -> list[Fault]:
    floating = frame["index"].notna()
    faults = [
        *rating_faults(frame, "rating"),
        *needed(frame, frame["floating"], "a floating-rate security", "index"),
        *needed(frame, floating, "a security with an index", "rate_reset_period"),
        *faults_where(frame, floating & ~frame["floating"], "floating", "says fixed, but an index is given"),
        *_not_above(frame, "rate_min", "rate_max"),
        *faults_where(frame, frame["issue_date"] > frame["maturity_date"], "issue_date", "is after maturity"),
    ]
    for scenario in SCENARIOS:
        faults += _not_above(frame, f"window_start_{scenario}", f"window_end_{scenario}")
    return faults


def _only_for(frame: pd.DataFrame, rows: pd.Series, what: str, name: str) -> list[Fault]:
    return faults_where(frame, ~rows & frame[name].notna(), name, f"applies only to {what}")


def _not_above(frame: pd.DataFrame, low: str, high: str) -> list[Fault]:
    return faults_where(frame, frame[low] > frame[high], low, f"is above {high}")
