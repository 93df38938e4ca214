"""Advisory rules on figures that a report gives twice over, so that a slip in one contradicts the others.

A row may be a weighted average of loans, and a loan may have been paid ahead or modified. Each rule leaves
room for that; docs/validation.md says how much.
"""

from pipelines.core.readers.row_rules import Allowance, RowRule, advisory
from stress.scenario import CURVES

_FEW_LOANS = Allowance("upb", 0.001)
_MONTHS_OF_ROUNDING = 3
_CURTAILED_MONTHS = 24  # a pool's published maturity shortens as its borrowers pay ahead
_RATE_ROOM = 0.0025
# By product, the terms to maturity of the next shorter and the next longer product.
_NEIGHBOURS = {
    "frm15": (0, 240), "frm20": (180, 360), "frm30": (240, 9999),
    "balloon5": (0, 84), "balloon7": (60, 120), "balloon10": (84, 180), "balloon15": (120, 9999),
}  # fmt: skip
_ANOTHER_PRODUCTS_TERM = " OR ".join(
    f"(product = '{product}' AND original_term NOT BETWEEN {shorter + 1.5} AND {longer - 1.5})"
    for product, (shorter, longer) in _NEIGHBOURS.items()
)
_FLOATS = "index IS NOT NULL AND (rate_min = rate_max) IS NOT TRUE"  # and does not step to a set rate
_BALLOON = "product LIKE 'balloon%'"
_AMORTIZES = f"NOT {_BALLOON} AND product <> 'split_rate_arm'"
_OFF_THE_CURVE = " OR ".join(
    f"(index = '{curve}' AND index_term NOT BETWEEN {min(points.values())} AND {max(points.values())})"
    for curve, points in CURVES.items()
)


def _annuity(months: str) -> str:
    """What a payment of $1 a month repays, at the row's rate."""
    return f"(1 - exp(-monthly_rate * greatest({months}, 1))) / (exp(monthly_rate) - 1)"


def _usually(id: str, field: str, low: float, high: float, balance: str, among: str) -> RowRule:
    """Any one row may lie outside the range. Most of a balance does so only in the wrong units."""
    message = f"Most of the balance of {among} has a {field} outside {low:g} to {high:g}. Check its units"
    outside = f"{balance} > 0 AND {field} NOT BETWEEN {low} AND {high}"
    return advisory(id, field, outside, message, Allowance(balance, 0.5))


# fmt: off
POOL_FIGURES = {
    "original_term": "age + remaining_term",
    "months_short": "round(amortizing_term - original_term, 1)",
}
_TERMS = (
    advisory("agree-01", "product", f"upb > 0 AND ({_ANOTHER_PRODUCTS_TERM})",
             "Age plus remaining term is the term of another product. Check product, age and remaining_term",
             _FEW_LOANS),
    advisory("agree-02", "rate",
             f"{_FLOATS} AND (rate > rate_max + {_RATE_ROOM} "
             f"OR rate_orig > rate_max + {_RATE_ROOM} OR margin > rate_max "
             f"OR (rate < rate_min - {_RATE_ROOM} AND age > initial_rate_period + 12))",
             "An ARM's rate, original rate or margin is above its life cap, or its rate has reset and is "
             "below its floor. Check those five"),
    advisory("agree-03", "upb", "upb > 1.05 * greatest(neg_am_cap, 1) * nullif(upb_orig, 0)",
             "The balance is above the original balance, by more than any negative amortization allows",
             _FEW_LOANS),
)
_UNPAID = (
    "The loans mature $value months before they have amortized, and the product is no balloon, so a balance "
    "is unpaid at maturity. Check product and the three terms"
)

POOL_RULES = (
    *_TERMS,
    advisory("agree-04", "months_short", f"{_AMORTIZES} AND months_short > {_CURTAILED_MONTHS}", _UNPAID),
    advisory("agree-21", "net_margin",
             f"{_FLOATS} "
             "AND abs((margin - net_margin) - (rate - pass_through_rate)) > 0.01",
             "The two margins imply fees over a point away from those that the two rates imply"),
)

LOAN_FIGURES = {
    **POOL_FIGURES,
    "monthly_rate": "ln(1 + greatest(rate, 1e-6) / 12)",
    "annuity_at_start": _annuity("amortizing_term"),
    "annuity_now": _annuity("amortizing_term - age"),
    "share_of_schedule": "upb / nullif(upb_orig * annuity_now / annuity_at_start, 0)",
    # A borrower who pays ahead keeps the note's payment, unless the loan is recast: either is right.
    "least_payment":
        "CASE WHEN interest_only_months > 0 THEN upb * rate / 12 "
        "WHEN payment_reset_limit IS NULL AND neg_am_cap IS NULL "
        "THEN least(upb / annuity_now, upb_orig / annuity_at_start) END",
    "most_payment": "greatest(upb / annuity_now, upb_orig / annuity_at_start)",
    "percent_over": "CASE WHEN upb > 0 THEN round(100 * (payment / most_payment - 1), 1) END",
    "percent_under": "CASE WHEN upb > 0 THEN round(100 * (1 - payment / nullif(least_payment, 0)), 1) END",
    # An average of unlike terms understates the payment, and an ARM's payment can lag its rate.
    "percent_allowed":
        "CASE WHEN index IS NOT NULL THEN 15 WHEN amortizing_term % 60 <> 0 THEN 10 ELSE 1.2 END",
    "single_family_upb": "if(business = 'single_family', upb, 0)",
    "multifamily_upb": "if(business = 'multifamily', upb, 0)",
    "floating_upb": f"if({_FLOATS}, upb, 0)",
    "guaranteed_upb": "if(portfolio = 'sold' AND guarantee_fee > 0, upb, 0)",
}
LOAN_RULES = (
    *_TERMS,
    advisory("agree-04", "months_short",
             f"upb > 0 AND {_AMORTIZES} AND months_short > {_MONTHS_OF_ROUNDING}", _UNPAID),
    advisory("agree-05", "remaining_term",
             f"upb > 0 AND interest_only_months = 0 AND months_short >= -12 "
             f"AND months_short < CASE WHEN {_BALLOON} THEN 1 ELSE -1 END * {_MONTHS_OF_ROUNDING}",
             "The loans have amortized before they mature, or a balloon has no balance left to pay. Check "
             "product and the three terms", _FEW_LOANS),
    advisory("agree-06", "percent_over", "percent_over > percent_allowed",
             "The payment is $value% over what balance, rate and term give. It is monthly, without escrow, "
             "and the rate is the borrower's, before any fee", _FEW_LOANS),
    advisory("agree-07", "percent_under", "percent_under > percent_allowed",
             "The payment is $value% under what balance, rate and term give. Check those four", _FEW_LOANS),
    advisory("agree-08", "upb",
             "business = 'single_family' AND index IS NULL AND interest_only_months = 0 "
             "AND upb > upb_orig * (annuity_now / annuity_at_start + 0.05)",
             "The balance is above what the original balance, rate and age leave, by over 5% of the "
             "original. Check those four", _FEW_LOANS),
    advisory("agree-09", "upb", "upb > 0 AND share_of_schedule < 1 / 3",
             "The balance is under a third of what the original balance, rate and age leave. Check that upb "
             "and upb_orig cover the same loans", Allowance("upb_orig", 0.005)),
    advisory("agree-10", "rate_orig", "index IS NULL AND abs(rate - rate_orig) > 0.002",
             "A fixed rate differs from its rate at origination", Allowance("upb", 0.005)),
    advisory("agree-11", "remaining_term",
             "greatest(interest_only_months, prepayment_penalty_end) > remaining_term + 12",
             "The interest-only period or the prepayment penalty outlasts the loans by over a year",
             _FEW_LOANS),
    advisory("agree-12", "guarantee_fee",
             "guarantee_fee + servicing_fee > least(rate, if(business = 'single_family', 0.02, 0.03))",
             "The two fees take all of the rate, or over 2 points of it (3 for multifamily)", _FEW_LOANS),
    # Up to 30% a year in a boom, and 7% a year once prices have doubled.
    advisory("agree-13", "house_price_growth",
             "business = 'single_family' AND abs(ln(greatest(house_price_growth, 1e-9))) "
             "> 0.2 + least(0.025 * age, 0.7 + 0.006 * age)",
             "House prices cannot have moved so far at this age. Write the factor as 1.10 for a rise of 10%",
             _FEW_LOANS),
    advisory("agree-14", "cap_type",
             "(cap_type = 'payment_capped' AND payment_reset_limit IS NULL) "
             "OR (cap_type = 'rate_capped' AND rate_reset_limit IS NULL) "
             "OR (cap_type IS NOT NULL AND cap_type <> 'uncapped' AND index IS NULL)",
             "The cap type names a periodic limit that the group does not give"),
    advisory("agree-15", "prepayment_penalty_end",
             "business = 'multifamily' AND prepayment_penalty <> (prepayment_penalty_end > 0)",
             "The prepayment penalty flag and the penalty's last month disagree"),
    advisory("agree-16", "new_book",
             "business = 'multifamily' AND NOT new_book AND 12 * year(reporting_date) "
             "+ month(reporting_date) - age > 12 * if(enterprise = 'FNM', 1989, 1994)",
             "Loans made after 1987 (1992 for Freddie Mac) are of the new book, unless they refinanced one "
             "in default (Table 3-4). Check new_book and age", Allowance("multifamily_upb", 0.02)),
    _usually("agree-17", "relative_loan_size", 0.2, 5, "single_family_upb", "single family loans"),
    _usually("agree-17", "dcr", 0.7, 5, "multifamily_upb", "multifamily loans"),
    _usually("agree-17", "margin", 0.005, 0.1, "floating_upb", "adjustable loans"),
    _usually("agree-17", "guarantee_fee", 0.0003, 0.015, "guaranteed_upb", "sold loans"),
    _usually("agree-17", "float_days_prepaid", -60, 90, "guaranteed_upb", "sold loans"),
)

FLOATER_RULE = advisory(
    "agree-22", "rate", "index IS NOT NULL AND (rate > rate_max + 1e-4 OR rate < rate_min - 1e-4)",
    "The coupon is outside its own cap and floor")
HOLDING_RULE = advisory(
    "agree-23", "rate", "abs(rate - rate_of_class) > 1e-4",
    "The coupon is not that of its class in deal_classes")
BOND_FIGURES = {"coupon_balance": "if(rate > 0, balance, 0)"}
BOND_RULES = (
    advisory("agree-24", "balance", "rate > 0 AND balance > 1.01 * nullif(balance_orig, 0)",
             "A bond that pays its interest has more than its original balance"),
    _usually("agree-25", "rate", 0.006, 0.2, "coupon_balance", "bonds that pay interest"),
)

INSTRUMENT_FIGURES = {
    "life_in_months": "date_diff('day', issue_date, maturity_date) / 30.4375",
    "months_left": "date_diff('day', greatest(issue_date, reporting_date), maturity_date) / 30.4375",
    "months_between_resets": "coalesce(reset_frequency, payment_frequency)",
    "index_implied":
        "CASE WHEN interest_type = 'floating' AND instrument_type NOT IN ('cap', 'floor', 'swaption') "
        "AND issue_date <= reporting_date AND coefficient = 1 AND months_between_resets <= 6 "
        "AND last_reset_date IS NULL THEN current_coupon - spread END",
    "index_of_peers": "median(index_implied) OVER (PARTITION BY index, index_term)",
    "floating_balance": "if(interest_type = 'floating', principal_balance, 0)",
}
INSTRUMENT_RULES = (
    advisory("agree-31", "payment_frequency",
             "payment_frequency NOT IN (0, 1, 3, 6, 12) "
             "AND payment_frequency < coalesce(life_in_months - 1, 999) "
             "OR reset_frequency IN (2, 4) OR compounding_frequency IN (2, 4)",
             "Payments, resets or compounding come at an interval that markets do not use. A frequency is "
             "the months between them, not their number in a year"),
    advisory("agree-32", "index_term", _OFF_THE_CURVE,
             "The index has no such term, so its nearest is used. The term is in months"),
    advisory("agree-33", "index_term",
             "interest_type = 'floating' AND index = 'libor' AND months_between_resets > 0 "
             "AND index_term <> months_between_resets",
             "The term of LIBOR is not the time between resets. Check index_term and the two frequencies",
             Allowance("principal_balance", 0.01)),
    advisory("agree-34", "first_coupon_date",
             "payment_frequency > 0 "
             "AND date_diff('month', issue_date, first_coupon_date) > 2 * payment_frequency + 1",
             "The first coupon comes more than two payment periods after issue"),
    advisory("agree-35", "current_coupon",
             "interest_type = 'floating' AND instrument_type NOT IN ('cap', 'floor') "
             "AND (current_coupon > nullif(life_cap, 0) + 1e-4 "
             "OR (life_floor <= 1 AND current_coupon < life_floor - 1e-4))",
             "The coupon is outside its own life cap and floor"),
    advisory("agree-36", "current_coupon", "abs(index_implied - index_of_peers) > 0.03",
             "The coupon less the spread is over 3 points from that of other contracts on the same index"),
    advisory("agree-37", "maturity_date",
             "instrument_type IN ('discount_note', 'short_term') AND life_in_months > 12.25",
             "A discount note or short-term instrument runs for over a year. Check its type and its dates"),
    advisory("agree-38", "unamortized_discount",
             "interest_type = 'zero' AND months_left > 0.5 AND principal_balance + unamortized_discount "
             "< principal_balance * pow(1.25, -months_left / 12)",
             "The discount and the time to maturity imply a yield of over 25%"),
    advisory("agree-39", "option_start_date",
             "instrument_type <> 'swaption' AND life_in_months > 30 "
             "AND date_diff('month', option_start_date, maturity_date) <= 6",
             "The option starts within six months of maturity, so it is worth almost nothing. Check both "
             "dates", Allowance("principal_balance", 0.002)),
    advisory("agree-40", "option_start_date",
             "option_start_date < issue_date AND instrument_type <> 'swaption'",
             "The option starts before the instrument is issued"),
    _usually("agree-41", "coefficient", 0.5, 1.5, "floating_balance", "floating legs"),
)

ACCOUNT_RULES = (
    advisory("agree-51", "accrued_on_positions",
             "item <> 'mortgage_interest_receivable' "
             "AND abs(coalesce(amount, 0) - accrued_on_positions) > 0.1 * accrued_on_positions + immaterial",
             "This accrual is over 10% from the $value dollars that the instruments give. Check it, and "
             "their balances, coupons, frequencies, dates and positions"),
    # Payment delays put anything from half a month to two months of interest here.
    advisory("agree-52", "accrued_on_positions",
             "item = 'mortgage_interest_receivable' AND coalesce(amount, 0) NOT BETWEEN "
             "0.4 * accrued_on_positions - immaterial AND 2.5 * accrued_on_positions + immaterial",
             "The interest receivable on mortgages is far from a month's interest on the loans and "
             "securities held, $value dollars"),
    advisory("agree-53", "expenses_in_basis_points", "expenses_in_basis_points NOT BETWEEN 2 AND 20",
             "A year of these operating expenses is $value basis points of the loans, where 2 to 20 is "
             "usual. The item is for one month"),
)
# fmt: on
