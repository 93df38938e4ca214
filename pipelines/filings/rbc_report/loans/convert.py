"""From the whole loan tables to the engine's records: scale factors, whole months, and codes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.quarter import Quarter
from pipelines.core.readers.declaration import Table, faults_where
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.loans.checks import CONTRACTS
from pipelines.filings.rbc_report.loans.measures import (
    commitment_measures,
    enhancement_measures,
    insurance_measures,
    loan_group_measures,
)
from pipelines.filings.rbc_report.loans.tables import (
    COMMITMENTS,
    CREDIT_ENHANCEMENTS,
    LOAN_GROUPS,
    NOT_APPLICABLE,
)
from pipelines.filings.rbc_report.ratings import rating_codes
from stress.accounting.opening import CarryingValues
from stress.counterparty import Rating
from stress.flows import Floats, Integers
from stress.records import Records
from stress.scenario import ALL_SERIES
from stress.whole_loans.book import (
    NEVER,
    NOT_GIVEN,
    Combination,
    Commitments,
    LoanBook,
    LoanGroup,
    Product,
    blank_groups,
)

# Shares printed to four places can add up to a little over one.
_SHARE_ROUNDING = 0.0005
_PRODUCTS = [product.name.lower() for product in Product]
_CODED = (LoanGroup.product, LoanGroup.index)


@dataclass(frozen=True)
class LoanInputs:
    book: LoanBook
    commitments: Commitments


def to_engine(frames: Frames, quarter: Quarter, enterprise: str) -> LoanInputs:
    return LoanInputs(
        book=loan_book(frames["loan_groups"], frames["credit_enhancements"]),
        commitments=_commitments(frames["commitments"], frames["commitment_insurance"]),
    )


def positions(frames: Frames) -> dict[str, int]:
    multifamily = int((frames["loan_groups"]["business"] == "multifamily").sum())
    return {
        "single_family": len(frames["loan_groups"]) - multifamily,
        "multifamily": multifamily,
        "commitments": len(frames["commitments"]),
    }


def faults(frames: Frames, quarter: Quarter, enterprise: str) -> list[Fault]:
    groups = frames["loan_groups"]
    return [
        *book_faults(groups, frames["credit_enhancements"], quarter),
        *faults_where(
            groups,
            groups["enterprise"].notna() & (groups["enterprise"] != enterprise),
            "enterprise",
            f"is not the filer, {enterprise}",
            rule="report-16",
        ),
        *_cover_faults(frames["commitment_insurance"], frames["commitments"], COMMITMENTS),
    ]


def book_faults(groups: pd.DataFrame, combinations: pd.DataFrame, quarter: Quarter) -> list[Fault]:
    dates = groups["reporting_date"]
    misdated = dates.notna() & (dates != pd.Timestamp(quarter.end))
    return [
        *faults_where(
            groups,
            misdated,
            "reporting_date",
            f"is not the end of {quarter}, {quarter.end}",
            rule="report-15",
        ),
        *_cover_faults(combinations, groups, LOAN_GROUPS),
    ]


def measures(frames: Frames) -> dict[str, pd.DataFrame]:
    return {
        "loan_groups": loan_group_measures(frames["loan_groups"]),
        "credit_enhancements": enhancement_measures(frames["credit_enhancements"], frames["loan_groups"]),
        "commitments": commitment_measures(frames["commitments"]),
        "commitment_insurance": insurance_measures(frames["commitment_insurance"]),
    }


def carrying_values(frames: Frames, quarter: Quarter, enterprise: str) -> CarryingValues:
    """What the loans add to the opening balance sheet, without projecting them."""
    groups = loan_book(frames["loan_groups"], frames["credit_enhancements"].iloc[:0]).groups
    retained, sold = groups[~groups[LoanGroup.sold]], groups[groups[LoanGroup.sold]]
    debits = [
        retained[LoanGroup.upb].sum() + retained[LoanGroup.unamortized_balance].sum(),
        (sold[LoanGroup.fraction_repurchased] * sold[LoanGroup.upb]).sum()
        + sold[LoanGroup.security_unamortized_balance].sum(),
        sold[LoanGroup.unamortized_balance].sum(),
    ]
    return CarryingValues(
        assets=float(sum(max(debit, 0) for debit in debits)),
        liabilities=float(sum(max(-debit, 0) for debit in debits)),
    )


def loan_book(groups: pd.DataFrame, combinations: pd.DataFrame) -> LoanBook:
    """The book in two checked frames. A column that is not required may be absent."""
    records = _group_records(groups)
    records[LoanGroup.multifamily] = groups["business"] == "multifamily"
    records[LoanGroup.sold] = groups["portfolio"] == "sold"
    if "index" in groups:
        records[LoanGroup.index] = _codes(groups["index"], ALL_SERIES)
    upb_scale = _numbers(groups, "upb_scale_factor", 1)
    for name in (LoanGroup.upb, LoanGroup.upb_orig, LoanGroup.payment):
        records[name] *= upb_scale
    records[LoanGroup.unamortized_balance] *= _numbers(groups, "unamortized_scale_factor", 1)
    records[LoanGroup.security_unamortized_balance] *= _numbers(
        groups, "security_unamortized_scale_factor", 1
    )
    return _with_combinations(groups["loan_group_id"], records, combinations)


def _commitments(categories: pd.DataFrame, insurance: pd.DataFrame) -> Commitments:
    records = _group_records(categories)
    records[LoanGroup.upb] *= _numbers(categories, "upb_scale_factor", 1)
    outstanding = categories["commitments_outstanding"].dropna()
    if len(outstanding) and records[LoanGroup.upb].any():  # 3.2.2.1[c]
        records[LoanGroup.upb] *= outstanding.iloc[0] / records[LoanGroup.upb].sum()
    return Commitments(_with_combinations(categories["commitment_id"], records, insurance))


def _group_records(frame: pd.DataFrame) -> Records[LoanGroup]:
    records = blank_groups(len(frame))
    for name in LoanGroup.columns():
        if name in frame and name not in _CODED:
            values = _numbers(frame, name, NOT_GIVEN.get(name, 0))
            records[name] = _whole_months(values) if records[name].dtype.kind == "i" else values
    records[LoanGroup.product] = _codes(frame["product"], _PRODUCTS)
    records[LoanGroup.payment_reset_period][records[LoanGroup.payment_reset_period] == NOT_APPLICABLE] = 0
    return records


def _with_combinations(ids: pd.Series, groups: Records[LoanGroup], frame: pd.DataFrame) -> LoanBook:
    owners = pd.Index(ids).get_indexer(frame[ids.name]) if len(frame) else np.zeros(0, dtype=np.int64)
    if (owners < 0).any():
        raise ValueError(f"{CREDIT_ENHANCEMENTS.name} names a group that is not in the book")
    records = Combination.zeros(len(frame))
    records[Combination.share] = _numbers(frame, "share", 0)
    records[Combination.loan_coverage] = _numbers(frame, "loan_coverage", 0)
    # 3.5.3[a]2.c: on a multifamily group this cover is a lender's loss sharing (3.6.3.6.4.1[a]).
    left_empty = frame["loan_rating"].isna().to_numpy() if "loan_rating" in frame else True
    lenders = groups[LoanGroup.multifamily][owners] & left_empty
    records[Combination.loan_rating] = np.where(lenders, Rating.BBB, _ratings(frame, "loan_rating"))
    for priority, contract in enumerate(CONTRACTS):
        records[Combination.balance][:, priority] = _numbers(frame, f"{contract}_balance", 0)
        records[Combination.loan_limit][:, priority] = _numbers(frame, f"{contract}_loan_limit", 1)
        records[Combination.rating][:, priority] = _ratings(frame, f"{contract}_rating")
        records[Combination.expiry_month][:, priority] = _whole_months(
            _numbers(frame, f"{contract}_expiry_month", NEVER)
        )
        records[Combination.enterprise_loss][:, priority] = _numbers(frame, f"{contract}_enterprise_loss", 0)
    offsets = np.append(0, np.cumsum(np.bincount(owners, minlength=len(groups))))
    in_order = records.take(np.argsort(owners, kind="stable"))  # faster than an index
    return LoanBook(ids.to_numpy(), groups, cast("Records[Combination]", in_order), offsets)


def _cover_faults(combinations: pd.DataFrame, owners: pd.DataFrame, table: Table) -> list[Fault]:
    (key,) = table.key
    total_share = combinations.groupby(key)["share"].transform("sum")
    unknown = pd.Series(pd.Index(owners[key]).get_indexer(combinations[key]) < 0, index=combinations.index)
    cause = f"the shares of this {key} add up to more than 1"
    return [
        *faults_where(combinations, unknown, key, f"is not in {table.name}", rule="CE-11"),
        *faults_where(combinations, total_share > 1 + _SHARE_ROUNDING, "share", cause, rule="CE-12"),
    ]


def _numbers(frame: pd.DataFrame, name: str, if_empty: float) -> Floats:
    if name not in frame:
        return np.full(len(frame), float(if_empty))
    values = frame[name].to_numpy(dtype=np.float64, na_value=np.nan)
    return np.where(np.isnan(values), if_empty, values)


def _whole_months(months: Floats) -> Floats:
    """Weighted averages of months are rounded half up."""
    return np.floor(months + 0.5)


def _codes(column: pd.Series, names: Sequence[str]) -> Integers:
    """Each cell's place in `names`, or -1 where it is empty."""
    codes, found = pd.factorize(column)
    return np.array([*(names.index(name) for name in found), -1])[codes]


def _ratings(frame: pd.DataFrame, name: str) -> Integers:
    return rating_codes(frame[name] if name in frame else pd.Series(index=frame.index, dtype="str"))
