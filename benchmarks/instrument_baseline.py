"""The coupons of fixed and floating legs from QuantLib, as a Python user would get them."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql

from stress.flows import MONTHS, Floats
from stress.scenario import CURVES, Scenario

_DAY_COUNTS = {
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "act/360": ql.Actual360(),
    "act/365": ql.Actual365Fixed(),
}
_CALENDAR = ql.NullCalendar()


class QuantLibBook:
    """Rows of the instruments table, with a scenario's rates loaded as each index's daily fixings."""

    def __init__(self, rows: pd.DataFrame, scenario: Scenario) -> None:
        self.rows = list(rows.rename(columns={"index": "index_name"}).itertuples(index=False))
        start = scenario.reporting_date
        self._month_zero = 12 * start.year + start.month
        self._pricer = ql.BlackIborCouponPricer()
        days = pd.date_range(rows["issue_date"].min(), rows["maturity_date"].max())
        # With every fixing in the past, QuantLib looks rates up and forecasts none.
        ql.Settings.instance().evaluationDate = _date(days[-1]) + 1
        ql.IndexManager.instance().clearHistories()
        months = (12 * days.year + days.month).to_numpy() - self._month_zero
        dates = [_date(day) for day in days]
        self._indexes = {}
        for name, term, look_back in {_index_of(row) for row in self.rows if row.interest_type == "floating"}:
            rates = scenario.curve_rate(name, term) if name in CURVES else scenario.rate(name)
            index = ql.IborIndex(
                f"{name}-{term}-{look_back}", ql.Period(1, ql.Months), 0, ql.USDCurrency(), _CALENDAR,
                ql.Unadjusted, False, ql.Actual360(),
            )  # fmt: skip
            index.addFixings(dates, rates[np.clip(months - look_back, 0, MONTHS)].tolist())
            self._indexes[name, term, look_back] = index

    def leg(self, row: Any) -> Any:
        first, maturity = _date(row.first_coupon_date), _date(row.maturity_date)
        schedule = ql.Schedule(
            _date(row.issue_date), maturity, ql.Period(int(row.payment_frequency), ql.Months), _CALENDAR,
            ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Forward,
            ql.Date.isEndOfMonth(first) and ql.Date.isEndOfMonth(maturity), first,
        )  # fmt: skip
        day_count, nominals = _DAY_COUNTS[row.day_count], [row.principal_balance]
        if row.interest_type == "fixed":
            return ql.FixedRateLeg(schedule, day_count, nominals, [row.current_coupon], ql.Unadjusted)
        collar = ([], []) if np.isnan(row.life_cap) else ([row.life_cap], [row.life_floor])
        index = self._indexes[_index_of(row)]
        leg = ql.IborLeg(
            nominals, schedule, index, day_count, ql.Unadjusted, [0], [row.coefficient], [row.spread], *collar
        )
        ql.setCouponPricer(leg, self._pricer)
        return leg

    def uses_current_coupon(self, row: Any, coupon: Any) -> bool:
        """3.8.3.1[a]2 orders it for a first period, and wherever the index is read before the test."""
        start = coupon.accrualStartDate()
        return self._month(start) - row.look_back < 1 or start == _date(row.issue_date)

    def monthly_interest(self) -> Floats:
        """Interest received less interest paid in each month of the stress period."""
        totals = [0.0] * (MONTHS + 1)
        for row in self.rows:
            sign = 1 if row.position == "receive" else -1
            early = row.interest_type == "floating"
            for flow in self.leg(row):
                month = self._month(flow.date())
                if month > MONTHS:
                    break
                if month < 1:
                    continue
                early = early and self.uses_current_coupon(row, coupon := ql.as_coupon(flow))
                if early:
                    totals[month] += sign * coupon.nominal() * row.current_coupon * coupon.accrualPeriod()
                else:
                    totals[month] += sign * flow.amount()
        return np.array(totals)

    def _month(self, day: Any) -> int:
        return 12 * day.year() + day.month() - self._month_zero


def _date(day: date) -> Any:
    return ql.Date(day.day, day.month, day.year)


def _index_of(row: Any) -> tuple[str, float, int]:
    return row.index_name, row.index_term, row.look_back
