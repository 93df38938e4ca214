"""A firm that does nothing but guarantee the loans. It owns none of them, so it needs no debt."""

from dataclasses import dataclass

import pandas as pd

from pipelines.filings.public_loans.terms import EXPENSE_RATE, GUARANTEE_FEE, require_between
from stress.accounting.distributions import estimated_minimum_capital
from stress.accounting.inputs import Accounts
from stress.rule import Rule

_ON_BALANCE_SHEET = ("fraction_repurchased", "unamortized_balance", "security_unamortized_balance")


@dataclass(frozen=True)
class Guarantor:
    """Each is a share of UPB."""

    guarantee_fee: float | None = None  # None: a sold loan's own, and otherwise GUARANTEE_FEE
    expense_rate: float = EXPENSE_RATE
    starting_capital: float | None = None  # None: the minimum on guarantees

    def __post_init__(self) -> None:
        require_between("guarantee_fee", self.guarantee_fee or 0, 0, 0.02)
        require_between("expense_rate", self.expense_rate, 0, 0.02)
        require_between("starting_capital", self.starting_capital or 0, 0, 0.5)

    def guaranteed(self, groups: pd.DataFrame) -> pd.DataFrame:
        """The groups as sold, with nothing of them on the balance sheet."""
        own = groups["guarantee_fee"].where(groups["portfolio"] == "sold", GUARANTEE_FEE)
        fee = own if self.guarantee_fee is None else self.guarantee_fee
        return groups.assign(portfolio="sold", guarantee_fee=fee, **dict.fromkeys(_ON_BALANCE_SHEET, 0.0))

    def accounts(self, upb: float, rule: Rule) -> Accounts:
        minimum = estimated_minimum_capital(0.0, upb, rule)
        capital = minimum if self.starting_capital is None else self.starting_capital * upb
        return Accounts(
            {
                "cash": capital,
                "paid_in_capital": capital,
                "retained_earnings": 0.0,
                "operating_expenses": self.expense_rate * upb / 12,
                "minimum_capital": minimum,
            }
        )

    def sentences(self, groups: pd.DataFrame, accounts: Accounts) -> list[str]:
        upb = groups["upb"].sum()
        fee, servicing = (
            (groups[name] * groups["upb"]).sum() / upb for name in ("guarantee_fee", "servicing_fee")
        )
        return [
            f"Every loan is sold and guaranteed, for a fee of {fee:.2%} a year (--guarantee-fee). Servicing "
            f"takes {servicing:.2%} (--servicing-fee). No premium or discount is carried.",
            f"Operating expenses start at {self.expense_rate:.2%} of UPB a year (--expense-rate), and "
            "decline as 3.10.3.4 directs.",
            f"The guarantor starts with capital of {accounts['cash'] / upb:.2%} of UPB "
            "(--starting-capital), held in Treasury bills. It has no debt, and borrows only if that runs "
            "out. It pays no dividend, and has no past taxes to recover.",
        ]
