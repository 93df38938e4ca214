"""One loan group's intermediates under the rule's own symbols, as the kernels left them."""

from collections.abc import Iterator

import numpy as np

from stress.flows import MONTHS, Floats, TraceColumn
from stress.rule import Rule
from stress.scenario import Scenario
from stress.whole_loans import cash_flows as row
from stress.whole_loans.behaviour_trace import BehaviourTrace, Line
from stress.whole_loans.book import CONTRACTS, Combination, LoanBook
from stress.whole_loans.credit_enhancement import apply_combination
from stress.whole_loans.group import conditions_in, new_workings
from stress.whole_loans.level_yield import NO_YIELD
from stress.whole_loans.projection import sum_groups
from stress.whole_loans.weights_trace import logit_weights


def trace_loan_group(book: LoanBook, position_id: str, scenario: Scenario, rule: Rule) -> list[TraceColumn]:
    """Raises KeyError if the book has no such group."""
    return _Trace(book, book.row_of(position_id), scenario, rule).columns()


class _Trace(BehaviourTrace):
    def __init__(self, book: LoanBook, position: int, scenario: Scenario, rule: Rule) -> None:
        group, work = book.groups[position], new_workings()
        super().__init__(group, work.schedule, work.quarterly, work.performance, scenario, rule)
        self.work, self.conditions = work, conditions_in(scenario, rule)
        self.combinations = book.combinations_of(position)
        self.cover = "LSA" if group.multifamily else "MI"
        sum_groups(book, position, position + 1, self.conditions, work)

    def columns(self) -> list[TraceColumn]:
        single_family = [
            ("3.6.3.4.3.1", self.single_family()),
            ("3.6.3.4.3.2", self.weights()),
            ("3.6.3.4.3.2", self.single_family_rates()),
            ("3.6.3.6.2.3", self.gross_severity()),
        ]
        multifamily = [
            ("3.6.3.5.3.1", self.multifamily()),
            ("3.6.3.5.3.2", self.multifamily_rates()),
            ("3.6.3.6.3.3", self.gross_severity()),
        ]
        sections = [
            ("3.6.3.3.3", self.schedule()),
            *(multifamily if self.group.multifamily else single_family),
            ("3.6.3.6.4.3", self.enhancements()),
            ("3.6.3.6.5.1", self.net_severity()),
            ("3.6.3.7.3", self.cash_flows()),
            ("3.6.3.8.3", self.accounting()),
        ]
        return [
            TraceColumn(symbol, section, meaning, values)
            for section, lines in sections
            for symbol, meaning, values in lines
        ]

    def amount(self, flow: int) -> Floats:
        return self.work.flows.amounts[flow, : MONTHS + 1].copy()

    def weights(self) -> Iterator[Line]:
        variables = {symbol: values for symbol, _, values in self.single_family()}
        yield from logit_weights(self.group, self.work.quarterly.coefficients, variables, self.rule)

    def multifamily(self) -> Iterator[Line]:
        work = self.work.monthly
        yield "AY", "Age in years", self.live((self.group.age + np.arange(MONTHS + 1)) / 12, 0)
        yield "RGR", "Rent growth", self.live(self.scenario.rent_growth)
        yield "RVR", "Rental vacancy rate", self.live(self.scenario.vacancy, 0)
        yield "DCR", "Debt service coverage ratio", self.live(work.dcr, 0)
        yield "UWDCRF", "1 if the property is underwater", self.live(work.underwater, 0)
        yield "BMF", "1 if a balloon is near", self.live(work.near_balloon, 0)

    def multifamily_rates(self) -> Iterator[Line]:
        work = self.work.monthly
        yield "X_delta", "Logit of default", self.live(work.logit)
        yield "ADR", "Annual default rate", self.live(work.annual_default_rate)
        yield "APR", "Annual prepayment rate", self.live(work.annual_prepayment_rate)
        yield from self.fractions()

    def gross_severity(self) -> Iterator[Line]:
        losses = self.work.losses
        yield "RP", "Sale proceeds, as a share of defaulted UPB", self.live(losses.proceeds)
        yield "CLM", f"{self.cover} claim, as a share of defaulted UPB", self.live(losses.claim)
        yield "GLS", "Gross loss severity", self.live(losses.gross)

    def enhancements(self) -> Iterator[Line]:
        losses = self.work.losses
        totals = self.live(losses.loan_limit_cover), self.live(losses.aggregate_cover)
        for number, combination in enumerate(self.combinations, start=1):
            for symbol, meaning, values in self.combination(combination):
                yield f"{symbol}_DCC{number}", meaning, values
        yield self.cover, "Loan limit cover of the group, as a share of defaulted UPB", totals[0]
        yield "ALCE", "Aggregate limit cover of the group, as a share of defaulted UPB", totals[1]

    def combination(self, combination: Combination) -> Iterator[Line]:
        # The DCCs of a group share one record of claims, so each is run again.
        claims, terms = self.work.claims, self.conditions.enhancement
        if self.work.schedule.last:
            apply_combination(combination, self.group, self.work.schedule, terms, claims, self.work.losses)
        remaining = self.live(claims.uncovered)
        yield (
            "Hct",
            "Haircut on the loan limit cover",
            self.live(1 - terms.paid_share[combination.loan_rating]),
        )
        yield self.cover, "Loan limit cover after that haircut", self.live(claims.loan_limit_cover)
        yield "RLD", "Loss that it leaves", remaining
        for contract in range(CONTRACTS):
            if combination.balance[contract] > 0:
                name, paid = f"C{contract + 1}", self.live(claims.paid[contract])
                remaining = remaining - paid
                yield f"PD_{name}", "Due under the contract", self.live(claims.due[contract])
                haircut = 1 - terms.paid_share[combination.rating[contract]]
                yield f"Hct_{name}", "Haircut on it", self.live(haircut)
                yield f"PDH_{name}", "Paid, after its haircut", paid
                yield f"RLD_{name}", "Loss that it leaves", remaining
                yield f"AB_{name}", "Its available balance", self.live(claims.available[contract], 0)

    def net_severity(self) -> Iterator[Line]:
        rate = self.live(self.scenario.rate("enterprise_6m"))
        yield "DR", "Discount rate: the six-month Enterprise cost of funds", rate
        yield "DF", "One month's discount factor", (1 + rate / 2) ** (-1 / 6)
        yield "LS", "Net loss severity", self.live(self.work.losses.net)

    def cash_flows(self) -> Iterator[Line]:
        scheduled, prepaid, defaulted = map(self.amount, (row.SCHEDULED, row.PREPAID, row.DEFAULTED))
        recovered = defaulted * (1 - self.work.losses.net)
        yield "SPR", "Scheduled principal received", scheduled
        yield "NIR", "Net interest received", self.amount(row.INTEREST)
        yield "PPR", "Prepaid principal received", prepaid
        yield "DP", "Defaulted principal", defaulted
        yield "RPR", "Principal recovered", recovered
        yield "CL", "Credit loss", self.amount(row.CREDIT_LOSS)
        yield "PUPB", "Performing balance", self.amount(row.PERFORMING)
        yield "TPR", "Total principal received", scheduled + prepaid + recovered
        if self.group.sold:
            yield "GF", "Guarantee fee", self.amount(row.GUARANTEE_FEE)
            yield "FER", "Float earnings rate", self.live(self.conditions.cash.earnings_rate)
            yield "PIS", "Prepayment interest shortfall", self.live(self.work.flows.shortfall)
            yield "FI", "Float income", self.amount(row.FLOAT_INCOME)
        if self.group.sold and (share := self.group.fraction_repurchased):
            principal = scheduled + prepaid + defaulted + self.amount(row.UNPAID_AT_MATURITY)
            interest = self.amount(row.INTEREST) - self.amount(row.GUARANTEE_FEE)
            yield "STPR", "Principal received on the repurchased MBS", share * principal
            yield "STIR", "Interest received on it", share * interest
            yield "SPUPB", "Its performing balance", share * self.amount(row.PERFORMING)

    def accounting(self) -> Iterator[Line]:
        group, flows, performing = self.group, self.work.flows, self.amount(row.PERFORMING)
        net_yield = group.rate - group.servicing_fee
        if deferred := group.unamortized_balance:
            yield from self.level_yield(performing, net_yield, deferred, flows.irr, row.AMORTIZATION)
        if group.sold and (deferred := group.security_unamortized_balance):
            balance, rate = group.fraction_repurchased * performing, net_yield - group.guarantee_fee
            lines = self.level_yield(balance, rate, deferred, flows.security_irr, row.SECURITY_AMORTIZATION)
            for symbol, meaning, values in lines:
                yield f"S{symbol}", f"{meaning}, on the repurchased MBS", values

    def level_yield(
        self, balance: Floats, rate: float, deferred: float, irr: float, flow: int
    ) -> Iterator[Line]:
        unamortized = deferred + np.cumsum(self.amount(flow))
        if irr != NO_YIELD:
            allocated = self.live(np.roll(balance, 1) * rate / 12)
            yield "AI", "Allocated interest", allocated
            yield "ACF", "Adjusted cash flow", allocated + np.roll(balance, 1) - balance
            yield "IRR", "Monthly internal rate of return", self.live(irr)
        yield "AE", "Amortization", self.amount(flow)
        yield "UPD", "Unamortized premium or discount", unamortized
        yield "BV", "Book value", balance + unamortized
