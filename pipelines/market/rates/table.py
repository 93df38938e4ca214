"""The projected rates (section 3.3.4) and the history behind them, as the files that users receive."""

from collections.abc import Mapping, Sequence

import pandas as pd

from stress.flows import MONTHS
from stress.scenario import SERIES, Scenario


def rates_frame(scenarios: Mapping[str, Scenario], later: Sequence[str] = ()) -> pd.DataFrame:
    """`rates.csv`: a row for each scenario and month 0 to 120, a column for each series.

    `later` are the indexes of 2006 to show beside those that every test has.
    """
    frames = [
        pd.DataFrame(
            {"scenario": name, "month": range(MONTHS + 1)}
            | {series: scenario.rate(series) for series in (*SERIES, *later)}
        )
        for name, scenario in scenarios.items()
    ]
    return pd.concat(frames, ignore_index=True)


def history_in_percent(history: pd.DataFrame) -> pd.DataFrame:
    """`rate_history.csv`, which `--market` reads back. Rounding removes only the noise of the scaling."""
    return (history * 100).round(12).set_axis(history.index.astype(str)).reset_index(names="month")
