"""The four amounts of the 1996 notice's Table 3, by Enterprise, state and origination year."""

import pandas as pd

from pipelines.core.quarter import ENTERPRISES
from pipelines.core.readers.declaration import Field, Table
from pipelines.core.readers.row_rules import RowRule, blocking

AMOUNTS = ["original_balance", "defaulted_balance", "severity_balance", "losses"]
RATES = ["default_rate", "severity_rate", "loss_rate"]
FIRST_YEAR, LAST_YEAR = 1930, 2100

_MOST_DOLLARS = 1e14
_CENT = 0.01

ENTERPRISE = Field(
    "enterprise",
    "choice",
    "Whose loans these are",
    required=True,
    choices=ENTERPRISES,
    synonyms={"Fannie Mae": "FNM", "FNMA": "FNM", "Freddie Mac": "FHLM", "FHLMC": "FHLM"},
)


def _within(part: str, whole: str) -> RowRule:
    return blocking(
        "BLE-21", part, f"{part} > {whole} + {_CENT} OR ({whole} = 0 AND {part} > 0)", f"is above {whole}"
    )


def _amount(name: str, description: str, minimum: float = 0) -> Field:
    return Field(name, "money", description, required=True, minimum=minimum, maximum=_MOST_DOLLARS)


COHORTS = Table(
    name="cohorts",
    description="Eligible loans and their ten-year losses, by Enterprise, state and origination year",
    citation="Notice of proposed rulemaking of June 11, 1996, Table 3",
    fields=(
        ENTERPRISE,
        Field("state", "state", "Where the properties are", required=True),
        Field(
            "origination_year",
            "integer",
            "The calendar year",
            required=True,
            minimum=FIRST_YEAR,
            maximum=LAST_YEAR,
        ),
        _amount("original_balance", "Original balance of all the loans"),
        _amount("defaulted_balance", "Original balance of those that defaulted within ten years"),
        _amount("severity_balance", "Original balance of the defaulted loans that have loss data"),
        _amount("losses", "Losses on those, before credit enhancements; a gain is negative", -_MOST_DOLLARS),
    ),
    key=("enterprise", "state", "origination_year"),
    rules=(
        _within("defaulted_balance", "original_balance"),
        _within("severity_balance", "defaulted_balance"),
        blocking(
            "BLE-21",
            "losses",
            "severity_balance = 0 AND losses <> 0",
            "must be 0 where severity_balance is 0",
        ),
    ),
)


def pooled(cohorts: pd.DataFrame, enterprises: list[str]) -> pd.DataFrame:
    """Each Enterprise's amounts and rates (1750.11(e) and (l)). A rate with no loans behind it is NaN."""
    totals = cohorts.groupby("enterprise")[AMOUNTS].sum().reindex(enterprises, fill_value=0.0)
    return totals.assign(
        default_rate=totals["defaulted_balance"] / totals["original_balance"],
        severity_rate=totals["losses"] / totals["severity_balance"],
    )


def average_rates(totals: pd.DataFrame) -> dict[str, float]:
    """Appendix A 1.3[a] to [c]: the Enterprises count equally, and the averages are multiplied."""
    default_rate = float(totals["default_rate"].mean(skipna=False))
    severity_rate = float(totals["severity_rate"].mean(skipna=False))
    return dict(zip(RATES, (default_rate, severity_rate, default_rate * severity_rate), strict=True))
