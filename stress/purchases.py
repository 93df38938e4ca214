"""Positions that the accounts do not report are bought at book value plus accrued interest, for cash."""

from collections.abc import Mapping
from dataclasses import replace

from stress.accounting.inputs import Accounts
from stress.accounting.items import ITEMS
from stress.accounting.opening import OpeningPosition, carrying_values, opening_position
from stress.accounting.positions import accrual_differences, books_of
from stress.run import Flows

# For each ledger account of accrued interest, the line of Table 3-71 that takes what is bought or given up.
_ACCRUED_LINES = {
    "interest_receivable": "mortgage_interest_receivable",
    "interest_payable": "fixed_debt_interest_payable",
    "derivative_interest_receivable": "debt_derivative_interest_receivable",
}


def unreported_accruals(accounts: Accounts, flows: Flows) -> dict[str, float]:
    """By ledger account: what month 1 gains because the positions imply other accrued interest."""
    return accrual_differences(accounts, books_of(flows.loans, flows.securities, flows.instruments))


def with_accruals_bought(
    accounts: Accounts, flows: Flows, kept: Mapping[str, float]
) -> tuple[Accounts, OpeningPosition]:
    """Accounts whose `unreported_accruals` are as `kept`, and their balance sheet before it is `paid_for`."""
    differences = unreported_accruals(accounts, flows)
    for account, difference in kept.items():
        accounts = _debit(accounts, _ACCRUED_LINES[account], differences[account] - difference)
    held = carrying_values(flows.loans, flows.securities, flows.instruments)
    return accounts, opening_position(accounts, held)


def paid_for(accounts: Accounts, cost: float) -> Accounts:
    """3.10.3.1 then borrows a shortfall of cash in month 1, or invests a surplus."""
    return _debit(accounts, "cash", -cost)


def _debit(accounts: Accounts, item: str, amount: float) -> Accounts:
    return replace(
        accounts, amounts={**accounts.amounts, item: accounts[item] + ITEMS[item].debit_sign * amount}
    )
