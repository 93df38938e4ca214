"""A double-entry ledger by month. Every posting has two equal sides, so the books cannot go out of balance.

Debits are positive. An amount is one number for one month, or an array for months 0 to 120.
"""

from collections.abc import Iterable

import numpy as np

from stress.accounting import chart
from stress.flows import MONTHS, Floats
from stress.tape import zeros

Months = int | slice
_EVERY_MONTH = slice(None)

_PRETAX = (*chart.INTEREST_INCOME, *chart.INTEREST_EXPENSE, *chart.OTHER_INCOME, *chart.OTHER_EXPENSE)
_LIABILITIES = [name for name in chart.LIABILITIES if name not in chart.TWO_SIDED.values()]
_ACCOUNTS = (*chart.ASSETS, *_LIABILITIES, *chart.EQUITY, *_PRETAX, "tax_provision")
_ROW = {name: row for row, name in enumerate(_ACCOUNTS)}
_PRETAX_ROWS = slice(_ROW[_PRETAX[0]], _ROW["tax_provision"])
_INCOME_ROWS = slice(_ROW[_PRETAX[0]], None)

# Adding and later removing the same amounts leaves a remainder of about this share of the largest balance.
_ROUNDING = 1e-14


class Ledger:
    def __init__(self, opening_balances: Iterable[tuple[str, float]] = ()) -> None:
        self._changes = zeros((len(_ACCOUNTS), MONTHS + 1))
        self.cash_flows: dict[str, Floats] = {
            line: zeros() for line in (*chart.OPERATING, *chart.INVESTING, *chart.FINANCING)
        }
        for account, debit in opening_balances:
            self._changes[_ROW[account], 0] += debit

    def post(self, debit: str, credit: str, amount: float | Floats, month: Months = _EVERY_MONTH) -> None:
        """A posting that moves no cash."""
        if "cash" in (debit, credit):
            raise ValueError("cash moves through receive or pay, which name a cash flow line")
        self._post_both_sides(debit, credit, amount, month)

    def receive(self, line: str, credit: str, amount: float | Floats, month: Months = _EVERY_MONTH) -> None:
        """Cash comes in, on one line of the cash flow statement."""
        self._post_both_sides("cash", credit, amount, month)
        self.cash_flows[line][month] += amount

    def pay(self, line: str, debit: str, amount: float | Floats, month: Months = _EVERY_MONTH) -> None:
        self.receive(line, debit, -amount, month)

    def _post_both_sides(self, debit: str, credit: str, amount: float | Floats, month: Months) -> None:
        self._changes[_ROW[debit], month] += amount
        self._changes[_ROW[credit], month] -= amount

    def changes(self, account: str) -> Floats:
        """Net debits in each month."""
        return self._changes[_ROW[account]].copy()

    def balance(self, account: str, month: int) -> float:
        """The debit balance at the end of a month, from what has been posted so far."""
        return self._changes[_ROW[account], : month + 1].sum().item()

    def income_before_taxes(self, month: int) -> float:
        return -self._changes[_PRETAX_ROWS, month].sum().item()

    def net_income(self, first_month: int, last_month: int) -> float:
        return -self._changes[_INCOME_ROWS, first_month : last_month + 1].sum().item()

    def core_capital(self, month: int) -> float:
        return self.net_income(0, month) - sum(self.balance(account, month) for account in chart.CORE_CAPITAL)

    def total_assets(self, month: int) -> float:
        balances = self._changes[: len(chart.ASSETS), : month + 1].sum(axis=1).tolist()
        return sum(
            max(balance, 0.0) if account in chart.TWO_SIDED else balance
            for account, balance in zip(chart.ASSETS, balances, strict=True)
        )

    def balance_sheets(self) -> dict[str, Floats]:
        """Each line in months 0 to 120, positive on its own side, with income closed to retained earnings."""
        debits = self._changes.cumsum(axis=1)
        debits[_ROW["retained_earnings"]] += debits[_INCOME_ROWS].sum(axis=0)
        # A repaid debt must read as zero: 3.12.3 asks whether any is outstanding.
        debits[np.abs(debits) <= _ROUNDING * np.abs(debits).max()] = 0.0
        lines = {name: debits[_ROW[name]] for name in chart.ASSETS}
        lines |= {name: 0.0 - debits[_ROW[name]] for name in (*_LIABILITIES, *chart.EQUITY)}
        for asset, liability in chart.TWO_SIDED.items():
            lines[asset], lines[liability] = np.maximum(lines[asset], 0), np.maximum(0.0 - lines[asset], 0)
        return lines
