"""A supervisory scenario of the Federal Reserve as monthly paths of the rule's variables."""

import numpy as np
import pandas as pd

from pipelines.core.quarter import Quarter
from pipelines.studies.analysis.paths import VARIABLES, Paths
from pipelines.studies.analysis.supervisory_files import RATES, Quarters
from stress.flows import MONTHS, QUARTERS
from stress.scenario import CURVES

_PUBLISHED_QUARTERS = 13
_BILL_DAYS = 91


def supervisory_paths(scenario: Quarters, history: Quarters, quarter: Quarter) -> Paths:
    """The scenario begins in the quarter after `quarter`, whatever its own dates."""
    rows = scenario.rows.iloc[:QUARTERS]
    by_quarter = rows.set_axis(range(1, len(rows) + 1)).reindex(range(1, QUARTERS + 1), method="ffill")
    month = np.arange(1, MONTHS + 1)
    monthly = by_quarter.loc[(month + 2) // 3].set_axis(month)
    rates = monthly[list(RATES)].clip(lower=0)
    prices = monthly["house_price_index"] / history.last_level
    points = pd.DataFrame(
        {
            **_treasury_curve(rates),
            "mortgage_30y": rates["mortgage_rate"],
            "prime": rates["prime_rate"],
            "house_price_index": prices.where(month % 3 == 0),
        }
    )
    return Paths(
        points.reindex(columns=list(VARIABLES)).rename_axis("month").reset_index().assign(scenario="both"),
        f"The paths are those of the scenario {f'{scenario.name!r} ' if scenario.name else ''}for "
        f"{scenario.first} to {scenario.last}, in {scenario.file}. House prices are measured from "
        f"{history.last_level:g}, their level in {history.last} in {history.file}.",
        _notes(scenario, quarter, len(rows), prices.iloc[-1]),
        _cautions(scenario, history, quarter),
        mortgage_rates_together=True,
    )


def _treasury_curve(rates: pd.DataFrame) -> dict[str, pd.Series]:
    """Linear between the three points and flat beyond them, as in 3.3.1[c]."""
    discount = rates["treasury_3m"]
    bond_equivalent = 365 * discount / (360 - _BILL_DAYS * discount)
    given = {3: bond_equivalent, 60: rates["treasury_5y"], 120: rates["treasury_10y"]}
    curve = {
        series: pd.DataFrame(given) @ [np.interp(term, list(given), unit) for unit in np.eye(len(given))]
        for series, term in CURVES["treasury"].items()
    }
    return curve | {"tbill_1m": discount}  # the rule quotes this one as a discount rate


def _notes(scenario: Quarters, quarter: Quarter, length: int, last_prices: float) -> list[str]:
    notes = [f"The scenario's first quarter follows the book's, {quarter}."] * (scenario.first == quarter + 1)
    if length < QUARTERS:
        notes.append(
            f"After the scenario's {length} quarters, rates and house prices ({last_prices - 1:+.1%} on the "
            f"start) stay where it leaves them until month {MONTHS}. Ten-year figures rest on this."
        )
    notes.append(
        "A rate holds its quarterly mean for all three months. The 3-month rate is converted from a discount "
        "rate to a yield. Other Treasury yields lie on straight lines through the three that are given, and "
        "are flat beyond them. Other mortgage rates keep their two-year average spread to the 30-year rate."
    )
    if unused := scenario.unused:
        notes.append(f"The rule has no use for these variables, so they change nothing: {', '.join(unused)}.")
    return notes


def _cautions(scenario: Quarters, history: Quarters, quarter: Quarter) -> list[str]:
    cautions = []
    if scenario.first != quarter + 1:
        cautions.append(
            f"The scenario starts in {scenario.first}, which does not follow the book's quarter, {quarter}. "
            f"It is run as if it started in {quarter + 1}: rates go straight to its own levels, and "
            f"house prices change by the same percentages as they do from {history.last}."
        )
    if len(scenario.rows) < _PUBLISHED_QUARTERS:
        cautions.append(
            f"{scenario.file} has {len(scenario.rows)} quarters, where the Federal Reserve publishes "
            f"{_PUBLISHED_QUARTERS}. It may have been cut short."
        )
    if (scenario.rows[list(RATES)] < 0).any(axis=None):
        cautions.append(
            "The scenario has negative rates, which the rule does not provide for. They are run as 0."
        )
    return cautions
