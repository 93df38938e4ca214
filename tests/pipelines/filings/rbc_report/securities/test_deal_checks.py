import pytest

from tests.stress.securities.books import (
    POOL,
    deal,
    deal_class,
    every_kind,
    faults_of,
    held_in_full,
    supplied_rows,
)

A, B = deal_class("A", 400_000, priority=1), deal_class("B", 600_000, priority=2)
PAC = A | {"principal_type": "pac"}
BAND = {"psa_low": 100, "psa_high": 200}
IO = deal_class("IO", 5, "notional", rate=0)
PLAN = {"deal_id": "D1", "class_id": "A", "month": 1, "balance": 0}
PLEDGE = {"deal_id": "D2", "underlying_deal_id": "D1", "underlying_class_id": "A", "balance": 400_000}
(HELD,) = held_in_full([A])
SUPPLIED = {"cusip": "S1", "issuer": "FNM", "balance": 100, "rate": 0.05}


def holding(**terms):
    return deal([A, B], multi_class_mbs=[HELD | terms])


def resecuritized(top, pledge):
    return deal([A, B, top | {"deal_id": "D2"}], deal_underlying_classes=[pledge])


def supplied(*months, **terms):
    return {"multi_class_mbs": [SUPPLIED | terms], "security_cash_flows": supplied_rows("S1", *months)}


# The tables, and the table, field, value and a part of the cause of the first fault.
CASES = [
    (
        deal([A, B | {"balance": 590_000}]),
        "deal_classes",
        "deal_id",
        "D1",
        "add to 990,000.00, but its collateral to 1,000,000.00",
    ),
    (deal([A, B], []), "deal_classes", "deal_id", "D1", "has no collateral"),
    (
        deal([A | {"rate": 0.07}, B]),
        "deal_classes",
        "deal_id",
        "D1",
        "average 6.4000%, but its collateral pays 6.0000%",
    ),
    (deal([A | {"rate": 0.05}, B]), "deal_classes", "deal_id", "D1", "interest_type excess"),
    ({"deal_collateral": [POOL | {"deal_id": "D9"}]}, "deal_collateral", "deal_id", "D9", "no classes"),
    (deal([A, B, IO | {"notional_of": "Q"}]), "deal_classes", "notional_of", "Q", "no such class"),
    (deal([A, B, IO | {"notional_of": "IO"}]), "deal_classes", "notional_of", "IO", "no principal"),
    (deal([PAC, B]), "deal_classes", "class_id", "A", "needs a PSA band"),
    (deal([PAC | BAND, B], pac_schedules=[PLAN]), "deal_classes", "psa_low", "100.0", "not both"),
    (deal([A, B], pac_schedules=[PLAN]), "pac_schedules", "class_id", "A", "not a PAC"),
    (holding(class_id="Q"), "multi_class_mbs", "class_id", "Q", "no such class"),
    (holding(balance=400_002), "multi_class_mbs", "balance", "400002.0", "more than the whole class"),
    (
        deal([A, B], multi_class_mbs=[HELD, HELD | {"cusip": "AGAIN", "balance": 10}]),
        "multi_class_mbs",
        "balance",
        "10.0",
        "counting any earlier rows",
    ),
    (holding(share_owned=0.5), "multi_class_mbs", "share_owned", "0.5", "over that of the whole class"),
    (holding(notional=True), "multi_class_mbs", "notional", "True", "exactly when"),
    (resecuritized(PAC | BAND, PLEDGE), "deal_classes", "psa_low", "100.0", "no PSA speed"),
    (
        resecuritized(B, PLEDGE | {"balance": 600_000}),
        "deal_underlying_classes",
        "balance",
        "600000.0",
        "more than",
    ),
    (
        resecuritized(A, PLEDGE | {"underlying_deal_id": "D2"}),
        "deal_underlying_classes",
        "deal_id",
        "D2",
        "by itself",
    ),
    (supplied(), "multi_class_mbs", "cusip", "S1", "no down rows"),
    (supplied((1, 60, 0, 0)), "multi_class_mbs", "balance", "100.0", "repay 60.00"),
    (supplied((1, 150, 0, 0), (2, 0, 0, 50)), "multi_class_mbs", "balance", "100.0", "repay 150.00"),
    (supplied((1, 100, 0, 0), cusip="S2"), "security_cash_flows", "cusip", "S1", "no such security"),
    (supplied((1, 100, 0, 0), notional=True), "security_cash_flows", "principal", "100.0", "no principal"),
]


@pytest.mark.parametrize(
    ("tables", "table", "field", "value", "cause"), CASES, ids=[case[-1] for case in CASES]
)
def test_tables_that_disagree_are_refused_by_name(tables, table, field, value, cause):
    fault = faults_of(tables)[0]
    assert (fault.file, fault.field, fault.value) == (table, field, value)
    assert cause in fault.cause and fault.line is not None


@pytest.mark.parametrize(
    "tables",
    [{}, every_kind(), resecuritized(A, PLEDGE), deal([A, B], [POOL | {"upb": 1_000_000.40}])],
    ids=["nothing held", "every kind", "a re-REMIC", "rounding"],
)
def test_tables_that_agree_are_accepted(tables):
    assert faults_of(tables) == []
