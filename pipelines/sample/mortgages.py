"""What the sample's loans and pools share: products, vintages, note rates and loan sizes."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipelines.core.geography import STATE_NAMES
from pipelines.core.rulebook import load_rule
from pipelines.filings.loan_size.conforming import conforming_limits
from pipelines.sample.filer import Filer
from pipelines.sample.history import History
from pipelines.sample.randomness import Lots, shares
from stress.flows import Floats, Integers

OLDEST = 240  # months
FIRST_YEAR = 1979
# A loan's number is the month of its origination, counted from 1970, and then seven digits.
_NUMBERS_A_MONTH = 10_000_000
_FIRST_NUMBERS = {"single_family": 0, "repaid": 5_000_000, "multifamily": 9_000_000}
STATES = np.array(list(STATE_NAMES))

# fmt: off
ANNUAL_RESETS = {
    "lookback": 1, "margin": 0.0275, "rate_reset_period": 12, "rate_reset_limit": 0.02,
    "initial_rate_period": 12,
}
_ANNUAL_ARM = {"product": "arm", "index": "cmt_1y", **ANNUAL_RESETS}
_PAYMENT_CAPPED = {
    "product": "arm", "index": "cofi", "lookback": 2, "margin": 0.0225, "rate_reset_period": 1,
    "initial_rate_period": 3, "payment_reset_period": 12, "payment_reset_limit": 0.075,
    "unlimited_payment_reset_period": 60, "neg_am_cap": 1.15,
}


def _products(*rows: dict[str, object]) -> pd.DataFrame:
    """`mix` is the share of new loans; `premium` is the note rate over the 30-year mortgage rate."""
    usual = {"government": False, "amortizing_term": 360, "maturity": 360, "premium": 0.0}
    return pd.DataFrame([usual | row for row in rows])


SINGLE_FAMILY = _products(
    {"mix": 62, "product": "frm30"},
    {"mix": 2.5, "product": "frm30", "government": True, "premium": 0.002},
    {"mix": 4, "product": "frm20", "amortizing_term": 240, "maturity": 240, "premium": -0.002},
    {"mix": 20, "product": "frm15", "amortizing_term": 180, "maturity": 180, "premium": -0.005},
    {"mix": 1, "product": "balloon5", "maturity": 60, "premium": -0.007},
    {"mix": 1.5, "product": "balloon7", "maturity": 84, "premium": -0.005},
    {"mix": 0.3, "product": "balloon10", "maturity": 120, "premium": -0.003},
    {"mix": 0.3, "product": "balloon15", "maturity": 180, "premium": -0.001},
    {"mix": 2, "premium": -0.015, **_ANNUAL_ARM},
    {"mix": 3, "premium": -0.008, **_ANNUAL_ARM, "initial_rate_period": 60},
    {"mix": 1, "premium": -0.015, **_ANNUAL_ARM, "index": "libor_6m", "rate_reset_period": 6,
     "rate_reset_limit": 0.01, "margin": 0.0225},
    {"mix": 1.2, "premium": -0.015, **_PAYMENT_CAPPED},
    {"mix": 0.4, "premium": -0.004, **_ANNUAL_ARM, "product": "step_arm", "index": "cmt_10y", "margin": 0.025,
     "initial_rate_period": 84, "rate_reset_period": 300, "rate_reset_limit": None},
    {"mix": 0.4, "product": "second_lien", "amortizing_term": 180, "maturity": 180, "premium": 0.015},
    {"mix": 0.4, "product": "other", "amortizing_term": 480, "maturity": 480, "premium": 0.002},
)
MULTIFAMILY = _products(
    {"mix": 10, "product": "fixed", "premium": 0.002},
    {"mix": 4, "product": "fixed", "government": True, "amortizing_term": 420, "maturity": 420},
    {"mix": 6, "product": "balloon5", "maturity": 60, "premium": -0.006},
    {"mix": 12, "product": "balloon7", "maturity": 84, "premium": -0.004},
    {"mix": 45, "product": "balloon10", "maturity": 120, "premium": -0.002},
    {"mix": 10, "product": "balloon15", "maturity": 180},
    {"mix": 5, "premium": -0.012, **_PAYMENT_CAPPED},
    {"mix": 8, "premium": -0.012, **_ANNUAL_ARM, "product": "balloon_arm", "maturity": 120, "margin": 0.022},
)

# Rough shares of lending and of loan size. A place that is not named has 0.7 and 0.88.
_LENDING = {
    "CA": 15, "FL": 6.5, "TX": 6, "NY": 4.5, "IL": 4.5, "MI": 4, "OH": 3.7, "PA": 3.5, "NJ": 3.3, "GA": 3.2,
    "NC": 2.9, "WA": 2.9, "VA": 2.8, "MA": 2.7, "CO": 2.5, "AZ": 2.4, "MN": 2.3, "MD": 2.2, "IN": 2, "WI": 2,
    "MO": 1.9, "TN": 1.6, "OR": 1.5, "DC": 0.2, "AK": 0.2, "PR": 0.3, "GU": 0.03, "VI": 0.03,
}
_COST = {
    "CA": 1.35, "HI": 1.5, "DC": 1.3, "MA": 1.25, "NJ": 1.2, "NY": 1.15, "CT": 1.15, "WA": 1.15, "CO": 1.15,
    "MD": 1.1, "VA": 1.1, "AK": 1.1, "IL": 1.0, "OR": 1.0, "MN": 1.0, "PR": 0.7,
}
# fmt: on
STATE_SHARES = shares(_LENDING.get(state, 0.7) for state in STATES)
_LOAN_SIZE_2001 = 140_000 * np.array([_COST.get(state, 0.88) for state in STATES])


class LoanSizes:
    """Loan amounts that follow house prices and stay under the conforming limit."""

    def __init__(self, filer: Filer) -> None:
        years = np.arange(FIRST_YEAR, filer.quarter.year + 1)
        limits = (
            conforming_limits(load_rule(), filer.quarter.year)
            .groupby("acquisition_year")["conforming_limit"]
            .min()
        )
        self._typical = np.outer(filer.history.house_prices(years), _LOAN_SIZE_2001)
        self._largest = 0.99 * limits[years].to_numpy()

    def amounts(self, year: Integers, state: Integers, relative_size: Floats) -> Floats:
        """In whole hundreds of dollars. `state` is a position in STATES."""
        wanted = self._typical[year - FIRST_YEAR, state] * relative_size
        return np.round(np.clip(wanted, 5000, self._largest[year - FIRST_YEAR]), -2)


def prepayment_survival(history: History, months: int) -> Floats:
    """Of the loans made in each of the last `months`, oldest first, the share left at the end of each."""
    rates = history.rate("mortgage_30y", np.arange(months)[::-1])
    saving = rates[:, None] - rates[None, :]
    prepaying = 0.007 + 0.04 / (1 + np.exp((0.011 - saving) / 0.003))
    return np.triu(np.cumprod(1 - np.triu(prepaying, 1), axis=1))


def replenish(left: Floats, target: Floats) -> Floats:
    """What is bought on each date to bring a book back to its `target`.

    `left` is the share of each date's purchases that remains on each date. So lending booms when rates fall.
    """
    bought = np.zeros(len(target))
    for date, wanted in enumerate(target):
        bought[date] = wanted - bought[:date] @ left[:date, date]
    return bought


def vintages(filer: Filer, business: str, count: int) -> Integers:
    """About `count` loans, by age. The loans of a month are numbered, and the last are the first to go."""
    months = filer.month + 1 - 12 * (FIRST_YEAR - 1970)
    age = np.arange(months)[None, :] - np.arange(months)[:, None]
    # The book grows and the tape does not, so it also sheds some loans that are still outstanding.
    staying = (
        prepayment_survival(filer.history, months) * 0.996**age if business == "single_family" else 0.98**age
    )
    left = staying * (age >= 0) * (age <= OLDEST)
    expected = (count * replenish(left, np.ones(months)) * left[:, -1])[::-1][: OLDEST + 1]
    rounding = filer.lots(business, filer.month - np.arange(OLDEST + 1)).uniform("rounding")
    return (expected + rounding).astype(np.int64)


def ranks(counts: Integers) -> tuple[Integers, Integers]:
    """For so many things of each kind: each thing's kind, and its place among them."""
    kind = np.repeat(np.arange(len(counts)), counts)
    return kind, np.arange(len(kind)) - (np.cumsum(counts) - counts)[kind]


def loan_numbers(filer: Filer, kind: str, age: Integers, rank: Integers) -> Integers:
    return (filer.month - age) * _NUMBERS_A_MONTH + _FIRST_NUMBERS[kind] + rank


def originated(lots: Lots, history: History, products: pd.DataFrame, age: Integers) -> pd.DataFrame:
    """A product for each lot, at about the market's rate in the month before, in eighths of a point."""
    loans = products.iloc[lots.place("product", products["mix"])].reset_index(drop=True)
    rates = history.rate("mortgage_30y", age + 1) + loans["premium"] + lots.bell("rate", 0, 0.0035)
    return with_current_terms(
        loans.assign(age=age, rate_orig=(np.round(rates * 800) / 800).clip(0.015, 0.2)), history
    )


def with_current_terms(loans: pd.DataFrame, history: History) -> pd.DataFrame:
    """From a product's columns, `age` and `rate_orig`: the current rate, life limits and remaining term."""
    rate, adjustable = loans["rate_orig"].copy(), loans["index"].notna()
    for index, arms in loans[loans["age"] > loans["initial_rate_period"]].groupby("index"):
        since_reset = (arms["age"] - 1 - arms["initial_rate_period"]) % arms["rate_reset_period"]
        rate[arms.index] = history.rate(str(index), since_reset + arms["lookback"]) + arms["margin"]
    rate_max = (loans["rate_orig"] + 0.06).round(5).where(adjustable)
    return loans.assign(
        rate=rate.clip(upper=rate_max).round(5),
        rate_max=rate_max,
        rate_min=loans["margin"],
        remaining_term=loans["maturity"] - loans["age"],
    )


def level_payment(rate: ArrayLike, months: ArrayLike) -> Floats:
    """The monthly payment on a dollar."""
    monthly = np.asarray(rate, dtype=float) / 12
    return monthly / (1 - (1 + monthly) ** -np.asarray(months, dtype=float))


def balance_factor(loans: pd.DataFrame) -> Floats:
    """The share of the original balance that is left, had the original rate held throughout."""
    term, rate = loans["amortizing_term"], loans["rate_orig"]
    return level_payment(rate, term) / level_payment(rate, (term - loans["age"]).clip(lower=1))


# The sample no longer calls these. They are kept for programs written against release 1.0.


def surviving_vintages(history: History) -> Floats:
    """The share of outstanding loans of each age."""
    left = prepayment_survival(history, OLDEST + 1)
    return shares((replenish(left, np.ones(OLDEST + 1)) * left[:, -1])[::-1])


def draw_products(
    random: np.random.Generator, products: pd.DataFrame, vintages: Floats, count: int
) -> tuple[Integers, Integers]:
    """Rows of `products`, and ages short of their maturity."""
    alive = np.arange(len(vintages)) < products["maturity"].to_numpy()[:, None] - 1
    odds = products["mix"].to_numpy()[:, None] * vintages * alive
    return np.divmod(random.choice(odds.size, count, p=odds.ravel() / odds.sum()), len(vintages))


def note_rates(random: np.random.Generator, history: History, premium: Floats, age: Integers) -> Floats:
    """About the market's rate in the month before origination, in eighths of a point."""
    rates = history.rate("mortgage_30y", age + 1) + premium + 0.003 * random.standard_t(6, len(age))
    return np.clip(np.round(rates * 800) / 800, 0.015, 0.2)
