"""What the whole loan tables must hold to be modelled. The rules on one row are in `expectations/rows/`."""

import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.quality.rows import row_faults
from pipelines.core.readers.declaration import faults_where
from pipelines.filings.rbc_report.ratings import rating_faults

_BALLOONS = ("balloon5", "balloon7", "balloon10", "balloon15")
PRODUCTS = {
    "single_family": ("frm30", "frm20", "frm15", *_BALLOONS, "arm", "step_arm", "second_lien", "other"),
    "multifamily": ("fixed", "arm", *_BALLOONS, "balloon_arm", "other"),
}
ADJUSTABLE_PRODUCTS = ("arm", "step_arm", "balloon_arm")
SPLIT_RATE = "split_rate_arm"
CONTRACTS = ("first", "second")

SPREAD_ACCOUNTS = ("balance_limited_spread", "deposit_limited_spread")
LIMITED_BY_LOAN = (
    "modified_pool_insurance",
    "limited_recourse",
    "limited_indemnification",
    "fha_risk_sharing",
)
CONTRACT_KINDS = (
    "pool_insurance", "letter_of_credit", "subordination", "cash_account", "collateral_account",
    "unlimited_recourse", "enterprise_loss", *SPREAD_ACCOUNTS, *LIMITED_BY_LOAN,
)  # fmt: skip
_LENDERS = ("unlimited_recourse", "limited_recourse", "limited_indemnification")
_RATING_IF_EMPTY = {"cash_account": "cash", "enterprise_loss": "cash"} | dict.fromkeys(
    _LENDERS, "unrated_seller_servicer"
)


def contract_ratings(ratings: pd.Series, kinds: pd.Series) -> pd.Series:
    """3.5.3[a]2.b and c: an empty rating is cash if no one owes the money, and BBB if a lender does."""
    return ratings.fillna(kinds.map(_RATING_IF_EMPTY).astype("str"))


def restate_credit_enhancements(combinations: pd.DataFrame) -> tuple[pd.DataFrame, list[Fault]]:
    """What a contract's subtype (Table 3-48) says of its rating and of its loss position flag."""
    implied, faults = {}, []
    for each in CONTRACTS:
        kind, flag = combinations[f"{each}_kind"], combinations[f"{each}_enterprise_loss"]
        funded = kind.where(combinations[f"{each}_balance"].notna())
        own = kind.isin(["enterprise_loss"])
        implied[f"{each}_rating"] = contract_ratings(combinations[f"{each}_rating"], funded)
        implied[f"{each}_enterprise_loss"] = flag.fillna(own)
        cause = f"must be enterprise_loss exactly where {each}_enterprise_loss is Y"
        faults += faults_where(
            combinations, kind.notna() & (flag != own), f"{each}_kind", cause, rule="CE-13"
        )
    return combinations.assign(**implied), faults


def modelled_products(groups: pd.DataFrame) -> pd.Series:
    """3.6.3.3.1[c]8 of 2006: a split-rate ARM is an ARM, or a balloon ARM. It is multifamily."""
    split = (groups["product"] == SPLIT_RATE) & (groups["business"] == "multifamily")
    months = (groups[["amortizing_term", "age", "remaining_term"]] + 0.5) // 1
    balloon = months["amortizing_term"] - months["age"] > months["remaining_term"]
    return groups["product"].mask(split, "arm").mask(split & balloon, "balloon_arm")


def restate_loan_groups(groups: pd.DataFrame) -> tuple[pd.DataFrame, list[Fault]]:
    product = modelled_products(groups)
    misstated = groups["rate_type"].notna() & (
        (groups["rate_type"] == "adjustable") != groups["index"].notna()
    )
    cause = "must be adjustable exactly where an index is given"
    return groups.assign(product=product), faults_where(groups, misstated, "rate_type", cause, rule="LG-30")


def check_loan_groups(groups: pd.DataFrame) -> list[Fault]:
    return row_faults("loan_groups", groups)


def check_credit_enhancements(combinations: pd.DataFrame) -> list[Fault]:
    ratings = [fault for each in CONTRACTS for fault in rating_faults(combinations, f"{each}_rating")]
    return check_loan_limit_cover(combinations) + ratings + row_faults("credit_enhancements", combinations)


def check_loan_limit_cover(combinations: pd.DataFrame) -> list[Fault]:
    return rating_faults(combinations, "loan_rating") + row_faults("loan_limit_cover", combinations)


def check_commitments(categories: pd.DataFrame) -> list[Fault]:
    faults = row_faults("commitments", categories)
    totals = categories["commitments_outstanding"]
    if totals.notna().any():
        total = totals.dropna().iloc[0]
        cause = f"is the total of all categories, so every row must give the same amount ({total:,.2f})"
        faults += faults_where(categories, totals != total, "commitments_outstanding", cause, rule="CM-21")
        if total > 0 and categories["upb"].sum() == 0:
            cause = "is zero in every category, so the commitments outstanding cannot be shared among them"
            faults += faults_where(categories, categories["upb"] == 0, "upb", cause, rule="CM-22")
    return faults
