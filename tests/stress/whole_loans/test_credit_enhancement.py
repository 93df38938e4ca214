import pytest
from pytest import approx

from tests.stress.whole_loans.cases import MULTIFAMILY, changes, discount, traced

# The group's claim is 1.102 of defaulted UPB, and its gross loss 0.4375 in the first quarter.
INSURED = {"loan_rating": "cash", "loan_coverage": 0.25}
POOL = {"first_rating": "cash", "first_balance": 1e6}
SECOND = {"second_rating": "cash", "second_balance": 1e6}


@pytest.mark.parametrize(
    ("rating", "haircut"),
    [("cash", 0), ("AAA", 0.035 / 12), ("Aa2", 0.0875 / 12), ("BBB", 0.28 / 12), ("BB", 1), (None, 1)],
)
def test_insurance_pays_its_share_of_the_claim_after_the_haircut(rating, haircut):
    loan = traced(covers=[INSURED | {"loan_rating": rating, "share": 0.4}])
    paid = 0.4 * 0.25 * 1.102 * (1 - haircut)
    assert loan["MI"][10] == approx(paid)
    assert loan["LS"][10] == approx(traced()["LS"][10] - paid * discount(13))


def test_insurance_ends_when_the_amortized_ltv_falls_below_78_percent():
    loan = traced(covers=[INSURED])
    (month,) = changes(loan["MI"])
    assert loan["UPB"][month] < 97_500 <= loan["UPB"][month - 1]
    assert loan["MI"][month] == 0


def test_insurance_stands_at_exactly_78_percent():
    loan = traced(covers=[INSURED], ltv_orig=0.975, upb_orig=125_000, payment=500, interest_only_months=12)
    assert changes(loan["MI"]) == [13]


def test_government_insurance_ends_there_too_unless_that_is_turned_off():
    fields = {"covers": [INSURED], "government": True, "ltv_orig": 0.7}
    kept = {"loan_losses.cancel_government_insurance": False}
    assert traced(**fields)["MI"][1] == 0
    assert traced(**fields, overrides=kept)["MI"][1] == approx(0.25 * 1.07354)
    assert traced(**fields | {"government": False}, overrides=kept)["MI"][1] == 0


def test_loss_sharing_never_ends():
    loan = traced(covers=[INSURED], **MULTIFAMILY, ltv_orig=0.5)
    assert loan["LSA"][120] == approx(0.25 * 0.485)
    assert loan["LS"][1] == approx(traced(**MULTIFAMILY)["LS"][1] - 0.25 * 0.485 * discount(9))


def test_a_pool_pays_what_insurance_leaves():
    loan = traced(covers=[INSURED | POOL | {"share": 0.5}])
    assert loan["ALCE"][1] == approx(0.5 * (0.4375 - 0.2755))
    assert loan["LS"][1] == approx(traced()["LS"][1] - 0.13775 * discount(13) - 0.081 * discount(20))


def test_a_pool_pays_nothing_when_insurance_covers_the_loss():
    assert traced(covers=[INSURED | POOL | {"loan_coverage": 1}])["ALCE"][1] == 0


def test_the_second_contract_pays_what_the_firsts_loan_limit_and_haircut_leave():
    loan = traced(
        covers=[POOL | SECOND | {"first_rating": "BBB", "first_loan_limit": 0.5, "second_loan_limit": 0.5}]
    )
    first = 0.5 * (1 - 0.28 * 3 / 120)
    assert loan["ALCE"][3] == approx(0.4375 * (first + 0.5 * (1 - first)))


def test_a_balance_is_used_up_by_what_is_due_and_not_by_what_is_paid():
    loan = traced(covers=[{"first_rating": "unrated", "first_balance": 4}])
    due = 0.4375 * loan["DP"][1]
    assert loan["PD_C1_DCC1"][1:4] == approx([due, 4 - due, 0])
    assert not loan["ALCE"][1:].any()


def test_a_contract_pays_in_its_expiry_month_and_not_after():
    loan = traced(covers=[POOL | {"first_expiry_month": 2}])
    assert loan["ALCE"][1:4] == approx([0.4375, 0.4375, 0])


def test_an_enterprise_loss_position_is_a_deductible():
    loan = traced(covers=[POOL | SECOND | {"first_balance": 1, "first_enterprise_loss": True}])
    assert loan["ALCE"][1:3] == approx([0.4375 - 1 / loan["DP"][1], 0.4375])


def test_a_worse_rating_on_an_enterprise_loss_position_raises_receipts_as_the_rule_is_written():
    def received(rating):
        return traced(covers=[POOL | SECOND | {"first_rating": rating, "first_enterprise_loss": True}])[
            "ALCE"
        ][1]

    assert (received("cash"), received("unrated")) == approx((0, 0.4375))


def test_combinations_add_by_their_shares_and_a_share_of_zero_adds_nothing():
    loan = traced(covers=[INSURED | {"share": 0.2}, POOL | {"share": 0.3}, INSURED | POOL | {"share": 0}])
    assert (loan["MI"][1], loan["ALCE"][1]) == approx((0.2 * 0.2755, 0.3 * 0.4375))


@pytest.mark.parametrize(
    ("fields", "symbol", "rating", "lost"),
    [
        (MULTIFAMILY, "LSA", None, 0.28),
        (MULTIFAMILY, "LSA", "unrated", 1),
        (MULTIFAMILY, "LSA", "A", 0.14),
        ({"ltv_orig": 1.2}, "MI", None, 1),
    ],
)
def test_only_a_lender_whose_rating_is_left_empty_is_bbb(fields, symbol, rating, lost):
    loan = traced(covers=[{"loan_rating": rating, "loan_coverage": 0.5}], **fields)
    assert loan[symbol][120] == pytest.approx(0.5 * loan["CLM"][120] * (1 - lost))
