"""Columns derived from several reported ones, for the suites in `expectations/` to judge."""

import numpy as np
import pandas as pd

from pipelines.filings.rbc_report.loans.checks import ADJUSTABLE_PRODUCTS, CONTRACTS

# A new loan's amortizing term and term to maturity.
_NEW_TERMS = {"frm30": (360, 360), "frm15": (180, 180), "balloon7": (360, 84)}


def loan_group_measures(groups: pd.DataFrame) -> pd.DataFrame:
    upb = groups["upb"].where(groups["upb"] > 0)
    sold = groups["portfolio"] == "sold"
    may_adjust = groups["product"].isin([*ADJUSTABLE_PRODUCTS, "second_lien", "other"])
    interest_due = upb * groups["rate"] / 12
    shortfall = interest_due - groups["payment"]
    rounding = np.maximum(1, interest_due / 10_000)
    repurchased = groups["fraction_repurchased"] + groups["security_unamortized_balance"].abs()
    return groups.assign(
        payment_shortfall=shortfall.where(shortfall > rounding),
        months_past_amortizing_term=groups["age"] + groups["remaining_term"] - groups["amortizing_term"],
        upb_to_upb_orig=upb / groups["upb_orig"],
        unamortized_to_upb=groups["unamortized_balance"] / upb,
        guarantee_fee_if_sold=groups["guarantee_fee"].where(sold),
        repurchased_if_retained=repurchased.where(~sold),
        index_of_fixed_product=groups["index"].where(~may_adjust),
    )


def insurance_measures(covers: pd.DataFrame) -> pd.DataFrame:
    return covers.assign(coverage_without_rating=_without_rating(covers, "loan_coverage", "loan_rating"))


def enhancement_measures(combinations: pd.DataFrame, groups: pd.DataFrame) -> pd.DataFrame:
    """What an empty rating makes worthless. Multifamily loss sharing is not: its lender is taken as BBB."""
    multifamily = groups["loan_group_id"][groups["business"] == "multifamily"]
    frame = insurance_measures(combinations)
    return frame.assign(
        coverage_without_rating=frame["coverage_without_rating"].mask(
            frame["loan_group_id"].isin(multifamily)
        ),
        **{
            f"{each}_balance_without_rating": _without_rating(frame, f"{each}_balance", f"{each}_rating")
            for each in CONTRACTS
        },
    )


def _without_rating(covers: pd.DataFrame, amount: str, rating: str) -> pd.Series:
    return covers[amount].where((covers[amount] > 0) & covers[rating].isna())


def commitment_measures(categories: pd.DataFrame) -> pd.DataFrame:
    reported = categories[["amortizing_term", "remaining_term"]].to_numpy(dtype=float)
    # An ARM may have any term, so long as it amortizes over it.
    usual = [
        _NEW_TERMS.get(product, (term, term))
        for product, term in zip(categories["product"], categories["amortizing_term"], strict=True)
    ]
    return categories.assign(months_from_new_term=np.abs(reported - np.reshape(usual, (-1, 2))).max(axis=1))
