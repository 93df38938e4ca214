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
CONTRACTS = ("first", "second")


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
