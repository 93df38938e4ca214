"""Small instruments and plain markets for examples worked by hand. Month 1 is July 2003."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from pipelines.core.quarter import Quarter
from pipelines.core.readers.reader import empty_table, typed_table
from pipelines.core.rulebook import rule_with
from pipelines.filings.rbc_report.nonmortgage.convert import to_engine
from pipelines.filings.rbc_report.nonmortgage.tables import TABLES
from stress.nonmortgage.projection import project_instruments
from stress.nonmortgage.trace import list_coupons, trace_instrument
from stress.scenario import SERIES, ZERO, Scenario

QUARTER = Quarter(2003, 2)
MONTH = np.arange(121)
POOL_FACTORS = 0.99 ** np.arange(481)

FLOATING = {"interest_type": "floating", "index": "libor", "index_term": 3, "payment_frequency": 3}
ZERO_COUPON = {"interest_type": "zero", "current_coupon": None, "payment_frequency": None, "day_count": None}
HELD = {"position": "receive", "rating": "cash"}


def bond(**changes):
    """$1,000,000 of 6% debt, paid each 15 February and 15 August until 2005 (month 26)."""
    return {
        "instrument_id": "X",
        "instrument_type": "bond",
        "position": "pay",
        "principal_balance": 1_000_000,
        "issue_date": "2000-08-15",
        "maturity_date": "2005-08-15",
        "interest_type": "fixed",
        "payment_frequency": 6,
        "day_count": "30/360",
        "current_coupon": 0.06,
    } | changes


def floater(**changes):
    """The same debt, paying three-month LIBOR each quarter, and 2% for now."""
    return bond(**FLOATING | {"current_coupon": 0.02} | changes)


def swap(fixed="pay", **changes):
    """The bond's coupons against the floater's."""
    terms = {"instrument_type": "swap", "rating": "cash"} | changes
    return [bond(position=fixed, **terms), floater(position="receive" if fixed == "pay" else "pay", **terms)]


def option(kind="call", style="european", start="2004-08-15"):
    return {"option_type": kind, "exercise_convention": style, "option_start_date": start}


def swaption(fixed="pay", **changes):
    """A European option, bought, to start the swap on 15 August 2004 (month 14) for five years."""
    dates = {"issue_date": "2004-08-15", "maturity_date": "2009-08-15"}
    terms = {"instrument_type": "swaption", "option_holder": "enterprise"} | option(None) | dates
    return swap(fixed, **terms | changes)


def future(**changes):
    """One Eurodollar contract, sold at 98, that expires in month 6."""
    return {
        "instrument_id": "F",
        "position": "short",
        "notional": 1_000_000,
        "expiration_date": "2003-12-15",
        "index": "libor",
        "underlying_term": 3,
        "trade_price": 0.98,
    } | changes


def schedule(column, values, key="date", instrument_id="X"):
    return [{"instrument_id": instrument_id, key: at, column: value} for at, value in values.items()]


def market(name="down", **paths):
    """Every rate is 5%, but for the series whose names start as given: a number, or months 0..120."""
    rates = np.full((len(SERIES), ZERO + 121), 0.05)
    for prefix, path in paths.items():
        rates[[series.startswith(prefix) for series in SERIES], ZERO:] = path
    return Scenario(name, QUARTER.end, rates, np.zeros(41), np.zeros(121), np.zeros(121))


@cache
def _empty_frames():
    pools = pd.DataFrame({"pool_number": ["POOL"]})
    return {table.name: empty_table(table) for table in TABLES} | {"single_class_mbs": pools}


def frames_of(*rows, **schedules):
    given = {"instruments": rows} | schedules
    typed = {t.name: typed_table(pd.DataFrame(list(given[t.name])), t) for t in TABLES if given.get(t.name)}
    return _empty_frames() | typed


@dataclass
class Book:
    engine: object

    def _run(self, function, scenario, overrides, *position):
        pools = np.tile(POOL_FACTORS, (len(self.engine.reference_pool_ids), 1))
        rule = rule_with(
            {name if "." in name else f"nonmortgage.{name}": value for name, value in overrides.items()}
        )
        return function(self.engine, *position, scenario or market(), rule, pools)

    def flows(self, scenario=None, **overrides):
        return self._run(project_instruments, scenario, overrides)

    def coupons(self, scenario=None, instrument_id="X", **overrides):
        return self._run(list_coupons, scenario, overrides, instrument_id)

    def trace(self, scenario=None, instrument_id="X", **overrides):
        return {c.symbol: c.values for c in self._run(trace_instrument, scenario, overrides, instrument_id)}


def book(*rows, **schedules):
    return Book(to_engine(frames_of(*rows, **schedules), QUARTER, "FNM"))


def by_month(values):
    """The months in which something happens."""
    return {int(month): values[month] for month in np.flatnonzero(np.abs(values) > 1e-6)}


def every_class():
    """One of everything in Tables 3-62 to 3-65, as arguments for `book`."""
    yen = {"interest_currency": "JPY", "principal_currency": "JPY"}
    zero = ZERO_COUPON | {"maturity_date": "2023-08-15", "unamortized_discount": -700_000}
    forward = {"issue_date": "2003-09-10", "unamortized_discount": 7_000}
    long = {"maturity_date": "2016-08-15", "unamortized_fees": -9_000}
    zero_leg = bond(instrument_type="swap", position="receive", original_discount=-750_000, **zero)
    named = {
        "callable": [bond(**long, **option(style="american", start="2004-01-20"))],
        "putable": [bond(**long, **option("put", "bermudan"), position="receive", rating="A")],
        "floater": [floater(**long, reset_frequency=1, compounding_frequency=1, day_count="act/360")],
        "step": [bond(interest_type="step", **long)],
        "sinker": [bond(**long)],
        "forward debt": [bond(**forward)],
        "forward gic": [bond(instrument_type="gic", position="receive", rating="AA", **forward)],
        "abs": [floater(instrument_type="abs", position="receive", rating="AAA", **long)],
        "repo": [bond(instrument_type="short_term", payment_frequency=0, **HELD)],
        "note": [bond(instrument_type="discount_note", unamortized_discount=-20_000, **ZERO_COUPON)],
        "zero": [bond(**zero, **option(), position="receive", rating="BBB", unamortized_other=500)],
        "perpetual": [bond(instrument_type="preferred", maturity_date=None, **option())],
        "term preferred": [floater(instrument_type="preferred")],
        "unhedged": [bond(**yen, **long)],
        "hedged": [bond(**yen, **long, associated_instrument_id="currency")],
        "currency": [
            bond(instrument_type="currency_swap", position="receive", maturity_date="2016-08-15", **yen),
            floater(
                instrument_type="currency_swap", maturity_date="2016-08-15", principal_balance=9e5, rating="A"
            ),
        ],
        "payer": swap(rating="AA", counterparty_id="one", **long, **option(style="bermudan")),
        "receiver": swap("receive", rating="AA", counterparty_id="one", linked_to="investment"),
        "basis": [floater(instrument_type="swap", position="receive", rating="A", index="prime"), swap()[1]],
        "mortgage": swap(rating="AAA", linked_to="mortgage", asset_id="POOL", counterparty_id="two"),
        "indexed": swap("receive", rating="BBB", **long),
        "zero swap": [
            zero_leg | option("put") | {"rating": "AA"},
            floater(instrument_type="swap", maturity_date="2023-08-15", principal_balance=250_000),
        ],
        "cap": [floater(instrument_type="cap", position="receive", rating="A", strike_rate=0.03, **long)],
        "floor": [floater(instrument_type="floor", strike_rate=0.03, unamortized_discount=4_000)],
    }
    named["basis"][1] |= {"position": "pay", "rating": None}
    rows = [row | {"instrument_id": name} for name, legs in named.items() for row in legs]
    return rows, {
        "step_coupons": schedule("coupon", {"2005-08-15": 0.07, "2008-10-01": 0.08}, instrument_id="step"),
        "principal_factors": schedule("factor", {"2004-01-01": 0.6, "2009-08-15": 0}, instrument_id="sinker"),
        "indexed_amortization": schedule("reduction", {0.01: 0.3, 0.03: 0.1}, "index_up_to", "indexed"),
    }
