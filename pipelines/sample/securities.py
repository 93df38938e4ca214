"""A sample Enterprise's mortgage securities, other than its own MBS, which its loan groups carry."""

import numpy as np
import pandas as pd

from pipelines.core.quarter import ENTERPRISES
from pipelines.filings.rbc_report.securities.fields import POOL_TERMS
from pipelines.sample import mortgages
from pipelines.sample.filer import Filer
from pipelines.sample.randomness import draw, numbered, split

_FEES = 0.005  # between the loans' rate and the pass-through rate
_POOLED = mortgages.SINGLE_FAMILY.query("product in ['frm30', 'frm20', 'frm15', 'balloon7', 'arm']")
_FLOATER_MARGIN = 0.005

# `part` is a class's share of the collateral, and `step` its coupon less the pass-through rate.
# `price` is paid for a dollar of the class; the Enterprise holds only those that have one.
# fmt: off
_SEQUENTIAL = [
    {"class_id": "A", "part": 0.45, "principal_type": "sequential", "priority": 1, "step": -0.004,
     "price": 1.0},
    {"class_id": "B", "part": 0.30, "principal_type": "sequential", "priority": 2, "step": -0.002,
     "price": 0.997},
    {"class_id": "C", "part": 0.20, "principal_type": "sequential", "priority": 3},
    {"class_id": "Z", "part": 0.05, "principal_type": "sequential", "priority": 4, "interest_type": "accrual",
     "price": 0.98},
    {"class_id": "X", "part": 1, "principal_type": "notional", "interest_type": "excess"},
]
_PLANNED = [
    {"class_id": "PA", "part": 0.40, "principal_type": "pac", "priority": 1, "psa_low": 100, "psa_high": 250,
     "price": 1.004},
    {"class_id": "PB", "part": 0.25, "principal_type": "pac", "priority": 2, "psa_low": 100, "psa_high": 250},
    {"class_id": "F", "part": 0.25, "principal_type": "support", "priority": 1, "interest_type": "floater",
     "index": "libor_1m", "index_coefficient": 1, "price": 1.0},
    {"class_id": "S", "part": 0.10, "principal_type": "support", "priority": 1, "interest_type": "inverse",
     "index": "libor_1m", "index_coefficient": -2.5, "price": 0.97},
]
_STRIPPED = [
    {"class_id": "PO", "part": 1, "principal_type": "pro_rata", "interest_type": "none", "price": 0.8},
    {"class_id": "IO", "part": 1, "principal_type": "notional", "price": 0.2},
]
# fmt: on


def security_tables(filer: Filer) -> dict[str, pd.DataFrame]:
    count = filer.size.securities
    remics = count // 50
    deals = [
        _deals(filer, "SEQ", _SEQUENTIAL, remics, 0.45 * filer.holding("remic")),
        _deals(filer, "PAC", _PLANNED, remics, 0.45 * filer.holding("remic")),
        _deals(filer, "STR", _STRIPPED, remics // 2, 2 * filer.holding("strip")),
        _supplied(filer, 0.1 * filer.holding("remic")),
    ]
    tables = {
        name: pd.concat([parts[name] for parts in deals if name in parts], ignore_index=True)
        for name in dict.fromkeys(name for parts in deals for name in parts)
    }
    tables["revenue_bonds"] = _revenue_bonds(filer, count // 10)
    pools = count - len(tables["multi_class_mbs"]) - len(tables["revenue_bonds"])
    return {"single_class_mbs": _single_class(filer, pools), **tables}


def monthly_interest(tables: dict[str, pd.DataFrame]) -> float:
    """About a month's interest on all that is held."""
    pools, classes, bonds = tables["single_class_mbs"], tables["multi_class_mbs"], tables["revenue_bonds"]
    coupons = [
        pools["upb"] * pools["pass_through_rate"],
        *(held["balance"] * held["rate"] for held in (classes, bonds)),
    ]
    return sum(yearly.sum() for yearly in coupons) / 12


def _other_enterprise(filer: Filer) -> str:
    return next(each for each in ENTERPRISES if each != filer.enterprise)


def _pools(filer: Filer, prefix: str, products: pd.DataFrame, count: int, total: float) -> pd.DataFrame:
    random = filer.random("pools", prefix)
    kind, age = mortgages.draw_products(random, products, mortgages.surviving_vintages(filer.history), count)
    pools = products.iloc[kind].reset_index(drop=True).assign(age=age, upb=split(random, total, count))
    pools["rate_orig"] = mortgages.note_rates(random, filer.history, pools["premium"].to_numpy(), age)
    pools = mortgages.with_current_terms(pools, filer.history)
    pools = pools.assign(
        pool_number=numbered(prefix, count),
        issuer=np.where(pools["government"], "GNMA", _other_enterprise(filer)),
        upb_orig=(pools["upb"] / mortgages.balance_factor(pools)).round(2),
        pass_through_rate=(pools["rate"] - _FEES).round(5),
        net_margin=(pools["margin"] - _FEES).round(5),
    )
    terms = [field.name for field in POOL_TERMS if field.name in pools]
    return pools[["pool_number", "issuer", "upb_orig", "upb", *terms]].dropna(axis="columns", how="all")


def _single_class(filer: Filer, count: int) -> pd.DataFrame:
    random = filer.random("single class")
    products = _POOLED.assign(mix=_POOLED["mix"].mask(_POOLED["government"], 35))
    pools = _pools(filer, "POOL", products, count, filer.holding("mbs"))
    private = (pools["issuer"] != "GNMA") & (random.random(count) < 0.15)
    return pools.assign(
        issuer=pools["issuer"].mask(private, "other"),
        rating=pd.Series(draw(random, {"AAA": 9, "AA": 1}, count)).where(private),
        unamortized_balance=(pools["upb"] * random.normal(-0.002, 0.006, count)).round(2),
        fas115=draw(random, {"held_to_maturity": 2, "available_for_sale": 1}, count),
    )


def _deals(
    filer: Filer, prefix: str, structure: list[dict], count: int, total_held: float
) -> dict[str, pd.DataFrame]:
    """`count` deals of one structure, each on one pool. A fifth of each class with a price is held."""
    template = pd.DataFrame([{"interest_type": "fixed", "step": 0.0, **row} for row in structure])
    share_owned = 0.2
    held_part = template["part"][template["price"].notna()].sum() * share_owned
    conventional_30 = mortgages.SINGLE_FAMILY.iloc[:1]
    pools = _pools(filer, prefix, conventional_30, count, total_held / held_part)
    pools.insert(0, "deal_id", pools["pool_number"])
    classes = pools[["deal_id", "issuer", "upb", "pass_through_rate"]].merge(template, how="cross")
    classes["balance"] = (classes["upb"] * classes["part"]).round(2)
    classes = _with_coupons(classes, float(filer.history.rate("libor_1m")))
    held = classes[classes["price"].notna()]
    balance, notional = (held["balance"] * share_owned).round(2), held["principal_type"] == "notional"
    holdings = held[["deal_id", "class_id", "issuer", "rate"]].assign(
        cusip=held["deal_id"] + held["class_id"],
        kind="strip" if structure is _STRIPPED else "remic",
        balance=balance,
        share_owned=share_owned,
        notional=notional,
        unamortized_balance=(balance * (1 - notional - held["price"])).round(2),
    )
    described = classes.drop(columns=["issuer", "upb", "pass_through_rate", "part", "step", "price"])
    return {"multi_class_mbs": holdings, "deal_collateral": pools, "deal_classes": described}


def _with_coupons(classes: pd.DataFrame, libor: float) -> pd.DataFrame:
    kind, passed = classes["interest_type"], classes["pass_through_rate"]
    rate = (passed + classes["step"]).mask(kind == "none", 0).mask(kind == "excess")
    if "index" not in classes:
        return classes.assign(rate=rate.round(6))
    # The floater and the inverse together earn the pass-through rate, whatever the index does.
    leverage = -classes["index_coefficient"].min()
    cap = passed * (1 + 1 / leverage)
    floater = np.minimum(libor + _FLOATER_MARGIN, cap)
    is_floater, is_inverse = kind == "floater", kind == "inverse"
    highest_inverse = leverage * (cap - _FLOATER_MARGIN)
    return classes.assign(
        rate=rate.mask(is_floater, floater).mask(is_inverse, leverage * (cap - floater)).round(8),
        index_spread=highest_inverse.where(is_inverse).mask(is_floater, _FLOATER_MARGIN).round(8),
        rate_max=highest_inverse.where(is_inverse).mask(is_floater, cap).round(8),
    )


def _supplied(filer: Filer, total: float) -> dict[str, pd.DataFrame]:
    """Two private securities whose cash flows the Enterprise supplies: level principal at a fixed rate."""
    rate = round(float(filer.history.curve("agency", 36, 6)) + 0.006, 4)
    holdings = pd.DataFrame(
        {
            "cusip": numbered("ABS", 2),
            "balance": split(filer.random("supplied"), total, 2),
            "rating": ["AAA", "Aaa;AA+"],
        }
    ).assign(kind="mortgage_abs", issuer="other", rate=rate, notional=False)
    flows = [
        pd.DataFrame({"cusip": cusip, "scenario": scenario, "month": np.arange(1, months + 1)}).assign(
            principal=balance / months,
            interest=(balance * np.arange(months, 0, -1) / months * rate / 12).round(2),
        )
        for cusip, balance in zip(holdings["cusip"], holdings["balance"], strict=True)
        for scenario, months in (("down", 25), ("up", 80))
    ]
    return {"multi_class_mbs": holdings, "security_cash_flows": pd.concat(flows)}


def _revenue_bonds(filer: Filer, count: int) -> pd.DataFrame:
    random = filer.random("revenue bonds")
    age, start = random.integers(1, 120, count), random.integers(1, 36, count)
    balance = split(random, filer.holding("mrb"), count)
    floating = np.arange(count) % 8 == 7
    fixed_rate = 0.8 * filer.history.rate("mortgage_30y", age)  # tax-exempt
    return pd.DataFrame(
        {
            "cusip": numbered("MRB", count),
            "balance_orig": balance,
            "balance": balance,
            "issue_date": filer.dates(-age, 1),
            "maturity_date": filer.dates(360 - age, 1),
            "rate": np.where(floating, filer.history.rate("libor_1m") + 0.002, fixed_rate).round(5),
            "window_start_down": start,
            "window_end_down": start + random.integers(24, 72, count),
            "window_start_up": start + 24,
            "window_end_up": start + random.integers(120, 200, count),
            "index": pd.Series("libor_1m", range(count)).where(floating),
            "index_spread": np.where(floating, 0.002, np.nan),
            "rate_reset_period": np.where(floating, 1, np.nan),
            "rating": draw(random, {"AAA": 6, "AA": 3, "A": 1}, count),
            "unamortized_balance": (balance * random.normal(0.001, 0.003, count)).round(2),
        }
    )
