"""Section 3.10.3.1: new investments and new debt, which bring each month's closing cash to zero.

Both are dealt on the 15th and accrue on a 30/360 basis, so a term of n months touches n + 1 month ends
and takes half a month in the first and the last.
"""

from typing import NamedTuple

import numpy as np

from stress.accounting.ledger import Ledger
from stress.flows import MONTHS, Floats, InstrumentFlows
from stress.nonmortgage.exercise import is_called
from stress.rule import Rule
from stress.scenario import Scenario
from stress.tape import zeros

_EXPENSE = "new_debt_interest_expense"


class DebtMix(NamedTuple):
    short_term: float  # NSDO
    total: float  # TDO

    @property
    def long_term_share(self) -> float:
        """MPD, when taken at month 0. With no debt to imitate, all new debt is short."""
        return 1 - self.short_term / self.total if self.total > 0 else 0.0


def split_issue(
    deficit: float, owed: DebtMix, long_term_share: float, *, note_factor: float, bond_factor: float
) -> tuple[float, float]:
    """Steps 3.h to 3.l: the faces FASD and FALD that raise NCD, given AFSIF and AFLIF."""
    share = long_term_share
    interim = ((share - 1) * owed.total + owed.short_term + share * note_factor * deficit) / (
        1 - share + note_factor * share / bond_factor
    )
    most = deficit * bond_factor
    bonds = min(most, max(0.0, interim))
    return note_factor * (most - bonds) / bond_factor, bonds


class Funding:
    """Settles each month's cash position, and posts the whole life of what it buys or issues."""

    def __init__(self, ledger: Ledger, instruments: InstrumentFlows, scenario: Scenario, rule: Rule) -> None:
        self._ledger = ledger
        self._short_term = zeros() + instruments.net_short_term_debt
        self._total = zeros() + instruments.total_debt
        self._long_term_share = self._debt_outstanding(0).long_term_share
        self._short_horizon = rule.integer("nonmortgage.short_term_months")
        self._cash_kept = 0.0 if rule.flag("new_debt.invest_opening_cash") else ledger.balance("cash", 0)
        self._first_month = rule.number("new_debt.first_month_accrued")
        self._bill_rate = scenario.rate("cmt_6m")

        self._note_term = rule.integer("new_debt.note_term")
        self._note_cost = rule.number("new_debt.note_issuance_cost")
        self._note_growth = (1 + scenario.curve_rate("enterprise", self._note_term) / 12) ** self._note_term

        self._bond_term = rule.integer("new_debt.bond_term")
        self._bond_cost = rule.number("new_debt.bond_issuance_cost")
        self._coupon_period = rule.integer("new_debt.bond_coupon_period")
        premium = rule.number("new_debt.call_premium")
        self._coupon = scenario.curve_rate("enterprise", self._bond_term) + premium
        callable_from = rule.integer("new_debt.bond_lockout")
        self._repricing_age = (
            min(callable_from, self._bond_term)
            if rule.flag("new_debt.mix_counts_options")
            else self._bond_term
        )
        self._call_margin = rule.number("nonmortgage.exercise_margin")
        # The cost of funds for what is left of a bond at each age when it can be called: none if rates rise.
        ages = () if scenario.is_up else range(callable_from, self._bond_term)
        self._cost_at_age = {
            age: scenario.curve_rate("enterprise", self._bond_term - age).tolist() for age in ages
        }

    def settle(self, month: int) -> None:
        cash = self._ledger.balance("cash", month) - self._cash_kept
        if cash > 0:
            self._buy_bills(month, cash)
        elif cash < 0:
            growth = float(self._note_growth[month])  # DRF
            notes, bonds = split_issue(
                -cash,
                self._debt_outstanding(month),
                self._long_term_share,
                note_factor=growth / (1 - self._note_cost * growth),
                bond_factor=1 / (1 - self._bond_cost),
            )
            if notes:
                self._issue_notes(month, notes)
            if bonds:
                self._issue_bonds(month, bonds)

    def _debt_outstanding(self, month: int) -> DebtMix:
        return DebtMix(self._short_term[month].item(), self._total[month].item())

    def _buy_bills(self, month: int, amount: float) -> None:
        """[b]1: one-month bills at the six-month Treasury yield."""
        ledger = self._ledger
        interest = amount * float(self._bill_rate[month]) / 12
        ledger.pay("new_investments_bought", "new_investments", amount, month)
        ledger.post("interest_receivable", "new_investment_income", interest * self._months_held(month, 1))
        if month < MONTHS:
            ledger.receive("new_investments_matured", "new_investments", amount, month + 1)
            ledger.receive("interest_received", "interest_receivable", interest, month + 1)

    def _issue_notes(self, month: int, face: float) -> None:
        """[b]2: the discount and the fee are both amortized in a straight line."""
        ledger, term = self._ledger, self._note_term
        discount = face * (1 - 1 / float(self._note_growth[month]))
        deferred = discount + face * self._note_cost
        ledger.receive("new_debt_issued", "new_discount_notes", face - deferred, month)
        ledger.post("new_debt_deferred", "new_discount_notes", deferred, month)
        ledger.post(_EXPENSE, "new_debt_deferred", deferred / term * self._months_held(month, term))
        if month + term <= MONTHS:
            ledger.pay("new_debt_repaid", "new_discount_notes", face - discount, month + term)
            ledger.pay("interest_paid", "new_discount_notes", discount, month + term)
        self._short_term[month + 1 : month + term] += face
        self._total[month + 1 : month + term] += face

    def _issue_bonds(self, month: int, face: float) -> None:
        """[b]2: a call pays accrued interest and writes off what is left of the fee."""
        ledger, term, period = self._ledger, self._bond_term, self._coupon_period
        life = self._bond_life(month)
        end, held = month + life, self._months_held(month, life)
        fee, monthly_interest = face * self._bond_cost, face * float(self._coupon[month]) / 12
        ledger.receive("new_debt_issued", "new_bonds", face - fee, month)
        ledger.post("new_debt_deferred", "new_bonds", fee, month)
        ledger.post(_EXPENSE, "new_debt_deferred", fee / term * held)
        ledger.post(_EXPENSE, "interest_payable", monthly_interest * held)
        coupon_months = slice(month + period, end + 1, period)
        ledger.pay("interest_paid", "interest_payable", monthly_interest * period, coupon_months)
        if end <= MONTHS:
            ledger.pay("interest_paid", "interest_payable", monthly_interest * (life % period), end)
            ledger.pay("new_debt_repaid", "new_bonds", face, end)
            ledger.post(_EXPENSE, "new_debt_deferred", fee * (1 - life / term), end)
        self._total[month + 1 : end] += face
        self._short_term[month + max(self._repricing_age - self._short_horizon, 1) : end] += face

    def _bond_life(self, issued: int) -> int:
        """Months to its call or maturity. At par, a bond's yield is its coupon (3.8.3.7[b])."""
        coupon = float(self._coupon[issued])
        for age, cost_of_funds in self._cost_at_age.items():
            if issued + age > MONTHS:
                break
            if is_called(coupon, cost_of_funds[issued + age], self._call_margin):
                return age
        return self._bond_term

    def _months_held(self, start: int, term: int) -> Floats:
        """The part of each month that lies between the 15th of `start` and the 15th, `term` months later."""
        held = np.zeros(MONTHS + 1)
        held[start] = self._first_month
        held[start + 1 : start + term] = 1
        held[start + term : start + term + 1] = 1 - self._first_month
        return held
