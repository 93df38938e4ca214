"""Columns derived from several reported ones, which the advisory rules of `checks` name."""

import numpy as np
import pandas as pd

from pipelines.core.quality.rows import with_figures
from pipelines.filings.rbc_report.loans.checks import CONTRACTS, LOAN_GROUP_FIGURES

# A new loan's amortizing term and term to maturity.
_NEW_TERMS = {"frm30": (360, 360), "frm15": (180, 180), "balloon7": (360, 84)}


def loan_group_measures(groups: pd.DataFrame) -> pd.DataFrame:
    return with_figures(groups, LOAN_GROUP_FIGURES)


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
