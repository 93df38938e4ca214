"""Rules that span the tables: each deal adds up, and each holding has exactly one source of cash flows."""

from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.readers.declaration import faults_where
from pipelines.filings.rbc_report.frames import Frames
from stress.scenario import SCENARIOS

_CLASS_KEY = ("deal_id", "class_id")
UNDERLYING_KEY = ("underlying_deal_id", "underlying_class_id")

# Room for rounding in what is filed, and no more.
_DOLLARS = 1.0
_FRACTION = 1e-6
_COUPON = 0.0001
_SHARE = 0.0005


def class_rows(classes: pd.DataFrame, frame: pd.DataFrame, key: tuple[str, str] = _CLASS_KEY) -> np.ndarray:
    """For each row of `frame`, the position in `classes` of the class it names, or -1."""
    known = pd.MultiIndex.from_frame(classes[list(_CLASS_KEY)].astype("str"))
    return known.get_indexer(pd.MultiIndex.from_frame(frame[list(key)].astype("str")))


def _named_classes(
    classes: pd.DataFrame, frame: pd.DataFrame, key: tuple[str, str] = _CLASS_KEY
) -> pd.DataFrame:
    """The class that each row of `frame` names, on that frame's index; all empty where there is none."""
    return classes.reset_index(drop=True).reindex(class_rows(classes, frame, key)).set_axis(frame.index)


def deal_faults(frames: Frames) -> list[Fault]:
    broken_links = _link_faults(frames) + _cycle_faults(frames["deal_underlying_classes"])
    return broken_links or [
        *_sum_faults(frames),
        *_notional_faults(frames["deal_classes"]),
        *_pac_faults(frames),
        *_holding_faults(frames),
        *_supplied_faults(frames["multi_class_mbs"], frames["security_cash_flows"]),
    ]


def _link_faults(frames: Frames) -> list[Fault]:
    classes = frames["deal_classes"]
    faults = []
    for name in ("deal_collateral", "deal_underlying_classes"):
        frame = frames[name]
        unknown = ~frame["deal_id"].isin(classes["deal_id"])
        faults += faults_where(frame, unknown, "deal_id", "has no classes in deal_classes", rule="deal-01")
    for name, key in (
        ("multi_class_mbs", _CLASS_KEY),
        ("pac_schedules", _CLASS_KEY),
        ("deal_underlying_classes", UNDERLYING_KEY),
        ("deal_classes", ("deal_id", "notional_of")),
    ):
        frame = frames[name]
        unknown = frame[key[1]].notna() & (class_rows(classes, frame, key) < 0)
        faults += faults_where(
            frame, unknown, key[1], f"deal_classes has no such class under this {key[0]}", rule="deal-02"
        )
    return faults


def _cycle_faults(underlying: pd.DataFrame) -> list[Fault]:
    graph: TopologicalSorter[str] = TopologicalSorter()
    for deal, behind in zip(underlying["deal_id"], underlying["underlying_deal_id"], strict=True):
        graph.add(deal, behind)
    try:
        graph.prepare()
    except CycleError as error:
        ring = error.args[1]
        involved = underlying["deal_id"].isin(ring) & underlying["underlying_deal_id"].isin(ring)
        return faults_where(
            underlying, involved, "deal_id", f"is backed by itself: {' > '.join(ring)}", rule="deal-03"
        )
    return []


def _deal_totals(frames: Frames) -> pd.DataFrame:
    """By deal: principal and yearly interest at the reporting date, of the classes and of the collateral."""
    classes, pools = frames["deal_classes"], frames["deal_collateral"]
    underlying = frames["deal_underlying_classes"]
    behind = _named_classes(classes, underlying, UNDERLYING_KEY)
    excess = classes["interest_type"] == "excess"
    parts = [
        classes[["deal_id"]].assign(
            issued=classes["balance"].where(classes["principal_type"] != "notional"),
            coupons=(classes["balance"] * classes["rate"]).where(~excess),
            takes_excess=classes["balance"].where(excess),
        ),
        pools[["deal_id"]].assign(backing=pools["upb"], earned=pools["upb"] * pools["pass_through_rate"]),
        underlying[["deal_id"]].assign(
            backing=underlying["balance"].where(behind["principal_type"] != "notional"),
            earned=underlying["balance"] * behind["rate"],
            earns_excess=underlying["balance"].where(behind["interest_type"] == "excess"),
        ),
    ]
    return pd.concat(parts).groupby("deal_id").sum()


def _sum_faults(frames: Frames) -> list[Fault]:
    firsts = frames["deal_classes"].drop_duplicates("deal_id")
    firsts = firsts.join(_deal_totals(frames).reindex(firsts["deal_id"]).set_axis(firsts.index))
    faults = []
    for deal in firsts.itertuples():
        if cause := _why_not_whole(deal):
            faults.append(
                Fault(deal.source_file, cause, int(deal.source_line), "deal_id", deal.deal_id, rule="deal-04")
            )
    return faults


def _why_not_whole(deal: pd.Series) -> str | None:
    if deal.backing == 0:
        return "has no collateral with a principal balance in deal_collateral or deal_underlying_classes"
    if deal.issued == 0 or _differs(deal.issued, deal.backing):
        return f"its classes add to {deal.issued:,.2f}, but its collateral to {deal.backing:,.2f}"
    if deal.earns_excess > 0:  # what an underlying excess class earns is not filed
        return None
    pays, earns = deal.coupons / deal.backing, deal.earned / deal.backing
    cause = f"its classes' coupons average {pays:.4%}, but its collateral pays {earns:.4%}"
    if pays > earns + _COUPON:
        return cause
    if pays < earns - _COUPON and deal.takes_excess == 0:
        return f"{cause}; add the class that takes the rest, with interest_type excess"
    return None


def _differs(amount: pd.Series, expected: pd.Series) -> pd.Series:
    return abs(amount - expected) > np.maximum(_DOLLARS, _FRACTION * expected)


def _exceeds(amount: pd.Series, limit: pd.Series) -> pd.Series:
    return (amount > limit) & (_differs(amount, limit) | (limit == 0))


def _notional_faults(classes: pd.DataFrame) -> list[Fault]:
    followed = _named_classes(classes, classes, ("deal_id", "notional_of"))
    empty = (followed["principal_type"] == "notional") | (followed["balance"] == 0)
    return faults_where(
        classes, empty & (classes["balance"] > 0), "notional_of", "has no principal to follow", rule="deal-05"
    )


def _pac_faults(frames: Frames) -> list[Fault]:
    classes, schedules = frames["deal_classes"], frames["pac_schedules"]
    planned = _named_classes(classes, schedules)
    scheduled = pd.Series(np.isin(np.arange(len(classes)), class_rows(classes, schedules)), classes.index)
    banded = classes["psa_low"].notna()
    unplanned = (classes["principal_type"] == "pac") & ~banded & ~scheduled
    resecuritized = classes["deal_id"].isin(frames["deal_underlying_classes"]["deal_id"])
    first_not_pac = (planned["principal_type"] != "pac") & ~schedules.duplicated(list(_CLASS_KEY))
    return [
        *faults_where(
            schedules, first_not_pac, "class_id", "is not a PAC class in deal_classes", rule="deal-06"
        ),
        *faults_where(
            classes, unplanned, "class_id", "a PAC needs a PSA band or rows in pac_schedules", rule="deal-07"
        ),
        *faults_where(
            classes,
            banded & scheduled,
            "psa_low",
            "give a band or pac_schedules rows, not both",
            rule="deal-08",
        ),
        *faults_where(
            classes,
            banded & resecuritized,
            "psa_low",
            "a deal backed by other classes has no PSA speed: give the schedule in pac_schedules",
            rule="deal-09",
        ),
    ]


def _holding_faults(frames: Frames) -> list[Fault]:
    classes, held = frames["deal_classes"], frames["multi_class_mbs"]
    whole = _named_classes(classes, held)
    wrong_flag = held["deal_id"].notna() & (held["notional"] != (whole["principal_type"] == "notional"))
    wrong_share = (held["share_owned"] - held["balance"] / whole["balance"]).abs() > _SHARE
    return [
        *faults_where(
            held, wrong_flag, "notional", "must be Y exactly when its class is a notional one", rule="deal-10"
        ),
        *faults_where(
            held,
            wrong_share,
            "share_owned",
            "is not its balance over that of the whole class",
            rule="deal-11",
        ),
        *_oversubscribed(classes, held, _CLASS_KEY),
        *_oversubscribed(classes, frames["deal_underlying_classes"], UNDERLYING_KEY),
    ]


def _oversubscribed(classes: pd.DataFrame, parts: pd.DataFrame, key: tuple[str, str]) -> list[Fault]:
    so_far = parts["balance"].groupby(class_rows(classes, parts, key)).cumsum()
    too_much = _exceeds(so_far, _named_classes(classes, parts, key)["balance"])
    cause = "is more than the whole class in deal_classes, counting any earlier rows of that class"
    return faults_where(parts, too_much, "balance", cause, rule="deal-12")


def _supplied_faults(holdings: pd.DataFrame, flows: pd.DataFrame) -> list[Fault]:
    held = holdings[holdings["deal_id"].isna()]
    stray = ~flows["cusip"].isin(held["cusip"]) & ~flows["cusip"].duplicated()
    on_notional = flows["cusip"].isin(held.loc[held["notional"], "cusip"])
    faults = faults_where(
        flows, stray, "cusip", "multi_class_mbs has no such security without a deal_id", rule="deal-13"
    )
    for name in ("principal", "capitalized"):
        faults += faults_where(
            flows, on_notional & (flows[name] > 0), name, "a notional has no principal", rule="deal-14"
        )
    for scenario in SCENARIOS:
        faults += _scenario_faults(held, flows[flows["scenario"] == scenario], scenario)
    return faults


def _scenario_faults(held: pd.DataFrame, flows: pd.DataFrame, scenario: str) -> list[Fault]:
    flows = flows.sort_values("month")
    so_far = (flows["principal"] - flows["capitalized"]).groupby(flows["cusip"]).cumsum()
    repaid = so_far.groupby(flows["cusip"]).agg(["last", "max"]).reindex(held["cusip"]).set_axis(held.index)
    # Where the balance is overpaid on the way, that is the figure to show.
    held = held.assign(repaid=repaid["last"].mask(_exceeds(repaid["max"], held["balance"]), repaid["max"]))
    missing = f"has no deal_id, and security_cash_flows has no {scenario} rows for it"
    faults = faults_where(
        held, held["repaid"].isna() & (held["balance"] > 0), "cusip", missing, rule="deal-15"
    )
    for row in held[~held["notional"] & _differs(held["repaid"], held["balance"])].itertuples():
        cause = f"its {scenario} rows in security_cash_flows repay {row.repaid:,.2f}, not this balance"
        faults.append(
            Fault(row.source_file, cause, int(row.source_line), "balance", str(row.balance), rule="deal-16")
        )
    return faults
