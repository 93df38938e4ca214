"""Credit losses over nine quarters, as supervisors quote them, and over the rule's ten years."""

import pandas as pd

NINE_QUARTERS = 27  # months


def credit_losses(monthly: pd.DataFrame) -> pd.DataFrame:
    """A row a scenario, from any frame of `scenario`, `month` and `credit_loss`, such as performance.csv.

    The rule books a loan's whole loss in the month of its default.
    """
    early = monthly["credit_loss"].where(monthly["month"] <= NINE_QUARTERS, 0.0)
    losses = monthly.assign(credit_loss_nine_quarters=early).groupby("scenario", sort=False, as_index=False)
    return losses[["credit_loss_nine_quarters", "credit_loss"]].sum()
