"""Each kind of class, by hand, on 1,200 of collateral that repays 300 a month and earns 1% a month."""

import numpy as np
import pytest

from stress.securities.conditions import conditions_in, new_workings
from stress.securities.ledger import BALANCE, CAPITALIZED, INTEREST, PRINCIPAL, new_flows
from stress.securities.pac import planned_balances
from stress.securities.waterfall import run_waterfall
from tests.stress.securities.books import MARKET, POOL, book_of, deal, deal_class, with_index

SMALL_POOL = POOL | {"upb": 1200, "rate": 0.125, "pass_through_rate": 0.12}


def at_12(*terms, **more):
    return deal_class(*terms, **{"rate": 0.12} | more)


@pytest.fixture
def waterfall(scenarios, rule):
    def run(classes, principal=(300,) * 4, capitalized=(0,) * 4, earned=0.01, libor=(0.06,), **tables):
        deals = book_of(deal(classes, [SMALL_POOL], **tables)).deals
        conditions = conditions_in(with_index(scenarios["down"], "libor_1m", libor), rule, MARKET)
        collateral, flows = new_flows(), new_flows(len(classes))
        collateral[PRINCIPAL, 1:5], collateral[CAPITALIZED, 1:5] = principal, capitalized
        collateral[BALANCE] = 1200 + np.cumsum(collateral[CAPITALIZED] - collateral[PRINCIPAL])
        collateral[INTEREST, 1:] = earned * collateral[BALANCE, :-1] - collateral[CAPITALIZED, 1:]
        planned = planned_balances(deals, 0, conditions, new_workings())
        run_waterfall(deals.classes[0], collateral, planned, conditions.indexes, flows)
        return {name: each[:, 1:5] for name, each in zip(deals.class_ids[0], flows, strict=True)}

    return run


def plan(class_id, *balances):
    return [
        {"deal_id": "D1", "class_id": class_id, "month": month, "balance": balance}
        for month, balance in enumerate(balances, start=1)
        if balance is not None
    ]


def test_sequential_classes_retire_in_order(waterfall):
    paid = waterfall([at_12("B", 700, priority=2), at_12("A", 500, priority=1)])
    assert paid["A"][PRINCIPAL] == pytest.approx([300, 200, 0, 0])
    assert paid["B"][PRINCIPAL] == pytest.approx([0, 100, 300, 300])
    assert paid["A"][INTEREST] == pytest.approx([5, 2, 0, 0])
    assert paid["B"][INTEREST] == pytest.approx([7, 7, 6, 3])


def test_equal_priorities_share_by_balance(waterfall):
    paid = waterfall([at_12("A", 300, priority=1), at_12("B", 100, priority=1), at_12("C", 800, priority=2)])
    assert paid["A"][PRINCIPAL] == pytest.approx([225, 75, 0, 0])
    assert paid["B"][PRINCIPAL] == pytest.approx([75, 25, 0, 0])


def test_a_pro_rata_class_takes_its_share_first(waterfall):
    paid = waterfall([at_12("P", 400, "pro_rata"), at_12("A", 300, priority=1), at_12("B", 500, priority=2)])
    assert paid["P"][PRINCIPAL] == pytest.approx([100] * 4)
    assert paid["A"][PRINCIPAL] == pytest.approx([200, 100, 0, 0])


@pytest.mark.parametrize(
    ("principal", "pac", "support"),
    [
        ((300, 300, 300, 300), (200, 200, 200, 200), (100, 100, 100, 100)),
        ((50, 450, 200, 500), (50, 350, 200, 200), (0, 100, 0, 300)),
        ((500, 500, 100, 100), (200, 400, 100, 100), (300, 100, 0, 0)),
    ],
    ids=["on plan", "a shortfall is made up first", "past plan once the support is gone"],
)
def test_a_pac_keeps_to_its_plan_while_the_support_lasts(waterfall, principal, pac, support):
    classes = [at_12("P", 800, "pac", 1), at_12("S", 400, "support", 2)]
    paid = waterfall(classes, principal, pac_schedules=plan("P", 600, 400, 200, 0))
    assert paid["P"][PRINCIPAL] == pytest.approx(pac)
    assert paid["S"][PRINCIPAL] == pytest.approx(support)


def test_a_month_left_out_of_a_plan_keeps_the_balance_before_it(waterfall):
    classes = [at_12("P", 300, "pac", 1), at_12("S", 900, "support", 2)]
    paid = waterfall(classes, pac_schedules=plan("P", None, 200, None, 0)[::-1])
    assert paid["P"][PRINCIPAL] == pytest.approx([0, 100, 0, 200])


def test_an_accrual_class_grows_while_it_pays_down_those_ahead(waterfall):
    # Z earns 7, then 7.07, which go to A as principal. A is gone after month 2, so Z is paid from month 3.
    paid = waterfall([at_12("A", 500, priority=1), at_12("Z", 700, priority=2, interest_type="accrual")])
    assert paid["Z"][CAPITALIZED] == pytest.approx([7, 7.07, 0, 0])
    assert paid["A"][PRINCIPAL] == pytest.approx([307, 193, 0, 0])
    assert paid["Z"][PRINCIPAL] == pytest.approx([0, 114.07, 300, 300])
    assert paid["Z"][INTEREST] == pytest.approx([0, 0, 6, 3])


def test_a_floater_and_its_inverse_share_a_fixed_coupon(waterfall):
    # 900 at LIBOR + 1%, capped at 16%, and 300 at 45% - 3 * LIBOR, floored at 0. LIBOR is 5%, 11%, then 20%.
    linked = {"priority": 1, "index": "libor_1m"}
    floater = at_12("F", 900, rate=0.06, interest_type="floater", index_spread=0.01, rate_max=0.16, **linked)
    inverse = at_12(
        "S", 300, rate=0.30, interest_type="inverse", index_coefficient=-3, index_spread=0.45, **linked
    )
    paid = waterfall([floater, inverse], libor=[0.05, 0.11, 0.20])
    assert paid["F"][INTEREST] == pytest.approx([4.5, 6.75, 6, 3])
    assert paid["S"][INTEREST] == pytest.approx([7.5, 2.25, 0, 0])


def test_strips_divide_principal_from_interest(waterfall):
    paid = waterfall(
        [at_12("PO", 1200, "pro_rata", rate=0, interest_type="none"), at_12("IO", 1200, "notional")]
    )
    assert paid["PO"][PRINCIPAL] == pytest.approx([300] * 4) and not paid["PO"][INTEREST].any()
    assert paid["IO"][INTEREST] == pytest.approx([12, 9, 6, 3]) and not paid["IO"][PRINCIPAL].any()


def test_a_notional_follows_its_class_and_the_excess_class_takes_the_rest(waterfall):
    # A pays 6% of its 12%, and AI the other 6%. B pays 9%, which leaves X 3% a year on B's balance.
    classes = [
        at_12("A", 500, priority=1, rate=0.06),
        at_12("AI", 250, "notional", notional_of="A"),
        at_12("B", 700, priority=2, rate=0.09),
        at_12("X", 1200, "notional", rate=None, interest_type="excess"),
    ]
    paid = waterfall(classes)
    assert paid["AI"][BALANCE] == pytest.approx([100, 0, 0, 0])
    assert paid["AI"][INTEREST] == pytest.approx([2.5, 1, 0, 0])
    assert paid["X"][INTEREST] == pytest.approx([1.75, 1.75, 1.5, 0.75])


def test_coupons_are_cut_in_proportion_when_the_collateral_earns_too_little(waterfall):
    paid = waterfall([at_12("A", 500, priority=1), at_12("B", 700, priority=2)], earned=0.005)
    assert (paid["A"][INTEREST, 0], paid["B"][INTEREST, 0]) == pytest.approx((2.5, 3.5))


def test_negative_amortization_is_added_to_the_classes_in_place_of_cash(waterfall):
    # Of the collateral's 12, 6 is deferred. A is due 5 and B, at 9%, 5.25; X takes the rest.
    classes = [
        at_12("A", 500, priority=1),
        at_12("B", 700, priority=2, rate=0.09),
        at_12("X", 1200, "notional", interest_type="excess"),
    ]
    paid = waterfall(classes, principal=(0, 306, 300, 600), capitalized=(6, 0, 0, 0))
    assert [paid[name][CAPITALIZED, 0] for name in "ABX"] == pytest.approx([2.5, 3.5, 0])
    assert [paid[name][INTEREST, 0] for name in "ABX"] == pytest.approx([2.5, 1.75, 1.75])
