"""An RBC Report in some 200 figures: counts, balances, averages, the funding mix and capital."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd
from pandas.util import hash_pandas_object

from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE
from pipelines.filings.measures import Contract, Kind, Measure, Profile, digest_of
from pipelines.filings.rbc_report.completeness import CHARTER_LTV
from pipelines.filings.rbc_report.declaration import BALANCES
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.nonmortgage.row_checks import DERIVATIVES, RATE_SWAPS
from pipelines.filings.rbc_report.ratings import rating_codes
from stress.accounting.items import ITEMS, Side
from stress.counterparty import Rating

_Measures = Iterator[tuple[str, Measure]]
_Averages = Mapping[str, tuple[Kind, pd.Series]]

# Loans amortize and notes mature, so these are never the same two quarters running.
_NEVER_STILL = (
    "loan_groups", "credit_enhancements", "commitments", "single_class_mbs", "multi_class_mbs",
    "deal_collateral", "deal_classes", "instruments", "accounts",
)  # fmt: skip
# Small in dollars, but the test repeats them for ten years.
_RECURRING_ITEMS = ("operating_expenses", "dividend_per_share", "shares_outstanding")
# These start again each year, or swing with one quarter's earnings, so only a change of units is doubted.
_RESTLESS_ITEMS = (
    "ytd_taxable_income", "ytd_tax_provision", "last_quarter_net_income", "dividend_payout_ratio",
    "share_price",
)  # fmt: skip
# Their rows follow six months' lending or a few pool contracts, so they are described through their loans.
_RESTLESS_TABLES = ("commitments", "credit_enhancements")
_CORE_CAPITAL = ("common_stock", "preferred_stock", "paid_in_capital", "retained_earnings")
_NO_TERMS = ["instrument_id", "leg_id", "associated_instrument_id", SOURCE_FILE, SOURCE_LINE]
_HOUSE_PRICES_A_YEAR = 0.3  # a move that few regions ever see
_DAYS_A_YEAR = 365.25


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
        name: digest_of(frame.drop(columns=[SOURCE_FILE, SOURCE_LINE])) if name in _NEVER_STILL else None
        for name, frame in frames.items()
    }
    minimum = measures.get("Account minimum_capital")
    today = frames["declaration"]["reporting_date"].iloc[0]
    contracts = _contracts(frames["instruments"], today) if "instruments" in frames else {}
    return Profile(measures, parts, minimum.value if minimum else 0.0, contracts, today.date())


def _contracts(instruments: pd.DataFrame, today: pd.Timestamp) -> dict[str, Contract]:
    """Only the derivatives: a security that is left out or repeated unbalances the balance sheet."""
    legs = instruments[instruments["instrument_type"].isin(DERIVATIVES)]
    ends = legs[["maturity_date", "option_start_date", "amortization_start_date"]].min(axis="columns")
    rows = pd.DataFrame(
        {
            "notional": legs["principal_balance"] * legs["upb_scale_factor"],
            "end": ends.mask(legs["asset_id"].notna(), today),  # its pool may prepay at any time
            "terms": hash_pandas_object(legs.drop(columns=_NO_TERMS, errors="ignore"), index=False),
        }
    )
    whole = rows.groupby(legs["instrument_id"]).agg({"notional": "max", "end": "min", "terms": "sum"})
    return {
        str(name): Contract(notional, end.date(), terms) for name, notional, end, terms in whole.itertuples()
    }


def _segment(title: str, balance: pd.Series, averages: _Averages) -> _Measures:
    """The balance of some rows, and averages weighted by it. An empty cell takes no part in one."""
    total = float(balance.sum())
    yield f"{title} (balance)", Measure("balance", total, total)
    yield from _averages(title, balance, averages)


def _averages(title: str, balance: pd.Series, averages: _Averages) -> _Measures:
    for label, (kind, column) in averages.items():
        values = column.reindex(balance.index).astype("float64")
        if weight := float(balance[values.notna()].sum()):
            mean = float((values * balance).sum()) / weight
            error = math.sqrt((((values - mean) * balance) ** 2).sum()) / weight
            yield f"{title} ({label})", Measure(kind, mean, weight, error, zero_if_absent=False)


def _weak(ratings: pd.Series) -> pd.Series:
    return pd.Series(rating_codes(ratings) > Rating.A, ratings.index)


def _loans(groups: pd.DataFrame, frames: Frames) -> _Measures:
    upb = groups["upb"] * groups["upb_scale_factor"]
    single, sold = groups["business"] == "single_family", groups["portfolio"] == "sold"
    growth = groups["house_price_growth"].where(single)
    current_ltv = groups["ltv_orig"] * groups["upb"] / groups["upb_orig"].where(upb > 0) / growth
    young_and_moved = ((growth - 1).abs() > _HOUSE_PRICES_A_YEAR).where(single & (groups["age"] <= 12))
    averages: _Averages = {
        "current LTV": ("average", current_ltv),
        f"share of the last year's whose house price has moved {_HOUSE_PRICES_A_YEAR:.0%}": (
            "share",
            young_and_moved,
        ),
        "average rate": ("rate", groups["rate"]),
        "average original LTV": ("ltv", groups["ltv_orig"]),
        "payment over balance": ("average", groups["payment"] / groups["upb"].where(upb > 0)),
        "balance over original": ("average", groups["upb"] / groups["upb_orig"].where(upb > 0)),
        "months to maturity": ("average", groups["remaining_term"]),
        "age in months": ("age", groups["age"]),
        "guarantee fee": ("average", groups["guarantee_fee"].where(sold)),
        "servicing fee": ("average", groups["servicing_fee"]),
        "house price growth": ("average", groups["house_price_growth"]),
        "relative loan size": ("average", groups["relative_loan_size"]),
        "debt service coverage": ("average", groups["dcr"]),
        "days of float on prepayments": ("average", groups["float_days_prepaid"].where(sold)),
        "days of float on scheduled payments": ("average", groups["float_days_scheduled"].where(sold)),
        "average ARM margin": ("rate", groups["margin"].where(groups["index"].notna())),
        "share owned by investors": ("share", groups["investor_fraction"]),
        "share adjustable": ("share", groups["index"].notna()),
        "share government": ("share", groups["government"]),
        "share repurchased": ("share", groups["fraction_repurchased"].where(sold)),
    }
    yield from _segment("Retained single family loans", upb[single & ~sold], averages)
    yield from _segment("Sold single family loans", upb[single & sold], averages)
    yield from _segment("Multifamily loans", upb[~single], averages)


def _enhancements(rows: pd.DataFrame, frames: Frames) -> _Measures:
    if "loan_groups" not in frames:
        return
    groups = frames["loan_groups"].set_index("loan_group_id")
    single, conventional = groups["business"] == "single_family", ~groups["government"]
    high = single & conventional & (groups["ltv_orig"] > CHARTER_LTV)
    yield from _cover("Single family loans above 80% LTV", groups["upb"][high], rows, "loan_group_id")
    yield from _cover("Multifamily loans", groups["upb"][~single & conventional], rows, "loan_group_id")
    pools = rows[["first_balance", "second_balance"]].sum(axis="columns").groupby(rows["loan_group_id"]).sum()
    cover = (pools / groups["upb"].where(groups["upb"] > 0)).fillna(0.0)
    yield from _averages("Loans", groups["upb"], {"pool cover over balance": ("average", cover)})


def _cover(title: str, upb: pd.Series, rows: pd.DataFrame, key: str) -> _Measures:
    """`upb` is indexed by `key`."""
    insured = rows["share"].where(rows["loan_coverage"] > 0, 0.0)
    parts = pd.DataFrame(
        {
            "all": insured,
            "claims": insured * rows["loan_coverage"],
            "weak": insured * _weak(rows["loan_rating"]),
        }
    )
    own = parts.groupby(rows[key]).sum().reindex(upb.index, fill_value=0.0)
    averages: _Averages = {
        "share insured": ("share", own["all"]),
        "coverage where insured": ("average", own["claims"] / own["all"].where(own["all"] > 0)),
        "share whose insurer is below A or unrated": ("share", own["weak"]),
    }
    yield from _averages(title, upb, averages)


def _commitments(rows: pd.DataFrame, frames: Frames) -> _Measures:
    declared = rows["commitments_outstanding"].dropna()
    total = float(declared.iloc[0] if len(declared) else rows["upb"].sum())
    yield "Commitments outstanding", Measure("account", total, total)
    averages: _Averages = {
        "average original LTV": ("ltv", rows["ltv_orig"]),
        "guarantee fee": ("average", rows["guarantee_fee"]),
    }
    yield from _averages("Commitments", rows["upb"], averages)
    if "commitment_insurance" in frames:
        high = rows[(rows["ltv_orig"] > CHARTER_LTV) & ~rows["government"]].set_index("commitment_id")
        yield from _cover(
            "Commitments above 80% LTV", high["upb"], frames["commitment_insurance"], "commitment_id"
        )


def _securities(title: str, rows: pd.DataFrame, balance: str, rate: str) -> _Measures:
    averages: _Averages = {
        "average rate": ("rate", rows[rate].where(rows["index"].isna()) if "index" in rows else rows[rate]),
        "share private and below A or unrated": (
            "share",
            _weak(rows["rating"]) & (rows["issuer"] == "other"),
        ),
    }
    yield from _segment(title, rows[balance], averages)


def _instruments(rows: pd.DataFrame, frames: Frames) -> _Measures:
    kind, pays = rows["instrument_type"], rows["position"] == "pay"
    balance = rows["principal_balance"] * rows["upb_scale_factor"]
    today = frames["declaration"]["reporting_date"].iloc[0]
    years = (rows["maturity_date"] - today).dt.days / _DAYS_A_YEAR
    fixed = rows["interest_type"].isin(["fixed", "step"])
    derivative = kind.isin(DERIVATIVES)
    debt = pays & ~derivative & (kind != "preferred")
    short = kind.isin(["discount_note", "short_term"])
    # A swap may give these on either leg.
    contract = rows.groupby("instrument_id")[["option_type", "rating"]].transform("first")
    puttable = contract["option_type"].isin(["put", "putcall"]) & (kind != "swaption")
    terms: _Averages = {
        "average fixed coupon": ("rate", rows["current_coupon"].where(fixed & ~short)),
        "years to maturity": ("average", years),
        "share with an option": ("share", contract["option_type"].notna()),
        "share that the other party can end": ("share", puttable),
    }
    credit: _Averages = {
        "share below A or unrated": ("share", _weak(rows["instrument_rating"].fillna(contract["rating"])))
    }
    mix: _Averages = {"share short-term": ("share", short), "share floating": ("share", ~fixed & ~short)}
    yield from _segment("Debt", balance[debt], mix)
    yield from _segment("Long-term debt", balance[debt & ~short], terms)
    yield from _segment("Investments", balance[~pays & ~derivative], credit)
    swaps = kind.isin(RATE_SWAPS) & fixed  # a swaption counts as the swap that it would start
    yield from _segment("Pay-fixed swaps", balance[swaps & pays], {**terms, **credit})
    yield from _segment("Receive-fixed swaps", balance[swaps & ~pays], {**terms, **credit})
    resets: _Averages = {
        "average spread": ("rate", rows["spread"]),
        "multiple of the index": ("average", rows["coefficient"]),
        "share on LIBOR": ("share", rows["index"].isin(["libor"])),
    }
    for title, chosen in (
        ("Floating debt", debt),
        ("Floating investments", ~pays & ~derivative),
        ("Floating legs of swaps", kind.isin(RATE_SWAPS)),
    ):
        yield from _averages(title, balance[chosen & (rows["interest_type"] == "floating")], resets)
    for name in ("cap", "floor"):
        strike: _Averages = {"average strike": ("rate", rows["strike_rate"]), "share sold": ("share", pays)}
        yield from _segment(f"{name.title()}s", balance[kind == name], {**strike, **credit})


def _accounts(rows: pd.DataFrame, frames: Frames) -> _Measures:
    amounts = rows.set_index("item")["amount"].reindex(list(ITEMS)).fillna(0.0)
    for name, amount in amounts.items():
        if name in _RESTLESS_ITEMS:
            yield f"Account {name}", Measure("average", amount, error=math.inf)
        elif name in _RECURRING_ITEMS:
            yield f"Account {name}", Measure("average", amount)
        elif ITEMS[str(name)].side is Side.MEMO or not str(name).endswith(("_payable", "_receivable")):
            yield f"Account {name}", Measure("account", amount, abs(amount))
    core = amounts[list(_CORE_CAPITAL)].sum() - amounts["treasury_stock"]
    yield "Core capital", Measure("balance", core, abs(core))


_DESCRIBERS = {
    "loan_groups": _loans,
    "credit_enhancements": _enhancements,
    "commitments": _commitments,
    "single_class_mbs": lambda rows, _: _securities("Pass-throughs", rows, "upb", "pass_through_rate"),
    "multi_class_mbs": lambda rows, _: _securities("Multi-class securities", rows, "balance", "rate"),
    "revenue_bonds": lambda rows, _: _securities("Revenue bonds", rows, "balance", "rate"),
    "instruments": _instruments,
    "accounts": _accounts,
}
