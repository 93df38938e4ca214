"""Small books of securities, built from rows as a filer would write them."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd

from pipelines.core.quarter import Quarter
from pipelines.core.readers.reader import empty_table, typed_table
from pipelines.filings.rbc_report.securities import convert
from pipelines.filings.rbc_report.securities.tables import TABLES
from stress.scenario import SERIES_ROW, ZERO
from stress.securities.market import PoolMarket

QUARTER = Quarter(2003, 2)

# Made up. House prices have risen 1% a quarter from 1975Q1 to 2003Q1.
MARKET = PoolMarket(
    upb_share=np.array([0.17, 0.15, 0.15, 0.30, 0.12, 0.08, 0.02, 0.01]),
    aoltv=np.array([0.44, 0.62, 0.70, 0.76, 0.84, 0.91, 0.96, 1.01]),
    national_hpi=100 * 1.01 ** np.arange(113),
)

POOL = {
    "pool_number": "P1", "issuer": "FNM", "upb": 1_000_000, "product": "frm30", "amortizing_term": 360,
    "remaining_term": 336, "age": 24, "rate": 0.065, "pass_through_rate": 0.06,
}  # fmt: skip
ARM_POOL = POOL | {
    "pool_number": "P2", "product": "arm", "rate": 0.05, "rate_orig": 0.05, "pass_through_rate": 0.045,
    "index": "cmt_1y", "margin": 0.0275, "net_margin": 0.0225, "lookback": 1, "rate_reset_period": 12,
    "initial_rate_period": 36, "rate_reset_limit": 0.02, "rate_max": 0.09,
}  # fmt: skip
NEGATIVE_AMORTIZATION_POOL = ARM_POOL | {
    "pool_number": "P3", "upb_orig": 1_050_000, "rate_reset_period": 1, "initial_rate_period": 3,
    "rate_reset_limit": None, "rate_max": 0.14, "payment_reset_period": 12, "payment_reset_limit": 0.075,
    "neg_am_cap": 1.1, "unlimited_payment_reset_period": 60,
}  # fmt: skip
BOND = {
    "cusip": "B1", "balance": 1_000_000, "issue_date": "2001-04-01", "maturity_date": "2031-04-01",
    "rate": 0.06, "rating": "cash", "window_start_down": 3, "window_end_down": 5, "window_start_up": 61,
    "window_end_up": 300,
}  # fmt: skip


def deal_class(class_id, balance, principal_type="sequential", priority=None, rate=0.06, **terms):
    named = {"deal_id": "D1", "class_id": class_id, "balance": balance, "principal_type": principal_type}
    return named | {"priority": priority, "rate": rate} | terms


def held_in_full(classes):
    return [
        {
            "cusip": f"{each['deal_id']}-{each['class_id']}",
            "issuer": "FNM",
            "notional": each["principal_type"] == "notional",
        }
        | {name: each[name] for name in ("deal_id", "class_id", "balance")}
        for each in classes
    ]


def deal(classes, pools=(POOL,), **tables):
    """The tables of deal D1, with every class held."""
    collateral = [pool | {"deal_id": "D1"} for pool in pools]
    return {
        "deal_classes": classes,
        "deal_collateral": collateral,
        "multi_class_mbs": held_in_full(classes),
    } | tables


def supplied_rows(cusip, *months):
    """The same (month, principal, interest, capitalized) in both scenarios."""
    names = ("month", "principal", "interest", "capitalized")
    return [
        {"cusip": cusip, "scenario": scenario} | dict(zip(names, month, strict=True))
        for scenario in ("down", "up")
        for month in months
    ]


def every_kind():
    """A book with each kind of security and of class, most of them rated and with a deferred balance."""
    floating = {"index": "libor_1m", "priority": 3, "principal_type": "support"}
    classes = [
        deal_class("PA", 500_000, "pac", 1, 0.04, psa_low=100, psa_high=250),
        deal_class("PB", 400_000, "pac", 2, 0.05),
        deal_class(
            "F", 600_000, rate=0.02, interest_type="floater", index_spread=0.005, rate_max=0.075, **floating
        ),
        deal_class(
            "S",
            300_000,
            rate=0.11,
            interest_type="inverse",
            index_coefficient=-2,
            index_spread=0.14,
            **floating,
        ),
        deal_class("Z", 200_000, "support", 4, 0.05, interest_type="accrual"),
        deal_class("PO", 1_000_000, "pro_rata", rate=0, interest_type="none"),
        deal_class("PI", 100_000, "notional", rate=0.05, notional_of="PA"),
        deal_class("X", 3_000_000, "notional", rate=None, interest_type="excess"),
    ]
    pools = [POOL, ARM_POOL | {"issuer": "GNMA"}, NEGATIVE_AMORTIZATION_POOL]
    tables = deal(classes, pools)
    private = {"issuer": "other", "rating": "AA"}
    return tables | {
        "single_class_mbs": [
            POOL | {"unamortized_balance": -15_000, "cusip": "31000AAA1"},
            ARM_POOL | {"issuer": "GNMA", "unamortized_balance": 4_000},
            NEGATIVE_AMORTIZATION_POOL | private,
            POOL | {"pool_number": "P4", "notional": True, "unamortized_balance": -90_000, "issuer": "FHLM"},
        ],
        "multi_class_mbs": [
            *(
                held
                | private
                | {"balance": held["balance"] / 4, "unamortized_balance": -held["balance"] / 500}
                for held in tables["multi_class_mbs"]
            ),
            private | {"cusip": "S1", "balance": 90_000, "rate": 0.06, "unamortized_balance": 700},
        ],
        "pac_schedules": [
            {"deal_id": "D1", "class_id": "PB", "month": month, "balance": 400_000 - 5_000 * (month - 40)}
            for month in range(41, 121)
        ],
        "security_cash_flows": supplied_rows(
            "S1", (1, 0, 0, 450), (2, 50_000, 452, 0), (130, 40_450, 900, 0)
        ),
        "revenue_bonds": [
            BOND | {"rating": "A", "unamortized_balance": 20_000},
            BOND | {"cusip": "B2", "rating": "BBB", "index": "cmt_1y", "rate_reset_period": 6, "rate": 0.02},
        ],
    }


_EMPTY = {table.name: empty_table(table) for table in TABLES}


def frames_of(tables):
    return _EMPTY | {
        table.name: typed_table(pd.DataFrame(tables[table.name]), table, table.name)
        for table in TABLES
        if tables.get(table.name)
    }


def book_of(tables, enterprise="FNM"):
    return convert.to_engine(frames_of(tables), QUARTER, enterprise)


def faults_of(tables):
    return convert.faults(frames_of(tables), QUARTER, "FNM")


def with_index(scenario, series, values):
    """The scenario with one series set to `values` from month 0, and held at the last of them."""
    rates = scenario.rates.copy()
    rates[SERIES_ROW[series], ZERO:] = np.pad(values, (0, 121 - len(values)), mode="edge")
    return replace(scenario, rates=rates)


def assert_same_flows(actual, expected, scale=1.0, atol=1e-6):
    for field in fields(expected):
        wanted = scale * getattr(expected, field.name)
        np.testing.assert_allclose(getattr(actual, field.name), wanted, 1e-9, atol, err_msg=field.name)
