import csv
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stress.securities.conditions import conditions_in, new_workings
from stress.securities.deals import project_deal
from stress.securities.ledger import BALANCE, CAPITALIZED, INTEREST, PRINCIPAL
from tests.stress.securities.books import (
    ARM_POOL,
    MARKET,
    NEGATIVE_AMORTIZATION_POOL,
    POOL,
    assert_same_flows,
    book_of,
    deal,
    deal_class,
    faults_of,
    held_in_full,
)

STRIPS = [
    deal_class("PO", 1_000_000, "pro_rata", rate=0, interest_type="none"),
    deal_class("IO", 1_000_000, "notional"),
]
SEQUENCE = [deal_class("A", 400_000, priority=1), deal_class("B", 600_000, priority=2)]

KINDS = [
    {},
    {"principal_type": "pro_rata"},
    {"principal_type": "pac", "psa_low": 90, "psa_high": 275},
    {"principal_type": "pac", "psa_low": 120, "psa_high": 200, "interest_type": "accrual"},
    {"principal_type": "support", "interest_type": "accrual"},
    {"interest_type": "floater", "index": "libor_1m", "index_spread": 0.01},
    {"interest_type": "inverse", "index": "libor_1m", "index_coefficient": -2, "index_spread": 0.12},
    {"interest_type": "none", "rate": 0},
    {"interest_type": "excess"},
]


@given(
    st.lists(
        st.tuples(st.sampled_from(KINDS), st.integers(1, 50), st.integers(1, 4)), min_size=1, max_size=7
    ),
    st.lists(st.sampled_from([POOL, ARM_POOL, NEGATIVE_AMORTIZATION_POOL]), min_size=1, unique_by=id),
    st.sampled_from(["down", "up"]),
)
def test_the_classes_sum_to_the_collateral(scenarios, rule, drawn, pools, scenario):
    unit = 1_000_000 * len(pools) / sum(size for _, size, _ in drawn)
    classes = [
        deal_class(f"C{number}", size * unit, priority=priority, rate=0.04) | kind
        for number, (kind, size, priority) in enumerate(drawn)
    ]
    classes.append(deal_class("X", 1, "notional", interest_type="excess"))
    deals = book_of(deal(classes, pools)).deals
    flows = project_deal(deals, 0, conditions_in(scenarios[scenario], rule, MARKET), new_workings())
    total, collateral = flows.classes.sum(axis=0), flows.collateral
    accretion = total[CAPITALIZED] - collateral[CAPITALIZED]  # interest that was paid out as principal
    np.testing.assert_allclose(total[PRINCIPAL] - accretion, collateral[PRINCIPAL], atol=1e-6)
    np.testing.assert_allclose(total[INTEREST] + accretion, collateral[INTEREST], atol=1e-6)
    with_principal = deals.class_ids[0] != "X"
    np.testing.assert_allclose(
        flows.classes[with_principal, BALANCE].sum(axis=0), collateral[BALANCE], atol=1e-6
    )
    assert flows.classes.min() > -1e-6 and not flows.classes[:, BALANCE, -1].any()


@pytest.mark.parametrize("classes", [STRIPS, SEQUENCE], ids=["strips", "sequential"])
def test_holding_every_class_is_holding_the_pool(project, classes):
    assert_same_flows(project(deal(classes)).securities, project({"single_class_mbs": [POOL]}).securities)


def test_a_holding_receives_its_share_times_the_scale_factor(project):
    (whole,) = held_in_full(SEQUENCE[1:])
    part = whole | {"balance": 150_000, "share_owned": 0.25, "upb_scale_factor": 1.02}
    expected = project(deal(SEQUENCE, multi_class_mbs=[whole])).securities
    assert_same_flows(project(deal(SEQUENCE, multi_class_mbs=[part])).securities, expected, scale=0.255)


def test_rounding_between_classes_and_collateral_leaves_no_balance(project):
    pool = POOL | {"upb": 999_999.40, "product": "balloon5", "remaining_term": 36}
    flows = project(deal(SEQUENCE, [pool])).securities
    assert flows.principal.sum() == pytest.approx(1_000_000, abs=1e-6) and flows.balance[36] == 0


def test_a_deal_backed_by_other_classes_is_as_one_backed_by_their_pool(project):
    again = [each | {"deal_id": "D2", "balance": each["balance"] / 2} for each in SEQUENCE]
    pledged = [
        {"deal_id": "D2", "underlying_deal_id": "D1", "underlying_class_id": name, "balance": 500_000}
        for name in ("PO", "IO")
    ]
    tables = deal(STRIPS, deal_classes=STRIPS + again, deal_underlying_classes=pledged)
    direct = project(deal(SEQUENCE, multi_class_mbs=held_in_full(SEQUENCE[:1]))).securities
    assert_same_flows(
        project(tables | {"multi_class_mbs": held_in_full(again[:1])}).securities, direct, scale=0.5
    )


def test_deals_three_deep_that_share_a_deal_are_as_one_backed_by_the_pool(project):
    def pledged(deal_id, behind, balance):
        row = {"deal_id": deal_id, "underlying_deal_id": behind, "balance": balance}
        return [row | {"underlying_class_id": name} for name in ("PO", "IO")]

    middle = [each | {"deal_id": "D2", "balance": 400_000} for each in STRIPS]
    top = [each | {"deal_id": "D3", "balance": each["balance"] / 2} for each in SEQUENCE]
    behind = [*pledged("D2", "D1", 400_000), *pledged("D3", "D2", 400_000), *pledged("D3", "D1", 100_000)]
    tables = deal(STRIPS, deal_classes=STRIPS + middle + top, deal_underlying_classes=behind)
    direct = project(deal(SEQUENCE, multi_class_mbs=held_in_full(SEQUENCE[:1]))).securities
    assert_same_flows(
        project(tables | {"multi_class_mbs": held_in_full(top[:1])}).securities, direct, scale=0.5
    )


@pytest.mark.parametrize(
    ("position", "unamortized", "cost"), [(0, 200_000, 800_000), (1, -120_000, 120_000)], ids=["PO", "IO"]
)
def test_a_strip_earns_one_yield_on_its_book_value(project, position, unamortized, cost):
    held = [held_in_full(STRIPS)[position] | {"unamortized_balance": unamortized}]
    flows = project(
        deal(STRIPS, [POOL | {"product": "balloon7", "remaining_term": 60}], multi_class_mbs=held), "up"
    )
    cash = (flows.securities.principal + flows.securities.interest)[1:61]
    roots = np.roots([*cash[::-1], -cost])  # of the monthly discount factor
    (discount,) = roots[(roots.imag == 0) & (roots.real > 0)].real
    book_value = flows.securities.balance - unamortized + np.cumsum(flows.securities.amortization)
    income = flows.securities.interest + flows.securities.amortization
    np.testing.assert_allclose(income[1:61] / book_value[:60], 1 / discount - 1, rtol=1e-6)


@pytest.mark.parametrize(
    "terms", [{"rate": 0.01, "notional_of": "A"}, {"interest_type": "excess"}], ids=["fixed", "excess"]
)
def test_an_interest_only_class_that_will_not_earn_its_cost_is_written_off_evenly(project, terms):
    classes = [SEQUENCE[0] | {"rate": 0.05}, SEQUENCE[1], deal_class("AI", 400_000, "notional", **terms)]
    held = [held_in_full(classes)[2] | {"unamortized_balance": -30_000}]
    flows = project(deal(classes, multi_class_mbs=held)).securities
    life = np.flatnonzero(flows.interest)[-1]
    assert flows.interest.sum() < 30_000 and life < 120
    np.testing.assert_allclose(flows.amortization[1:], [-30_000 / life] * life + [0] * (120 - life))


def test_the_documented_example(scenarios, rule):
    page = (Path(__file__).parents[3] / "docs" / "deals.md").read_text(encoding="utf-8")
    blocks = re.findall(r"`(\w+)\.csv`\n\n```csv\n(.*?)```", page, re.DOTALL)
    tables = {name: list(csv.DictReader(text.splitlines())) for name, text in blocks}
    assert faults_of(tables) == []
    deals = book_of(tables).deals
    flows = project_deal(deals, 0, conditions_in(scenarios["up"], rule, MARKET), new_workings())
    first = dict(zip(deals.class_ids[0], flows.classes[:, :, 1], strict=True))
    paid = [first["PA"], first["PI"], first["F"] + first["S"], first["Z"]]
    assert [each[INTEREST] for each in paid] == pytest.approx([250_000, 50_000, 160_000, 0])
    assert first["Z"][CAPITALIZED] == pytest.approx(40_000)
