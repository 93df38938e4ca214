"""Rules that span rows or tables: a swap's two legs, schedules, currency hedges and reference pools."""

from collections.abc import Iterator
from itertools import chain

import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.quarter import Quarter
from pipelines.filings.rbc_report.frames import Breach, Frames, faults_of
from pipelines.filings.rbc_report.nonmortgage.hedges import futures_breaches, swaption_breaches
from pipelines.filings.rbc_report.nonmortgage.legs import modelled_legs
from pipelines.filings.rbc_report.nonmortgage.restatement import SCHEDULES
from pipelines.filings.rbc_report.nonmortgage.row_checks import (
    DEFERRED_BALANCES,
    DERIVATIVES,
    NOT_MODELLED,
    SWAPS,
    has_foreign_part,
)
from stress.nonmortgage.dates import LONGEST_LIFE_YEARS

# Terms of the whole contract, which a swap gives on either leg or alike on both.
_SHARED_TERMS = [
    "linked_to", "option_type", "exercise_convention", "option_start_date", "asset_id",
    "amortization_start_date", "rating", "instrument_rating", "counterparty_id", "parent_id",
    "option_holder", "expiration_date",
]  # fmt: skip
_HEDGE_TOLERANCE = 1.0  # dollars


def cross_faults(frames: Frames, quarter: Quarter, enterprise: str) -> list[Fault]:
    rows, today = frames["instruments"], pd.Timestamp(quarter.end)
    found = faults_of(rows, chain(_filing(rows, quarter, enterprise), _dates(rows, today), _legs(rows)))
    for name in SCHEDULES:
        found += faults_of(frames[name], _schedule_rows(frames[name], rows, today))
    found += faults_of(
        frames["futures"], chain(_far_from(today, frames["futures"]), futures_breaches(frames, today))
    )
    if found:  # what follows takes each instrument_id for one well-formed contract
        return found
    rows, factors = with_shared_terms(rows), frames["principal_factors"]
    breaches = chain(
        _options(rows, frames, today),
        _amortization(rows, frames),
        _hedges(rows, frames, today),
        _parents(rows),
        swaption_breaches(rows, frames, today),
    )
    return faults_of(rows, breaches) + faults_of(factors, _factors(factors, rows, today))


def with_shared_terms(rows: pd.DataFrame) -> pd.DataFrame:
    """Both legs of each swap, with what only one of them gave. `rating` becomes the one that governs."""
    shared = rows.groupby("instrument_id", sort=False)[_SHARED_TERMS].transform("first")
    own, derivative = shared["instrument_rating"], rows["instrument_type"].isin(DERIVATIVES)
    shared["rating"] = own.mask(derivative).fillna(shared["rating"]).fillna(own)
    # Either leg may give the price, but only a zero coupon leg has a use for it.
    price = rows["exercise_price"].fillna(rows.groupby("instrument_id")["exercise_price"].transform("first"))
    return rows.assign(**{name: shared[name] for name in _SHARED_TERMS}, exercise_price=price)


def opening_factors(rows: pd.DataFrame) -> pd.Series:
    """The Principal Factor Amount at the reporting date, by instrument. A zero coupon leg has none."""
    bearing = rows[rows["interest_type"] != "zero"].sort_values(["instrument_id", "position"])
    factors = (bearing["principal_balance"] / bearing["original_face"]).groupby(bearing["instrument_id"])
    return factors.first().fillna(1.0)


def listed(rows: pd.DataFrame, schedule: pd.DataFrame) -> pd.Series:
    """Whether each row's instrument has a row in `schedule`."""
    ids = pd.Index(schedule["instrument_id"].unique())  # far quicker than `isin` on Arrow strings
    return pd.Series(ids.get_indexer(rows["instrument_id"]) >= 0, rows.index)


def first_option_dates(rows: pd.DataFrame, frames: Frames, today: pd.Timestamp) -> pd.Series:
    """The date to which a row's own exercise price applies: the row's, or else the next one listed."""
    dates = frames["option_dates"]
    earliest = dates[dates["date"] > today].groupby("instrument_id")["date"].min()
    return rows["option_start_date"].fillna(earliest.reindex(rows["instrument_id"]).set_axis(rows.index))


def _far_from(today: pd.Timestamp, rows: pd.DataFrame) -> Iterator[Breach]:
    life = pd.DateOffset(years=LONGEST_LIFE_YEARS)
    for name in rows.select_dtypes("datetime").columns.difference(["principal_payment_date"], sort=False):
        far = (rows[name] < today - life) | (rows[name] >= today + life)
        yield far, name, f"is not within {LONGEST_LIFE_YEARS} years of the reporting date", "3.8-41"


def _filing(rows: pd.DataFrame, quarter: Quarter, enterprise: str) -> Iterator[Breach]:
    dates, filers = rows["reporting_date"].dropna(), rows["enterprise"].dropna()
    yield (
        dates != pd.Timestamp(quarter.end),
        "reporting_date",
        f"is not the end of {quarter}, {quarter.end}",
        "report-15",
    )
    yield filers != enterprise, "enterprise", f"is not the filer, {enterprise}", "report-16"


def _dates(rows: pd.DataFrame, today: pd.Timestamp) -> Iterator[Breach]:
    yield from _far_from(today, rows)
    cause = f"is not after the reporting date, {today:%Y-%m-%d}: leave out what has matured"
    yield rows["maturity_date"] <= today, "maturity_date", cause, "3.8-42"
    yield rows["prerefunded_date"] <= today, "prerefunded_date", cause, "3.8-42"


def _legs(rows: pd.DataFrame) -> Iterator[Breach]:
    kind, ids = rows["instrument_type"], rows["instrument_id"]
    paired, swap = ids.duplicated(keep=False), kind.isin(SWAPS)
    cause = "a swap needs a pay row and a receive row with this id, or one that names the other as associated"
    yield swap & ~paired, "instrument_id", cause, "3.8-43"
    yield ~swap & paired, "instrument_id", "is used twice; only the legs of a swap share an id", "3.8-44"

    legs = rows[swap & paired]
    by_swap = legs.groupby("instrument_id", sort=False)
    alike = ["instrument_type", "issue_date", "maturity_date", "exercise_price", *_SHARED_TERMS]
    first = by_swap[alike].transform("first")
    for name in alike:
        differs = legs[name].notna() & (legs[name] != first[name])
        yield differs, name, "differs from the swap's other leg", "3.8-45"
    twins = (kind == "swap") & rows.duplicated(["instrument_id", "interest_type"], keep=False)
    cause = f"is the same on both legs of this swap; {NOT_MODELLED}"
    yield twins & rows["interest_type"].isin(("step", "zero")), "interest_type", cause, "3.8-46"


def _schedule_rows(schedule: pd.DataFrame, rows: pd.DataFrame, today: pd.Timestamp) -> Iterator[Breach]:
    yield ~listed(schedule, rows), "instrument_id", "is not in instruments", "3.8-47"
    yield from _far_from(today, schedule)
    key, value = schedule.columns[1:3]
    differs = schedule[value].notna() & (
        schedule[value] != schedule.groupby(["instrument_id", key])[value].transform("first")
    )
    yield differs, value, "differs from what is listed for the swap's other leg", "3.8-45"
    if "date" in schedule:
        maturity = rows.groupby("instrument_id")["maturity_date"].max()
        late = schedule["date"] > maturity.reindex(schedule["instrument_id"]).set_axis(schedule.index)
        yield late, "date", "is after the instrument's maturity date", "3.8-48"


def _options(rows: pd.DataFrame, frames: Frames, today: pd.Timestamp) -> Iterator[Breach]:
    optional = rows["option_type"].notna()
    dated = rows["option_start_date"].notna() | listed(rows, frames["option_dates"])
    yield optional & ~dated, "option_start_date", "an option needs a date here or in option_dates", "3.8-49"
    yield optional & rows["exercise_convention"].isna(), "exercise_convention", "an option needs it", "3.8-50"
    yield ~optional & dated, "option_type", "is needed for an instrument that has option dates", "3.8-51"
    yield (
        rows["option_start_date"] > rows["maturity_date"],
        "option_start_date",
        "is after the maturity date",
        "3.8-52",
    )
    cause = "must be Y exactly where the instrument has an option type"
    said = rows["has_option"].groupby(rows["instrument_id"]).transform("max")
    yield rows["has_option"].notna() & (said != optional), "has_option", cause, "3.8-83"
    if rows["exercise_price"].notna().any():
        prices = frames["option_dates"].set_index(["instrument_id", "date"])["exercise_price"]
        first = pd.MultiIndex.from_arrays([rows["instrument_id"], first_option_dates(rows, frames, today)])
        gap = rows["exercise_price"] - prices[~prices.index.duplicated()].reindex(first).to_numpy()
        cause = "differs from the price that option_dates lists for the first option date"
        yield (rows["interest_type"] == "zero") & (gap.abs() > 0), "exercise_price", cause, "3.8-84"
    floats = listed(rows, rows[rows["interest_type"] == "floating"])
    cause = f"3.8.3.7[c] tests a swap with one fixed leg, and this has two; {NOT_MODELLED}"
    yield optional & (rows["instrument_type"] == "swap") & ~floats, "option_type", cause, "3.8-53"

    stepping, has_steps = rows["interest_type"] == "step", listed(rows, frames["step_coupons"])
    yield stepping & ~has_steps, "interest_type", "a step coupon needs its rates in step_coupons", "3.8-54"
    cause = "must be step, as step_coupons lists this instrument"
    yield has_steps & ~listed(rows, rows[stepping]), "interest_type", cause, "3.8-55"


def _amortization(rows: pd.DataFrame, frames: Frames) -> Iterator[Breach]:
    indexed = listed(rows, frames["indexed_amortization"])
    has_index = listed(rows, rows[rows["index"].notna()])
    yield indexed & ~has_index, "index", "is needed, as indexed_amortization lists this instrument", "3.8-56"
    zero = (rows["interest_type"] == "zero") & (rows["instrument_type"] != "swap")
    cause = f"a zero coupon security has no coupon dates on which to amortize; {NOT_MODELLED}"
    yield zero & (indexed | listed(rows, frames["principal_factors"])), "interest_type", cause, "3.8-57"

    pooled = rows["asset_id"].notna()
    if pooled.any():
        pools = frames["single_class_mbs"]["pool_number"]
        cause = "is not a pool_number of single_class_mbs; list the pool there, with a upb of 0 if not held"
        yield pooled & ~rows["asset_id"].isin(pools), "asset_id", cause, "3.8-58"
    yield (
        pooled & (rows["linked_to"].fillna("") != "mortgage"),
        "linked_to",
        "must be mortgage with asset_id",
        "3.8-59",
    )


def _factors(factors: pd.DataFrame, rows: pd.DataFrame, today: pd.Timestamp) -> Iterator[Breach]:
    owed = rows[~rows["instrument_type"].isin(DERIVATIVES) | (rows["instrument_type"] == "currency_swap")]
    future = factors[(factors["date"] > today) & listed(factors, owed)].sort_values("date")
    opening = opening_factors(owed).reindex(future["instrument_id"]).set_axis(future.index)
    rising = future["factor"] > future.groupby("instrument_id")["factor"].shift().fillna(opening) + 1e-6
    cause = "is above the factor before it (at first, principal_balance / original_face); only notionals rise"
    yield rising, "factor", cause, "3.8-60"


def _hedges(rows: pd.DataFrame, frames: Frames, today: pd.Timestamp) -> Iterator[Breach]:
    """3.8.3.6.2[c]: the swap stands for the debt only if it hedges all of it."""
    link = rows["associated_instrument_id"]
    foreign_leg = (rows["instrument_type"] == "currency_swap") & has_foreign_part(rows)
    swaps = rows[foreign_leg].set_index("instrument_id", drop=False)
    hedged = link.isin(swaps.index)
    yield (
        link.notna() & ~hedged,
        "associated_instrument_id",
        "is not a currency swap in instruments",
        "3.8-61",
    )
    cause = f"no foreign currency debt names this swap as its hedge; {NOT_MODELLED}"
    yield foreign_leg & ~rows["instrument_id"].isin(link.dropna()), "instrument_id", cause, "3.8-62"
    cause = "belongs on the swap's pay leg, or on the debt"
    for name in DEFERRED_BALANCES:
        yield foreign_leg & (rows[name] != 0), name, cause, "3.8-63"

    if not hedged.any():
        return
    pay_legs = modelled_legs(rows[hedged | (rows["instrument_type"] == "currency_swap")])
    cause = "must exceed the deferred balances of this leg and the debt that it hedges"
    yield pay_legs["deferred"].abs() >= pay_legs["balance"], "principal_balance", cause, "3.8-64"

    notes = rows[hedged]
    hedge = swaps.loc[link[hedged]].set_axis(notes.index)
    total = notes.groupby("associated_instrument_id")["principal_balance"].transform("sum")
    mismatches = {
        "principal_balance": (total - hedge["principal_balance"]).abs() > _HEDGE_TOLERANCE,
        "maturity_date": notes["maturity_date"] != hedge["maturity_date"],
        "issue_date": (notes["issue_date"] > today) != (hedge["issue_date"] > today),
        "option_type": notes["option_type"].notna() & hedge["option_type"].isna(),
    }
    for name in ("interest_currency", "principal_currency"):
        mismatches[name] = notes[name].str.upper() != hedge[name].str.upper()
    cause = "is not matched by the currency swap's receive leg; report any unhedged part as a row of its own"
    for name, wrong in mismatches.items():
        yield wrong, name, cause, "3.8-65"
    for name in ("principal_factors", "indexed_amortization"):
        wrong = listed(notes, frames[name]) & ~listed(hedge, frames[name])
        yield wrong, "instrument_id", f"is in {name}, so its currency swap must be too", "3.8-66"


def _parents(rows: pd.DataFrame) -> Iterator[Breach]:
    parent = rows.groupby("counterparty_id")["parent_id"].transform("first")
    differs = rows["parent_id"].notna() & parent.notna() & (rows["parent_id"] != parent)
    yield differs, "parent_id", "differs from the parent given earlier for this counterparty", "3.8-67"
