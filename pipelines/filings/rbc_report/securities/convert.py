"""The securities tables as a whole: their cross-table faults, and the engine's book."""

import math

import numpy as np
import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.quarter import Quarter
from pipelines.core.readers.declaration import faults_where
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.securities import records
from pipelines.filings.rbc_report.securities.deal_checks import UNDERLYING_KEY, class_rows, deal_faults
from pipelines.filings.rbc_report.securities.records import places, records_of
from stress.accounting.opening import CarryingValues
from stress.flows import Integers
from stress.records import Kind, Records
from stress.securities.book import (
    COLLATERAL,
    ClassesHeld,
    ClassHeld,
    DealClass,
    Deals,
    Grouped,
    Holding,
    Interest,
    PassThroughs,
    PlannedBalance,
    PoolPledged,
    Principal,
    ReverseMortgage,
    SecurityBook,
    SuppliedFlow,
    SuppliedSecurities,
    UnderlyingClass,
)

_PRINCIPAL_TYPES = {"support": Principal.SEQUENTIAL} | {kind.name.lower(): kind for kind in Principal}
_INTEREST_TYPES = {"accrual": Interest.ACCRUAL, "excess": Interest.EXCESS}
_RECONCILED = 0.001  # room for fractions repurchased that were filed rounded


def to_engine(frames: Frames, quarter: Quarter, enterprise: str) -> SecurityBook:
    """Rows are sorted by their keys, so the order in which they were filed changes no bit of a result."""
    single = _single_class(frames).sort_values("pool_number")
    multi = frames["multi_class_mbs"].sort_values(["deal_id", "cusip"])
    described = multi[multi["deal_id"].notna()]
    classes = _ordered_classes(frames["deal_classes"])
    deal, position = _locate(classes, class_rows(classes, described))
    held = records_of(ClassHeld, described, {ClassHeld.deal: deal, ClassHeld.deal_class: position})
    return SecurityBook(
        pass_throughs=PassThroughs(
            records.pools(single), single["cusip"].to_numpy(na_value=""), records.holdings(single, enterprise)
        ),
        deals=_deals(frames, classes),
        classes_held=ClassesHeld(
            described["cusip"].to_numpy(), held, records.holdings(described, enterprise)
        ),
        supplied=_supplied(multi[multi["deal_id"].isna()], frames["security_cash_flows"], enterprise),
        bonds=records.bonds(frames["revenue_bonds"].sort_values("cusip"), quarter, enterprise),
        reverse_mortgages=records.reverse_mortgages(frames["reverse_mortgages"]),
    )


def faults(frames: Frames, quarter: Quarter, enterprise: str) -> list[Fault]:
    bonds, single = frames["revenue_bonds"], frames["single_class_mbs"]
    reporting_date = pd.Timestamp(quarter.end)
    foreign = single["whole_loan_modeling"] & (single["issuer"] != enterprise)
    twice = bonds["cusip"].isin(frames["multi_class_mbs"]["cusip"])
    last_month = records.months_until(bonds["maturity_date"], quarter) + 1  # a month's room for payment delay
    late = "falls after the maturity_date"
    return [
        *deal_faults(frames),
        *faults_where(bonds, bonds["window_end_down"] > last_month, "window_end_down", late, rule="MRB-21"),
        *faults_where(bonds, bonds["window_end_up"] > last_month, "window_end_up", late, rule="MRB-21"),
        *faults_where(
            single,
            foreign,
            "whole_loan_modeling",
            f"only {enterprise}'s own MBS are in its loan_groups",
            rule="MBS-21",
        ),
        *faults_where(bonds, twice, "cusip", "is also in multi_class_mbs", rule="MRB-22"),
        *faults_where(
            bonds,
            bonds["issue_date"] > reporting_date,
            "issue_date",
            f"is after {quarter.end}",
            rule="MRB-23",
        ),
    ]


def positions(frames: Frames) -> dict[str, int]:
    strips = int((frames["multi_class_mbs"]["kind"] == "strip").sum())
    return {
        "mbs": int((_single_class(frames)["balance"] > 0).sum()),
        "remic": len(frames["multi_class_mbs"]) - strips,
        "strip": strips,
        "mrb": len(frames["revenue_bonds"]),
        **({"reverse_mortgage": programs} if (programs := len(frames["reverse_mortgages"])) else {}),
    }


def carrying_values(frames: Frames, quarter: Quarter, enterprise: str) -> CarryingValues:
    """What the securities add to the opening balance sheet, without projecting them."""

    def debit(frame: pd.DataFrame) -> float:
        held = records.holdings(frame, enterprise)
        return float(held[Holding.balance][~held[Holding.notional]].sum() + held[Holding.deferred].sum())

    debits = [debit(_single_class(frames)) + debit(frames["multi_class_mbs"]), debit(frames["revenue_bonds"])]
    programs = records.reverse_mortgages(frames["reverse_mortgages"]).programs
    debits[0] += float(programs[ReverseMortgage.upb].sum() + programs[ReverseMortgage.deferred].sum())
    return CarryingValues(
        assets=sum(max(each, 0.0) for each in debits), liabilities=sum(max(-each, 0.0) for each in debits)
    )


def measures(frames: Frames) -> dict[str, pd.DataFrame]:
    """Columns derived from several reported ones, which the advisory rules name."""
    single, bonds = _holding_measures(_single_class(frames)), _holding_measures(frames["revenue_bonds"])
    return {
        "single_class_mbs": _pool_measures(single).assign(**_unreconciled(frames)),
        "deal_collateral": _pool_measures(frames["deal_collateral"]),
        "multi_class_mbs": _holding_measures(frames["multi_class_mbs"]),
        "revenue_bonds": bonds,
    }


def _unreconciled(frames: Frames) -> dict[str, pd.Series]:
    """On the first pool modelled as loans: how far all such pools exceed what the loan groups carry."""
    pools, groups = frames["single_class_mbs"], frames["loan_groups"]
    pools = pools[pools["whole_loan_modeling"].astype(bool) & (pools["upb"] > 0)]
    sold = groups[groups["portfolio"] == "sold"]
    totals = {
        "upb_not_in_loan_groups": (
            (pools["upb"] * pools["upb_scale_factor"]).sum(),
            (sold["upb"] * sold["upb_scale_factor"] * sold["fraction_repurchased"]).sum(),
        ),
        "premium_not_in_loan_groups": (
            -(pools["unamortized_balance"] * pools["unamortized_scale_factor"]).sum(),
            sold["security_unamortized_balance"].sum(),
        ),
    }
    return {
        name: pd.Series(round(listed - carried, 2), pools.index[:1], dtype="float64")
        if not math.isclose(listed, carried, rel_tol=_RECONCILED, abs_tol=1.0)
        else pd.Series(dtype="float64")
        for name, (listed, carried) in totals.items()
    }


def _holding_measures(frame: pd.DataFrame) -> pd.DataFrame:
    principal = frame["balance"].where((frame["balance"] > 0) & ~frame["notional"].astype(bool))
    private = frame["issuer"] == "other"
    return frame.assign(
        unamortized_to_balance=frame["unamortized_balance"] / principal,
        unamortized_on_notional=frame["unamortized_balance"].where(frame["notional"].astype(bool)),
        unrated_private_balance=frame["balance"].where(
            private & frame["rating"].isna() & (frame["balance"] > 0)
        ),
    )


def _pool_measures(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(
        months_past_amortizing_term=frame["age"] + frame["remaining_term"] - frame["amortizing_term"],
        fee_rate=frame["rate"] - frame["pass_through_rate"],
    )


def _single_class(frames: Frames) -> pd.DataFrame:
    """A repurchased MBS that is modelled as whole loans is already counted there, so nothing is held here."""
    frame = frames["single_class_mbs"]
    elsewhere = frame["whole_loan_modeling"].astype(bool)
    return frame.assign(
        balance=frame["upb"].mask(elsewhere, 0.0),
        unamortized_balance=frame["unamortized_balance"].mask(elsewhere, 0.0),
    )


def _ordered_classes(frame: pd.DataFrame) -> pd.DataFrame:
    classes = frame.assign(priority=frame["priority"].fillna(0))
    classes = classes.sort_values(["deal_id", "priority", "class_id"], ignore_index=True)
    return classes.assign(
        deal=pd.factorize(classes["deal_id"])[0], deal_class=classes.groupby("deal_id").cumcount()
    )


def _locate(classes: pd.DataFrame, rows: Integers) -> tuple[Integers, Integers]:
    """The deal of each row of `classes`, and its position within that deal."""
    return classes["deal"].to_numpy()[rows], classes["deal_class"].to_numpy()[rows]


def _deals(frames: Frames, classes: pd.DataFrame) -> Deals:
    ids = classes["deal_id"].drop_duplicates()
    pools = frames["deal_collateral"].sort_values(["deal_id", "pool_number"])
    underlying = frames["deal_underlying_classes"].sort_values(list(UNDERLYING_KEY))
    schedules = frames["pac_schedules"].sort_values("month")

    def by_deal(frame: pd.DataFrame, values: Records[Kind]) -> Grouped[Kind]:
        return Grouped.by(places(frame["deal_id"], ids), len(ids), values)

    followed = class_rows(classes, classes, ("deal_id", "notional_of"))
    terms = records_of(
        DealClass,
        classes,
        {
            DealClass.principal_type: classes["principal_type"].map(_PRINCIPAL_TYPES),
            DealClass.interest_type: classes["interest_type"]
            .map(_INTEREST_TYPES)
            .fillna(Interest.CURRENT_PAY),
            DealClass.notional_of: np.where(followed < 0, COLLATERAL, _locate(classes, followed)[1]),
        },
    )
    pledged = records_of(
        PoolPledged, pools, {PoolPledged.pool: np.arange(len(pools)), PoolPledged.balance: pools["upb"]}
    )
    deal, position = _locate(classes, class_rows(classes, underlying, UNDERLYING_KEY))
    behind = records_of(
        UnderlyingClass, underlying, {UnderlyingClass.deal: deal, UnderlyingClass.deal_class: position}
    )
    _, position = _locate(classes, class_rows(classes, schedules))
    planned = records_of(PlannedBalance, schedules, {PlannedBalance.deal_class: position})
    return Deals(
        ids=ids.to_numpy(),
        class_ids=by_deal(classes, classes["class_id"].to_numpy()),
        classes=by_deal(classes, terms),
        pools=records.pools(pools),
        collateral=by_deal(pools, pledged),
        underlying=by_deal(underlying, behind),
        schedules=by_deal(schedules, planned),
    )


def _supplied(held: pd.DataFrame, rows: pd.DataFrame, enterprise: str) -> SuppliedSecurities:
    owners = places(rows["cusip"], held["cusip"])
    flows = records_of(SuppliedFlow, rows, {SuppliedFlow.up: rows["scenario"] == "up"})
    for name in (SuppliedFlow.principal, SuppliedFlow.interest, SuppliedFlow.capitalized):
        flows[name] *= held["upb_scale_factor"].to_numpy()[owners]
    return SuppliedSecurities(
        ids=held["cusip"].to_numpy(),
        rates=held["rate"].fillna(0.0).to_numpy(),
        flows=Grouped.by(owners, len(held), flows),
        holdings=records.holdings(held, enterprise),
    )
