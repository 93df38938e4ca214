"""Section 3.10.3.5: income taxes, with carrybacks, carryforwards and the timing of payments."""

from dataclasses import dataclass
from datetime import date

from stress.accounting.inputs import Accounts
from stress.accounting.ledger import Ledger
from stress.rule import Rule
from stress.tape import zeros

_TAXES = "taxes_refundable"  # a credit balance is shown as taxes payable
_MARCH, _DECEMBER = 3, 12


@dataclass
class TaxYear:
    """One calendar year. Every amount is income; the tax on it is the effective rate times that."""

    earlier_years: list[float]  # taxed income that a loss can still offset, oldest year first
    carryforward: float  # losses brought into the year
    reported: float = 0.0  # income from January 1 to the reporting date, whose tax is already provided
    untaxed: float = 0.0  # the rest of the income to that date, for which the provision was too small
    income: float = 0.0  # since January 1, less `untaxed`

    @property
    def taxable(self) -> float:
        """[c]: there is a loss only once the year's untaxed income is gone too."""
        return self.income if self.income >= 0 else min(self.income + self.untaxed, 0.0)

    @property
    def taxed(self) -> float:
        """Income that bears tax, or, if negative, the loss that is carried back ([e])."""
        # Bounds, not subtraction: a month with no tax must provide exactly zero (3.12.3[a]1).
        after_carryforward = max(self.taxable - self.carryforward, self.reported, 0.0)
        return max(min(self.taxable, after_carryforward), -sum(self.earlier_years))

    @property
    def unused_losses(self) -> float:
        """[f]: what would be carried forward if the year ended now. It is given no value ([g])."""
        return self.carryforward + (self.taxed - self.taxable)

    def following(self) -> "TaxYear":
        """The next year, after this one's loss has used up the oldest years first."""
        loss, left = max(-self.taxed, 0.0), []
        exhausted = loss >= sum(self.earlier_years)
        for taxed in self.earlier_years:
            left.append(0.0 if exhausted else max(taxed - loss, 0.0))
            loss = max(loss - taxed, 0.0)
        return TaxYear([*left, max(self.taxed, 0.0)][1:], max(self.unused_losses, 0.0))


class Taxes:
    def __init__(
        self, ledger: Ledger, accounts: Accounts, rule: Rule, *, reporting_date: date, earnings_ratio: float
    ) -> None:
        self._ledger = ledger
        self._rate = rule.number("income_taxes.rate")
        self._earnings_ratio = earnings_ratio
        self._reporting_month = reporting_date.month
        self._year = _first_year(accounts, rule, self._reporting_month)
        self._unpaid = 0.0  # this year's provisions since the reporting date, less its estimated payments
        self.valuation_adjustment = zeros()
        self.carryforward = zeros()
        self.carryforward[0] = self._year.unused_losses

        self._pay(accounts["taxes_payable"], 1)
        self._pay(-accounts["taxes_refundable"], (_MARCH - self._reporting_month - 1) % 12 + 1)

    def provide(self, month: int) -> None:
        """[b] and [c]: the change in the year's tax, once all of the month's income is posted."""
        income = self._ledger.income_before_taxes(month) * self._earnings_ratio
        taxed_before = self._year.taxed
        self._year.income += income
        provision = self._rate * (self._year.taxed - taxed_before)
        self._ledger.post("tax_provision", _TAXES, provision, month)
        self.carryforward[month] = max(self._year.unused_losses, 0.0)
        self.valuation_adjustment[month] = self._rate * (
            self.carryforward[month] - self.carryforward[month - 1]
        )
        self._unpaid += provision
        self._schedule_payments(month)

    def _schedule_payments(self, month: int) -> None:
        """[d]: an estimate in the month after each quarter, and the rest of a year in the next March."""
        calendar_month = (self._reporting_month + month - 1) % 12 + 1
        if calendar_month % 3 == 0:
            estimate = max(self._unpaid, 0.0)
            self._pay(estimate, month + 1)
            self._unpaid -= estimate
        if calendar_month == _DECEMBER:
            self._pay(self._unpaid, month + _MARCH)
            self._year, self._unpaid = self._year.following(), 0.0

    def _pay(self, amount: float, month: int) -> None:
        # A slice is empty after month 120, where the amount stays on the balance sheet.
        self._ledger.pay("taxes_paid", _TAXES, amount, slice(month, month + 1))


def _first_year(accounts: Accounts, rule: Rule, reporting_month: int) -> TaxYear:
    rate = rule.number("income_taxes.rate")

    def offsettable(income: float, tax: float) -> float:
        """A loss recovers tax at the effective rate, but never more than the year bore."""
        return max(min(income, tax / rate), 0.0) if rate else 0.0

    earlier = [
        offsettable(accounts["second_prior_year_taxable_income"], accounts["second_prior_year_tax"]),
        offsettable(accounts["prior_year_taxable_income"], accounts["prior_year_tax"]),
    ]
    # In December the year just ended is "the year prior to the beginning of the Stress Test".
    earned = 0.0 if reporting_month == _DECEMBER else accounts["ytd_taxable_income"]
    to_date = offsettable(earned, accounts["ytd_tax_provision"]) if earned > 0 else earned
    years = earlier[len(earlier) - rule.integer("income_taxes.carryback_years") :]
    # The reported carryforward already holds whatever part of this year's loss could not be carried back.
    brought_in = max(accounts["tax_loss_carryforward"] - max(-to_date - sum(years), 0.0), 0.0)
    return TaxYear(years, brought_in, reported=to_date, untaxed=earned - to_date, income=to_date)
