"""The intermediates of 3.6.3.3 and 3.6.3.4, which the traces of loan groups and of MBS pools share.

A value is NaN in a month where it has no meaning. A quarter's value stands in each of its months.
"""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from stress.flows import MONTHS, Floats
from stress.rule import Rule
from stress.scenario import ALL_SERIES, ZERO, Scenario
from stress.whole_loans import single_family_model as model
from stress.whole_loans.amortization import Schedule
from stress.whole_loans.book import FIXED_RATE, LoanGroup
from stress.whole_loans.logit_terms import Coefficients
from stress.whole_loans.performance import Performance
from stress.whole_loans.single_family import QuarterlyVariables

Line = tuple[str, str, Floats]  # symbol, meaning, values by month

_MONTH = np.arange(MONTHS + 1)
_QUARTER = (_MONTH + 2) // 3


class BehaviourTrace:
    """Reads the records as the kernels last left them."""

    def __init__(
        self,
        group: LoanGroup,
        schedule: Schedule,
        quarterly: QuarterlyVariables,
        performance: Performance,
        scenario: Scenario,
        rule: Rule,
    ) -> None:
        self.group, self.scenario, self.rule = group, scenario, rule
        self._schedule, self._quarterly, self._performance = schedule, quarterly, performance

    def live(self, values: np.ndarray | float, first: int = 1) -> Floats:
        """`values` from month `first` to the last payment."""
        monthly = values[: MONTHS + 1] if isinstance(values, np.ndarray) else values
        return np.where((first <= _MONTH) & (self._schedule.last >= _MONTH), monthly, np.nan)

    def _by_month(self, values: np.ndarray) -> Floats:
        return self.live(values[_QUARTER])

    def schedule(self) -> Iterator[Line]:
        group, schedule = self.group, self._schedule
        if group.index != FIXED_RATE:
            index = self.scenario.rates[group.index, ZERO + _MONTH - 1 - group.lookback]
            yield "INDEX", f"{ALL_SERIES[group.index]} in month m-1-LB", self.live(index)
        rate = self.live(schedule.rate, 0)
        yield "MIR", "Mortgage interest rate", rate
        yield "NYR", "Net yield rate", rate - group.servicing_fee
        if group.sold:
            yield "PTR", "Pass-through rate", rate - group.servicing_fee - group.guarantee_fee
        accrued = self.live(np.roll(schedule.upb, 1) * schedule.rate / 12)
        yield "PMT", "Scheduled payment", self.live(schedule.payment, 0)
        yield "SIA", "Scheduled interest accrued", accrued
        yield "SI", "Scheduled interest paid", np.minimum(accrued, self.live(schedule.payment))
        yield "SP", "Scheduled principal", self.live(schedule.principal)
        yield "UPB", "Scheduled balance", self.live(schedule.upb, 0)

    def single_family(self) -> Iterator[Line]:
        work, rule = self._quarterly, self.rule
        ltv, sigma = self._by_month(work.ltv), self._by_month(model.dispersion(rule)[work.age])
        burnout = work.burned_out * model.burnout_by_age(rule)[work.age]
        negative_equity = np.array([NormalDist().cdf(deviate) for deviate in np.log(ltv) / sigma])
        slope = model.yield_curve_slope(self.scenario)
        yield "Aq", "Age in quarters", self._by_month(work.age)
        yield "HPGR", "House price growth in the quarter", self._by_month(self.scenario.house_price_growth)
        prices = np.exp(self.scenario.house_price_growth.cumsum())
        yield "HPGF", "House prices over those at month 0: exp of the sum of HPGR", self._by_month(prices)
        yield "LTVq", "Current loan-to-value ratio", ltv
        yield "sigma", "Dispersion of house prices", sigma
        yield "PNEQ", "Probability of negative equity", negative_equity
        yield "MCON", "Conventional mortgage rate", self.live(self.scenario.rate("mortgage_30y"))
        yield "bq", "1 if MCON + burnout_spread <= MIR all quarter", self._by_month(work.refinancing_chance)
        yield "Bq", "Burnout: two bq in the last eight quarters, weighted by age", self._by_month(burnout)
        yield "RS", "Relative spread", self._by_month(work.relative_spread)
        yield "T120Y", "Ten-year CMT", self.live(self.scenario.rate("cmt_10y"))
        yield "T12Y", "One-year CMT", self.live(self.scenario.rate("cmt_1y"))
        yield "YCS", "Yield curve slope", self._by_month(slope)
        if work.coefficients == Coefficients.ARM:
            yield "PS", "Payment shock", self._by_month(work.relative_spread)
            yield "IREF", "Initial rate effect", self._by_month(model.initial_rate_by_age(rule)[work.age])

    def single_family_rates(self) -> Iterator[Line]:
        default, prepay = (self._by_month(odds) for odds in self._quarterly.odds.T)
        weights = f"with the {Coefficients(self._quarterly.coefficients).name} weights"
        yield "X_beta", f"Logit of default, {weights}", np.log(default)
        yield "X_gamma", f"Logit of prepayment, {weights}", np.log(prepay)
        yield "QDR", "Quarterly default rate", default / (1 + default + prepay)
        yield "QPR", "Quarterly prepayment rate", prepay / (1 + default + prepay)
        yield from self.fractions()

    def fractions(self) -> Iterator[Line]:
        work = self._performance
        yield "MDR", "Monthly default rate", self.live(work.default_rate)
        yield "MPR", "Monthly prepayment rate", self.live(work.prepayment_rate)
        yield "DEF", "Defaulting fraction of the group", self.live(work.defaulting)
        yield "PRE", "Prepaying fraction of the group", self.live(work.prepaying)
        yield "PERF", "Performing fraction of the group", self.live(work.performing, 0)
