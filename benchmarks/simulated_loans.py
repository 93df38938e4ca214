"""Made-up fixed-rate loans whose fates are drawn from Table 3-35's logit, in the publishers' layouts.

The model is written here from the formulas and shares no code with the engine, so tests use it too.
"""

from collections.abc import Mapping
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.special import ndtr

MONTHS = pd.period_range("1996-01", "2019-12", freq="M")
LAST_REPORTED = pd.Period("2018-12", "M")
_DIVISIONS = {"OH": "DV_ENC", "CA": "DV_PAC", "TX": "DV_WSC", "FL": "DV_SA"}
_TABLE = "single_family_coefficients"


def market() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Monthly rates in percent, and quarterly house prices: waves long enough to reach every class."""
    time = np.arange(len(MONTHS))
    ten_year = 4.5 + 1.9 * np.sin(time / 13)
    one_year = ten_year / (1.3 + 0.4 * np.sin(time / 5))
    series = {"cmt_6m": one_year, "cmt_1y": one_year, "cmt_10y": ten_year, "mortgage_30y": ten_year + 1.7}
    quarters = np.arange(len(MONTHS) // 3)
    prices = {
        place: 100 * np.exp(0.002 * quarters + (0.1 + 0.04 * at) * np.sin(quarters / 7 + at))
        for at, place in enumerate([*_DIVISIONS.values(), "USA"])
    }
    return pd.DataFrame(series, MONTHS).round(2), pd.DataFrame(prices).round(2)


def write_market(folder: Path) -> Path:
    rates, prices = market()
    folder.mkdir(exist_ok=True)
    rates.to_csv(folder / "rate_history.csv", index_label="month")
    lines = (
        f"{place},{MONTHS[0].year + at // 4},{at % 4 + 1},{level}\n"
        for place in prices
        for at, level in prices[place].items()
    )
    (folder / "hpi_at_us_and_census.csv").write_text("".join(lines))
    return folder


def simulate(
    count: int, values: Mapping, seed: int = 1, years: tuple[int, int] = (2000, 2012), score_effect: float = 0
) -> pd.DataFrame:
    """A row a loan, by the rule's `values`. `age` is that of its last record, and `code` why it ends.

    A credit score under 660 adds `score_effect` to the logit of default, and one from 760 takes it away.
    """
    random, (rates, _) = np.random.default_rng(seed), market()
    start = random.integers(*(12 * (year - MONTHS[0].year) for year in years), count)
    loans = pd.DataFrame(
        {
            "number": np.arange(1, count + 1),
            "start": start,  # in MONTHS, the month before the first payment
            "vintage": MONTHS[start - 1].year,
            "state": random.choice(list(_DIVISIONS), count),
            "amount": 1000 * random.integers(30, 400, count),
            "rate": (rates["mortgage_30y"].to_numpy()[start] + random.normal(0, 0.5, count)).round(3),
            "term": random.choice([360, 240, 180], count, p=[0.7, 0.1, 0.2]),
            "ltv": random.integers(50, 101, count),
            "investor": random.random(count) < 0.15,
        }
    )
    loans["score"] = np.random.default_rng([seed, 1]).integers(580, 821, count)
    loans["planted"] = score_effect * (1.0 * (loans["score"] < 660) - (loans["score"] >= 760))
    loans["size"] = loans["amount"] / loans.groupby(["vintage", "state"])["amount"].transform("mean")
    reported = np.minimum(MONTHS.get_loc(LAST_REPORTED) - start, loans["term"].to_numpy())
    age, code = reported.copy(), np.where(reported == loans["term"], 1, 0)
    running, surviving, expected = np.ones(count, bool), np.ones(count), np.zeros(count)
    for quarter, odds in enumerate(_quarterly_odds(loans, values, (reported.max() + 2) // 3)):
        total = odds.sum(axis=1)
        default, prepay = (odds * ((1 - (1 + total) ** (-1 / 3)) / total)[:, None]).T
        for month in range(3 * quarter + 1, 3 * quarter + 4):
            draw, removed = random.random(count), random.random(count) < 0.0002
            ends = (
                running
                & (month <= reported)
                & (month < loans["term"])
                & (removed | (draw < default + prepay))
            )
            ending = np.where(
                draw < default, random.choice([2, 3, 9], count), np.where(draw < default + prepay, 1, 96)
            )
            age[ends], code[ends], running[ends] = month, ending[ends], False
            expected += surviving * default * (month <= np.minimum(reported, 120))
            surviving *= 1 - default - prepay
    loans = loans.assign(age=age, code=code, expected_defaults=expected)
    return loans.assign(
        last_upb=(loans["amount"] * _balance(loans, age - 1)).round(2),
        loss=np.where(
            np.isin(code, [2, 3, 9]), (loans["amount"] * random.uniform(-0.05, 0.5, count)).round(), np.nan
        ),
    )


def _balance(loans: pd.DataFrame, payments: object) -> np.ndarray:
    growth, term = 1 + loans["rate"].to_numpy() / 1200, loans["term"].to_numpy()
    return np.maximum((growth**term - growth**payments) / (growth**term - 1), 1e-9)


def _quarterly_odds(loans: pd.DataFrame, values: Mapping, quarters: int):
    """3.6.3.4.3.1 and 3.6.3.4.3.2, as [loan, default or prepayment]."""
    rates, prices = market()
    start, note = loans["start"].to_numpy(), loans["rate"].to_numpy()
    place, levels = prices.columns.get_indexer(loans["state"].map(_DIVISIONS)), prices.to_numpy()
    model = np.where(loans["term"] == 360, 0, 2)

    def weights(name, row=0):
        return np.reshape(values[f"{_TABLE}.{name}"], (-1, 3, 2))[row, model]

    def class_of(name, value, nudge=-1e-9):
        return np.searchsorted(values[f"{_TABLE}.{name}_bounds"], np.asarray(value) + nudge)

    ltv_class = class_of("ltv", loans["ltv"] / 100)
    steady = (
        weights("intercept")
        + np.outer(loans["planted"], [1, 0])
        + weights("product", loans["term"].map({360: 0, 180: 3, 240: 4}).to_numpy())
        + weights("ltv", ltv_class)
        + weights("calibration", ltv_class)
        + weights("loan_size", class_of("loan_size", loans["size"]))
        + weights("investor") * loans["investor"].to_numpy()[:, None]
    )
    chances = [np.zeros(len(loans))]
    for age in range(1, quarters + 1):
        months = np.minimum(start[:, None] + 3 * age + np.arange(-2, 1), len(MONTHS) - 1)
        mortgage = rates["mortgage_30y"].to_numpy()[months]
        slope = (rates["cmt_10y"] / rates["cmt_1y"]).to_numpy()[months].mean(axis=1)
        growth = levels[np.minimum(start // 3 + age, len(levels) - 1), place] / levels[start // 3, place]
        capped = min(age, 0.002977 / (2 * 0.000024322))
        ltv = loans["ltv"].to_numpy() / 100 * _balance(loans, 3 * age - 3) / growth
        negative_equity = ndtr(np.log(ltv) / np.sqrt(0.002977 * capped - 0.000024322 * capped**2))
        burnout = (np.sum(chances[-8:], axis=0) >= 2) * min((age - 1) // 2 / 4, 1)
        chances.append((mortgage + 2 <= note[:, None] + 1e-9).all(axis=1))
        yield np.exp(
            steady
            + weights("age", class_of("age", age))
            + weights("negative_equity", class_of("negative_equity", negative_equity))
            + weights("burnout") * burnout[:, None]
            + weights("relative_spread", class_of("spread", 1 - mortgage.mean(axis=1) / note))
            + weights("slope", class_of("slope", slope, 1e-9))
        )


_MONTHLY = """(
    SELECT *, month = age AND code > 0 AS ends, ends AND loss IS NOT NULL AS lost,
        (first_payment + to_months(month - 1))::DATE AS period,
        if(ends, 0, amount * (growth ^ term - growth ^ month) / (growth ^ term - 1))::DECIMAL(12, 2) AS upb
    FROM (SELECT *, 1 + rate / 1200 AS growth, unnest(range(1, age + 1))::INTEGER AS month FROM loans)
)"""
_FREDDIE_ID = "printf('F%02dQ%d%07d', vintage % 100, quarter(first_payment - INTERVAL 2 MONTH), number)"
_CODE, _OCCUPANCY = "if(ends, printf('%02d', code), NULL)", "if(investor, 'I', 'P')"
_FREDDIE_LOAN = {
    1: "score", 2: "strftime(first_payment, '%Y%m')", 6: "'000'", 8: _OCCUPANCY, 11: "amount", 12: "ltv",
    13: "rate", 16: "'FRM'", 17: "state", 20: _FREDDIE_ID, 22: "term", 24: "'Other sellers'",
}  # fmt: skip


def _freddie_month(sign: int) -> dict[int, str]:
    """Before Release 47 a loss and its costs were negative."""
    return {
        1: _FREDDIE_ID, 2: "strftime(period, '%Y%m')", 3: "upb", 4: "0", 5: "month", 6: "term - month",
        9: _CODE, 11: "rate", 12: "'0.00'",
        15: f"if(lost, {-sign} * round(last_upb + 9000 - loss, 2), NULL)",
        17: f"if(lost, {sign} * 9000, NULL)", 22: f"if(lost, {sign} * loss, NULL)", 26: "999",
        27: "if(ends, last_upb, NULL)", 32: "upb",
    }  # fmt: skip


_FANNIE_ID = "100000000000 + number"
# A sale four months after the last installment, at a price that leaves the loan's loss.
_FANNIE_SALE = "if(lost, round(last_upb * (1 + (rate - 0.35) / 300) + 9000 - loss, 2), NULL)"
_LAST_PAID, _COSTS = "if(lost, strftime(period - INTERVAL 4 MONTH, '%m/01/%Y'), NULL)", "if(lost, 9000, NULL)"
_NOTE_DATE = "first_payment - INTERVAL 2 MONTH"

# For each layout, its files: where the rows come from, their width, and the fields that are filled.
LAYOUTS = {
    "freddie": [("loans", 32, _FREDDIE_LOAN | {31: "'N'"}), (_MONTHLY, 32, _freddie_month(-1))],
    "freddie_47": [("loans", 31, _FREDDIE_LOAN | {30: "'N'", 31: "9999"}), (_MONTHLY, 35, _freddie_month(1))],
    "fannie": [
        (_MONTHLY, 110, {
            2: _FANNIE_ID, 3: "strftime(period, '%m%Y')", 4: "'R'", 8: "rate", 9: "if(ends, NULL, rate)",
            10: "amount", 12: "upb", 13: "term", 14: f"strftime({_NOTE_DATE}, '%m%Y')",
            15: "strftime(first_payment, '%m%Y')", 17: "term - month", 20: "ltv", 30: _OCCUPANCY, 31: "state",
            35: "'FRM'", 37: "'N'", 40: "'00'", 44: _CODE, 46: "if(ends, last_upb, NULL)", 51: _LAST_PAID,
            54: _COSTS, 59: _FANNIE_SALE,
        }),
    ],
    "fannie_before_2020": [
        ("loans", 25, {
            1: _FANNIE_ID, 2: "'R'", 4: "rate", 5: "amount", 6: "term", 7: f"strftime({_NOTE_DATE}, '%m/%Y')",
            8: "strftime(first_payment, '%m/%Y')", 9: "ltv", 18: _OCCUPANCY, 19: "state", 22: "'FRM'",
        }),
        (_MONTHLY, 31, {
            1: _FANNIE_ID, 2: "strftime(period, '%m/01/%Y')", 4: "rate", 5: "if(ends, last_upb, upb)",
            7: "term - month", 11: "0", 13: _CODE, 15: _LAST_PAID, 18: _COSTS, 23: _FANNIE_SALE,
        }),
    ],
}  # fmt: skip


def write_loans(loans: pd.DataFrame, layout: str, folder: Path) -> list[Path]:
    dated = pa.Table.from_pandas(loans.assign(first_payment=MONTHS[loans["start"] + 1].to_timestamp()))
    paths = []
    with duckdb.connect() as connection:
        connection.register("loans", dated)
        for at, (rows, width, fields) in enumerate(LAYOUTS[layout]):
            cells = ", ".join(f"{fields.get(place, 'NULL')} AS f{place}" for place in range(1, width + 1))
            paths.append(folder / f"{layout}_{at}.txt")
            connection.sql(f"SELECT {cells} FROM {rows}").write_csv(str(paths[-1]), sep="|", header=False)
    return paths
