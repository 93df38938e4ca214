"""A sample Enterprise's loan tape, its credit enhancement contracts and its commitments."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipelines.core.output import write_csv
from pipelines.filings.tape.tables import LOAN_TAPE
from pipelines.sample import mortgages
from pipelines.sample.cohorts import cohorts_of
from pipelines.sample.filer import Filer

TAPE_FILE = "loan_tape.parquet"
CONTRACTS_FILE = "credit_contracts.csv"

_CHUNK = 1 << 18
_INSURERS = {"AAA": 0.2, "AA": 0.75, "A": 0.05}

# `covers` is a share of the conventional cohorts, and `funded` a share of the UPB covered.
# Each year's loans have contracts of their own, which expire `term` months after the year ends.
# fmt: off
_CONTRACTS = pd.DataFrame(
    [
        {"kind": "pool_insurance", "rating": "AA", "covers": 0.04, "funded": 0.012, "term": 96},
        {"kind": "modified_pool_insurance", "rating": "AAA", "covers": 0.02, "funded": 0.02,
         "loan_limit": 0.5},
        {"kind": "unlimited_recourse", "rating": "A", "covers": 0.015},
        {"kind": "limited_recourse", "rating": "BBB", "covers": 0.01, "funded": 0.01, "term": 36},
        {"kind": "balance_limited_spread", "rating": "cash", "covers": 0.01, "funded": 0.002,
         "spread_rate": 0.0005},
        {"kind": "collateral_account", "rating": "AAA", "covers": 0.005, "funded": 0.02},
        {"kind": "letter_of_credit", "rating": "AA", "covers": 0.005, "funded": 0.015, "term": 60},
        {"kind": "enterprise_loss", "rating": "cash", "covers": 0.02, "funded": 0.004},
    ]
).set_index("kind")
# fmt: on


def write_tape(filer: Filer, folder: Path) -> None:
    cohorts = _with_cover(cohorts_of(filer), filer)
    write_csv(_contracts(cohorts, filer), folder / CONTRACTS_FILE)
    chunks = _chunks(cohorts, filer)
    first = next(chunks)
    with pq.ParquetWriter(folder / TAPE_FILE, first.schema, write_statistics=False) as writer:
        writer.write_table(first)
        for chunk in chunks:
            writer.write_table(chunk)


def _insured_share(ltv: pd.Series) -> pd.Series:
    return pd.cut(ltv, [0.8, 0.9, 0.95, 2], labels=[0.25, 0.30, 0.35]).astype(float)


def _with_cover(cohorts: pd.DataFrame, filer: Filer) -> pd.DataFrame:
    lots = filer.lots("cohorts", cohorts["number"])
    single_family, conventional = cohorts["business"] == "single_family", ~cohorts["government"]
    shared = ~single_family & conventional & (lots.uniform("loss sharing") < filer.profile.loss_sharing)
    coverage = (
        _insured_share(cohorts["ltv_orig"]).where(conventional, 1).where(single_family).mask(shared, 1 / 3)
    )
    rating = pd.Series(lots.pick("insurer", _INSURERS)).where(conventional, "government")
    rating = rating.mask(shared, lots.pick("lender", {"A": 1, "BBB": 1, "unrated_seller_servicer": 2}))
    covered = conventional & (lots.uniform("covered") < _CONTRACTS["covers"].sum())
    kind = pd.Series(lots.pick("contract", _CONTRACTS["covers"].to_dict()))[covered]
    year = 1970 + (filer.month - cohorts["age"][covered]) // 12

    def in_force(kinds: pd.Series) -> pd.Series:
        return (kinds.str.upper() + "-" + year.astype(str)).mask(_expiry_month(filer, kinds, year) < 1)

    return cohorts.assign(
        loan_coverage=coverage.round(4),
        loan_rating=rating.where(coverage.notna()),
        first_contract=in_force(kind),
        # The Enterprise's own loss position is the deductible of a pool policy.
        second_contract=in_force(kind.map({"enterprise_loss": "pool_insurance"}).astype("str")),
    )


def _expiry_month(filer: Filer, kind: pd.Series, year: pd.Series) -> pd.Series:
    return 12 * (year - 1970) + 11 + kind.map(_CONTRACTS["term"]) - filer.month


def _contracts(cohorts: pd.DataFrame, filer: Filer) -> pd.DataFrame:
    parties = cohorts.melt("total_upb", ["first_contract", "second_contract"], value_name="contract_id")
    terms = parties.groupby("contract_id", as_index=False)["total_upb"].sum()
    terms[["kind", "year"]] = terms["contract_id"].str.lower().str.split("-", expand=True)
    terms = terms.join(_CONTRACTS, on="kind")
    terms = terms.assign(
        balance=(terms["funded"] * terms["total_upb"]).round(-3),
        expiry_month=_expiry_month(filer, terms["kind"], terms["year"].astype(int)),
    )
    return terms[["contract_id", "kind", "rating", "balance", "loan_limit", "expiry_month", "spread_rate"]]


def _chunks(cohorts: pd.DataFrame, filer: Filer) -> Iterator[pa.Table]:
    """The tape in pieces, so that memory does not grow with it."""
    shared = cohorts[[name for name in LOAN_TAPE.names if name in cohorts and name != "upb_orig"]]
    shared = shared.astype(dict.fromkeys(shared.select_dtypes("str"), "category"))  # faster to write and read
    shared = pa.Table.from_pandas(shared, preserve_index=False).replace_schema_metadata()
    figures = cohorts[["upb_orig", "age", "balance_factor", "payment_factor", "premium", "security_premium"]]
    ends = cohorts["loans"].cumsum().to_numpy()
    offsets = (cohorts["number"] + cohorts["loans"]).to_numpy() - ends
    for start in range(0, ends[-1], _CHUNK):
        places = np.arange(start, min(start + _CHUNK, ends[-1]))
        rows = np.searchsorted(ends, places, side="right")
        own = {name: column.to_numpy()[rows] for name, column in figures.items()}
        numbers = places + offsets[rows]
        lots = filer.lots("loans", numbers)
        amount = np.round(own["upb_orig"] * lots.uniform("amount", 0.97, 1), -2)
        upb = np.round(amount * own["balance_factor"], 2)
        individual = {
            "loan_id": pc.utf8_lpad(pa.array(numbers).cast(pa.string()), 10, "0"),
            "origination_date": filer.dates(-own["age"], lots.integers("day", 1, 29)),
            "investor": lots.uniform("investor") < 0.04,
            "upb_orig": amount,
            "upb": upb,
            "payment": np.round(amount * own["payment_factor"], 2),
            "unamortized_balance": np.round(upb * own["premium"], 2),
            "security_unamortized_balance": np.round(upb * own["security_premium"], 2),
        }
        common = shared.take(rows)
        yield pa.table(individual | dict(zip(common.column_names, common.columns, strict=True)))


def commitment_tables(groups: pd.DataFrame, filer: Filer) -> dict[str, pd.DataFrame]:
    """3.2.2.1: the four categories, each in LTV bands, like the youngest sold single family groups."""
    recent = groups[
        (groups["business"] == "single_family")
        & (groups["portfolio"] == "sold")
        & (groups["age"] <= 6)
        & ~groups["government"]
        & groups["product"].isin(["frm30", "frm15", "arm", "balloon7"])
    ]
    bands = pd.cut(recent["ltv_orig"], [0, 0.7, 0.8, 0.9, 2], labels=["70", "80", "90", "100"]).astype(str)
    keys = [recent["product"], bands.rename("band")]
    averaged = [
        "ltv_orig", "guarantee_fee", "servicing_fee", "investor_fraction", "relative_loan_size",
        "float_days_scheduled", "float_days_prepaid",
    ]  # fmt: skip
    upb = recent["upb"].groupby(keys).sum()
    means = recent[averaged].mul(recent["upb"], axis="index").groupby(keys).sum().div(upb, axis="index")
    categories = means.round(6).assign(upb=upb.round(2)).reset_index()
    product = categories["product"]
    categories = categories.assign(
        commitment_id=product + "-" + categories.pop("band"),
        commitments_outstanding=round(filer.holding("commitments"), -6),
        amortizing_term=np.where(product == "frm15", 180, 360),
        remaining_term=product.map({"frm30": 360, "frm15": 180, "arm": 360, "balloon7": 84}),
        **{
            name: np.where(product == "arm", value, np.nan) for name, value in mortgages.ANNUAL_RESETS.items()
        },
    )
    insured = (
        categories[["commitment_id"]].assign(loan_coverage=_insured_share(categories["ltv_orig"])).dropna()
    )
    insurers = pd.DataFrame(_INSURERS.items(), columns=["loan_rating", "share"])
    return {"commitments": categories, "commitment_insurance": insured.merge(insurers, how="cross")}
