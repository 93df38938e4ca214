"""Section 3.10.3.6.1: the flows of sections 3.6 to 3.9, recorded in the ledger."""

from collections import defaultdict
from typing import NamedTuple

from stress.accounting.inputs import Accounts
from stress.accounting.items import ITEMS, Treatment
from stress.accounting.ledger import Ledger
from stress.alternative import AlternativeFlows
from stress.flows import BookFlows, GuaranteeFlows, InstrumentFlows, LoanFlows, SecurityFlows


class Book(NamedTuple):
    """The accounts and cash flow lines that one book of positions is posted to."""

    carried_in: str
    accrued_in: str
    earned_in: str
    principal_line: str
    interest_line: str


Books = list[tuple[Book, BookFlows]]


def _asset_book(account: str, earned_in: str, principal_line: str) -> Book:
    return Book(account, "interest_receivable", earned_in, principal_line, "interest_received")


def _mortgage_book(account: str) -> Book:
    return _asset_book(account, "mortgage_interest_income", "mortgage_principal")


def _debt_book(account: str, earned_in: str, principal_line: str) -> Book:
    return Book(account, "interest_payable", earned_in, principal_line, "interest_paid")


def _derivative_book(earned_in: str) -> Book:
    """A derivative adjusts the interest of what it is linked to (3.10.3.3[b]2)."""
    line = "derivative_settlements"
    return Book("derivative_assets", "derivative_interest_receivable", earned_in, line, line)


def books_of(loans: LoanFlows, securities: SecurityFlows, instruments: InstrumentFlows) -> Books:
    investments = _asset_book("nonmortgage_investments", "investment_interest_income", "investment_principal")
    return [
        (_mortgage_book("retained_loans"), loans.retained),
        (_mortgage_book("repurchased_mbs"), loans.repurchased),
        (_mortgage_book("mortgage_securities"), securities.securities),
        (_mortgage_book("revenue_bonds"), securities.revenue_bonds),
        (investments, instruments.investments),
        (_debt_book("existing_debt", "debt_interest_expense", "existing_debt_repaid"), instruments.debt),
        (_derivative_book("derivative_interest_expense"), instruments.debt_derivatives),
        (_derivative_book("investment_interest_income"), instruments.investment_derivatives),
        (_derivative_book("mortgage_interest_income"), instruments.mortgage_derivatives),
    ]


def alternative_books(flows: AlternativeFlows) -> Books:
    assets = _asset_book("alternative_assets", "alternative_interest_income", "other_assets_converted")
    liabilities = _debt_book(
        "alternative_liabilities", "alternative_interest_expense", "alternative_liabilities_repaid"
    )
    return [(assets, flows.assets), (liabilities, flows.liabilities)]


def post_books(ledger: Ledger, books: Books) -> None:
    """Paragraphs 1 to 3, and the other charge-offs of 3.10.3.3[b]. Flows are signed, so one form serves."""
    for book, flows in books:
        ledger.post(book.accrued_in, book.earned_in, flows.accrual)
        ledger.receive(book.interest_line, book.accrued_in, flows.interest)
        ledger.post(book.carried_in, book.earned_in, flows.capitalized + flows.amortization)
        ledger.receive(book.principal_line, book.carried_in, flows.principal - flows.deferred_paid)
        ledger.post("retained_allowance", book.carried_in, flows.credit_loss)
        ledger.post("other_losses", book.carried_in, flows.other_loss)


def post_sold_portfolio(ledger: Ledger, sold: GuaranteeFlows) -> None:
    """Paragraph 4."""
    ledger.receive("fees_received", "guarantee_fee_income", sold.guarantee_fee)
    ledger.receive("fees_received", "float_income", sold.float_income)
    ledger.post("sold_deferred_charges", "guarantee_fee_income", sold.amortization)
    ledger.pay("sold_losses_paid", "sold_allowance", sold.credit_loss)


def reconcile_accruals(ledger: Ledger, accounts: Accounts, books: Books) -> None:
    """Charge month 1 with reported accrued interest that the projected cash flows will never settle.

    Both figures are inputs, and the difference has its own line; it is not what makes the books balance.
    """
    for account, amount in accrual_differences(accounts, books).items():
        ledger.post(account, "opening_accrual_difference", amount, 1)


def accrual_differences(accounts: Accounts, books: Books) -> dict[str, float]:
    """By ledger account: the opening accrued interest that the flows imply, less what is reported."""
    excess: dict[str, float] = defaultdict(float)
    for book, flows in books:
        excess[book.accrued_in] += flows.opening_accrued
    for item in ITEMS.values():
        if item.treatment is Treatment.ACCRUAL:
            excess[item.account] -= item.debit_sign * accounts[item.name]
    return excess
