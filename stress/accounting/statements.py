"""Section 3.10.4: the pro forma statements of one scenario."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from stress.accounting import chart
from stress.accounting.ledger import Ledger
from stress.accounting.opening import Opening
from stress.flows import MONTHS, Floats


@dataclass(frozen=True)
class Statements:
    """Every line of `chart.STATEMENTS` for months 0 to 120. Month 0 is after the opening reversals.

    Income and expenses are both positive, as are assets, liabilities and equity; cash paid out is negative.
    """

    scenario: str
    reporting_date: date
    opening: Opening
    lines: Mapping[str, Floats]

    def __getitem__(self, line: str) -> Floats:
        return self.lines[line]

    @property
    def year_ends(self) -> list[int]:
        """The months of the 11 annual balance sheets: each December, and the last month."""
        return sorted({*range(-self.reporting_date.month % 12, MONTHS + 1, 12), MONTHS})

    def annual(self, line: str) -> Floats:
        """A line at each of `year_ends`: a balance on that date, or a flow since the one before."""
        ends = self.year_ends
        if line in chart.STATEMENTS["income"] or line in chart.STATEMENTS["cash_flow"]:
            return np.add.reduceat(self[line], [0, *(end + 1 for end in ends[:-1])])
        return self[line][ends]


def draw_up(ledger: Ledger, specific_allowance: float, memos: Mapping[str, Floats]) -> dict[str, Floats]:
    """Read the statements from a finished ledger. `memos` are the lines that are not accounts."""
    lines = {**ledger.balance_sheets(), **ledger.cash_flows, **memos}
    lines |= {name: 0.0 - ledger.changes(name) for name in (*chart.INTEREST_INCOME, *chart.OTHER_INCOME)}
    lines |= {n: ledger.changes(n) for n in (*chart.INTEREST_EXPENSE, *chart.OTHER_EXPENSE, "tax_provision")}

    def total(names: Iterable[str]) -> Floats:
        return np.stack([lines[name] for name in names]).sum(axis=0)

    lines["total_assets"] = total(chart.ASSETS)
    lines["total_liabilities"] = total(chart.LIABILITIES)
    lines["total_equity"] = total(chart.EQUITY)

    lines["net_interest_income"] = total(chart.INTEREST_INCOME) - total(chart.INTEREST_EXPENSE)
    other_income = total(chart.OTHER_INCOME) - total(chart.OTHER_EXPENSE)
    lines["income_before_taxes"] = lines["net_interest_income"] + other_income
    lines["net_income"] = lines["income_before_taxes"] - lines["tax_provision"]

    lines["operating_cash_flow"] = total(chart.OPERATING)
    lines["investing_cash_flow"] = total(chart.INVESTING)
    lines["financing_cash_flow"] = total(chart.FINANCING)
    lines["net_cash_flow"] = total(["operating_cash_flow", "investing_cash_flow", "financing_cash_flow"])

    # 3.12.2[b]1. The retained allowance is carried as a negative asset.
    allowances = lines["sold_allowance"] - lines["retained_allowance"]
    lines["general_allowance"] = np.maximum(allowances - specific_allowance, 0)
    lines["core_capital"] = total(chart.CORE_CAPITAL)
    lines["total_capital"] = lines["core_capital"] + lines["general_allowance"]
    return {name: lines[name] for statement in chart.STATEMENTS.values() for name in statement}
