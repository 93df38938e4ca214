"""An RBC Report's totals: counts, balances, the funding mix and each account. `continuity` has the fields."""

import math
from collections.abc import Iterator, Mapping
from functools import partial

import pandas as pd

from pipelines.core.quarter import Quarter
from pipelines.filings.measures import Kind, Measure, Profile, digest_of
from pipelines.filings.rbc_report.declaration import BALANCES
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.nonmortgage.row_checks import DERIVATIVES, RATE_SWAPS
from stress.accounting.items import ITEMS, Side, Treatment

_Measures = Iterator[tuple[str, Measure]]
_Averages = Mapping[str, tuple[Kind, pd.Series]]

# Loans amortize and notes mature, so these are never the same two quarters running.
_NEVER_STILL = (
    "loan_groups", "credit_enhancements", "commitments", "single_class_mbs", "multi_class_mbs",
    "deal_collateral", "deal_classes", "instruments", "accounts",
)  # fmt: skip
# Small in dollars, but the test repeats them for ten years.
_RECURRING_ITEMS = ("operating_expenses", "dividend_per_share", "shares_outstanding", "minimum_capital")
_RESTLESS_ITEMS = ("last_quarter_net_income", "dividend_payout_ratio", "share_price", "share_repurchases")
_YEAR_TO_DATE = ("ytd_taxable_income", "ytd_tax_provision")
_CLOSED_YEARS = {"prior_year_": 0, "second_prior_year_": 1}
# Their rows follow six months' lending, a few pool contracts or a projection, so no total of theirs lasts.
_RESTLESS_TABLES = ("commitments", "credit_enhancements", "security_cash_flows")
_CORE_CAPITAL = ("common_stock", "preferred_stock", "paid_in_capital", "retained_earnings")


def report_profile(frames: Frames) -> Profile:
    """`frames` are the tables of an accepted report that have rows."""
    measures: dict[str, Measure] = {}
    for name, frame in frames.items():
        if name in BALANCES and name not in _RESTLESS_TABLES:
            balance = float(frame[BALANCES[name]].sum())
            measures[f"Rows of {name}"] = Measure("count", len(frame), balance)
            measures[f"Total {BALANCES[name]} of {name}"] = Measure("balance", balance, balance)
    for name, describe in _DESCRIBERS.items():
        if name in frames:
            measures.update(describe(frames[name], frames))
    parts = {
        name: digest_of(frame.select_dtypes("float")) if name in _NEVER_STILL else None
        for name, frame in frames.items()
    }
    minimum = measures.get("Account minimum_capital")
    return Profile(measures, parts, minimum.value if minimum else 0.0)


def _segment(title: str, balance: pd.Series, averages: _Averages) -> _Measures:
    """The balance of some rows, and averages weighted by it. An empty cell takes no part in one."""
    total = float(balance.sum())
    yield f"{title} (balance)", Measure("balance", total, total, error=max(balance, default=0.0) / 4)
    yield from _averages(title, balance, averages)


def _averages(title: str, balance: pd.Series, averages: _Averages) -> _Measures:
    for label, (kind, column) in averages.items():
        values = column.reindex(balance.index).astype("float64")
        if weight := float(balance[values.notna()].sum()):
            mean = float((values * balance).sum()) / weight
            error = math.sqrt((((values - mean) * balance) ** 2).sum()) / weight
            yield f"{title} ({label})", Measure(kind, mean, weight, error, zero_if_absent=False)


def _loans(groups: pd.DataFrame, frames: Frames) -> _Measures:
    upb = groups["upb"] * groups["upb_scale_factor"]
    single, sold = groups["business"] == "single_family", groups["portfolio"] == "sold"
    averages: _Averages = {
        "average rate": ("rate", groups["rate"]),
        "average original LTV": ("ltv", groups["ltv_orig"]),
        "share adjustable": ("share", groups["index"].notna()),
    }
    yield from _segment("Retained single family loans", upb[single & ~sold], averages)
    yield from _segment("Sold single family loans", upb[single & sold], averages)
    yield from _segment("Multifamily loans", upb[~single], averages)


def _commitments(rows: pd.DataFrame, frames: Frames) -> _Measures:
    declared = rows["commitments_outstanding"].dropna()
    total = float(declared.iloc[0] if len(declared) else rows["upb"].sum())
    yield "Commitments outstanding", Measure("account", total, total)
    yield from _averages("Commitments", rows["upb"], {"average original LTV": ("ltv", rows["ltv_orig"])})


def _instruments(rows: pd.DataFrame, frames: Frames) -> _Measures:
    kind, pays = rows["instrument_type"], rows["position"] == "pay"
    balance = rows["principal_balance"] * rows["upb_scale_factor"]
    fixed = rows["interest_type"].isin(["fixed", "step"])
    derivative = kind.isin(DERIVATIVES)
    debt = pays & ~derivative & (kind != "preferred")
    short = kind.isin(["discount_note", "short_term"])
    mix: _Averages = {"share short-term": ("share", short), "share floating": ("share", ~fixed & ~short)}
    coupon: _Averages = {"average fixed coupon": ("rate", rows["current_coupon"].where(fixed & ~short))}
    swaps = kind.isin(RATE_SWAPS) & fixed  # a swaption counts as the swap that it would start
    yield from _segment("Debt", balance[debt], mix)
    yield from _segment("Long-term debt", balance[debt & ~short], coupon)
    yield from _segment("Investments", balance[~pays & ~derivative], {})
    yield from _segment("Pay-fixed swaps", balance[swaps & pays], coupon)
    yield from _segment("Receive-fixed swaps", balance[swaps & ~pays], coupon)
    for name in ("cap", "floor"):
        yield from _segment(f"{name.title()}s", balance[kind == name], {})


def _accounts(rows: pd.DataFrame, frames: Frames) -> _Measures:
    amounts = rows.set_index("item")["amount"].reindex(list(ITEMS)).fillna(0.0)
    quarter = Quarter.containing(frames["declaration"]["reporting_date"].iloc[0])
    for name, amount in amounts.items():
        title, refile = f"Account {name}", partial(_with_amount, rows, name, 1)
        closed = next((each for each in _CLOSED_YEARS if name.startswith(each)), None)
        if closed:  # named by its year, which changes lines at December 31
            year = quarter.year - (quarter.number < 4) - _CLOSED_YEARS[closed]
            title = f"Account {name.removeprefix(closed)} of {year}"
            yield title, Measure("settled", amount, zero_if_absent=False, refile=refile)
        elif name in _YEAR_TO_DATE:
            refile = partial(_with_amount, rows, name, quarter.number)
            yield f"{title}, a quarter", Measure("restless", amount / quarter.number, refile=refile)
        elif name in _RESTLESS_ITEMS or name in _RECURRING_ITEMS:
            yield title, Measure("restless" if name in _RESTLESS_ITEMS else "average", amount, refile=refile)
        elif ITEMS[name].side is Side.MEMO:
            yield title, Measure("account", amount, abs(amount), refile=refile)
        elif ITEMS[name].treatment is not Treatment.ACCRUAL and not name.endswith(
            ("_payable", "_receivable")
        ):  # these follow the dates of payments
            yield title, Measure("account", amount, abs(amount))
    core = amounts[list(_CORE_CAPITAL)].sum() - amounts["treasury_stock"]
    yield "Core capital", Measure("balance", core, abs(core))


def _with_amount(rows: pd.DataFrame, item: str, times: int, amount: float) -> Frames:
    line = rows.iloc[:1].assign(item=item, amount=times * amount, standard=None).astype(rows.dtypes)
    return {"accounts": pd.concat([rows[rows["item"] != item], line], ignore_index=True)}


_DESCRIBERS = {
    "loan_groups": _loans,
    "commitments": _commitments,
    "instruments": _instruments,
    "accounts": _accounts,
}
