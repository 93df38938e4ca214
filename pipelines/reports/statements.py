"""The pro forma statements of section 3.10.4, laid out for people: lines down, periods across."""

from dataclasses import dataclass

import pandas as pd

from pipelines.reports.result import Result
from stress.accounting.chart import STATEMENTS, TOTALS

_TITLES = {
    "balance_sheet": "Balance sheet",
    "income": "Income statement",
    "cash_flow": "Cash flow statement",
    "capital": "Capital",
}
_FLOW_STATEMENTS = ("income", "cash_flow")


@dataclass(frozen=True)
class Line:
    title: str
    total: bool
    amounts: list[float]


@dataclass(frozen=True)
class Statement:
    title: str
    periods: dict[int, str]
    """The last month of each period, in the stress period and on the calendar."""
    lines: list[Line]


def statements(result: Result, frequency: str) -> dict[str, list[Statement]]:
    """Each scenario's statements, "annual" or "monthly". No flow ends in month 0."""
    start = pd.Period(result.quarter.end, "M")

    def statement(name: str, frame: pd.DataFrame) -> Statement:
        rows = frame.loc[1:] if name in _FLOW_STATEMENTS else frame
        # A result that an earlier release stored may lack a line that has been added since.
        titles = {line: title for line, title in STATEMENTS[name].items() if line in rows}
        return Statement(
            _TITLES[name],
            {month: (start + month).strftime("%b %Y") for month in rows.index},
            [Line(title, line in TOTALS, rows[line].tolist()) for line, title in titles.items()],
        )

    return {
        scenario: [statement(name, frame) for name in STATEMENTS]
        for scenario, frame in result.table(frequency).items()
    }
