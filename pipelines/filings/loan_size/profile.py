"""An Enterprise's loan files in a few figures, from their totals by state and origination year."""

import pandas as pd

from pipelines.filings.measures import Measure, Profile, digest_of


def loan_profile(totals: pd.DataFrame, rows_in: int, rows_excluded: int) -> Profile:
    cells = totals.astype({"loan_count": float, "total_amount": float})
    loans, amount = cells["loan_count"].sum(), cells["total_amount"].sum()
    measures = {
        "Loans filed": Measure("count", rows_in),
        "Share excluded by the filters": Measure("share", rows_excluded / rows_in),
        "Total original amount": Measure("balance", amount),
    }
    if loans:
        measures["Average original amount"] = Measure("average", amount / loans, zero_if_absent=False)
        decades = cells["origination_year"] // 10 * 10
        for decade, count in cells.groupby(decades)["loan_count"].sum().items():
            measures[f"Share originated in the {decade}s"] = Measure("share", count / loans)
        for state, count in cells.groupby("state")["loan_count"].sum().items():
            measures[f"Share in {state}"] = Measure("share", count / loans)
    return Profile(measures, {"the loan-level file": digest_of(cells)})
