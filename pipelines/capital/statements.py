"""The pro forma statements as the tables of `monthly.csv` and `annual.csv`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stress.accounting.statements import Statements
from stress.capital import CapitalRequirement
from stress.flows import MONTHS

# Users' scripts rely on these coming first.
_FIXED_COLUMNS = (
    "scenario", "month", "total_assets", "total_liabilities", "total_equity", "total_capital", "net_income",
    "tax_provision", "new_discount_notes", "discounted_capital",
)  # fmt: skip
_MATERIAL_SHARE = 0.01  # of total capital. Day counts alone explain a few tenths of this.


def monthly_frame(statements: Mapping[str, Statements], requirement: CapitalRequirement) -> pd.DataFrame:
    """A row for each scenario and month 0 to 120, with every statement line."""
    frame = pd.concat(
        [
            pd.DataFrame(
                {
                    "scenario": name,
                    "month": np.arange(MONTHS + 1),
                    "discounted_capital": requirement.discounted_capital[name],
                    "discount_factor": requirement.discount_factors[name],
                    **each.lines,
                }
            )
            for name, each in statements.items()
        ],
        ignore_index=True,
    )
    return frame[[*_FIXED_COLUMNS, *frame.columns.drop(list(_FIXED_COLUMNS))]]


def annual_frame(statements: Mapping[str, Statements]) -> pd.DataFrame:
    """Eleven rows a scenario, by calendar year: balances at its end, and flows over its `months`."""
    return pd.concat(
        [
            pd.DataFrame(
                {
                    "scenario": name,
                    "year": _calendar_months(each)[each.year_ends].year,
                    "month": each.year_ends,
                    "months": np.diff(each.year_ends, prepend=0),
                    **{line: each.annual(line) for line in each.lines},
                }
            )
            for name, each in statements.items()
        ],
        ignore_index=True,
    )


def accrual_treatments(statements: Statements) -> list[str]:
    """A sentence for the result, if reported accrued interest is far from what the positions imply."""
    difference = float(statements["opening_accrual_difference"][1])
    if abs(difference) <= _MATERIAL_SHARE * abs(statements.opening.total_capital):
        return []
    direction, effect = ("less", "income") if difference > 0 else ("more", "a loss")
    return [
        f"Accrued interest receivable, net of payable, is reported at ${abs(difference):,.0f} {direction} "
        f"than the positions' cash flows settle. The difference is {effect} in month 1, and moves the "
        "requirement: check the accrued interest lines of the accounts table."
    ]


def _calendar_months(statements: Statements) -> pd.PeriodIndex:
    return pd.period_range(statements.reporting_date, periods=MONTHS + 1, freq="M")
