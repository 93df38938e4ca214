"""The opening balance sheet (3.10.3.6[c]), and the reversals made at the start of the test (3.10.3.6.2)."""

from dataclasses import dataclass

from stress.accounting import chart
from stress.accounting.inputs import Accounts
from stress.accounting.items import ITEMS, WIDER_REVERSAL, Side, Treatment
from stress.accounting.ledger import Ledger
from stress.accounting.positions import books_of
from stress.alternative import ItemType
from stress.flows import InstrumentFlows, LoanFlows, SecurityFlows

TOLERANCE = 1.0  # dollars. A smaller difference is carried unchanged; nothing absorbs it.

_REVERSED_AGAINST = {
    Treatment.FAIR_VALUE_IN_OCI: "other_comprehensive_income",
    Treatment.FAIR_VALUE_HEDGE: "retained_earnings",
    Treatment.HEDGED_CURRENCY: "retained_earnings",
}


@dataclass(frozen=True)
class CarryingValues:
    """Principal plus deferred balances of the positions in sections 3.6 to 3.8, both sides positive."""

    assets: float = 0.0
    liabilities: float = 0.0


@dataclass(frozen=True)
class OpeningPosition:
    """The balance sheet as reported, before any reversal."""

    assets: float
    liabilities: float
    equity: float

    @property
    def difference(self) -> float:
        return self.assets - self.liabilities - self.equity

    @property
    def balances(self) -> bool:
        return abs(self.difference) < TOLERANCE


class UnbalancedOpening(ValueError):
    def __init__(self, position: OpeningPosition) -> None:
        super().__init__(position)
        self.position = position

    def __str__(self) -> str:
        sheet = self.position
        return (
            f"the opening balance sheet does not balance: assets of ${sheet.assets:,.2f} "
            f"{'exceed' if sheet.difference > 0 else 'fall short of'} liabilities of "
            f"${sheet.liabilities:,.2f} plus equity of ${sheet.equity:,.2f} by ${abs(sheet.difference):,.2f} "
            f"(the difference must be under ${TOLERANCE:,.0f})"
        )


@dataclass(frozen=True)
class Opening:
    """Capital as the Enterprise reports it, and how the test's starting capital differs."""

    position: OpeningPosition
    core_capital: float
    total_capital: float
    minimum_capital: float
    off_balance_sheet: float  # guaranteed MBS held by others, and every other obligation
    fair_value_hedge_adjustment: float  # net increase in retained earnings, 3.10.3.6.2[a]1.b
    currency_adjustment: float  # net increase in retained earnings, 3.10.3.6.2[a]9


def carrying_values(
    loans: LoanFlows, securities: SecurityFlows, instruments: InstrumentFlows
) -> CarryingValues:
    debits: dict[str, float] = {}
    for account, debit in _position_balances(loans, securities, instruments):
        debits[account] = debits.get(account, 0.0) + debit
    return CarryingValues(
        assets=sum(debit for debit in debits.values() if debit > 0),
        liabilities=-sum(debit for debit in debits.values() if debit < 0),
    )


def opening_position(accounts: Accounts, positions: CarryingValues) -> OpeningPosition:
    """Add the accounts and the alternative items to the positions that the other sections model."""

    def debits(side: Side) -> float:
        return sum(item.debit_sign * accounts[name] for name, item in ITEMS.items() if item.side is side)

    def alternative(side: ItemType) -> float:
        return sum(item.book_value for item in accounts.alternative_items if item.type is side)

    # Derivatives reported as a negative asset are a liability: critical capital is a share of assets.
    owed = -sum(min(accounts[i.name], 0.0) for i in ITEMS.values() if i.account == "derivative_assets")
    return OpeningPosition(
        assets=positions.assets + debits(Side.ASSET) + owed + alternative(ItemType.ASSET),
        liabilities=positions.liabilities - debits(Side.LIABILITY) + owed + alternative(ItemType.LIABILITY),
        equity=0.0 - debits(Side.EQUITY),
    )


def open_books(
    accounts: Accounts, loans: LoanFlows, securities: SecurityFlows, instruments: InstrumentFlows
) -> tuple[Ledger, Opening]:
    """Record the reported balance sheet, then restate it at amortized cost in month 0."""
    position = opening_position(accounts, carrying_values(loans, securities, instruments))
    if not position.balances:
        raise UnbalancedOpening(position)
    ledger = Ledger([*_reported_balances(accounts), *_position_balances(loans, securities, instruments)])
    core_capital = ledger.core_capital(0)
    allowances = sum(accounts[name] for name in chart.ALLOWANCES)
    gains = {treatment: _reverse(ledger, accounts, treatment) for treatment in _REVERSED_AGAINST}
    ledger.post("existing_debt", "retained_earnings", instruments.currency_restatement, 0)
    return ledger, Opening(
        position=position,
        core_capital=core_capital,
        total_capital=core_capital + max(allowances - accounts["specific_allowance"], 0.0),
        minimum_capital=accounts["minimum_capital"],
        off_balance_sheet=(loans.sold.balance[0] - loans.repurchased.balance[0]).item()
        + other_obligations(accounts),
        fair_value_hedge_adjustment=gains[Treatment.FAIR_VALUE_HEDGE],
        currency_adjustment=gains[Treatment.HEDGED_CURRENCY] + instruments.currency_restatement,
    )


def other_obligations(accounts: Accounts) -> float:
    """The face value of the off-balance-sheet items that have no projected cash flows."""
    listed = sum(i.face_value for i in accounts.alternative_items if i.type is ItemType.OFF_BALANCE_SHEET)
    totals = ("off_balance_sheet_guarantees", "other_off_balance_sheet_guarantees")
    return sum(accounts[name] for name in totals) + listed + accounts["commitments_and_other_obligations"]


def retained_earnings(accounts: Accounts) -> tuple[float, float]:
    """Net of treasury stock: as reported, and with securities and derivatives at amortized cost."""
    reported = accounts["retained_earnings"] - accounts["treasury_stock"]
    hedges = [item for item in ITEMS.values() if item.treatment is Treatment.FAIR_VALUE_HEDGE]
    return reported, reported - sum(item.debit_sign * accounts[item.name] for item in hedges)


def wider_reversal(accounts: Accounts) -> float:
    """The part of `Opening.fair_value_hedge_adjustment` that comes from no hedge."""
    items = [ITEMS[name] for name in WIDER_REVERSAL if ITEMS[name].treatment is Treatment.FAIR_VALUE_HEDGE]
    return -sum(item.debit_sign * accounts[item.name] for item in items)


def earnings_ratio(accounts: Accounts) -> float:
    """3.10.3.2[a]2.b and 3.10.3.5[c], which set it no bound.

    It is 1 where it would not be positive: [c] allows a tax loss only where income is negative.
    """
    reported, restated = retained_earnings(accounts)
    return reported / restated if reported * restated > 0 else 1.0


def _reported_balances(accounts: Accounts) -> list[tuple[str, float]]:
    balances = [(i.account, i.debit_sign * accounts[i.name]) for i in ITEMS.values() if i.account]
    for item in accounts.alternative_items:
        if item.type is ItemType.ASSET:
            balances.append(("alternative_assets", item.book_value))
        elif item.type is ItemType.LIABILITY:
            balances.append(("alternative_liabilities", -item.book_value))
    return balances


def _position_balances(
    loans: LoanFlows, securities: SecurityFlows, instruments: InstrumentFlows
) -> list[tuple[str, float]]:
    return [
        *(
            (book.carried_in, flows.balance[0].item() + flows.opening_deferred)
            for book, flows in books_of(loans, securities, instruments)
        ),
        ("sold_deferred_charges", loans.sold.opening_deferred),
        # The flows hold hedged foreign debt at its swap's dollar amount; the report holds it as recorded.
        ("existing_debt", -instruments.currency_restatement),
    ]


def _reverse(ledger: Ledger, accounts: Accounts, treatment: Treatment) -> float:
    """Take one kind of balance off the books, and return the increase in equity."""
    increase = 0.0
    for item in ITEMS.values():
        if item.treatment is treatment:
            debit = item.debit_sign * accounts[item.name]
            ledger.post(_REVERSED_AGAINST[treatment], item.account, debit, 0)
            increase -= debit
    return increase
