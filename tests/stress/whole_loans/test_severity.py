from pytest import approx

from tests.stress.whole_loans.cases import MULTIFAMILY, SOLD, discount, traced

# At 80% LTV the sale brings 0.61 / 0.8 = 0.7625. A sold loan passes through 5.4%, or 0.018 in four months.
RETAINED = 1 + 0.037 * discount(13) + (0.163 - 0.7625) * discount(20)


def first_month(loan):
    return loan["CLM"][1], loan["GLS"][1], loan["LS"][1]


def test_a_retained_single_family_loan():
    assert first_month(traced()) == approx((1 + 0.065 + 0.037, 0.4375, RETAINED))


def test_a_sold_single_family_loan():
    net = discount(4) + (0.018 + 0.037) * discount(13) + (0.163 - 0.7625) * discount(20)
    assert first_month(traced(**SOLD)) == approx((1.102, 0.4555, net))


def test_a_government_loan_is_two_parts_fha_and_one_part_va():
    loan = traced(covers=[{"loan_rating": "cash", "loan_coverage": 1}], government=True)
    claim = 1 + 0.75 * 0.065 + 0.67 * 0.037
    fha, va = RETAINED - claim * discount(13), (0.4375 - 0.30) * discount(13)
    assert first_month(loan) == approx((claim, 0.4375, 2 / 3 * fha + va / 3))


def test_a_low_ltv_default_is_a_gain_unless_the_floor_is_turned_on():
    gain = 1 + 0.037 * discount(13) + (0.163 - 0.61 / 0.4) * discount(20)
    assert gain < 0
    assert first_month(traced(ltv_orig=0.4))[1:] == approx((0, gain))
    assert not traced(ltv_orig=0.4, overrides={"loan_losses.allow_gain_on_default": False})["CL"].any()


def test_a_retained_multifamily_loan():
    net = 1 + 0.035 * discount(9) + (0.035 - 0.63) * discount(24)
    assert first_month(traced(**MULTIFAMILY)) == approx((1 + 0.045 + 0.07 - 0.63, 0.44, net))


def test_a_sold_multifamily_loan():
    net = 1.018 * discount(4) + 0.035 * discount(9) + (0.035 - 0.63) * discount(24)
    assert first_month(traced(**MULTIFAMILY, **SOLD)) == approx((1 + 0.042 + 0.07 - 0.63, 0.458, net))


def test_the_loss_sharing_claim_can_take_the_constant_that_the_text_prints():
    loan = traced(**MULTIFAMILY, overrides={"multifamily_severity.claim_constant": 1.75})
    assert loan["CLM"][1] == approx(1.235)


def test_an_fha_multifamily_loan_loses_three_percent_whatever_covers_it():
    loan = traced(covers=[{"loan_rating": "AAA", "loan_coverage": 1}], **MULTIFAMILY, government=True)
    assert set(loan["LS"][1:]) == {0.03}


def test_the_2008_text_ends_the_gain_and_leaves_a_loss_alone():
    assert not traced(ltv_orig=0.4, text="2008")["CL"].any()
    assert traced(text="2008")["LS"][1] == approx(RETAINED)


def test_the_2008_text_floors_fha_and_va_apart():
    # FHA's claim is more than the loss, and that gain no longer offsets the VA part.
    loan = traced(covers=[{"loan_rating": "cash", "loan_coverage": 1}], government=True, text="2008")
    assert loan["LS"][1] == approx((0.4375 - 0.30) * discount(13) / 3)


def test_the_2008_text_cancels_only_conventional_insurance():
    insured = {"covers": [{"loan_rating": "cash", "loan_coverage": 1}], "ltv_orig": 0.75}
    assert traced(**insured, government=True)["MI"][1] == 0
    assert traced(**insured, government=True, text="2008")["MI"][1] == approx(1 + 0.75 * 0.065 + 0.67 * 0.037)
    assert traced(**insured, text="2008")["MI"][1] == 0


def test_the_2008_text_leaves_a_multifamily_gain():
    dear = {"overrides": {"multifamily_severity.sale_proceeds": 1.5}, **MULTIFAMILY}
    assert traced(**dear, text="2008")["LS"][1] == traced(**dear)["LS"][1] < 0
