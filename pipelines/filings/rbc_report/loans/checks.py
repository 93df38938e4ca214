"""Rules that span the fields of one row of the whole loan tables. Each refuses what cannot be modelled."""

from collections.abc import Iterable

import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.readers.declaration import faults_where
from pipelines.filings.rbc_report.frames import needed
from pipelines.filings.rbc_report.ratings import rating_faults

_BALLOONS = ("balloon5", "balloon7", "balloon10", "balloon15")
PRODUCTS = {
    "single_family": ("frm30", "frm20", "frm15", *_BALLOONS, "arm", "step_arm", "second_lien", "other"),
    "multifamily": ("fixed", "arm", *_BALLOONS, "balloon_arm", "other"),
}
ADJUSTABLE_PRODUCTS = ("arm", "step_arm", "balloon_arm")
CONTRACTS = ("first", "second")


def check_loan_groups(groups: pd.DataFrame) -> list[Fault]:
    single_family = groups["business"] == "single_family"
    adjustable = groups["index"].notna()
    faults = []
    for business, products in PRODUCTS.items():
        foreign = (groups["business"] == business) & ~groups["product"].isin(products)
        cause = f"is not a {business} product: use one of {', '.join(products)}"
        faults += faults_where(groups, foreign, "product", cause)
    behaviour = ["investor_fraction", "relative_loan_size", "house_price_growth"]
    faults += needed(groups, single_family, "a single family group", *behaviour)
    faults += needed(groups, ~single_family, "a multifamily group", "new_book", "ratio_updated", "dcr")
    faults += needed(groups, groups["product"].isin(ADJUSTABLE_PRODUCTS), "an adjustable product", "index")
    faults += needed(groups, single_family & adjustable, "a single family ARM", "rate_orig")
    # 3.6.3.3.1[e]: a step to a predetermined rate has its cap and floor at that rate, and no margin.
    predetermined = groups["rate_min"] == groups["rate_max"]
    faults += _check_resets(groups, adjustable, follows_index=adjustable & ~predetermined)
    faults += _above_zero(groups, groups["upb"] > 0, ["upb_orig"])
    faults += _above_zero(groups, groups["ltv_orig"].notna(), ["ltv_orig", "upb_scale_factor"])
    faults += _above_zero(groups, single_family, ["house_price_growth"])
    faults += _above_zero(groups, ~single_family, ["dcr"])
    contradicted = groups["interest_only"] != (groups["interest_only_months"] > 0)
    cause = "must be Y exactly where interest_only_months is above zero"
    return faults + faults_where(groups, contradicted, "interest_only", cause)


def check_credit_enhancements(combinations: pd.DataFrame) -> list[Fault]:
    faults = check_loan_limit_cover(combinations)
    for contract in CONTRACTS:
        balance, rating = f"{contract}_balance", f"{contract}_rating"
        faults += rating_faults(combinations, rating)
        faults += needed(combinations, combinations[rating].notna(), f"a row with a {rating}", balance)
    return faults


def check_loan_limit_cover(combinations: pd.DataFrame) -> list[Fault]:
    rated = combinations["loan_rating"].notna()
    missing = needed(combinations, rated, "a row with a loan_rating", "loan_coverage")
    return rating_faults(combinations, "loan_rating") + missing


def check_commitments(categories: pd.DataFrame) -> list[Fault]:
    adjustable = categories["product"] == "arm"
    faults = _check_resets(categories, adjustable, follows_index=adjustable)
    faults += _above_zero(categories, categories["ltv_orig"].notna(), ["ltv_orig"])
    totals = categories["commitments_outstanding"]
    if totals.notna().any():
        total = totals.dropna().iloc[0]
        cause = f"is the total of all categories, so every row must give the same amount ({total:,.2f})"
        faults += faults_where(categories, totals != total, "commitments_outstanding", cause)
        if total > 0 and categories["upb"].sum() == 0:
            cause = "is zero in every category, so the commitments outstanding cannot be shared among them"
            faults += faults_where(categories, categories["upb"] == 0, "upb", cause)
    return faults


def _check_resets(frame: pd.DataFrame, adjustable: pd.Series, follows_index: pd.Series) -> list[Fault]:
    return [
        *needed(frame, adjustable, "an adjustable rate", "rate_reset_period"),
        *needed(frame, follows_index, "an adjustable rate", "lookback", "margin"),
        *faults_where(frame, frame["rate_min"] > frame["rate_max"], "rate_min", "is above rate_max"),
    ]


def _above_zero(frame: pd.DataFrame, rows: pd.Series, names: Iterable[str]) -> list[Fault]:
    return [
        fault
        for name in names
        for fault in faults_where(frame, rows & (frame[name] <= 0), name, "must be above zero")
    ]
