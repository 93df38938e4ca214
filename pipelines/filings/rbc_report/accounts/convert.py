"""From the filed accounts, alternative items and new activities to what the engine and the results need."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.output import with_none
from pipelines.core.quarter import Quarter
from pipelines.core.readers.declaration import SOURCE_FILE, faults_where
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.ratings import rating_codes
from stress.accounting.inputs import Accounts
from stress.accounting.items import ITEMS, WIDER_REVERSAL
from stress.accounting.opening import (
    CarryingValues,
    OpeningPosition,
    UnbalancedOpening,
    opening_position,
    retained_earnings,
)
from stress.alternative import AlternativeItem, ItemType
from stress.counterparty import Rating

# Reading a missing one of these as zero would flatter the result.
ENTERPRISE_SIZE = 250e9  # of loans
_REQUIRED_ITEMS = ("retained_earnings", "operating_expenses", "minimum_capital")
_TAXED_INCOME = {
    "ytd_tax_provision": "ytd_taxable_income",
    "prior_year_tax": "prior_year_taxable_income",
    "second_prior_year_tax": "second_prior_year_taxable_income",
}


def to_engine(frames: Frames, quarter: Quarter, enterprise: str) -> Accounts:
    return _accounts(frames)


def positions(frames: Frames) -> dict[str, int]:
    return {"alternative": len(frames["alternative_items"])}


def faults(frames: Frames, quarter: Quarter, enterprise: str) -> list[Fault]:
    return _account_faults(frames, quarter) + _activity_faults(frames)


def opening_faults(frames: Frames, others: CarryingValues) -> list[Fault]:
    """Refuses an opening balance sheet that does not balance, given the other tables' carrying values."""
    position = opening_position(_accounts(frames), others)
    return [] if position.balances else [unbalanced_fault(frames, position)]


def unbalanced_fault(frames: Frames, position: OpeningPosition) -> Fault:
    return Fault(_accounts_file(frames), str(UnbalancedOpening(position)), rule="3.10-21")


def new_activities(frames: Frames) -> list[dict[str, Any]]:
    """Each new activity with the treatment that the Enterprise suggests (3.11.2), ready for a JSON result."""
    activities = _with_notice(frames["new_activities"]).sort_values(["table", "position_id"])
    return [
        {
            **{name: row[name] for name in ("table", "position_id", "description", "treatment")},
            "closed_on": f"{row['closed_on']:%Y-%m-%d}",
            "notified_on": None if pd.isna(row["notified_on"]) else f"{row['notified_on']:%Y-%m-%d}",
            "days_to_notice": None if pd.isna(row["days_to_notice"]) else int(row["days_to_notice"]),
        }
        for row in activities.to_dict("records")
    ]


def measures(frames: Frames) -> dict[str, pd.DataFrame]:
    """The columns that the advisory rules name. In `accounts`, each stands on its own item's row."""
    frame, amounts = frames["accounts"], Accounts(_amounts(frames))
    dividends = amounts["dividend_per_share"] * amounts["shares_outstanding"]
    instruments = frames["instruments"]
    par = instruments["principal_balance"][instruments["instrument_type"] == "preferred"].sum()
    loans = frames["loan_groups"]["upb"].sum()
    # A lender's own book, or one that was given no expenses, is no Enterprise's.
    expenses = amounts["operating_expenses"] if loans > ENTERPRISE_SIZE else 0
    by_item = {
        "expenses_in_basis_points": {"operating_expenses": round(12e4 * expenses / loans, 1)}
        if expenses
        else {},
        "payout_ratio": {"dividend_payout_ratio": amounts["dividend_payout_ratio"]},
        "dividends_explained": {"last_common_dividends": _ratio(dividends, amounts["last_common_dividends"])},
        "preferred_explained": {"preferred_stock": _ratio(par, amounts["preferred_stock"])},
        "oci_less_its_parts": {oci: _parts_missing(amounts, oci) for oci in ("fas115_oci", "fas133_oci")},
        "retained_earnings_ratio": {"retained_earnings": _earnings_ratio(amounts)},
        "tax_rate": {tax: _ratio(amounts[tax], amounts[income]) for tax, income in _TAXED_INCOME.items()},
    }
    columns = {name: frame["item"].map(values).astype("float64") for name, values in by_item.items()}
    unlisted = frame["item"].isin(WIDER_REVERSAL) & frame["standard"].isna() & (frame["amount"] != 0)
    columns["reversed_without_standard"] = frame["amount"].where(unlisted)
    return {
        "accounts": frame.assign(**columns),
        "alternative_items": _with_unrated(frames["alternative_items"]),
        "new_activities": _with_notice(frames["new_activities"]),
    }


def _earnings_ratio(accounts: Accounts) -> float:
    """Zero where restated earnings are nothing, so that it is reported."""
    reported, restated = retained_earnings(accounts)
    return reported / restated if restated else float(not reported)


def _with_unrated(items: pd.DataFrame) -> pd.DataFrame:
    """Only an earning asset that is held to maturity takes a haircut (3.9.3.3)."""
    held = (items["type"] == "asset") & items["earning"] & ~items["fas115"] & ~items["reconciling"]
    return items.assign(earning_without_rating=items["book_value"].where(held & items["rating"].isna()))


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom else math.nan


def _parts_missing(accounts: Accounts, total: str) -> float:
    """How far an OCI total is from its three parts, if any is given."""
    parts = [accounts[f"{total}_{part}"] for part in ("mark_to_market", "deferred", "realized")]
    return accounts[total] - sum(parts) if any(parts) else math.nan


def _with_notice(activities: pd.DataFrame) -> pd.DataFrame:
    return activities.assign(days_to_notice=(activities["notified_on"] - activities["closed_on"]).dt.days)


def _amounts(frames: Frames) -> dict[str, float]:
    given = frames["accounts"].dropna(subset="amount")
    return dict(zip(given["item"], given["amount"].tolist(), strict=True))


def _accounts(frames: Frames) -> Accounts:
    # In a fixed order, so that the order of a file's rows cannot move the last digit of a sum.
    items = frames["alternative_items"].sort_values("item_id")
    items = items.assign(
        rating=rating_codes(items["rating"]),
        face_value=items["face_value"].fillna(items["book_value"] - items["unamortized_balance"].fillna(0)),
    )
    rows = with_none(items).to_dict("records")
    return Accounts(_amounts(frames), tuple(_alternative_item(row) for row in rows))


def _alternative_item(row: Mapping[Any, Any]) -> AlternativeItem:
    months = row["remaining_maturity"]
    return AlternativeItem(
        type=ItemType(row["type"]),
        face_value=row["face_value"],
        book_value=row["book_value"] or 0.0,
        maturity=None if months is None else max(math.ceil(months), 1),
        rate=row["rate"],
        index=row["index"],
        margin=row["margin"] or 0.0,
        rating=Rating(row["rating"]),
        trading=row["fas115"],
        earning=row["earning"],
        reconciling=row["reconciling"],
        housing_guarantee=row["housing_guarantee"],
        fha=row["fha"],
    )


def _accounts_file(frames: Frames) -> str:
    return str(next(iter(frames["accounts"][SOURCE_FILE]), "accounts"))


def _account_faults(frames: Frames, quarter: Quarter) -> list[Fault]:
    frame, amounts = frames["accounts"], Accounts(_amounts(frames))
    found = [
        Fault(
            _accounts_file(frames),
            f'needs an amount for {name} ("{ITEMS[name].wording}")',
            field="item",
            rule="3.10-22",
        )
        for name in _REQUIRED_ITEMS
        if name not in amounts.amounts
    ]
    allowances = amounts["retained_allowance"] + amounts["sold_allowance"]
    shares_at_stake = amounts["share_repurchases"] > 0 and amounts["dividend_per_share"] > 0
    to_date = amounts["ytd_taxable_income"]
    rules = [
        (
            "3.10-23",
            "specific_allowance",
            amounts["specific_allowance"] > allowances,
            "is part of retained_allowance and sold_allowance, so it cannot exceed their sum",
        ),
        (
            "3.10-24",
            "dividend_per_share",
            amounts["dividend_per_share"] > 0 and not amounts["shares_outstanding"],
            "a dividend per share needs shares_outstanding",
        ),
        (
            "3.10-25",
            "last_common_dividends",
            amounts["last_common_dividends"] > 0 and "dividend_per_share" not in amounts.amounts,
            "future dividends are computed from dividend_per_share, which is missing",
        ),
        (
            "3.10-26",
            "share_repurchases",
            shares_at_stake and not amounts["share_price"],
            "repurchases need share_price, to count the shares that are left",
        ),
        (
            "3.10-27",
            "ytd_taxable_income",
            quarter.number == 4 and to_date and abs(to_date - amounts["prior_year_taxable_income"]) >= 1,
            f"differs from prior_year_taxable_income, but at December 31 both are {quarter.year}'s: give "
            f"{quarter.year} in the prior_year lines, and {quarter.year - 1} in the second_prior_year lines",
        ),
    ]
    for rule, item, broken, cause in rules:
        if broken:
            found += faults_where(frame, frame["item"] == item, "amount", cause, rule=rule)
    return found


def rows_named(table: pd.DataFrame, position_id: str) -> pd.DataFrame:
    return table[_identifiers(table).isin([position_id]).any(axis=1)]


def _identifiers(table: pd.DataFrame) -> pd.DataFrame:
    return table.filter(regex=r"(_id|_number|^cusip)$").astype("string")


def _activity_faults(frames: Frames) -> list[Fault]:
    """A new activity must name a position that is in the report, so that it did get a treatment."""
    activities = frames["new_activities"]
    cause = "is not a table of the RBC Report"
    found = faults_where(activities, ~activities["table"].isin(list(frames)), "table", cause, rule="3.11-11")
    for name, rows in activities.groupby("table"):
        if name in frames:
            unknown = ~rows["position_id"].isin(_identifiers(frames[str(name)]).stack().dropna())
            found += faults_where(
                rows, unknown, "position_id", f"is not a position in {name}", rule="3.11-12"
            )
    return found
