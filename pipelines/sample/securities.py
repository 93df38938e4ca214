"""A sample Enterprise's mortgage securities, other than its own MBS, which its loan groups carry."""

import numpy as np
import pandas as pd

from pipelines.core.quarter import ENTERPRISES
from pipelines.filings.rbc_report.securities.fields import POOL_TERMS
from pipelines.sample import mortgages
from pipelines.sample.filer import Filer
from pipelines.sample.ladders import contract_ids, ladder
from pipelines.sample.randomness import Lots

_FEES = 0.005  # between the loans' rate and the pass-through rate
_POOLED = mortgages.SINGLE_FAMILY.query("product in ['frm30', 'frm20', 'frm15', 'balloon7', 'arm']")
_CONVENTIONAL_30 = mortgages.SINGLE_FAMILY.iloc[:1]
_FLOATER_MARGIN = 0.005
# Months for which a security is held. It is bought new, and what is left of it is then sold.
_POOL_HELD, _DEAL_HELD, _ABS_HELD, _BOND_HELD = 81, 60, 36, 48
_FEWEST_REMICS = _DEAL_HELD // 3  # one purchase a quarter keeps the holding level
_SUPPLIED = _ABS_HELD // 3
_PLANNED_PAYDOWN = 0.007  # of a PAC's balance, each month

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
    remics = _pools(
        filer,
        "REM",
        _CONVENTIONAL_30,
        max(count // 25, _FEWEST_REMICS),
        _DEAL_HELD,
        0.9 * filer.holding("remic"),
    )
    strips = _pools(filer, "STR", _CONVENTIONAL_30, max(count // 100, 3), _DEAL_HELD, filer.holding("strip"))
    deals = [
        _deals(filer, _SEQUENTIAL, remics[remics["rung"] % 2 == 0]),
        _deals(filer, _PLANNED, remics[remics["rung"] % 2 == 1]),
        _deals(filer, _STRIPPED, strips),
        _supplied(filer, 0.1 * filer.holding("remic")),
    ]
    tables = {
        name: pd.concat([parts[name] for parts in deals if name in parts], ignore_index=True)
        for name in dict.fromkeys(name for parts in deals for name in parts)
    }
    tables["revenue_bonds"] = _revenue_bonds(filer, count // 10)
    pools = count - 2 * (len(remics) + len(strips)) - _SUPPLIED - len(tables["revenue_bonds"])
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


def _lots(filer: Filer, name: str, rows: pd.DataFrame) -> Lots:
    return filer.lots(name, 1000 * rows["rung"] + filer.month - rows["age"])


def _pools(
    filer: Filer, prefix: str, products: pd.DataFrame, count: int, held: int, total: float
) -> pd.DataFrame:
    """Each is `held` so many months. Its successor is as large as brings the holding back to `total`."""
    rung = np.arange(count)
    first = rung * held // count
    age = (filer.month - first) % held
    months = np.arange(filer.month + 1)
    dates = months[np.isin(months % held, first)]
    surviving = mortgages.prepayment_survival(filer.history, len(months))
    since = dates[None, :] - dates[:, None]
    left = surviving[np.ix_(dates, dates)] * (since < held) * 0.999**since  # and amortized, roughly
    bought = mortgages.replenish(left, total * filer.growth(filer.month - dates))
    size = np.exp(filer.lots(prefix, rung).bell("size", 0, 0.3))
    original = bought[np.searchsorted(dates, filer.month - age)] * size / np.bincount(first, size)[first]
    pools = pd.DataFrame({"rung": rung, "age": age, "upb_orig": np.maximum(original.round(-3), 1000)})
    pools = pools.join(
        mortgages.originated(_lots(filer, prefix, pools), filer.history, products, age).drop(columns="age")
    )
    factor = surviving[filer.month - age, -1] * mortgages.balance_factor(pools)
    pools = pools.assign(
        pool_number=contract_ids(filer, prefix, age),
        issuer=np.where(pools["government"], "GNMA", _other_enterprise(filer)),
        upb=(pools["upb_orig"] * factor).round(2),
        pass_through_rate=(pools["rate"] - _FEES).round(5),
        net_margin=(pools["margin"] - _FEES).round(5),
    )
    terms = [field.name for field in POOL_TERMS if field.name in pools]
    return pools[["rung", "pool_number", "issuer", "upb_orig", "upb", *terms]].dropna(
        axis="columns", how="all"
    )


def _single_class(filer: Filer, count: int) -> pd.DataFrame:
    products = _POOLED.assign(mix=_POOLED["mix"].mask(_POOLED["government"], 35))
    pools = _pools(filer, "POOL", products, count, _POOL_HELD, filer.holding("mbs"))
    lots = _lots(filer, "POOL", pools)
    private = (pools["issuer"] != "GNMA") & (lots.uniform("private") < 0.15)
    return pools.assign(
        issuer=pools["issuer"].mask(private, "other"),
        rating=pd.Series(lots.pick("rating", {"AAA": 9, "AA": 1})).where(private),
        unamortized_balance=(pools["upb"] * lots.bell("discount", -0.002, 0.006)).round(2),
        fas115=lots.pick("fas115", {"held_to_maturity": 2, "available_for_sale": 1}),
    )


def _deals(filer: Filer, structure: list[dict], pools: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A deal on each pool, of which `pools` is the Enterprise's part: a fifth of each class with a price."""
    template = pd.DataFrame([{"interest_type": "fixed", "step": 0.0, **row} for row in structure])
    share_owned = 0.2
    held_part = min(template["part"][template["price"].notna()].sum(), 1) * share_owned
    pools = pools.assign(deal_id=pools["pool_number"], **(pools[["upb_orig", "upb"]] / held_part).round(2))
    of_pool = ["issuer", "upb_orig", "upb", "age", "pass_through_rate"]
    classes = pools[["deal_id", *of_pool]].merge(template, how="cross")
    classes = classes.assign(balance=_class_balances(classes).round(2)).query("balance > 0")
    classes = _with_coupons(classes, float(filer.history.rate("libor_1m")))
    held = classes[classes["price"].notna()]
    balance, notional = (held["balance"] * share_owned).round(2), held["principal_type"] == "notional"
    holdings = held[["deal_id", "class_id", "issuer", "rate"]].assign(
        cusip=held["deal_id"] + held["class_id"],
        kind="strip" if structure is _STRIPPED else "remic",
        balance_orig=(held["upb_orig"] * held["part"] * share_owned).round(2),
        balance=balance,
        share_owned=share_owned,
        notional=notional,
        unamortized_balance=(balance * (1 - notional - held["price"])).round(2),
    )
    described = classes.drop(columns=[*of_pool, "part", "step", "price"])
    return {"multi_class_mbs": holdings, "deal_collateral": pools, "deal_classes": described}


def _class_balances(classes: pd.DataFrame) -> pd.Series:
    """What is left of each class, now that its deal's collateral has paid down to `upb`."""
    kind, upb, deal = classes["principal_type"], classes["upb"], classes["deal_id"]
    accrued = (1 + classes["pass_through_rate"] / 12 * (classes["interest_type"] == "accrual")) ** classes[
        "age"
    ]
    unpaid = classes["upb_orig"] * classes["part"] * accrued
    planned = (unpaid * (kind == "pac")).groupby(deal).transform("sum") * (1 - _PLANNED_PAYDOWN) ** classes[
        "age"
    ]
    in_turn = unpaid * kind.isin(["sequential", "pac"])
    paid_later = in_turn[::-1].groupby(deal).cumsum() - in_turn
    balance = (upb.mask(kind == "pac", planned.clip(upper=upb)) - paid_later).clip(0, unpaid)
    support = classes["part"] * (kind == "support")
    supporting = (upb - planned).clip(lower=0) * support / support.groupby(deal).transform("sum")
    return balance.where(in_turn > 0, upb).mask(kind == "support", supporting)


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
    """Private securities whose cash flows the Enterprise supplies: level principal at a fixed rate."""
    rows = ladder(filer, "ABS", 2 * total, _SUPPLIED / filer.size.legs, {_ABS_HELD: 1})
    left = _ABS_HELD - rows["age"]
    holdings = pd.DataFrame(
        {
            "cusip": rows["instrument_id"],
            "balance_orig": rows["principal_balance"],
            "balance": (rows["principal_balance"] * left / _ABS_HELD).round(2),
            "rate": (filer.history.curve("agency", 24, rows["age"]) + 0.006).round(4),
            "rating": np.resize(["AAA", "Aaa;AA+"], len(rows)),
        }
    ).assign(kind="mortgage_abs", issuer="other", notional=False)
    flows = [
        pd.DataFrame({"cusip": cusip, "scenario": scenario, "month": np.arange(1, months + 1)}).assign(
            principal=balance / months,
            interest=(balance * np.arange(months, 0, -1) / months * rate / 12).round(2),
        )
        for cusip, balance, rate, last in zip(
            holdings["cusip"], holdings["balance"], holdings["rate"], left, strict=True
        )
        for scenario, months in (("down", last // 2 + 1), ("up", last))
    ]
    return {"multi_class_mbs": holdings, "security_cash_flows": pd.concat(flows)}


def _revenue_bonds(filer: Filer, count: int) -> pd.DataFrame:
    """Each is sold when it would start to repay principal."""
    rows = ladder(filer, "MRB", filer.holding("mrb"), count / filer.size.legs, {_BOND_HELD: 1})
    lots, age, balance = _lots(filer, "MRB", rows), rows["age"], rows["principal_balance"]
    start = _BOND_HELD - age
    floating = rows["rung"] % 8 == 7
    fixed_rate = 0.8 * filer.history.rate("mortgage_30y", age)  # tax-exempt
    return pd.DataFrame(
        {
            "cusip": rows["instrument_id"],
            "balance_orig": balance,
            "balance": balance,
            "issue_date": filer.dates(-age, 1),
            "maturity_date": filer.dates(360 - age, 1),
            "rate": np.where(floating, filer.history.rate("libor_1m") + 0.002, fixed_rate).round(5),
            "window_start_down": start,
            "window_end_down": start + lots.integers("down", 24, 72),
            "window_start_up": start + 24,
            "window_end_up": start + lots.integers("up", 120, 200),
            "index": pd.Series("libor_1m", range(count)).where(floating),
            "index_spread": np.where(floating, 0.002, np.nan),
            "rate_reset_period": np.where(floating, 1, np.nan),
            "rating": lots.pick("rating", {"AAA": 6, "AA": 3, "A": 1}),
            "unamortized_balance": (balance * lots.bell("discount", 0.001, 0.003)).round(2),
        }
    )
