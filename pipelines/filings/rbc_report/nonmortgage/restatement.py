"""Rows filed as Table 3-66 prints them, restated in the one form that the checks and the engine know.

A row that is already in that form is left as it is.
"""

from itertools import permutations

import pandas as pd

from pipelines.core.errors import Fault
from pipelines.filings.rbc_report.frames import Breach, Frames, faults_of
from pipelines.filings.rbc_report.nonmortgage.row_checks import DERIVATIVES, SWAPS, has_foreign_part
from pipelines.filings.rbc_report.ratings import on_its_scale
from stress.scenario import CURVES

SCHEDULES = ("principal_factors", "step_coupons", "option_dates", "indexed_amortization")

_FIXED, _FLOATING, _ZERO = ("fixed", "step", "zero"), ("floating",), ("zero",)
_BOND_OR_STOCK, _DISCOUNT = "bond or preferred", "discount note or bond"
# Tables 3-62 to 3-65: each class's type, and the interest that it may pay and receive.
CLASSES: dict[str, tuple[str, tuple[str, ...], tuple[str, ...]]] = {
    "Fixed-Rate Bonds or Preferred Stock": (_BOND_OR_STOCK, _FIXED, _FIXED),
    "Floating-Rate Bonds or Preferred Stock": (_BOND_OR_STOCK, _FLOATING, _FLOATING),
    "Fixed-Rate Bonds": ("bond", _FIXED, _FIXED),
    "Floating-Rate Bonds": ("bond", _FLOATING, _FLOATING),
    "Zero-Coupon Bonds": ("bond", _ZERO, _ZERO),
    "Fixed-Rate Preferred Stock": ("preferred", _FIXED, _FIXED),
    "Floating-Rate Preferred Stock": ("preferred", _FLOATING, _FLOATING),
    "Fixed-Rate Asset-Backed Securities": ("abs", (), _FIXED),
    "Floating-Rate Asset-Backed Securities": ("abs", (), _FLOATING),
    "Short-Term Instruments": ("short_term", _FIXED, _FIXED),
    "Discount Instruments": (_DISCOUNT, _ZERO, _ZERO),
    "Basis Swap": ("swap", _FLOATING, _FLOATING),
    "Fixed-Pay Swap": ("swap", _FIXED, _FLOATING),
    "Floating-Pay Swap": ("swap", _FLOATING, _FIXED),
    "Fixed-Pay Amortizing Swaps": ("swap", _FIXED, _FLOATING),
    "Floating-Pay Amortizing Swaps": ("swap", _FLOATING, _FIXED),
    "Long Cap": ("cap", (), _FLOATING),
    "Short Cap": ("cap", _FLOATING, ()),
    "Long Floor": ("floor", (), _FLOATING),
    "Short Floor": ("floor", _FLOATING, ()),
    "Fixed-for-Fixed Currency Swap": ("currency_swap", _FIXED, _FIXED),
    "Fixed-for Floating Currency Swap": ("currency_swap", _FLOATING, _FIXED),
}
_MORTGAGE_LINKED = [name for name in CLASSES if "Amortizing" in name]
# The series that are points of a curve.
POINTS = {series: (curve, term) for curve, points in CURVES.items() for series, term in points.items()}
_LONGEST_DISCOUNT_NOTE = pd.Timedelta(days=366)
_FACTOR_ROUNDING = 0.005

Restated = tuple[pd.DataFrame, list[Breach]]


def restate_instruments(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Fault]]:
    faults = []
    for step in (_classes, _legs, _associations, _swaptions, _start_dates, _indexes, _ratings, _faces):
        restated, breaches = step(rows)
        faults += faults_of(rows, breaches)
        rows = restated
    return rows, faults


def restate_futures(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Fault]]:
    restated, breaches = _indexes(rows)
    term = restated["index_term"].fillna(rows["underlying_term"].astype(float))
    return restated.assign(index_term=term), faults_of(rows, breaches)


def with_references_resolved(frames: Frames) -> dict[str, pd.DataFrame]:
    """A schedule may name either leg of a swap, and Asset ID a pool's CUSIP."""
    resolved, rows = dict(frames), frames["instruments"]
    if len(swaps := _lookup(rows, "leg_id", "instrument_id")):
        for name in SCHEDULES:
            ids = frames[name]["instrument_id"]
            resolved[name] = frames[name].assign(instrument_id=_through(ids, swaps).fillna(ids))
    pools, assets = frames["single_class_mbs"], rows["asset_id"]
    if (by_cusip := assets.notna() & ~assets.isin(pools["pool_number"])).any():
        numbers = _through(assets, _lookup(pools, "cusip", "pool_number"))
        resolved["instruments"] = rows.assign(asset_id=numbers.where(by_cusip).fillna(assets))
    resolved["instruments"] = _scheduled_options(resolved["instruments"], resolved["option_dates"])
    return resolved


def option_starts_at_issue(rows: pd.DataFrame) -> pd.Series:
    """Start Date was taken for the option's, but may as well be the day from which interest runs."""
    start, kind = rows["start_date"], rows["instrument_type"]
    # A forward swap's option, or a swaption, may well begin on or before its issue date.
    running = (kind != "swaption") & (of_contract(rows, rows["exercise_convention"]) != "european")
    early = (running & (start == rows["issue_date"])).where(
        kind.isin(DERIVATIVES), start <= rows["issue_date"]
    )
    return early & (start == rows["option_start_date"])


def _scheduled_options(rows: pd.DataFrame, schedule: pd.DataFrame) -> pd.DataFrame:
    """Beside an exercise schedule, such a Start Date is the start of interest, and ends no lock-out."""
    if schedule.empty or rows["start_date"].isna().all():
        return rows
    interest = option_starts_at_issue(rows) & rows["instrument_id"].isin(schedule["instrument_id"])
    return rows.assign(
        option_start_date=rows["option_start_date"].mask(interest),
        issue_date=rows["issue_date"].mask(interest, rows["start_date"]),
    )


def of_contract(rows: pd.DataFrame, values: pd.Series) -> pd.Series:
    """On each leg, the first value that either leg gives."""
    return values.groupby(rows["instrument_id"], sort=False).transform("first")


def enterprise_holds(rows: pd.DataFrame) -> pd.Series:
    """For a swaption's rows. A call is the right to pay fixed, and a put to receive it (3.8.3.6.2[e])."""
    return (of_contract(rows, rows["option_type"]) == "call") == _pays_fixed(rows)


def _pays_fixed(rows: pd.DataFrame) -> pd.Series:
    return (rows["position"] == "pay") == (rows["interest_type"] != "floating")


def _lookup(rows: pd.DataFrame, key: str, value: str) -> pd.Series:
    return rows[[key, value]].dropna().drop_duplicates(key).set_index(key)[value]


def _through(keys: pd.Series, lookup: pd.Series) -> pd.Series:
    return lookup.reindex(keys).set_axis(keys.index)


def _classes(rows: pd.DataFrame) -> Restated:
    filed, pays = rows["instrument_type"], rows["position"] == "pay"
    kind, linked = filed, rows["linked_to"]
    breaches: list[Breach] = []
    for name in CLASSES.keys() & set(filed.unique()):
        own, (code, paid, received) = filed == name, CLASSES[name]
        fits = rows["interest_type"].isin(paid).where(pays, rows["interest_type"].isin(received))
        cause = "is not the class that this row's position and interest type describe"
        breaches.append((own & ~fits, "instrument_type", cause, "3.8-70"))
        kind = kind.mask(own, code)
        linked = linked.mask(own & linked.isna(), "mortgage") if name in _MORTGAGE_LINKED else linked
    # Dated preferred stock that is taken for a bond leaves the opening balance sheet out of balance.
    kind = kind.mask((kind == _BOND_OR_STOCK) & rows["maturity_date"].isna(), "preferred")
    short = rows["maturity_date"] - rows["issue_date"] <= _LONGEST_DISCOUNT_NOTE
    kind = kind.mask((kind == _DISCOUNT) & short, "discount_note")
    kind = kind.mask(kind.isin((_BOND_OR_STOCK, _DISCOUNT)), "bond")
    return rows.assign(instrument_type=kind, linked_to=linked), breaches


def _legs(rows: pd.DataFrame) -> Restated:
    """Two legs with ids of their own take the pay leg's, if one names the other or both what they hedge."""
    ids, other = rows["instrument_id"], rows["associated_instrument_id"]
    lone = rows[rows["instrument_type"].isin(SWAPS) & ~ids.duplicated(keep=False)]
    named = lone.dropna(subset="associated_instrument_id")
    pairs = named.merge(lone, left_on="associated_instrument_id", right_on="instrument_id")
    # Legs that name the same third instrument are a pair only if no other leg names it.
    apart = named[~named["instrument_id"].isin([*pairs["instrument_id_x"], *pairs["instrument_id_y"]])]
    apart = apart[apart.groupby("associated_instrument_id")["position"].transform("size") == 2]
    pairs = pd.concat([pairs, apart.merge(apart, on="associated_instrument_id")], ignore_index=True)
    pairs = pairs[pairs["position_x"] != pairs["position_y"]]
    if pairs.empty:
        return rows, []
    one, two, pays = pairs["instrument_id_x"], pairs["instrument_id_y"], pairs["position_x"] == "pay"
    pairs = pd.DataFrame({"pay": one.where(pays, two), "receive": two.where(pays, one)}).drop_duplicates()
    claimed = pairs[pairs["receive"].duplicated(keep=False)]
    pay_legs = _lookup(pairs, "receive", "pay")
    joined = _through(ids, pay_legs)
    restated = rows.assign(
        instrument_id=joined.fillna(ids),
        leg_id=ids.where(joined.notna(), rows["leg_id"]),
        associated_instrument_id=_through(other, pay_legs).fillna(other),
    )
    cause = "is paired with more than one pay leg"
    return restated, [(ids.isin(claimed["receive"]), "instrument_id", cause, "3.8-71")]


def _associations(rows: pd.DataFrame) -> Restated:
    """Only foreign currency debt keeps the link. A derivative's says what it is linked to."""
    ids, kind, other = rows["instrument_id"], rows["instrument_type"], rows["associated_instrument_id"]
    derivative = kind.isin(DERIVATIVES)
    pooled = of_contract(rows, rows["asset_id"]).notna() & derivative
    stated = of_contract(rows, rows["linked_to"]).notna()
    rows = rows.assign(linked_to=rows["linked_to"].mask(pooled & ~stated, "mortgage"))
    if other.isna().all():
        return rows, []
    # Each hedge with what it hedges, whichever of the two names the other.
    links = pd.DataFrame({"hedge": ids.where(derivative, other), "hedged": other.where(derivative, ids)})
    links = links[links["hedge"].isin(ids[derivative]) & links["hedged"].isin(ids[~derivative])]
    sides = _through(links["hedged"], _lookup(rows, "instrument_id", "position"))
    links["book"] = sides.map({"pay": "debt", "receive": "investment"}).astype("str")
    books = _through(ids, _lookup(links, "hedge", "book"))
    currency = links[links["hedge"].isin(ids[kind == "currency_swap"])]
    foreign_debt = ~derivative & (rows["position"] == "pay") & has_foreign_part(rows)
    hedge = other.fillna(_through(ids, _lookup(currency, "hedged", "hedge")))
    restated = rows.assign(
        linked_to=rows["linked_to"].mask(~stated & ~pooled & (kind != "currency_swap"), books),
        associated_instrument_id=hedge.where(foreign_debt),
    )
    cause = "is reported with its swap's terms (3.8.3.6.2[f]), so that swap must not be reported as well"
    twice = rows["cpi_linked"] & ids.isin(links["hedged"])
    return restated, [(twice, "instrument_id", cause, "3.8-72")]


def _swaptions(rows: pd.DataFrame) -> Restated:
    """The holder gives the option type, the strike the fixed coupon, and the expiry a European's date."""
    own = rows[rows["instrument_type"] == "swaption"]
    if own.empty:
        return rows, []
    holder, given = of_contract(own, own["option_holder"]), of_contract(own, own["option_type"])
    call = (holder == "enterprise") == _pays_fixed(own)
    implied = call.map({True: "call", False: "put"}).astype("str").where(holder.notna())
    strike = of_contract(own, own["strike_rate"].where(own["strike_rate"] != 0))
    strike = strike.where(own["interest_type"] == "fixed")
    starts = of_contract(own, own["option_start_date"].fillna(own["start_date"]))
    european = of_contract(own, own["exercise_convention"]) == "european"
    filled = {
        "option_type": implied.where(given.isna()),
        "current_coupon": strike,
        "option_start_date": of_contract(own, own["expiration_date"]).where(european & starts.isna()),
    }
    trap = (
        "a call is the right to pay fixed and a put the right to receive it, which option_holder contradicts"
    )
    return rows.assign(**{name: rows[name].fillna(values) for name, values in filled.items()}), [
        (own["option_type"].notna() & implied.notna() & (given != implied), "option_type", trap, "3.8-73"),
        ((strike - own["current_coupon"]).abs() > 0, "current_coupon", "differs from strike_rate", "3.8-74"),
    ]


def _start_dates(rows: pd.DataFrame) -> Restated:
    """Start Date is an option's first date, or else the day from which interest runs."""
    start = rows["start_date"]
    if start.isna().all():
        return rows, []
    signs = rows[["option_type", "exercise_convention"]].notna().any(axis="columns")
    optional = (signs | rows["has_option"].fillna(False)).groupby(rows["instrument_id"]).transform("any")
    # The option's date may be given apart, or by the other leg while this one repeats its issue date.
    apart = rows["option_start_date"].fillna(start.where(start != rows["issue_date"]))
    option_date = rows["option_start_date"].fillna(start.where(optional))
    option_date = option_date.where(apart.notna() | of_contract(rows, apart).isna())
    interest = start.where(start != option_date)
    issue = interest.fillna(of_contract(rows, interest)).fillna(rows["issue_date"])
    return rows.assign(option_start_date=option_date, issue_date=issue), []


def _indexes(rows: pd.DataFrame) -> Restated:
    restated = _as_curve_and_term(rows)
    term = restated["index_term"]
    differs = (term >= 1) & (rows["index_term"] >= 1) & (term != rows["index_term"])
    return restated, [(differs, "index_term", "is not the term of the index that is named", "3.8-75")]


def _as_curve_and_term(rows: pd.DataFrame) -> pd.DataFrame:
    """An index such as 3 Month LIBOR names both."""
    index, term = rows["index"], rows["index_term"]
    for series in POINTS.keys() & set(index.dropna().unique()):
        own = rows["index"] == series
        index, term = index.mask(own, POINTS[series][0]), term.mask(own, POINTS[series][1])
    return rows.assign(index=index, index_term=term)


def _ratings(rows: pd.DataFrame) -> Restated:
    breaches: list[Breach] = []
    for name, other in permutations(("rating", "instrument_rating")):
        # A row with one rating may have its scale under either heading.
        scale = rows[f"{name}_type"].fillna(rows[f"{other}_type"].where(rows[other].isna()))
        if scale.notna().any() or rows["rating_agency"].notna().any():
            scale = scale.fillna(of_contract(rows, rows[f"{name}_type"]))
            bank = of_contract(rows, rows["rating_agency"]).str.contains("bank", case=False, na=False)
            keys = list(zip(rows[name].fillna(""), scale.fillna(""), bank, strict=True))
            symbols = {key: on_its_scale(*key) for key in set(keys)}
            placed = pd.Series([symbols[key] for key in keys], rows.index, dtype="str")
            breaches.append((placed.isna(), name, f"is not on the scale that {name}_type names", "3.8-76"))
            rows = rows.assign(**{name: placed.fillna(rows[name]).where(rows[name].notna())})
    return rows, breaches


def _faces(rows: pd.DataFrame) -> Restated:
    factor, face = rows["principal_factor"], rows["original_face"]
    differs = (rows["principal_balance"] / face - factor).abs() > _FACTOR_ROUNDING
    cause = "is not principal_balance over original_face; write 80% as 0.8"
    restated = rows.assign(
        original_face=face.fillna(rows["principal_balance"] / factor.where(factor > 0)),
        # A zero in either says that the column does not apply.
        **{name: rows[name].where(rows[name] > 0) for name in ("exercise_price", "payment_amount")},
    )
    return restated, [(differs, "principal_factor", cause, "3.8-77")]
