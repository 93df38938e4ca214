"""The kind, product and balance of everything that can own a part of the requirement."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pipelines.capital.inputs import StressInputs
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.nonmortgage.row_checks import CAPS_AND_FLOORS, RATE_SWAPS
from stress.accounting.chart import ALLOWANCES
from stress.accounting.inputs import Accounts
from stress.accounting.items import ITEMS, Side
from stress.contributions.shares import RATIOS
from stress.whole_loans.book import LoanGroup

# Lines of Table 3-71 that are not on the balance sheet: their kind and product, by a word of their names.
_MEMOS = {
    "expenses": ("expenses", "operating_expenses"),
    "share": ("capital", "dividends"),
    "dividend": ("capital", "dividends"),
    "net_income": ("capital", "dividends"),
    "minimum_capital": ("capital", "dividends"),  # which it limits
    "allowance": ("capital", "allowances"),
    "oci": ("capital", "other_comprehensive_income"),
    "tax": ("accounts", "taxes"),
}


def owners(inputs: StressInputs, accruals: Mapping[str, float]) -> dict[str, pd.DataFrame]:
    """By the sources of `stress.contributions.shares`, each indexed by the engine's ids."""
    frames, positions = inputs.report.frames, inputs.positions
    groups, categories, pools = frames["loan_groups"], frames["commitments"], frames["single_class_mbs"]
    classes, bonds, programs = frames["multi_class_mbs"], frames["revenue_bonds"], frames["reverse_mortgages"]
    futures = frames["futures"]
    held = _rows(classes["cusip"], "securities", classes["kind"], _scaled(classes, "balance"))
    elsewhere = pools["whole_loan_modeling"].astype(bool)
    return {
        "loan_groups": _rows(
            groups["loan_group_id"],
            groups["business"],
            groups["product"] + "_" + groups["portfolio"],
            _scaled(groups, "upb"),
        ),
        "commitments": _rows(
            categories["commitment_id"],
            "commitments",
            categories["product"],
            positions.commitments.categories.groups[LoanGroup.upb],
        ),
        "pools": _rows(
            pools["pool_number"],
            "securities",
            np.where(elsewhere, "mbs_in_loan_groups", "mbs"),
            _scaled(pools, "upb").mask(elsewhere, 0.0),
        ),
        "deal_classes": held[classes["deal_id"].notna().to_numpy()],
        "supplied": held[classes["deal_id"].isna().to_numpy()],
        "revenue_bonds": _rows(bonds["cusip"], "securities", bonds["kind"], _scaled(bonds, "balance")),
        "reverse_mortgages": _rows(
            programs["program_id"], "securities", "reverse_mortgage", _scaled(programs, "upb")
        ),
        "instruments": _instruments(frames["instruments"]),
        "futures": _rows(futures["instrument_id"], "derivatives", "futures", futures["notional"]),
        "alternative_items": alternative_rows(frames, positions.accounts),
        "accounts": account_rows(_sizes(positions.accounts)),
        "accruals": accrual_rows(accruals),
    }


def alternative_rows(frames: Frames, accounts: Accounts) -> pd.DataFrame:
    """The engine knows these by their places."""
    items = frames["alternative_items"].sort_values("item_id")
    faces = [item.face_value for item in accounts.alternative_items]
    return _rows(items["item_id"], "alternative_items", items["type"], faces).reset_index(drop=True)


def account_rows(amounts: Mapping[str, float]) -> pd.DataFrame:
    kinds, products = np.reshape([_described(name) for name in amounts], (-1, 2)).T
    return _rows(list(amounts), kinds, products, list(amounts.values()))


def accrual_rows(accruals: Mapping[str, float]) -> pd.DataFrame:
    rows = _rows(list(accruals), "accounts", "accrual_differences", list(accruals.values()))
    return rows.assign(id="unreported_" + rows["id"].astype("str"))


def instrument_parts(instruments: pd.DataFrame) -> pd.Series:
    """By instrument. A currency swap stays with the debt that it hedges, as the two are modelled as one."""
    rows = instruments.drop_duplicates("instrument_id").set_index("instrument_id")
    kind = rows["instrument_type"]
    return pd.Series("debt", rows.index).case_when(
        [
            (kind == "currency_swap", "debt"),
            (kind.isin((*RATE_SWAPS, *CAPS_AND_FLOORS)), "derivatives"),
            (rows["position"] == "receive", "investments"),
            (kind == "preferred", "preferred"),
        ]
    )


def _instruments(legs: pd.DataFrame) -> pd.DataFrame:
    ids, kind = legs["instrument_id"], legs["instrument_type"]
    fixed_side = legs["position"].where(legs["interest_type"] != "floating").groupby(ids).transform("first")
    product = kind.mask(kind == "swap", ("swap_" + fixed_side + "_fixed").fillna("swap_basis")).mask(
        (kind == "bond") & legs["option_type"].isin(("call", "putcall")), "callable_bond"
    )
    balance = _scaled(legs, "principal_balance").groupby(ids).transform("max")
    rows = _rows(ids, instrument_parts(legs).reindex(ids), product, balance)
    return rows[~rows.index.duplicated()]


def _described(name: str) -> tuple[str, str]:
    item = ITEMS[name]
    if item.side is Side.EQUITY:
        return "capital", item.account
    if item.side is Side.MEMO or name in ALLOWANCES or "taxes" in name:
        return next((_MEMOS[word] for word in _MEMOS if word in name), ("accounts", "off_balance_sheet"))
    return "accounts", item.account


def _sizes(accounts: Accounts) -> dict[str, float]:
    """The shares stand for the dividend that is paid on them, which is their size in dollars."""
    return {
        name: amount * accounts["dividend_per_share"] if name == "shares_outstanding" else amount
        for name, amount in accounts.amounts.items()
        if amount and name not in RATIOS
    }


def _scaled(frame: pd.DataFrame, column: str) -> pd.Series:
    return frame[column] * frame["upb_scale_factor"]


def _rows(ids: Any, kind: Any, product: Any, balance: Any) -> pd.DataFrame:
    columns = {"kind": kind, "id": ids, "product": product, "balance": balance}
    plain = {name: each.array if isinstance(each, pd.Series) else each for name, each in columns.items()}
    return pd.DataFrame(plain, index=pd.Index(ids, dtype="str").rename(None))
