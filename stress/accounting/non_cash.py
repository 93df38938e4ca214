"""Section 3.10.3.6.2: opening balances that no cash flow component projects."""

import numpy as np

from stress.accounting.inputs import Accounts
from stress.accounting.items import ITEMS, Item, Side, Treatment
from stress.accounting.ledger import Ledger
from stress.flows import Floats
from stress.rule import Rule
from stress.tape import zeros

_DIVIDEND_LINES = {
    "preferred_dividends_payable": "preferred_dividends_paid",
    "common_dividends_payable": "common_dividends_paid",
}


def run_off_other_balances(ledger: Ledger, accounts: Accounts, rule: Rule) -> None:
    """Paragraphs 2 to 7: each balance is settled in cash, in equal monthly parts."""
    periods = rule.table("non_cash_items.run_off_months")
    for item in ITEMS.values():
        if item.treatment.value not in periods:
            continue
        months = int(periods[item.treatment.value])
        debit = item.debit_sign * accounts[item.name]
        if item.treatment is Treatment.FIXED_ASSET:
            debit *= 1 - rule.number("non_cash_items.fixed_assets_kept")
        ledger.receive(_cash_flow_line(item), item.account, debit / months, slice(1, months + 1))


def _cash_flow_line(item: Item) -> str:
    if item.side is Side.LIABILITY:
        return _DIVIDEND_LINES.get(item.name, "other_liabilities_paid")
    return "receivables_collected" if item.treatment is Treatment.RECEIVABLE else "other_assets_converted"


def amortize_deferred_gains(ledger: Ledger, accounts: Accounts, debt: Floats) -> None:
    """Paragraph 1.c: gains and losses held in OCI from closed derivatives are released to income.

    The report does not tie them to instruments, so they follow the balance of the debt. No part of FAS 115
    OCI is released: 1.a reverses it, and the securities' own deferred balances amortize under 3.7 and 3.8.
    """
    on_debt = accounts["fas133_oci_deferred"] + accounts["fas133_oci_realized"]
    ledger.post(
        "other_comprehensive_income", "derivative_interest_expense", on_debt * _amortization_shares(debt)
    )


def _amortization_shares(balance: Floats) -> Floats:
    """Each month's part of an amortization, by its opening balance; all in month 1 if there is none."""
    weights = zeros()
    weights[1:] = np.abs(balance[:-1])
    if not weights.any():
        weights[1] = 1
    return weights / weights.sum()
