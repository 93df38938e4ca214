"""Small loan groups and a still economy, in which a result can be worked out by hand."""

from datetime import date

import numpy as np
import pandas as pd

from pipelines.core.rulebook import rule_with
from pipelines.filings.rbc_report.loans.convert import loan_book
from stress.scenario import SERIES, SERIES_ROW, ZERO, Scenario
from stress.whole_loans.trace import trace_loan_group


def annuity(upb, rate, months):
    return upb * (rate / 12) / (1 - (1 + rate / 12) ** -months)


NEW_LOAN = {
    "loan_group_id": "g", "business": "single_family", "portfolio": "retained", "product": "frm30",
    "upb_orig": 100_000, "upb": 100_000, "payment": annuity(100_000, 0.06, 360), "rate": 0.06,
    "rate_orig": 0.06, "amortizing_term": 360, "remaining_term": 360, "age": 0, "ltv_orig": 0.8,
    "investor_fraction": 0, "relative_loan_size": 1, "house_price_growth": 1,
}  # fmt: skip
ARM = {"product": "arm", "index": "cmt_1y", "lookback": 1, "margin": 0.02, "rate_reset_period": 12}
MULTIFAMILY = {
    "business": "multifamily",
    "product": "fixed",
    "new_book": True,
    "ratio_updated": True,
    "dcr": 1.25,
}
SOLD = {"portfolio": "sold", "guarantee_fee": 0.002, "servicing_fee": 0.004}


def economy(name="down", price_growth=0.0, rent_growth=0.0, **series):
    """Every rate is 6% unless named; a rate is a number or a function of the month."""
    rates = np.full((len(SERIES), ZERO + 121), 0.06)
    for key, path in series.items():
        rates[SERIES_ROW[key]] = [path(month) for month in range(-ZERO, 121)] if callable(path) else path
    prices, rents = np.append(0, np.full(40, price_growth)), np.append(0, np.full(120, rent_growth))
    return Scenario(name, date(2003, 6, 30), rates, prices, rents, np.full(121, 0.10))


def book_of(covers=(), **fields):
    combinations = pd.DataFrame([{"loan_group_id": "g", "share": 1, **cover} for cover in covers])
    return loan_book(pd.DataFrame([NEW_LOAN | fields]), combinations)


def traced(scenario=None, covers=(), overrides=None, text="2003", **fields):
    """The intermediates of `NEW_LOAN` with some fields changed, by the rule's symbols."""
    columns = trace_loan_group(
        book_of(covers, **fields), "g", scenario or economy(), rule_with(overrides or {}, text=text)
    )
    return {column.symbol: column.values for column in columns}


def changes(monthly):
    """The months in which a value differs from the month before."""
    return [month for month in range(1, 121) if abs(monthly[month] - monthly[month - 1]) > 1e-9]


def discount(months):
    """At the still economy's 6%, compounded twice a year."""
    return 1.03 ** (-months / 6)
